//! Recordings that are sampled much faster than their bands need.

use workmem::Seed;
use workmem::io::write_npy;
use workmem::ndarray::Array2;

use crate::lab::{Run, write};
use crate::study::{Files, edit};
use crate::{assert_mentions, json, run};

/// Two recordings of 12 trials of 0.5 s.
fn study(rate: usize) -> tempfile::TempDir {
    let mut files = Files::new();
    let mut random = Seed::new(rate as u64).stream(0);
    let mut noise = || Array2::from_shape_simple_fn((2, 6 * rate), || random.normal());
    let row = |t: usize| format!("{},{},{}", t % 2, 0.5 * t as f64, 0.5 * (t + 1) as f64);
    (files.rows, files.samples) = ((0..12).map(row).collect(), noise());
    files.replace("rate = 128", &format!("rate = {rate}"));
    files.replace(", C = [2]", "");
    let second = files.study[files.study.find("[[").unwrap()..].replace("m1.npy", "m2.npy");
    files.study += &second.replace("\"m1\"", "\"m2\"");
    let folder = files.write();
    write_npy(folder.path().join("m2.npy"), noise().view()).unwrap();
    folder
}

#[test]
fn the_advice_comes_once_and_following_it_ends_it() {
    let (folder, decode) = (study(5000), "decode study.toml --permutations 1");
    let (result, notes) = json(folder.path(), decode);
    assert_eq!(notes.matches("`resample = 1000`").count(), 1, "{notes}");
    assert_eq!(result["all_warnings"].to_string().matches("5000 Hz").count(), 1, "{result}");
    edit(folder.path().join("study.toml"), "phases", "resample = 1000\nphases");
    assert!(!json(folder.path(), decode).1.contains("resample"));
}

#[test]
fn the_advice_comes_before_anything_is_measured() {
    let folder = study(30_000);
    // Only measuring finds that the first recording has no usable trial.
    write_npy(folder.path().join("m1.npy"), Array2::zeros((2, 180_000)).view()).unwrap();
    let output = run(folder.path(), "decode study.toml");
    let notes = String::from_utf8(output.stderr).unwrap();
    assert!(!output.status.success() && notes.contains("\nerror"), "{notes}");
    assert_mentions(notes.lines().next().unwrap(), &["30000 Hz", "48 Hz", "`resample = 1000`"]);
}

#[test]
fn connectivity_advises_a_rate_for_the_highest_frequency_of_a_directed_measure() {
    let folder = study(8000);
    let notes = |options: &str| {
        json(folder.path(), &format!("connectivity m1.npy --rate 8000 --out o.npz {options}")).1
    };
    assert_mentions(&notes("--measure granger --fmax 100"), &["--resample 1000"]);
    assert_mentions(&notes("--measure pdc --fmax 300"), &["--resample 2000"]);
    assert_mentions(&notes("--measure granger"), &["up to 4000 Hz", "--resample 1000"]);
    for options in
        ["granger --fmax 600", "granger --fmax 100 --resample 1000", "coherence --fmax 100"]
    {
        assert!(!notes(&format!("--measure {options}")).contains("resample"), "{options}");
    }
}

#[test]
fn init_resamples_only_where_that_saves_much() {
    for (microseconds, expected) in [([50, 1000], true), ([500, 500], false), ([50, 4000], false)] {
        let folder = tempfile::tempdir().unwrap();
        write(folder.path(), "dataset_description.json", "{}");
        for (run, interval) in (1..).zip(microseconds) {
            Run::new(run).write_bids(folder.path(), "01", "motor", run);
            let header = format!("sub-01/eeg/sub-01_task-motor_run-{run}_eeg.vhdr");
            edit(folder.path().join(header), "Interval=10000", &format!("Interval={interval}"));
        }
        json(folder.path(), "init .");
        let text = std::fs::read_to_string(folder.path().join("study.toml")).unwrap();
        let line = text.lines().find(|line| line.starts_with("resample ="));
        assert_eq!(line, expected.then_some("resample = 1000"), "{text}");
    }
}
