//! Studies whose trials come in time, and whose subjects differ.

use std::fmt::Write;
use std::fs;

use approx::assert_abs_diff_eq;
use serde_json::Value;
use tempfile::TempDir;
use workmem::io::{Table, write_npy};
use workmem::ndarray::Array2;
use workmem::{Random, Seed};

use crate::study::edit;
use crate::{assert_fails, assert_mentions, json, run};

const RATE: usize = 128;
const TRIALS: usize = 150;

/// Whether it is an error, the gain of PFC, and a running speed.
type Trial = (bool, f64, f64);

/// One recording of white noise for each mouse. Trial `t` lasts from `t` to `t + 1` seconds.
fn study(mice: usize, trial: impl Fn(usize, f64, &mut Random) -> Trial) -> TempDir {
    let folder = tempfile::tempdir().unwrap();
    let mut text =
        "bands = \"mouse\"\nlabel = \"outcome\"\nphases = [\"delay\"]\nconnections = []\n\
                    [decoding]\nclassifiers = [\"lda\"]\n"
            .to_owned();
    for mouse in 0..mice {
        let random = &mut Seed::new(0).stream(mouse);
        let trials: Vec<_> =
            (0..TRIALS).map(|t| trial(mouse, t as f64 / TRIALS as f64, random)).collect();
        let sample =
            |(channel, at): (usize, usize)| [trials[at / RATE].1, 1.0][channel] * random.normal();
        let samples = Array2::from_shape_fn((2, TRIALS * RATE), sample);
        write_npy(folder.path().join(format!("m{mouse}.npy")), samples.view()).unwrap();
        let mut table = "outcome,speed,delay_start,delay_end\n".to_owned();
        for (t, (error, _, speed)) in trials.iter().enumerate() {
            writeln!(table, "{},{speed},{t},{}", if *error { "error" } else { "correct" }, t + 1)
                .unwrap();
        }
        fs::write(folder.path().join(format!("m{mouse}.csv")), table).unwrap();
        write!(
            text,
            "[[recordings]]\nsubject = \"m{mouse}\"\npath = \"m{mouse}.npy\"\nrate = {RATE}\n\
             trials = \"m{mouse}.csv\"\nregions = {{ PFC = [0], dHC = [1] }}\n"
        )
        .unwrap();
    }
    fs::write(folder.path().join("study.toml"), text).unwrap();
    folder
}

fn pfc(report: &Value) -> &Value {
    report["classifiers"].as_array().unwrap().iter().find(|own| own["name"] == "PFC").unwrap()
}

fn decode(folder: &TempDir) -> Value {
    json(folder.path(), "decode study.toml --permutations 79").0
}

#[test]
fn a_fading_gain_beside_learning_is_no_effect_in_any_order_of_the_rows() {
    let folder =
        study(6, |_, time, random| (random.uniform() < 0.5 - 0.45 * time, 1.0 - 0.3 * time, 0.0));
    let timed = decode(&folder);
    assert!(pfc(&timed)["p"].as_f64().unwrap() > 0.1 && timed["warnings"] == serde_json::json!([]));
    assert_eq!(pfc(&timed)["shuffled"], "within_window");

    edit(folder.path().join("study.toml"), "[decoding]", "[decoding]\norder = \"ignore\"");
    let free = decode(&folder);
    assert_eq!(
        (&pfc(&free)["significant"], &pfc(&free)["shuffled"]),
        (&true.into(), &"within_subject".into())
    );
    assert_mentions(free["warnings"][0].as_str().unwrap(), &["2 decoder(s)", "shuffled freely"]);

    edit(folder.path().join("study.toml"), "ignore", "time");
    for mouse in 0..6 {
        let path = folder.path().join(format!("m{mouse}.csv"));
        let text = fs::read_to_string(&path).unwrap();
        let mut rows: Vec<_> = text.lines().collect();
        rows[1..].sort_unstable();
        fs::write(path, rows.join("\n")).unwrap();
    }
    let sorted = decode(&folder);
    assert!(pfc(&sorted)["p"].as_f64().unwrap() > 0.1 && sorted["warnings"] == timed["warnings"]);
}

