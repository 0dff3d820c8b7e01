use approx::assert_abs_diff_eq;
use serde_json::Value;
use workmem::io::Table;

use crate::page::{Page, assert_shows};
use crate::study::{Files, TRIALS, edit};
use crate::{assert_fails, assert_mentions, json, run};

fn number(value: &Value) -> f64 {
    value.as_f64().unwrap()
}

#[test]
fn the_planted_connection_wins_and_the_files_agree_with_the_output() {
    let folder = Files::new().write();
    let (report, _) = json(folder.path(), "decode study.toml --permutations 19 --seed 7 --out a/b");
    let best = &report["classifiers"][0];
    assert_eq!((&best["name"], &best["features"]), (&"A-B".into(), &38.into()));
    assert!(number(&best["balanced_accuracy"]) > 0.9 && number(&best["auc"]) > 0.9);
    assert_abs_diff_eq!(number(&best["null_balanced_accuracy"]), 0.5, epsilon = 0.1);
    assert_eq!(number(&best["p"]), 0.05);
    assert_eq!((&report["seed"], &report["format_version"]), (&7.into(), &1.into()));

    let out = folder.path().join("a/b");
    let read = |name| serde_json::from_slice::<Value>(&std::fs::read(out.join(name)).unwrap());
    assert_eq!(read("scores.json").unwrap(), report);
    let scores = Table::read(out.join("scores.csv")).unwrap();
    assert_eq!(scores.numbers("auc").unwrap()[0], best["auc"].as_f64());
    let table = Table::read(out.join("features.csv")).unwrap();
    let column = table.numbers("A-B coherence delta delay").unwrap();
    assert_eq!(column.len(), TRIALS);
    assert_eq!(column[1], read("features.json").unwrap()["sites"][0]["values"][1][0].as_f64());

    let page = Page::of(&report, out);
    let columns = [
        ("Decoder", "name"),
        ("Features", "features"),
        ("Trials", "trials"),
        ("Balanced accuracy", "balanced_accuracy"),
        ("Shuffled", "null_balanced_accuracy"),
        ("Accuracy", "accuracy"),
        ("AUC", "auc"),
        ("F1", "f1"),
        ("p", "p"),
        ("p (Holm)", "p_holm"),
        ("Significant", "significant"),
    ];
    assert_shows(&page.table("Scores"), &report["classifiers"], &columns);
    // Six decoders take the smallest p from 0.05 to 0.3.
    assert_mentions(&page.figures("Holm-corrected p")[0], &["A-B\np = 0.3\n"]);
    assert!(page.text().contains("No decoder is significant") && !page.text().contains("imulated"));
    let methods = [
        "theta 5–12 Hz",
        "beyond 5 standard deviations",
        "30 linear discriminants",
        "50 % of the features",
        "5-fold cross-validation, drawn 2 times",
        "SMOTE with 5 neighbours",
        "19 permutations of the labels within each recording",
        "for 6 decoders",
    ];
    page.assert_methods(&methods, &["baseline", "predictors"]);
}

#[test]
fn results_depend_on_the_seed_but_not_on_threads() {
    let folder = Files::new().write();
    let scores = |options: &str| {
        let arguments = format!("decode study.toml --permutations 3 {options}");
        json(folder.path(), &arguments).0["classifiers"].take()
    };
    let reference = scores("--threads 1");
    assert_eq!(reference, scores("--threads 2"));
    assert_ne!(reference, scores("--seed 1"));
}

#[test]
fn columns_can_have_other_names() {
    let folder = Files::new().write();
    let decode = "decode study.toml --permutations 1";
    let (reference, _) = json(folder.path(), decode);
    edit(folder.path().join("m1.csv"), "choice,delay_start", "Side,On");
    let mapped = format!("{decode} --column label=Side --column delay_start=On");
    assert_eq!(json(folder.path(), &mapped).0["classifiers"], reference["classifiers"]);
    assert_fails(folder.path(), &format!("{decode} --column cue=On"), &["\"cue\"", "delay_end"]);
}

#[test]
fn unequal_lengths_are_reported_and_can_be_cropped() {
    let mut files = Files::new();
    for trial in (0..TRIALS).step_by(2) {
        files.rows[trial] = format!("left,{0},{0}.75", 2 * trial);
    }
    let (folder, decode) = (files.write(), "decode study.toml --permutations 1");
    assert_mentions(&json(folder.path(), decode).1, &["left: 0.750 s, right: 2.000 s", "--crop"]);
    let (result, notes) = json(folder.path(), &format!("{decode} --crop --out ."));
    Page::of(&result, &folder).assert_methods(&["cropped to the first 0.750 s of delay"], &[]);
    assert!(notes.contains("first 0.750 s") && !notes.contains("differs"), "{notes}");
}

