use std::fs;

use serde_json::Value;
use tempfile::TempDir;
use workmem::Seed;
use workmem::behavior::race::{Development, Race};

use crate::page::{Page, assert_shows};
use crate::{assert_fails, assert_mentions, json, run};

const ESTIMATES: [(&str, &str); 3] =
    [("Parameter", "name"), ("Estimate", "value"), ("Standard error", "standard_error")];

/// 3,000 trials at ages 10, 20 and 30, one subject each, and then the `extra` rows.
fn folder_with(threshold_slope: f64, extra: &str) -> TempDir {
    let ages: Vec<_> = (0..3000).map(|trial| f64::from(10 + trial % 3 * 10)).collect();
    let truth = Development::new(Race::montez(), 20.0, threshold_slope, 0.0).unwrap();
    let trials = truth.simulate(&ages, Seed::new(1)).unwrap();
    let row =
        |i: usize| format!("s{},{},{},{}\n", i % 3, ages[i], trials.rt[i], trials.endpoint[i]);
    let rows: String = (0..3000).map(row).collect();
    let folder = tempfile::tempdir().unwrap();
    fs::write(folder.path().join("t.csv"), format!("subject,years,rt,error\n{rows}{extra}"))
        .unwrap();
    folder
}

fn number(value: &Value) -> f64 {
    value.as_f64().unwrap()
}

#[test]
fn the_likelihood_recovers_planted_parameters() {
    let folder = folder_with(0.0, "s0,10,0,0\ns0,10,50,\n");
    let (result, notes) = json(folder.path(), "fit race t.csv --model-units --out o");
    let truth = [("noise", 12.2775), ("threshold_width", 118.04), ("gain_width", 2.4952)];
    for (index, (name, truth)) in truth.into_iter().enumerate() {
        let error = number(&result["parameters"][index]["standard_error"]);
        assert!((number(&result[name]) - truth).abs() < 3.0 * error && error < 0.2 * truth);
    }
    assert_mentions(&notes, &["not positive: line 3002", "error is missing: line 3003"]);
    let read = |name| fs::read_to_string(folder.path().join("o").join(name)).unwrap();
    assert_eq!(serde_json::from_str::<Value>(&read("fit.json")).unwrap(), result);
    assert_mentions(&read("parameters.csv"), &[&format!("noise,{},", result["noise"])]);

    let page = Page::of(&result, folder.path().join("o"));
    assert_shows(&page.table("Estimates"), &result["parameters"], &ESTIMATES);
    let columns = [("Observed", "observed"), ("Predicted", "predicted"), ("SD", "sd")];
    assert_shows(&page.table("Goodness of fit")[8..], &result["goodness"]["curve"], &columns);
    assert_eq!((page.figures("Speed-accuracy").len(), page.figures("age").len()), (1, 0));
    let methods = ["joint likelihood", "in the model's units", "left 3000 trials and excluded 2"];
    page.assert_methods(&methods, &["z-scored", "non-decision", "linear in age"]);
}

#[test]
fn the_likelihood_finds_a_planted_age_effect() {
    let folder = folder_with(-8.0, "");
    let command = "fit race t.csv --model-units --column age=years --simulations 3 --out . --independent-trials";
    let (result, _) = json(folder.path(), command);
    assert!((number(&result["threshold_slope"]) + 8.0).abs() < 1.5);
    let age = &result["age"];
    assert!(number(&age["aic_difference"]) > 20.0 && number(&age["p"]) == 0.25);
    assert!(number(&age["predictions"][2]["sd_rt"]) < number(&age["predictions"][0]["sd_rt"]));

    let page = Page::of(&result, &folder);
    let columns = [
        ("Age", "age"),
        ("Mean response time", "mean_rt"),
        ("SD of the response time", "sd_rt"),
        ("SD of the endpoint", "endpoint_sd"),
    ];
    assert_shows(&page.table("Predictions, in the model's units"), &age["predictions"], &columns);
    assert!(page.figures("with age").len() == 1 && page.text().contains("p = 0.2500"));
    page.assert_methods(&["at age 20.00", "3 data sets simulated"], &["linearised"]);
}

