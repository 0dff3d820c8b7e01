//! The names of BIDS files.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use crate::{Error, Result};

/// `sub-01_task-rest_eeg.edf` in parts, of which all but the entities' values are in lower case.
pub(super) struct Name {
    pub(super) entities: BTreeMap<String, String>,
    pub(super) suffix: String,
    pub(super) ending: String,
}

impl Name {
    pub(super) fn of(path: &Path) -> Self {
        let name = path.file_name().unwrap_or_default().to_string_lossy();
        let (pairs, last) = name.rsplit_once('_').unwrap_or(("", &name));
        let (suffix, ending) = last.split_once('.').unwrap_or((last, ""));
        // A stray word counts as an entity, so that `old_events.tsv` applies to nothing.
        let entity = |pair: &str| {
            let (key, value) = pair.split_once('-').unwrap_or((pair, ""));
            (key.to_lowercase(), value.to_owned())
        };
        let entities = pairs.split_terminator('_').map(entity).collect();
        Self { entities, suffix: suffix.to_lowercase(), ending: ending.to_lowercase() }
    }

    /// Whether it has no entity that a recording lacks, or has with another value.
    pub(super) fn applies_to(&self, recording: &BTreeMap<String, String>) -> bool {
        self.entities.iter().all(|(key, value)| {
            recording.get(key).is_some_and(|own| match key.as_str() {
                "run" => own.trim_start_matches('0') == value.trim_start_matches('0'),
                _ => own.eq_ignore_ascii_case(value),
            })
        })
    }
}

/// What a folder holds, without hidden files such as the `._` copies of macOS.
pub(super) fn entries(folder: &Path) -> Result<Vec<PathBuf>> {
    let listed = if folder.as_os_str().is_empty() { Path::new(".") } else { folder };
    let mut paths = Vec::new();
    for entry in listed.read_dir().map_err(Error::reading(folder))? {
        let name = entry.map_err(Error::reading(folder))?.file_name();
        paths.extend((!name.to_string_lossy().starts_with('.')).then(|| folder.join(name)));
    }
    paths.sort();
    Ok(paths)
}

/// A key that sorts numbers by their value.
pub(super) fn natural(path: &Path) -> Vec<(usize, Vec<u8>)> {
    let text = path.to_string_lossy().to_lowercase();
    let part = |bytes: &[u8]| {
        let digits = bytes.iter().skip_while(|&&byte| byte == b'0');
        match bytes[0].is_ascii_digit() {
            true => (digits.clone().count(), digits.copied().collect()),
            false => (usize::MAX, bytes.to_vec()),
        }
    };
    text.as_bytes().chunk_by(|a, b| a.is_ascii_digit() == b.is_ascii_digit()).map(part).collect()
}
