//! A small study on disk, for tests to alter.

use std::path::Path;

use tempfile::TempDir;
use workmem::Seed;
use workmem::io::write_npy;
use workmem::ndarray::Array2;

pub(crate) const RATE: usize = 128;
pub(crate) const TRIALS: usize = 30;

const STUDY: &str = r#"bands = "mouse"
label = "choice"
phases = ["delay"]

[[recordings]]
subject = "m1"
path = "m1.npy"
rate = 128
trials = "m1.csv"
regions = { B = [1], A = [0], C = [2] }
"#;

/// Trial `t` lasts from `2t` to `2t + 2` seconds. In the odd ones, labelled `right`, B follows A.
pub(crate) struct Files {
    pub(crate) study: String,
    pub(crate) rows: Vec<String>,
    pub(crate) samples: Array2<f64>,
}

impl Files {
    pub(crate) fn new() -> Self {
        Self::drawn(3)
    }

    pub(crate) fn drawn(seed: u64) -> Self {
        let mut random = Seed::new(seed).stream(0);
        let mut samples = Array2::from_shape_simple_fn((3, 2 * TRIALS * RATE), || random.normal());
        for sample in (0..samples.ncols()).filter(|sample| sample / (2 * RATE) % 2 == 1) {
            samples[[1, sample]] = 0.8 * samples[[0, sample - 1]] + 0.6 * samples[[1, sample]];
        }
        let row = |t: usize| format!("{},{},{}", ["left", "right"][t % 2], 2 * t, 2 * t + 2);
        Self { study: STUDY.into(), rows: (0..TRIALS).map(row).collect(), samples }
    }

    pub(crate) fn replace(&mut self, from: &str, to: &str) {
        assert!(self.study.contains(from));
        self.study = self.study.replace(from, to);
    }

    pub(crate) fn write(&self) -> TempDir {
        let folder = tempfile::tempdir().unwrap();
        let table = format!("choice,delay_start,delay_end\n{}\n", self.rows.join("\n"));
        std::fs::write(folder.path().join("m1.csv"), table).unwrap();
        std::fs::write(folder.path().join("study.toml"), &self.study).unwrap();
        write_npy(folder.path().join("m1.npy"), self.samples.view()).unwrap();
        folder
    }
}

pub(crate) fn edit(path: impl AsRef<Path>, from: &str, to: &str) {
    let text = std::fs::read_to_string(&path).unwrap();
    std::fs::write(path, text.replace(from, to)).unwrap();
}
