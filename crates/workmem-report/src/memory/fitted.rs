//! One variant fitted to one subject.

use workmem_behavior::memory::{Fit, Intervals, Parameter, Trials};

use super::screening::Screening;
use crate::words::first_few;

#[derive(Debug, Clone)]
pub(super) struct Subject<'a> {
    pub(super) name: String,
    pub(super) group: Option<String>,
    pub(super) condition: Option<String>,
    pub(super) trials: &'a Trials,
}

impl Subject<'_> {
    pub(super) fn label(&self) -> String {
        Screening::label(&self.name, self.condition.as_deref())
    }

    /// What tells people apart, since groups may reuse a name.
    pub(super) fn identity(&self) -> (&str, Option<&str>) {
        (&self.name, self.group.as_deref())
    }
}

pub(super) struct Fitted<'a> {
    pub(super) subject: &'a Subject<'a>,
    pub(super) fit: &'a Fit,
    pub(super) intervals: Option<&'a Intervals>,
}

impl Fitted<'_> {
    /// The value of a free parameter, with its interval if there is one.
    pub(super) fn estimate(&self, parameter: Parameter) -> Option<String> {
        let digits =
            if matches!(parameter, Parameter::Lapse | Parameter::MemoryLoss) { 3 } else { 2 };
        let value = self.fit.parameters.get(parameter);
        let range = self.intervals.and_then(|intervals| intervals.get(parameter));
        self.fit.free.contains(&parameter).then(|| match range {
            Some(range) => {
                format!("{value:.digits$} [{:.digits$}, {:.digits$}]", range.low, range.high)
            }
            None => format!("{value:.digits$}"),
        })
    }

    pub(super) fn flag(&self) -> &'static str {
        match (self.fit.is_identified(), self.fit.warnings.is_empty()) {
            (false, _) => "not identified",
            (_, false) => "see warning",
            _ => "",
        }
    }
}

/// Each warning of a variant once, with the first subjects who have it.
pub(super) fn warnings_of<'a>(fits: impl IntoIterator<Item = &'a Fitted<'a>>) -> Vec<String> {
    let mut causes = Vec::<(String, Vec<String>)>::new();
    for Fitted { subject, fit, .. } in fits {
        for warning in &fit.warnings {
            let cause = format!("variant {}: {warning}", fit.variant);
            match causes.iter_mut().find(|(known, _)| *known == cause) {
                Some((_, subjects)) => subjects.push(subject.label()),
                None => causes.push((cause, vec![subject.label()])),
            }
        }
    }
    let text = |(cause, subjects): (String, Vec<String>)| match &subjects[..] {
        [one] => format!("subject {one}, {cause}"),
        all => format!("subjects {} ({} fits), {cause}", first_few(all, 5), all.len()),
    };
    causes.into_iter().map(text).collect()
}
