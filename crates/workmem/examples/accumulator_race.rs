//! Why are both fast and slow saccades inaccurate? The analysis of Montez et al. 2019, on simulated
//! people.
//!
//! `cargo run --release --features report --example accumulator_race [SEED]` finds the U-shaped
//! speed-accuracy curve, fits the race to it and to the raw trials, and tests whether the race
//! steadies with age. It writes three SVG figures and a report to the working directory.

#![allow(clippy::print_stdout)]

use workmem::behavior::race::{
    CurveFitter, Development, LikelihoodFitter, Normalized, Race, Responses,
};
use workmem::ndarray::{Array1, aview1};
use workmem::plot::{Axis, Chart, Colors, Coordinates, HeatMap, Series};
use workmem::report::{Provenance, RaceReport};
use workmem::stats::Correlation;
use workmem::{Progress, Seed, Tail};

type Result<T> = std::result::Result<T, Box<dyn std::error::Error>>;

/// Here no subject returns for a second session.
const SUBJECTS: usize = 270;
/// Four times the paper's trials in all. At its size, the U is only about 2.5 standard errors deep.
const TRIALS: usize = 240;
const YOUNGEST: f64 = 8.8;
const OLDEST: f64 = 32.0;

fn main() -> Result<()> {
    let seed = Seed::new(std::env::args().nth(1).map_or(Ok(1), |text| text.parse())?);
    // The paper's race at mid-range. With age, the threshold's width falls by 73 % and the gain's by 3.5 %.
    let planted = Development::new(Race::montez(), (YOUNGEST + OLDEST) / 2.0, -5.85, -0.0038)?;
    let subject_ages = Array1::linspace(YOUNGEST, OLDEST, SUBJECTS).to_vec();
    let subjects: Vec<usize> = (0..SUBJECTS * TRIALS).map(|trial| trial / TRIALS).collect();
    let ages: Vec<f64> = subjects.iter().map(|&subject| subject_ages[subject]).collect();
    let trials = planted.simulate(&ages, seed.child("trials", 0))?;
    println!(
        "Simulated data: {SUBJECTS} subjects aged {YOUNGEST} to {OLDEST}, with {TRIALS} saccades each."
    );

    // The target is at 0, so an endpoint is a signed error.
    let normalized = Normalized::new(&trials.rt, &trials.endpoint, &subjects)?;
    println!("{} trials are excluded.", normalized.exclusions().len());
    speed_and_accuracy(&normalized, seed)?;
    let fitted = fit_across_age(&planted, &trials, &ages, seed.child("age test", 0))?;
    draw_ridge(&fitted.at(fitted.reference_covariate())?)?;
    variability(&planted, &fitted, &trials, &subject_ages)?;
    println!("\nWrote speed-accuracy.svg, ridge.svg, development.svg and report.html.");
    Ok(())
}

/// The quadratic regression, and the paper's fit of the race to the curve (Figs 1c and 3c).
fn speed_and_accuracy(data: &Normalized, seed: Seed) -> Result<()> {
    let quadratic = data.quadratic([])?;
    let square = quadratic.regression.coefficient("rt^2").ok_or("no square term")?;
    println!(
        "\nPlanted: threshold and gain both vary across trials, which bends the curve into a U."
    );
    println!(
        "Found: a square term of {:.3}, t = {:.1}, p = {:.1e}.",
        square.estimate, square.t, square.p
    );
    // The parabola's own vertex is pulled far off by the long tail of slow responses.
    let bins = data.bins(10)?;
    let lowest = bins.iter().min_by(|a, b| a.error.total_cmp(&b.error)).ok_or("no bin")?;
    println!("The most accurate tenth of the trials lies at z(RT) = {:.2}.", lowest.rt);
    assert!(square.estimate > 0.0 && square.p < 0.05, "missed the U");

    let fit = CurveFitter::montez().fit(data, &Progress::none())?;
    println!("\nThe paper's fit, to the curve alone, with standard errors");
    let truth = Race::montez();
    for (parameter, truth) in
        fit.parameters.iter().zip([truth.noise(), truth.threshold_width(), truth.gain_width()])
    {
        let (name, value) = (&parameter.name, parameter.value);
        let error = parameter.standard_error.map_or("?".into(), |error| format!("{error:.3}"));
        println!("{name:16} planted {truth:8.3}, found {value:8.3} ± {error}");
    }
    fit.warnings.iter().for_each(|warning| println!("warning: {warning}"));

    Ok(RaceReport::curve(&fit, data, simulated(seed))?.figure()?.save("speed-accuracy.svg")?)
}

