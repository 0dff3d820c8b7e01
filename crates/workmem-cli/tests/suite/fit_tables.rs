//! Tables as experiment software writes them must give the fit of the clean table.

use std::fs;
use std::path::Path;

use serde_json::{Value, json};
use tempfile::TempDir;
use workmem::Seed;
use workmem::behavior::memory::{Design, Parameters};
use workmem::behavior::race::Race;

use crate::page::{HOSTILE, Page, assert_shows};
use crate::{assert_fails, assert_mentions, json, run};

const HEADER: &str = "subject,delay,distance,response,rt\n";

#[derive(Clone, Copy)]
struct Trial {
    index: usize,
    delay: f64,
    distance: f64,
    /// 1 for "different".
    answer: usize,
}

impl Trial {
    fn signed(self) -> f64 {
        if self.index.is_multiple_of(2) { self.distance } else { -self.distance }
    }

    fn clean(self) -> String {
        format!("s,{},{},{},0.6", self.delay, self.distance, self.answer)
    }
}

fn rows(noise: f64, seed: u64, row: impl Fn(Trial) -> String) -> String {
    let truth = Parameters::new(noise, 11.0).unwrap().with_lapse(0.03).unwrap();
    let design = Design::monov(3, Seed::new(1)).unwrap();
    let trials = design.simulate(&truth, Seed::new(seed)).unwrap();
    let line = |index: usize| {
        let (delay, distance) = (trials.delays()[index], trials.distances()[index]);
        row(Trial { index, delay, distance, answer: trials.different()[index].into() }) + "\n"
    };
    (0..189).map(line).collect()
}

fn table(header: &str, row: impl Fn(Trial) -> String) -> String {
    header.to_owned() + &rows(4.0, 2, row)
}

fn folder_with(files: &[(&str, &str)]) -> TempDir {
    let folder = tempfile::tempdir().unwrap();
    files.iter().for_each(|(name, text)| fs::write(folder.path().join(name), text).unwrap());
    folder
}

fn fit(table: &str, options: &str) -> (Value, String) {
    let folder = folder_with(&[("t.csv", table)]);
    json(folder.path(), &format!("fit memory t.csv --variant 2 {options}"))
}

fn number(value: &Value) -> f64 {
    value.as_f64().unwrap()
}

#[track_caller]
fn assert_same_fit(found: &Value, clean: &Value) {
    for key in ["trials", "accuracy", "memory_noise", "threshold", "lapse", "cross_entropy"] {
        assert!((number(&found[key]) - number(&clean[key])).abs() < 1e-5, "{key} of {found}");
    }
}

