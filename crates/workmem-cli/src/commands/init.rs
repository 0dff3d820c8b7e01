//! `workmem init`.

use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};
use clap::Args;
use serde_json::json;
use workmem::io;
use workmem::study::StudyDraft;

use crate::{Shared, console};

#[derive(Debug, Args)]
pub(crate) struct Init {
    /// A BIDS folder, a folder of recordings and trial tables, or one recording
    path: PathBuf,
    /// The study file to write; one that exists is never replaced
    #[arg(long, value_name = "STUDY.toml", default_value = "study.toml")]
    out: PathBuf,
}

impl Init {
    pub(super) fn run(self, shared: &Shared) -> Result<()> {
        let (out, folder) = (self.out.display(), self.out.parent().unwrap_or(Path::new("")));
        // A shell's `> study.toml` has made an empty one.
        let is_free = self.out.metadata().map_or(true, |own| own.is_file() && own.len() == 0);
        ensure!(is_free, "{out} exists already; remove it, or choose another --out");
        if self.path.exists() {
            std::fs::create_dir_all(folder)
                .with_context(|| format!("cannot create {}", folder.display()))?;
        }
        let draft = StudyDraft::new(&self.path, folder)?;
        io::write_text(&self.out, draft.text())?;
        console::print(match shared.json {
            true => console::json(
                json!({ "study": out.to_string(), "text": draft.text(), "missing": draft.missing() }),
            )?,
            false => draft.text().trim_end().into(),
        })?;
        console::note(format_args!(
            "\nWrote {out}. Check its guesses, then run: workmem decode {out} --out results"
        ));
        draft.missing().iter().for_each(|line| console::note(format_args!("First fill in {line}")));
        Ok(())
    }
}