fn simulated(seed: Seed) -> Provenance {
    Provenance::new(seed).with_simulation("The model itself made these saccades.")
}

/// Fits the raw times and endpoints by likelihood, with and without widths that change with age.
fn fit_across_age(
    planted: &Development,
    trials: &Responses,
    ages: &[f64],
    seed: Seed,
) -> Result<Development> {
    // Measured saccades need `real_units`. The least p from 19 simulations is 0.05.
    let fitter = LikelihoodFitter::model_units();
    let test =
        fitter.test_covariate(&trials.rt, &trials.endpoint, ages, 19, seed, &Progress::none())?;
    let report = RaceReport::likelihood_by_age(&test, ages, simulated(seed))?;
    std::fs::write("report.html", report.page().html())?;

    let race = planted.at(planted.reference_covariate())?;
    let truths = [
        race.noise(),
        race.threshold_width(),
        race.gain_width(),
        planted.threshold_slope(),
        planted.gain_slope(),
    ];
    println!("\nThe likelihood fit, with standard errors. Slopes are per year.");
    for ((name, found), truth) in test.linear.estimates().into_iter().zip(truths) {
        let error = found.standard_error.ok_or("no standard error")?;
        println!("{name:16} planted {truth:8.3}, found {:8.3} ± {error:.3}", found.value);
        assert!((found.value - truth).abs() < 4.0 * error, "missed {name}");
    }
    test.linear.warnings.iter().for_each(|warning| println!("warning: {warning}"));
    println!("Age lowers the AIC by {:.0}, p = {:.2}.", test.aic_difference, test.p);
    assert!(test.p <= 0.05, "missed the effect of age");
    Ok(test.linear.development.ok_or("no development")?)
}

/// Many pairs of widths give much the same curve, so the curve cannot tell them apart (Fig 4a).
fn draw_ridge(race: &Race) -> Result<()> {
    let thresholds = Array1::linspace(0.0, 240.0, 17).to_vec();
    let gains = Array1::linspace(0.0, 3.8, 20).to_vec();
    let times = Array1::linspace(-1.5, 2.0, 15).to_vec();
    let distances = race.dissimilarity(&thresholds, &gains, &times, &Progress::none())?;

    let rows = Axis::new("Threshold width", "model units").with_reference(race.threshold_width());
    let columns = Axis::new("Gain width", "model units").with_reference(race.gain_width());
    let (rows, columns) =
        (Coordinates::numeric(rows, thresholds), Coordinates::numeric(columns, gains));
    let colors = Colors::sequential(Axis::new("Distance from the fitted curve", "z"));
    let map = HeatMap::new(
        "Other races (dashed: fit to simulated data)",
        &distances,
        rows,
        columns,
        colors,
    );
    Ok(map.render()?.save("ridge.svg")?)
}

/// Each subject's variability of response time, beside the race's prediction (Fig 4e).
fn variability(
    planted: &Development,
    fitted: &Development,
    trials: &Responses,
    ages: &[f64],
) -> Result<()> {
    let observed: Vec<f64> = trials.rt.chunks(TRIALS).map(|times| aview1(times).std(1.0)).collect();
    println!("\nThe SD of response time against age, across subjects");
    println!("{}", Correlation::spearman(ages, &observed, Tail::Two)?);

    let (x, y) = (Axis::new("Age", "years"), Axis::new("SD of response time", "model units"));
    let mut chart = Chart::new("Responses steady with age (simulated)", x, y)
        .with_series(Series::points("Subjects", ages, &observed));
    let grid = Array1::linspace(YOUNGEST, OLDEST, 13);
    for (name, development) in [("Fitted", fitted), ("Planted", planted)] {
        let mut predicted = Vec::new();
        for &age in &grid {
            predicted.push(development.predict(age)?.sd_rt);
        }
        let change = 100.0 * (predicted[grid.len() - 1] / predicted[0] - 1.0);
        println!("{name}: {change:.0} % from the youngest to the oldest.");
        chart = chart.with_series(Series::line(name, &grid, predicted));
    }
    Ok(chart.render()?.save("development.svg")?)
}