/// Tables that need an option, with what a run without it must say.
fn codings() -> Vec<(String, &'static str, &'static str)> {
    let keys = |codes: [&'static str; 2]| {
        table(HEADER, move |t| format!("s,{},{},{},0.6", t.delay, t.distance, codes[t.answer]))
    };
    let distances = |change: fn(Trial) -> f64| {
        table(HEADER, move |t| Trial { distance: change(t), ..t }.clean())
    };
    let pairs = |scale: f64| {
        table("subject,delay,response,sample,test\n", move |t| {
            let sample = (t.index * 47 % 360) as f64 + 0.1;
            let test = (sample + t.signed() + 360.0) % 360.0;
            format!("s,{},{},{},{}", t.delay, t.answer, sample * scale, test * scale)
        })
    };
    let correct =
        |t: Trial| Trial { answer: usize::from((t.answer == 1) == (t.distance > 0.0)), ..t };
    let matlab =
        |t: Trial| format!("  1e0  {:e}  {:e}  {:.7e}", t.delay, t.distance, t.answer as f64);
    vec![
        (keys(["['s']", "D"]), "--same s --different d", "--same X --different Y"),
        (keys(["1", "-1"]), "--same 1 --different -1", "--same X --different Y"),
        (keys(["1", "2"]), "--same 1 --different 2", "--same X --different Y"),
        (keys(["1", "0"]), "--same 1 --different 0", "--same X --different Y"),
        (keys(["False", "True"]), "--same false --different true", "--same X --different Y"),
        (keys(["None", "space"]), "--same None --different space", "--same X --different Y"),
        (table(HEADER, |t| correct(t).clean()), "--accuracy", "--accuracy"),
        (
            table(HEADER, |t| Trial { delay: t.delay * 1e3, ..t }.clean()),
            "--unit delay=ms",
            "--unit delay=ms",
        ),
        (table(HEADER, |t| t.clean() + "e3"), "--unit rt=ms", "--unit rt=ms"),
        (distances(|t| t.distance.to_radians()), "--unit distance=rad", "--unit distance=rad"),
        (distances(|t| t.signed().rem_euclid(360.0)), "--period 360", "--period 360"),
        (pairs(1.0), "--period 360", "--period 360"),
        (pairs(1_f64.to_radians()), "--period 360 --unit distance=rad", "--unit distance=rad"),
        (table("", matlab), "--header subject,delay,distance,response", "--header"),
        (
            table("subject,delay,distance,response,rt,phase\ns,1,0,1,0.6,Practice\n", |t| {
                t.clean() + ",main"
            }),
            "--where phase!=practice",
            "--where 'phase!=Practice'",
        ),
    ]
}

#[test]
fn each_coding_is_noticed_and_its_option_gives_the_clean_fit() {
    let (clean, _) = fit(&table(HEADER, Trial::clean), "");
    assert_eq!(clean["warnings"], json!([]));
    for (table, options, advice) in codings() {
        let (result, _) = fit(&table, options);
        assert_same_fit(&result["fits"][0], &clean["fits"][0]);
        assert_eq!(result["warnings"], json!([]), "{options}");
        let unaided = run(folder_with(&[("t.csv", &table)]).path(), "fit memory t.csv --variant 2");
        assert_mentions(&String::from_utf8(unaided.stderr).unwrap(), &[advice]);
    }
}

#[test]
fn ordinary_logs_need_no_option() {
    let (clean, _) = fit(&table(HEADER, Trial::clean), "");
    let eprime =
        "STRING,INTEGER,FLOAT,INTEGER,FLOAT\nEXPNAME,VARIABLE,VARIABLE,VARIABLE,VARIABLE\n";
    for table in [
        table(HEADER, |t| Trial { distance: t.signed(), ..t }.clean()),
        table(HEADER, |t| Trial { distance: t.distance.max(2e-17), ..t }.clean()),
        table(HEADER, |t| format!("s,{},{},[{}],[0.6]", t.delay, t.distance, t.answer)),
        table(&format!("{eprime}1,3,3,3,3\n{HEADER}"), Trial::clean),
        table(HEADER, Trial::clean) + "s,1,0",
    ] {
        let (result, _) = fit(&table, "");
        assert_same_fit(&result["fits"][0], &clean["fits"][0]);
        assert_eq!(result["rates"][1]["trials"], 21);
    }
    let measured = |t: Trial| Trial { delay: t.delay + 1e-4 * t.index as f64, ..t }.clean();
    assert_eq!(fit(&table(HEADER, measured), "").0["rates"].as_array().unwrap().len(), 9);
}

#[test]
fn a_bad_row_costs_that_row() {
    let bad = "s,,,,\n,1,0,0,1\ns,1,far,0,1\ns,1,0,None,None\ns,1,0,q,1\ns,1,0,0,late\n".to_owned()
        + &"s,0,0,0,1\n".repeat(7);
    let folder = folder_with(&[("t.csv", &table(&format!("{HEADER}{bad}"), Trial::clean))]);
    let (result, notes) = json(folder.path(), "fit memory t.csv --variant 2 --out .");
    assert_same_fit(&result["fits"][0], &fit(&table(HEADER, Trial::clean), "").0["fits"][0]);
    let lines = result["exclusions"].as_array().unwrap().iter().map(|own| number(&own["line"]));
    assert!(lines.eq((2..15).map(f64::from)) && result["failures"] == json!([]));
    let causes = ["distance is unreadable: line 4", "two codes: line 6", "and 2 more (7 rows)"];
    assert_mentions(&notes, &causes);
    Page::of(&result, &folder).assert_methods(&["removed 2 trials, besides 11 rows"], &[]);
}

