//! Paths in which names in braces match any text.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use crate::{Error, Result};

/// The text that each name stands for. Names are in lower case.
pub(super) type Names = BTreeMap<String, String>;

/// A file that fits a pattern.
pub(super) struct Match {
    /// As the pattern is: relative to the study's folder, or absolute.
    pub(super) path: PathBuf,
    pub(super) names: Names,
    /// Whether the names could also divide the path in another way.
    pub(super) is_ambiguous: bool,
}

/// Whether `path` holds a name in braces, and is not itself a file.
pub(super) fn is_pattern(folder: &Path, path: &Path) -> bool {
    first_name(&path.to_string_lossy()).is_some() && !folder.join(path).exists()
}

/// The files that fit `pattern` with the names that are `known`, with run 9 before run 10.
pub(super) fn matches(folder: &Path, pattern: &Path, known: &Names) -> Result<Vec<Match>> {
    let mut found = vec![Match { path: PathBuf::new(), names: known.clone(), is_ambiguous: false }];
    for part in pattern.components() {
        let text = part.as_os_str().to_string_lossy();
        if first_name(&text).is_none() {
            found.iter_mut().for_each(|own| own.path.push(part));
            continue;
        }
        let mut longer = Vec::new();
        for parent in found.iter().filter(|own| folder.join(".").join(&own.path).is_dir()) {
            for name in listed(&folder.join(".").join(&parent.path))? {
                let mut ways = Vec::new();
                fit(&text, &name, &mut parent.names.clone(), &mut ways);
                let is_ambiguous = parent.is_ambiguous || ways.len() > 1;
                let path = parent.path.join(name);
                longer.extend(ways.into_iter().next().map(|names| Match {
                    path,
                    names,
                    is_ambiguous,
                }));
            }
        }
        found = longer;
    }
    // A link to data that are not fetched yet must end in an error, and not go unseen.
    found.retain(|own| folder.join(&own.path).symlink_metadata().is_ok());
    Ok(found)
}

/// `text` with the known names filled in.
pub(super) fn filled(text: &str, names: &Names) -> String {
    let Some((before, name, after)) = first_name(text) else { return text.into() };
    let own =
        names.get(&name).map_or(&text[before.len()..text.len() - after.len()], String::as_str);
    format!("{before}{own}{}", filled(after, names))
}

/// The names in a folder, with numbers in the order of their value. Hidden files, such as the `._`
/// copies of macOS, are no data.
pub(crate) fn listed(folder: &Path) -> Result<Vec<String>> {
    let unread = |cause| Error::Io(workmem_io::Error::Read { path: folder.into(), cause });
    let mut names = Vec::new();
    for entry in folder.read_dir().map_err(unread)? {
        names.push(entry.map_err(unread)?.file_name().to_string_lossy().into_owned());
    }
    names.retain(|name| !name.starts_with('.') && !name.starts_with("~$"));
    names.sort_by_cached_key(|name| {
        let parts = name.as_bytes().chunk_by(|a, b| a.is_ascii_digit() == b.is_ascii_digit());
        let padded = |part: &[u8]| {
            let zeros =
                if part[0].is_ascii_digit() { 20_usize.saturating_sub(part.len()) } else { 0 };
            [vec![b'0'; zeros], part.to_vec()].concat()
        };
        (Vec::from_iter(parts.flat_map(padded)), name.clone())
    });
    Ok(names)
}

/// What comes before the first name in braces, that name, and the rest.
fn first_name(text: &str) -> Option<(&str, String, &str)> {
    let (before, rest) = text.split_once('{')?;
    let (name, after) = rest.split_once('}')?;
    Some((before, name.trim().to_lowercase(), after))
}

/// Finds up to two `ways` in which `text` fits, with the longer text for the earlier name first.
fn fit(pattern: &str, text: &str, names: &mut Names, ways: &mut Vec<Names>) {
    let Some((before, name, after)) = first_name(pattern) else {
        return ways.extend(text.eq_ignore_ascii_case(pattern).then(|| names.clone()));
    };
    let without = |text: &'_ str, start: &str| {
        text.get(..start.len())
            .is_some_and(|own| own.eq_ignore_ascii_case(start))
            .then_some(start.len())
    };
    let Some(text) = without(text, before).map(|len| &text[len..]) else { return };
    if let Some(known) = names.get(&name) {
        return without(text, known).map_or((), |len| fit(after, &text[len..], names, ways));
    }
    for end in (1..=text.len()).rev().filter(|&end| text.is_char_boundary(end)) {
        if ways.len() < 2 {
            names.insert(name.clone(), text[..end].into());
            fit(after, &text[end..], names, ways);
            names.remove(&name);
        }
    }
}
