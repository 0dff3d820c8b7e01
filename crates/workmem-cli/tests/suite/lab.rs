//! Recordings as a lab has them on disk, for tests to alter.

use std::fs;
use std::path::Path;

use serde_json::Value;
use workmem::Seed;
use workmem::ndarray::Array2;

pub(crate) const RATE: usize = 100;
pub(crate) const TRIALS: usize = 16;
pub(crate) const NAMES: [&str; 6] = ["C3..", "C4..", "Cz..", "Fz..", "Pz..", "HEOG"];

/// Trial `t` starts at second `2t + 1`, after a rest. In `hands`, the first channel is three times as loud.
pub(crate) struct Run {
    pub(crate) samples: Array2<f64>,
    pub(crate) classes: Vec<&'static str>,
}

impl Run {
    pub(crate) fn new(index: usize) -> Self {
        let mut random = Seed::new(7).stream(index);
        let mut classes = Vec::from_iter((0..TRIALS).map(|trial| ["feet", "hands"][trial % 2]));
        random.shuffle(&mut classes);
        let samples = Array2::from_shape_fn((NAMES.len(), 2 * TRIALS * RATE), |(channel, at)| {
            let is_loud = channel == 0 && at / RATE % 2 == 1 && classes[at / RATE / 2] == "hands";
            (random.normal() * if is_loud { 300.0 } else { 100.0 } * (1 + index) as f64).round()
        });
        Self { samples, classes }
    }

    pub(crate) fn events(&self) -> String {
        let rows = self.classes.iter().enumerate().map(|(trial, class)| {
            format!(
                "{}\t1\trest\tn/a\n{}\t1\t{class}\t{}\n",
                2 * trial,
                2 * trial + 1,
                ["a", "b"][trial / 2 % 2]
            )
        });
        format!("onset\tduration\ttrial_type\tvariant\n{}", String::from_iter(rows))
    }

    pub(crate) fn csv(&self) -> String {
        let row = |(at, values): (usize, workmem::ndarray::ArrayView1<'_, f64>)| {
            let cells = Vec::from_iter(values.iter().map(f64::to_string)).join(",");
            format!("{:.2},{cells}\n", at as f64 / RATE as f64)
        };
        let rows = self.samples.columns().into_iter().enumerate().map(row);
        format!("time,{}\n{}", NAMES.join(","), String::from_iter(rows))
    }

    /// As BrainVision, with its events.
    pub(crate) fn write_bids(&self, root: &Path, subject: &str, task: &str, run: usize) {
        let name = format!("sub-{subject}_task-{task}_run-{run}");
        let path = |ending: &str| format!("sub-{subject}/eeg/{name}_{ending}");
        let channels =
            NAMES.iter().zip(1..).map(|(name, number)| format!("Ch{number}={name},,1,µV\n"));
        let header = format!(
            "Brain Vision Data Exchange Header File Version 1.0\n[Common Infos]\nCodepage=UTF-8\n\
             DataFile={name}_eeg.eeg\nDataFormat=BINARY\nDataOrientation=VECTORIZED\nNumberOfChannels={}\n\
             SamplingInterval=10000\n[Binary Infos]\nBinaryFormat=IEEE_FLOAT_32\n[Channel Infos]\n{}",
            NAMES.len(),
            String::from_iter(channels)
        );
        write(root, &path("eeg.vhdr"), header);
        write(
            root,
            &path("eeg.eeg"),
            Vec::from_iter(self.samples.iter().flat_map(|&own| (own as f32).to_le_bytes())),
        );
        write(root, &path("events.tsv"), self.events());
    }
}

pub(crate) fn write(folder: &Path, path: &str, content: impl AsRef<[u8]>) {
    fs::create_dir_all(folder.join(path).parent().unwrap()).unwrap();
    fs::write(folder.join(path), content).unwrap();
}

/// Three runs of one subject in `data`, whose inherited sidecars mark `C4..` bad and `Pz..` as no EEG.
pub(crate) fn bids(alter: impl Fn(usize, &mut Run)) -> tempfile::TempDir {
    let folder = tempfile::tempdir().unwrap();
    let root = folder.path().join("data");
    for (index, number) in [2, 9, 10].into_iter().enumerate() {
        let mut run = Run::new(index);
        alter(index, &mut run);
        run.write_bids(&root, "01", "motor", number);
    }
    let channels = "name\ttype\tstatus\nC3..\tEEG\tgood\nC4..\tEEG\tbad\nCz..\tEEG\tn/a\nFz..\tEEG\tgood\n\
                    Pz..\tMISC\tgood\nHEOG\tEOG\tgood\n";
    write(&root, "task-motor_channels.tsv", channels);
    write(
        &root,
        "task-motor_eeg.json",
        r#"{ "PowerLineFrequency": 40, "SamplingFrequency": 100 }"#,
    );
    folder
}

/// The result and the notes of a study in `folder`.
#[track_caller]
pub(crate) fn decode(folder: &Path, study: &str) -> (Value, String) {
    write(folder, "study.toml", study);
    crate::json(folder, "decode study.toml --permutations 19 --out out")
}

#[track_caller]
pub(crate) fn assert_refused(folder: &Path, study: &str, words: &[&str]) {
    write(folder, "study.toml", study);
    crate::assert_fails(folder, "decode study.toml --permutations 1", words);
}

pub(crate) fn features(folder: &Path) -> String {
    fs::read_to_string(folder.join("out/features.csv")).unwrap()
}

pub(crate) fn accuracy(result: &Value) -> f64 {
    result["classifiers"][0]["balanced_accuracy"].as_f64().unwrap()
}