#[test]
fn each_file_is_a_subject_and_places_name_it() {
    let own = |noise| {
        let rows = rows(noise, 2, |t| format!("{},{},{}", t.delay, t.distance, t.answer));
        format!("delay,distance,response\n{rows}")
    };
    let (a, b) = (own(4.0), own(7.0) + "1,0,\n");
    let folder = folder_with(&[("a.csv", &a), ("b.csv", &b), ("c.csv", "delay,response\n1,0\n")]);
    let (result, notes) = json(folder.path(), "fit memory a.csv b.csv --variant 2 --out .");
    for (index, (name, table)) in [("a", a), ("b", b)].into_iter().enumerate() {
        assert_eq!(result["fits"][index]["subject"], name);
        assert_same_fit(&result["fits"][index], &fit(&table, "").0["fits"][0]);
    }
    assert_mentions(&notes, &["no answer: line 191 of b.csv"]);
    let excluded = Page::of(&result, &folder).table("Every excluded trial");
    assert_shows(&excluded, &result["exclusions"], &[("File", "file"), ("Line", "line")]);
    assert_fails(folder.path(), "fit memory a.csv ./a.csv", &["twice"]);
    assert_fails(folder.path(), "fit memory a.csv c.csv", &["c.csv", "distance"]);
}

#[test]
fn conditions_are_fitted_apart_or_warned_of() {
    let load = |noise, name: &'static str| rows(noise, 2, move |t| t.clean() + name);
    let both = [
        "subject,delay,distance,response,rt,condition\n",
        &load(4.0, ",none"),
        &load(8.0, ",high"),
    ]
    .concat();
    assert_mentions(&fit(&both, "").1, &["high, none are pooled", "--by condition"]);
    for options in ["--by condition", "--by condition --pool"] {
        let (result, _) = fit(&both, options);
        assert_eq!(
            (&result["warnings"], &result["rates"][9]["condition"]),
            (&json!([]), &json!("high"))
        );
        for (index, name) in ["none", "high"].into_iter().enumerate() {
            let (alone, _) = fit(&both, &format!("--where condition={name}"));
            assert_eq!(result["fits"][index]["condition"], name);
            assert_same_fit(&result["fits"][index], &alone["fits"][0]);
        }
    }
    let kinds = table("subject,delay,distance,response,rt,condition\n", |t| {
        format!("{},{}", t.clean(), t.distance > 0.0)
    });
    assert_eq!(fit(&kinds, "").0["warnings"], json!([]));
}

#[test]
fn bounds_and_fixed_values_reach_the_fit() {
    let clean = &fit(&table(HEADER, Trial::clean), "").0["fits"][0];
    let wide = table(HEADER, |t| Trial { distance: 5.0 * t.distance, ..t }.clean());
    assert_mentions(&fit(&wide, "").1, &["--bound threshold=LOW:HIGH"]);
    let (result, _) = fit(&wide, "--bound threshold=0:200");
    let ratio = number(&result["fits"][0]["threshold"]) / number(&clean["threshold"]);
    assert!((ratio - 5.0).abs() < 1e-4);
    let (result, _) = fit(&wide, "--fix lapse=0.1 --fix threshold=50 --set delay=4");
    let fixed = &result["fits"][0];
    assert_eq!((number(&fixed["lapse"]), number(&result["rates"][0]["delay"])), (0.1, 4.0));
    let penalty = number(&fixed["aic"]) - 2.0 * number(&fixed["cross_entropy"]);
    assert!((penalty - 2.0).abs() < 1e-9 && fixed["lapse_low"].is_null());
}

