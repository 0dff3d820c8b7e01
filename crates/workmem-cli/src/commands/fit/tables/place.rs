//! Where a row stands, and how rows are listed.

use std::fmt::{self, Display};
use std::sync::Arc;

use serde::Serialize;

use crate::console;

/// How many items a message names.
const FEW: usize = 5;

/// It sorts in the order of reading.
#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord, Serialize)]
pub(crate) struct Place {
    #[serde(skip)]
    pub(super) table: usize,
    pub(crate) line: usize,
    /// Only where there are several tables.
    #[serde(serialize_with = "as_text")]
    pub(crate) file: Option<Arc<str>>,
}

impl Place {
    pub(crate) fn pair(&self) -> (Option<&str>, usize) {
        (self.file.as_deref(), self.line)
    }
}

fn as_text<S: serde::Serializer>(file: &Option<Arc<str>>, to: S) -> Result<S::Ok, S::Error> {
    file.as_deref().serialize(to)
}

impl Display for Place {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "line {}", self.line)?;
        self.file.iter().try_for_each(|file| write!(f, " of {file}"))
    }
}

/// "a, b, c, d, e and 4 more".
pub(crate) fn first_few(items: &[impl Display]) -> String {
    let named: Vec<_> = items.iter().take(FEW).map(ToString::to_string).collect();
    match items.len() - named.len() {
        0 => named.join(", "),
        more => format!("{} and {more} more", named.join(", ")),
    }
}

/// Prints one line for each reason, with its count and first places.
pub(crate) fn note_exclusions<'a>(rows: impl IntoIterator<Item = (impl Display, &'a Place)>) {
    let mut causes = Vec::<(String, Vec<&Place>)>::new();
    for (reason, place) in rows {
        let reason = reason.to_string();
        match causes.iter_mut().find(|(known, _)| *known == reason) {
            Some((_, places)) => places.push(place),
            None => causes.push((reason, vec![place])),
        }
    }
    for (reason, places) in causes {
        let (count, ending) = (places.len(), if places.len() == 1 { "" } else { "s" });
        let places = first_few(&places);
        console::note(format_args!("excluded: {reason}: {places} ({count} row{ending})"));
    }
}