#[test]
fn the_demo_finds_its_effect_and_leaves_a_study_that_it_will_not_overwrite_once_edited() {
    let folder = tempfile::tempdir().unwrap();
    let (report, notes) = json(folder.path(), "demo --permutations 1 --out mice");
    assert!(notes.contains("Simulated") && report["simulated"] == true);
    let [best, others @ ..] = &report["classifiers"].as_array().unwrap()[..] else { panic!() };
    assert_eq!((&best["name"], others.len()), (&"dHC-PFC".into(), 9));
    assert!(number(&best["balanced_accuracy"]) > 0.7);
    assert!(others.iter().all(|other| number(&other["balanced_accuracy"]) < 0.62));
    let page = Page::of(&report, folder.path().join("mice"));
    assert_mentions(&page.text(), &["Simulated data. These recordings were made up"]);
    assert_eq!(page.figures("(simulated)").len(), page.figures("").len());
    page.assert_methods(&["simulated data", "iti served only as a baseline"], &[]);

    edit(folder.path().join("mice/study.toml"), "250", "1000");
    assert_fails(folder.path(), "demo --out mice", &["overwrite", "--out"]);
}

#[test]
fn the_demos_top_predictors_lie_in_the_planted_connection_and_phase() {
    let folder = tempfile::tempdir().unwrap();
    json(folder.path(), "demo --permutations 1 --out .");
    let table = "baseline = \"iti\"\n[decoding]\nsites = \"together\"\ntop = 3\n\
                 splits = { k_fold = { folds = 2, repeats = 1 } }";
    edit(folder.path().join("study.toml"), "baseline = \"iti\"", table);
    let (report, _) = json(folder.path(), "decode study.toml --permutations 19 --out all");
    let top = report["classifiers"][0]["predictors"].as_array().unwrap();
    assert_eq!(top.len(), 3, "{}", report["classifiers"]);
    assert!(top.iter().all(|p| p["site"] == "dHC-PFC" && p["phase"] == "delay"), "{top:?}");
    assert_eq!((&top[0]["band"], &top[0]["selected"]), (&"theta".into(), &true.into()));
    let written = Table::read(folder.path().join("all/predictors.csv")).unwrap();
    assert_eq!(written.numbers("pattern").unwrap()[2], top[2]["pattern"].as_f64());

    let page = Page::of(&report, folder.path().join("all"));
    let columns = [
        ("Feature", "feature"),
        ("Weight", "weight"),
        ("Pattern", "pattern"),
        ("Higher in", "higher_in"),
        ("p (corrected)", "p_corrected"),
        ("Selected", "selected"),
    ];
    let rows = page.table("Top predictors of all connections");
    assert_shows(&rows, &report["classifiers"][0]["predictors"], &columns);
    assert_mentions(&page.figures("Predictors")[0], &["dHC-PFC coherence theta", "delay relative"]);
    assert_mentions(&page.text(), &["Simulated data. So says the first line"]);
}

#[test]
fn the_study_file_chooses_the_analysis() {
    let with = |table: &str| {
        let mut files = Files::new();
        files.study += &format!("protocol = \"dmts\"\n[decoding]\n{table}");
        files.write()
    };
    let folder = with("sites = 'together'\nclassifiers = ['lda', 'logistic']\ncurve = [1, 4]");
    let output = run(folder.path(), "decode study.toml --permutations 39 --out .");
    let words = ["Top predictors of all connections (lda)", "curve of all connections (logistic)"];
    assert_mentions(&String::from_utf8(output.stdout).unwrap(), &words);
    let curve = Table::read(folder.path().join("curve.csv")).unwrap();
    assert_eq!(curve.numbers("predictors").unwrap(), [1.0, 4.0, 1.0, 4.0].map(Some));
    let scores = std::fs::read(folder.path().join("scores.json")).unwrap();
    let report: Value = serde_json::from_slice(&scores).unwrap();
    let (page, best) = (Page::of(&report, &folder), &report["classifiers"][0]);
    let title =
        format!("Accuracy curve of all connections ({})", best["classifier"].as_str().unwrap());
    let columns =
        [("Predictors", "predictors"), ("Balanced accuracy", "balanced_accuracy"), ("AUC", "auc")];
    assert_shows(&page.table(&title), &best["curve"], &columns);
    assert_eq!(page.figures("Accuracy curve").len(), 2);
    page.assert_methods(&["single linear discriminant", "logistic", "1 and 4"], &["ensemble"]);
    for (table, words) in [
        ("phases = ['cue']", ["cue", "delay"]),
        ("transfer = { train = 'dmts', test = 'maze' }", ["maze", "dmts"]),
        ("splits = 'leave_one_subject_out'", ["subjects", "at least 2"]),
        ("classifier = 'lda'", ["unknown", "classifiers"]),
        ("alpha = nan", ["alpha", "NaN"]),
        ("curve = [4, 2]", ["curve", "rising"]),
    ] {
        assert_fails(with(table).path(), "decode study.toml", &words);
    }
}

#[test]
fn people_get_a_table() {
    let output = run(Files::new().write().path(), "decode study.toml --permutations 1");
    let table = String::from_utf8(output.stdout).unwrap();
    assert!(table.lines().nth(1).unwrap().starts_with("A-B "), "{table}");
}

#[test]
#[ignore = "needs WORKMEM_DATA"]
fn real_eeg_is_decoded_above_chance() {
    let (report, _) = json(&workmem_fixtures::data_path("eeg_study"), "decode study.toml");
    let best = &report["classifiers"][0];
    assert!(number(&best["balanced_accuracy"]) >= 0.62 && number(&best["p"]) <= 0.05, "{best}");
}