#[test]
fn groups_are_tested_by_subject_within_each_condition() {
    let mut text = "group,subject,load,delay,distance,response\n".to_owned();
    for subject in 0..12 {
        let (group, noise) = [(HOSTILE, 8.0), ("young", 3.0)][subject as usize % 2];
        for (load, noise, seed) in [("low", 4.0, subject / 2), ("high", noise, 20 + subject)] {
            let who = format!("{group},s{subject},{load}");
            text +=
                &rows(noise, seed, |t| format!("{who},{},{},{}", t.delay, t.distance, t.answer));
        }
    }
    let folder = folder_with(&[("t.csv", &text)]);
    let (result, _) = json(folder.path(), "fit memory t.csv --variant 2 --by load --out .");
    let (low, high) = (&result["group_tests"][0], &result["group_tests"][5]);
    assert_eq!((&high["condition"], &high["measure"]), (&json!("high"), &json!("memory_noise")));
    assert_eq!(
        (number(&high["anova"]["df_error"]), number(&high["groups"][0]["subjects"])),
        (10.0, 6.0)
    );
    let planted = &high["pairs"][0];
    assert!((number(&planted["difference"]) - 5.0).abs() < 1.5 && number(&planted["p"]) < 0.01);
    // At low load the two groups gave the very same answers.
    assert_eq!(number(&low["pairs"][0]["p"]), 1.0);

    let page = Page::of(&result, &folder);
    let pairs = result["group_tests"].as_array().unwrap().iter().map(|own| own["pairs"][0].clone());
    let columns = [("Difference", "difference"), ("p", "p")];
    assert_shows(&page.table("Permutation tests of pairs of groups"), &pairs.collect(), &columns);
    page.assert_methods(&["12 subjects in 2 conditions", "10000 permutations"], &[]);
    let printed = run(folder.path(), "fit memory t.csv --variant 1 --where load=high").stdout;
    assert_mentions(
        &String::from_utf8(printed).unwrap(),
        &["Analyses of variance", "1, 10", "BF10"],
    );
    let (result, _) =
        json(folder.path(), "fit memory t.csv --variant 1 --where subject=s0 --where subject=s1");
    assert_eq!(result["group_tests"], json!([]));
    assert_mentions(&result["warnings"].to_string(), &["groups were not compared"]);
}

#[test]
fn the_race_reads_tables_alike() {
    let trials = Race::montez().simulate(300, Seed::new(1)).unwrap();
    let all = || trials.rt.iter().zip(&trials.endpoint);
    let clean: String = all().map(|(rt, error)| format!("{rt},{error}\n")).collect();
    let logged: String = all()
        .map(|(rt, error)| format!("[{}] {} go\n", rt * 1e3, error.rem_euclid(360.0)))
        .collect();
    let folder = folder_with(&[
        ("a.csv", &format!("rt,error\n{clean}")),
        ("b.dat", &format!("9 0 stop\nNone 0 go\n{logged}")),
    ]);
    let (clean, _) = json(folder.path(), "fit race a.csv --model-units");
    let options = "--header rt,error,kind --where kind=go --unit rt=ms --period 360";
    let (result, notes) = json(folder.path(), &format!("fit race b.dat --model-units {options}"));
    assert!((number(&result["noise"]) - number(&clean["noise"])).abs() < 1e-3);
    assert_mentions(&notes, &["kept 301 of 302 rows", "rt is missing: line 2"]);
}

