use std::path::PathBuf;

use anyhow::Result;
use clap::Args;

use super::analysis::{Analysis, Input};
use super::column::parse_column;
use crate::Shared;
use crate::job::{Folder, Ranks};

#[derive(Debug, Args)]
pub(crate) struct Decode {
    /// The study file; `workmem init` writes one for your data
    #[arg(value_name = "STUDY.toml")]
    study: PathBuf,
    #[command(flatten)]
    analysis: Analysis,
    /// Read label, group, PHASE_start or PHASE_end from another column; may be repeated
    #[arg(long, value_name = "ROLE=NAME", value_parser = parse_column)]
    column: Vec<(String, String)>,
    /// Where to write the features, the scores and report.html; a stopped run resumes there
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
}

impl Decode {
    pub(super) fn run(self, shared: &Shared, ranks: &Ranks) -> Result<()> {
        let input = Input { study: &self.study, columns: &self.column, simulated: false };
        let out = self.out.as_deref().filter(|_| ranks.own() == 0);
        self.analysis.run(&input, || out.map(Folder::claim).transpose(), shared, ranks)
    }
}