#[test]
fn the_curve_reports_its_exclusions_and_its_ridge() {
    let folder = folder_with(0.0, "alone,10,50,0.8\nS1,20,50,0.8\n");
    let command = "fit race t.csv --method curve --column age=years --simulations 19 --out .";
    let (result, notes) = json(folder.path(), command);
    assert_eq!(result["trials"], 3001);
    assert!(number(&result["noise"]) >= 3.0 && number(&result["age"]["p"]) > 0.05);
    assert_mentions(&notes, &["three trials in this visit and condition: line 3002", "weakly"]);
    let page = Page::of(&result, &folder);
    assert_shows(&page.table("Estimates"), &result["parameters"], &ESTIMATES);
    let columns = [("Trials", "trials"), ("Response time (z)", "rt"), ("Error (z)", "error")];
    assert_shows(&page.table("Bins"), &result["bins"], &columns);
    assert_eq!(page.figures("Speed-accuracy").len(), 1);
    let methods =
        ["Within each subject, the", "pattern search", "across 3 subjects", "19 simulations"];
    page.assert_methods(&methods, &["joint likelihood", "target", "visit"]);
    let table = String::from_utf8(run(folder.path(), "fit race t.csv --method curve").stdout);
    assert_mentions(&table.unwrap(), &["gain_width", "rt^2", "Trials: 3001; 1 excluded"]);
}

/// Rows of `prefix`, a time in seconds and an error in degrees.
fn measured(prefix: &str, threshold_width: f64, trials: usize, seed: u64) -> Vec<String> {
    let race = Race::montez().with_variability(12.2775, threshold_width, 2.4952).unwrap();
    let (raw, mut random) =
        (race.simulate(trials, Seed::new(seed)).unwrap(), Seed::new(seed).stream(1));
    let row = |(time, x): (&f64, &f64)| {
        format!("{prefix}{},{}\n", 0.15 + 0.003 * time, x + 0.5 * random.normal())
    };
    raw.rt.iter().zip(&raw.endpoint).map(row).collect()
}

#[test]
fn odd_trials_are_named_by_line_and_unused_columns_cost_no_row() {
    let (folder, mut rows) = (tempfile::tempdir().unwrap(), measured("21,,", 118.0, 400, 3));
    rows[0] = "21,cue,0,0.3\n".into();
    rows[5] = "21,cue,0.00001,0.3\n".into();
    fs::write(folder.path().join("t.csv"), format!("age,condition,rt,error\n{}", rows.concat()))
        .unwrap();
    let (result, notes) = json(folder.path(), "fit race t.csv --out o");
    assert!(result["trials"] == 399 && result["age"].is_null());
    assert_mentions(&notes, &["same age", "probable contaminants (1): line 7"]);
    assert_eq!(
        (&result["contaminants"][0]["line"], &result["contaminants"][0]["rt"]),
        (&7.into(), &1e-5.into())
    );
    let noise = &result["parameters"][0];
    assert!(number(&noise["low"]) < 12.2775 && 12.2775 < number(&noise["high"]));
    let page = Page::of(&result, folder.path().join("o"));
    let columns = [("Line", "line"), ("Probability", "probability")];
    assert_shows(&page.table("Probable contaminants"), &result["contaminants"], &columns);
    page.assert_methods(&["contaminants", "profile likelihood", "an offset"], &["condition"]);
    assert_fails(folder.path(), "fit race t.csv --plain", &["rt is 0.00001 on line 7"]);
    assert_fails(folder.path(), "fit race t.csv --model-units", &["on line 3", "real units"]);
}