#[test]
fn one_carrier_shows_only_in_the_pooled_trials_and_six_hold_across_subjects() {
    for (carriers, verdict) in [(1, "only in the pooled trials"), (6, "holds across subjects")] {
        let folder = study(6, |mouse, _, random| {
            let error = random.uniform() < 0.4;
            (error, if error && mouse < carriers { 3.0 } else { 1.0 }, 0.0)
        });
        let (report, _) = json(folder.path(), "decode study.toml --permutations 79 --out out");
        let (found, out) = (pfc(&report), folder.path().join("out"));
        assert_eq!(found["significant"], true);
        assert_eq!(found["p_subjects"].as_f64().unwrap() <= 0.05, carriers == 6);
        assert!(found["subjects"][0]["balanced_accuracy"].as_f64().unwrap() > 0.8);
        assert_eq!(
            (&found["subjects"][5]["subject"], &found["subjects"][5]["trials"]),
            (&"m5".into(), &TRIALS.into())
        );
        assert_mentions(
            &fs::read_to_string(out.join("report.html")).unwrap(),
            &[verdict, "Taken for error"],
        );
        assert_eq!(report["differences"][0]["p_holm"].as_f64().unwrap() <= 0.05, carriers == 6);

        let table = Table::read(out.join("predictions.csv")).unwrap();
        let [names, classes, guesses] =
            ["name", "class", "prediction"].map(|c| table.labels(c).unwrap());
        let count = |class: &str, guess: &str| {
            let rows = names.iter().zip(&classes).zip(&guesses);
            rows.filter(|((n, c), g)| {
                [n, c, g].map(|text| text.as_deref().unwrap().to_lowercase())
                    == ["pfc", class, guess]
            })
            .count()
        };
        let confusion =
            ["correct", "error"].map(|class| ["correct", "error"].map(|guess| count(class, guess)));
        assert_eq!(found["confusion"], serde_json::json!(confusion));
        let recall = |class: usize| {
            confusion[class][class] as f64 / confusion[class].iter().sum::<usize>() as f64
        };
        let [low, score, high] =
            ["low", "balanced_accuracy", "high"].map(|key| found[key].as_f64().unwrap());
        assert_abs_diff_eq!(score, recall(0).midpoint(recall(1)), epsilon = 1e-12);
        assert!(low < score && score <= high);
    }
}

#[test]
fn a_covariate_explains_what_goes_with_it() {
    let folder = study(4, |_, _, random| {
        let error = random.uniform() < 0.4;
        let speed = random.normal() + 1.5 * f64::from(error);
        (error, (0.2 * speed).exp(), speed)
    });
    assert_eq!(pfc(&decode(&folder))["significant"], true);

    let path = folder.path().join("study.toml");
    edit(&path, "phases =", "covariates = [\"speed\", \"delay_length\"]\nphases =");
    let table = fs::read_to_string(folder.path().join("m0.csv")).unwrap();
    edit(folder.path().join("m0.csv"), table.lines().nth(1).unwrap(), "error,,0,1");
    let (report, _) = json(folder.path(), "decode study.toml --permutations 79 --out out");
    assert!(pfc(&report)["p"].as_f64().unwrap() > 0.1);
    assert_mentions(report["exclusions"][0]["reason"].as_str().unwrap(), &["covariate speed"]);
    let page = fs::read_to_string(folder.path().join("out/report.html")).unwrap();
    assert_mentions(&page, &["regressed out", "delay_length and speed"]);

    edit(&path, "speed", "sped");
    assert_fails(folder.path(), "decode study.toml", &["covariate", "sped", "<phase>_length"]);
}

#[test]
fn classes_in_single_runs_are_the_first_warning() {
    let folder = study(2, |_, time, _| (time < 0.5, 1.0, 0.0));
    edit(folder.path().join("m0.csv"), "error,0,0,1", ",0,0,1");
    let (report, notes) = json(folder.path(), "decode study.toml --permutations 1");
    assert_mentions(report["warnings"][0].as_str().unwrap(), &["2 recording(s)", "single run"]);
    assert_eq!(notes.matches("single run").count(), 1);
}

#[test]
fn by_default_a_hopeless_decoder_stops_early_however_the_work_is_spread() {
    let folder = study(1, |_, _, random| {
        let error = random.uniform() < 0.5;
        (error, if error { 2.0 } else { 1.0 }, 0.0)
    });
    let (report, _) = json(folder.path(), "decode study.toml --threads 1");
    let [found, hopeless] = [0, 1].map(|rank| &report["classifiers"][rank]);
    assert_eq!((&found["permutations"], &found["p_holm"]), (&999.into(), &0.002.into()));
    assert!(
        (49..999).contains(&hopeless["permutations"].as_u64().unwrap())
            && found["p_subjects"].is_null()
    );
    assert_eq!(json(folder.path(), "decode study.toml --threads 3 --out out").0, report);
    assert_eq!(decode(&folder)["classifiers"][1]["permutations"], 79);
    let table = String::from_utf8(run(folder.path(), "decode study.toml").stdout).unwrap();
    assert_mentions(&table, &["needs at least three"]);
}
