use std::path::{Path, PathBuf};

use anyhow::{Result, ensure};
use clap::Args;
use workmem::Seed;
use workmem::io::{self, Cell};
use workmem::study::{Session, SimulatedMice};

use super::analysis::{Analysis, DEMO_HEADING, Input};
use crate::job::{Folder, Ranks};
use crate::{Shared, console};

const MICE: usize = 4;
const TRIALS_PER_MOUSE: usize = 60;

#[derive(Debug, Args)]
pub(crate) struct Demo {
    #[command(flatten)]
    analysis: Analysis,
    /// Where to write the study's files and the results
    #[arg(long, value_name = "DIR", default_value = "workmem-demo")]
    out: PathBuf,
}

impl Demo {
    pub(super) fn run(self, shared: &Shared) -> Result<()> {
        let mice = SimulatedMice::new(MICE, TRIALS_PER_MOUSE, Seed::new(shared.seed))?;
        let (study, folder) = write_study(&mice, &self.out)?;
        console::note(format_args!(
            "Simulated {MICE} mice with {TRIALS_PER_MOUSE} trials each, as {}.\nOnly the coupling \
             of PFC and dHC in the delay differs between correct and error trials.",
            study.display()
        ));
        let input = Input { study: &study, columns: &[], simulated: true };
        self.analysis.run(&input, || Ok(Some(folder)), shared, &Ranks::alone())
    }
}

/// Writes the recordings, the trial tables and the study file, and returns the last one's path
/// and the claim on the folder.
fn write_study(mice: &SimulatedMice, folder: &Path) -> Result<(PathBuf, Folder)> {
    let path = folder.join("study.toml");
    let phases = SimulatedMice::PHASES;
    let mut text = format!(
        "{DEMO_HEADING}\nbands = \"mouse\"\nlabel = \"outcome\"\nphases = {phases:?}\nbaseline = {:?}\n",
        phases[0]
    );
    let mut files = vec![path.clone()];
    for Session { subject, regions, .. } in mice.study().sessions() {
        let regions = regions
            .iter()
            .map(|(name, channels)| Ok(format!("{name} = {}", toml::Value::try_from(channels)?)));
        text += &format!(
            "\n[[recordings]]\nsubject = \"{subject}\"\npath = \"{subject}.npy\"\nrate = {}\n\
             trials = \"{subject}.csv\"\nregions = {{ {} }}\n",
            SimulatedMice::RATE,
            regions.collect::<Result<Vec<_>>>()?.join(", ")
        );
        files.extend(["npy", "csv"].map(|kind| folder.join(format!("{subject}.{kind}"))));
    }
    // A study file that has been edited may by now describe real recordings under these names.
    let untouched = io::read_text(&path).is_ok_and(|present| present == text);
    ensure!(
        untouched || !files.iter().any(|file| file.exists()),
        "{} holds a study that the demo would overwrite; choose another folder with --out",
        folder.display()
    );
    let claimed = Folder::claim(folder)?;
    io::write_text(&path, &text)?;
    for (mouse, session) in mice.study().sessions().iter().enumerate() {
        let file = folder.join(&session.subject);
        io::write_npy(file.with_extension("npy"), mice.recording(mouse)?.data())?;
        write_trials(session, &file.with_extension("csv"))?;
    }
    Ok((path, claimed))
}

fn write_trials(session: &Session, path: &Path) -> Result<()> {
    let mut header = vec!["outcome".to_owned()];
    for phase in SimulatedMice::PHASES {
        header.extend([format!("{phase}_start"), format!("{phase}_end")]);
    }
    let rows = session.trials.iter().map(|trial| {
        let label = trial.label.as_deref().map_or(Cell::Missing, Cell::Text);
        [label].into_iter().chain(trial.phases.as_flattened().iter().copied().map(Cell::Number))
    });
    Ok(io::write_csv(path, &header, rows)?)
}