#[test]
fn bad_options_name_the_remedy() {
    let folder = folder_with(&[("t.csv", &table(HEADER, Trial::clean))]);
    for (options, words) in [
        ("--where subject=x", &["keeps no row", "\"s\""][..]),
        ("--where block=1", &["block", "response"]),
        ("--by load", &["load", "response"]),
        ("--unit delay=rad", &["ms or s"]),
        ("--unit delay=min", &["ms, s, rad or deg"]),
        ("--set delay=long", &["plain number"]),
        ("--period 0", &["such as 360"]),
        ("--same 1", &["--different"]),
        ("--same 1 --different 1.0", &["two codes"]),
        ("--bound speed=0:1", &["memory_noise"]),
        ("--bound threshold=9:1", &["lower limit first"]),
        ("--variant 1 --bound lapse=0:0.1", &["does not fit lapse"]),
        ("--fix lapse=0.9", &["0 to 0.5"]),
        ("--fix lapse=0 --bound lapse=0:0.1", &["twice"]),
    ] {
        assert_fails(folder.path(), &format!("fit memory t.csv {options}"), words);
    }
}

#[test]
#[ignore = "needs WORKMEM_DATA"]
fn the_shared_cases_give_their_right_results() {
    let data = workmem_fixtures::data_path("behavior");
    let cases = data.join("../../cases/tables");
    let fit_in =
        |folder: &Path, rest: &str| json(folder, &format!("fit memory --variant 2 {rest}")).0;
    let case = |rest: &str| fit_in(&cases, &format!("m_{rest}"));
    let real = fit_in(&data, "color_match.csv")["warnings"].as_array().unwrap().clone();
    assert!(real.iter().all(|warning| warning.to_string().contains("on a bound")), "{real:?}");
    for rest in [
        "good.csv",
        "delay_ms.csv --unit delay=ms",
        "mod360.csv --period 360",
        "unwrapped.csv --period 360",
        "radians.csv --unit distance=rad",
        "match_residue.csv",
        "conditions.csv --by condition",
        "instruction_row.csv",
        "rt_brackets.csv",
        "keys.csv --same s --different d",
        "plus_minus.csv --same 1 --different -1",
        "true_false.csv --same False --different True",
        "rt_ms.csv --unit rt=ms",
        "signed.csv",
        "sample_test.csv --period 360",
    ] {
        let result = case(rest);
        for (key, value, digit) in
            [("memory_noise", 3.457, 1e-3), ("threshold", 12.35, 1e-2), ("lapse", 0.014, 1e-3)]
        {
            assert!((number(&result["fits"][0][key]) - value).abs() < digit, "{key} of {rest}");
        }
        assert_eq!(
            (&result["warnings"], &result["rates"][1]["trials"]),
            (&json!([]), &json!(21)),
            "{rest}"
        );
    }
    for (rest, advice) in [
        ("delay_ms.csv", "--unit delay=ms"),
        ("accuracy_silent.csv", "--accuracy"),
        ("mod360.csv", "--period 360"),
        ("unwrapped.csv", "--period 360"),
        ("radians.csv", "--unit distance=rad"),
        ("conditions.csv", "--by condition"),
        ("wide_threshold.csv", "--bound threshold"),
    ] {
        assert_mentions(&case(rest)["warnings"].to_string(), &[advice]);
    }
    for (rest, trials) in [
        ("delay_zero.csv", 182),
        ("none.csv", 187),
        ("rt_none.csv", 187),
        (
            "jspsych.csv --where stimulus=probe --same f --different j --unit rt=ms --unit delay=ms",
            62,
        ),
        ("eprime_statview.txt", 63),
        ("no_header.dat --header subject,delay,distance,response", 63),
    ] {
        assert_eq!(case(rest)["fits"][0]["trials"], trials, "{rest}");
    }
    for (rest, key, value, margin) in [
        ("accuracy_silent.csv --accuracy", "memory_noise", 4.3, 1.5),
        ("wide_threshold.csv --bound threshold=0:100", "threshold", 49.0, 1.0),
    ] {
        assert!((number(&case(rest)["fits"][0][key]) - value).abs() < margin, "{rest}");
    }
    assert_eq!(case("measured_delay.csv")["rates"].as_array().unwrap().len(), 9);
    assert!(!json(&cases, "fit memory m_good.csv").1.contains("degrees"));
}