#[test]
fn subjects_are_the_unit_of_the_age_test_and_can_be_fitted_alone() {
    let folder = tempfile::tempdir().unwrap();
    // The widths alternate along the ages, so that the youngest differs much from the oldest.
    for (subject, trials) in [300, 300, 300, 300, 300, 300, 40].into_iter().enumerate() {
        let width = [300.0, 20.0][subject % 2];
        let rows =
            measured(&format!("{},", 10 + subject.min(5) * 4), width, trials, subject as u64);
        let text = format!("age,rt,error\n{}", rows.concat());
        fs::write(folder.path().join(format!("{subject}.csv")), text).unwrap();
    }
    let command = "fit race 0.csv 1.csv 2.csv 3.csv 4.csv 5.csv 6.csv --plain";
    let (result, notes) = json(folder.path(), &format!("{command} --by subject --out o"));
    let age = &result["age"];
    assert!(
        age["unit"] == "subject"
            && number(&age["p"]) > 0.1
            && number(&age["likelihood_ratio"]) > 15.0,
        "{age}"
    );
    assert_mentions(&notes, &["subject 6 was not fitted alone", "at least 50"]);
    let alone = json(folder.path(), "fit race 2.csv --plain").0;
    assert_eq!(
        (&result["fits"][2]["subject"], &result["fits"][2]["parameters"]),
        (&"2".into(), &alone["parameters"])
    );
    let page = Page::of(&result, folder.path().join("o"));
    assert_shows(
        &page.table("Separate fits"),
        &result["fits"],
        &[("Trials", "trials"), ("noise", "noise")],
    );
    page.assert_methods(
        &["across 7 subjects", "9999 simulations", "each subject alone"],
        &["as independent"],
    );
    let separate = fs::read_to_string(folder.path().join("o/separate.csv")).unwrap();
    assert_mentions(&separate, &[&format!("\n2,noise,{},", alone["noise"])]);
}

#[test]
#[ignore = "needs WORKMEM_DATA"]
fn every_case_table_gives_its_right_result() {
    let folder = workmem_fixtures::data_path("../cases/tables");
    let fit = |name: &str| json(&folder, &format!("fit race r_{name}")).0;
    let good = fit("good.csv");
    for name in [
        "one_anticipation",
        "one_far_error",
        "one_guess",
        "bias",
        "rt_tiny",
        "blank_condition",
        "one_age",
    ] {
        let result = fit(&format!("{name}.csv"));
        for key in ["noise", "threshold_width", "non_decision_time", "motor_sd"] {
            assert!((number(&result[key]) / number(&good[key]) - 1.0).abs() < 0.02, "{name} {key}");
        }
        assert_eq!(result["trials"], if name == "rt_tiny" { 399 } else { 400 });
    }
    let wrong = fit("clean_wrong_peak.csv");
    assert!(number(&wrong["parameters"][0]["high"]) > 12.28 && wrong["rivals"][0].is_object());
    assert!(number(&fit("no_age_effect.csv")["age"]["p"]) > 0.05);
    assert_eq!(fit("curve_width_rounding.csv --method curve")["trials"], 1000);
    let memory = json(&folder, "fit memory m_variant5_miss.csv --variant 5").0;
    assert!((number(&memory["fits"][0]["cross_entropy"]) - 48.1055).abs() < 1e-4);
}

#[test]
fn bad_tables_name_the_cause() {
    let folder = tempfile::tempdir().unwrap();
    for (table, words) in [
        ("time,error\n1,1\n", &["--column rt=NAME"][..]),
        ("rt,error\n-1,1\n", &["t.csv", "line 2", "not positive"]),
        ("rt,error\n1,1\n2,3\n4,9\n", &["t.csv", "trials"]),
    ] {
        fs::write(folder.path().join("t.csv"), table).unwrap();
        assert_fails(folder.path(), "fit race t.csv", words);
        assert_fails(folder.path(), "fit race t.csv --method curve", words);
    }
}

#[test]
#[ignore = "needs WORKMEM_DATA"]
fn both_methods_admit_their_limits_on_real_saccades() {
    let folder = workmem_fixtures::data_path("behavior");
    let (curve, notes) = json(&folder, "fit race saccades.csv --method curve");
    assert_eq!(curve["trials"], 3759);
    assert_mentions(&notes, &["weakly determined: noise, threshold_width, gain_width"]);
    let (fit, notes) = json(&folder, "fit race saccades.csv");
    assert!((0.0..0.3).contains(&number(&fit["non_decision_time"])));
    assert_eq!(fit["goodness"]["adequate"] == false, notes.contains("describes the data poorly"));
    assert_mentions(&notes, &["fitted together"]);
}
