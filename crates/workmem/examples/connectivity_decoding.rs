//! Which connection predicts a correct choice? The analysis of Strahnen et al. 2021, on simulated mice.
//!
//! `cargo run --release --features report --example connectivity_decoding [SEED]` decodes each trial's
//! outcome from each connection and region, names the predictors of the best decoder, and follows
//! its connection across mice. It writes four SVG figures and a report to the working directory.

#![allow(clippy::print_stdout)]

use workmem::ml::cluster::{Design, MapTest, Threshold};
use workmem::ndarray::{self, Array2, Array3, s};
use workmem::plot::{Axis, Chart, Colors, Coordinates, HeatMap, Series};
use workmem::report::{DecodingReport, Provenance};
use workmem::signal::connectivity::{Connectivity, Measure, TimeResolved};
use workmem::signal::preprocess::Epoching;
use workmem::signal::spectral::{HalfBandwidth, Spectral, Taper};
use workmem::signal::time_frequency::Morlet;
use workmem::study::{Decoding, SimulatedMice};
use workmem::{Band, Epochs, Progress, Seed, Tail};

type Result<T> = std::result::Result<T, Box<dyn std::error::Error>>;

const MICE: usize = 8;
const TRIALS: usize = 30;
const OUTCOMES: [&str; 2] = ["correct", "error"];

fn main() -> Result<()> {
    let seed = Seed::new(std::env::args().nth(1).map_or(Ok(1), |text| text.parse())?);
    let mice = SimulatedMice::new(MICE, TRIALS, seed.child("mice", 0))?;
    println!("Simulated data: {MICE} mice with {TRIALS} trials each, of which a fifth are errors.");
    println!(
        "Planted: PFC follows the 8 Hz rhythm of dHC, most closely in a correct trial's delay."
    );

    decode(&mice, seed.child("decoding", 0))?;
    draw_spectra(&mice)?;
    test_across_mice(&mice, seed.child("clusters", 0))?;
    println!(
        "\nWrote decoders.svg, predictors.svg, coherence.svg, coherence-map.svg and report.html."
    );
    Ok(())
}

/// One decoder for each connection and region, against labels shuffled within mice (Fig 3), and the
/// best one's predictors (Fig 4a).
fn decode(mice: &SimulatedMice, seed: Seed) -> Result<()> {
    let features = mice.study().features(|mouse| mice.recording(mouse), &Progress::none())?;
    features.exclusions.iter().for_each(|exclusion| println!("excluded: {exclusion}"));
    // The fewest permutations that let one of ten decoders reach a corrected p of 0.05.
    let decoding = Decoding::new();
    let found = features.analyze(&decoding, 199, seed, &Progress::none())?;

    let provenance = Provenance::new(seed).with_simulation("No animal was recorded.");
    let report = DecodingReport::new(mice.study(), &features, &decoding, &found, provenance)?;
    report.warnings().iter().for_each(|warning| println!("warning: {warning}"));
    println!("\n{report}");
    report.figure()?.save("decoders.svg")?;
    let page = report.page();
    std::fs::write("report.html", page.html())?;

    let best = &found.scores[0];
    assert!(best.significant && best.site.to_string() == "dHC-PFC", "missed the connection");
    let first = &best.predictors[0].feature;
    assert!(first.band == "theta" && first.phase == "delay", "missed the band or the phase");
    println!("Found: {}, above all by {first}.", best.site);
    let predictors = page.figures().iter().find(|figure| figure.name.contains("predictors"));
    Ok(predictors.ok_or("no predictors")?.svg.save("predictors.svg")?)
}

/// One mouse's trials of one outcome, from `start` to `end` seconds after the delay begins. Fewer
/// trials give a higher coherence, so both outcomes get as many as there are errors.
fn cut(
    mice: &SimulatedMice,
    mouse: usize,
    outcome: &str,
    start: f64,
    end: f64,
) -> Result<Epochs<'static>> {
    let trials = mice.study().sessions()[mouse].trials.iter();
    let trials = trials.filter(|trial| trial.label.as_deref() == Some(outcome)).take(TRIALS / 5);
    let onsets: Vec<f64> = trials.map(|trial| trial.phases[2][0]).collect();
    Ok(Epoching::new(start, end)?.cut(&mice.recording(mouse)?, &onsets, &[])?.epochs)
}

/// Multitaper coherence in the delay, with its standard error across mice.
fn draw_spectra(mice: &SimulatedMice) -> Result<()> {
    let spectral = Spectral::new(Taper::dpss(HalfBandwidth(1.0))?).with_band(Band::new(1.0, 48.0)?);
    let frequencies =
        spectral.plan(3 * SimulatedMice::RATE as usize, SimulatedMice::RATE)?.frequencies();
    let connectivity = Connectivity::new(spectral);

    let (x, y) = (Axis::new("Frequency", "Hz"), Axis::unitless("Coherence").with_range(0.0, 1.0));
    let mut chart = Chart::new("dHC-PFC in the delay (simulated mice, mean ± SEM)", x, y);
    for outcome in OUTCOMES {
        let mut spectra = Array2::zeros((0, frequencies.len()));
        for mouse in 0..MICE {
            let epochs = cut(mice, mouse, outcome, 0.0, 3.0)?;
            let found =
                connectivity.over_trials(&epochs, &[Measure::Coherence], &Progress::none())?;
            spectra.push_row(found[0].between("dHC", "PFC")?)?;
        }
        let mean = spectra.sum_axis(ndarray::Axis(0)) / MICE as f64;
        let error = spectra.std_axis(ndarray::Axis(0), 1.0) / (MICE as f64).sqrt();
        chart = chart.with_series(Series::line(outcome, &frequencies, mean).with_y_errors(error));
    }
    Ok(chart.render()?.save("coherence.svg")?)
}

/// Wavelet coherence, correct minus error (Fig 2), with a cluster test that the paper does not have.
/// Real data would need other mice for it than those that chose the connection.
fn test_across_mice(mice: &SimulatedMice, seed: Seed) -> Result<()> {
    let morlet = Morlet::new((4..=30).map(f64::from), 5.0)?;
    let morlet = morlet.with_start(-2.5)?.with_margin(1.0)?.with_step(0.1)?;
    let plan = morlet.plan(8 * SimulatedMice::RATE as usize, SimulatedMice::RATE)?;
    let (frequencies, times) = (plan.frequencies(), plan.times());
    let wavelets = TimeResolved::new(morlet);
    let coherence = |mouse, outcome| -> Result<Array2<f64>> {
        let epochs = cut(mice, mouse, outcome, -2.5, 5.5)?;
        let found = wavelets.over_trials(&epochs, &[Measure::Coherence], &Progress::none())?;
        Ok(found[0].between("dHC", "PFC")?.to_owned())
    };
    let mut contrasts = Array3::zeros((MICE, frequencies.len(), times.len()));
    for mouse in 0..MICE {
        let contrast = coherence(mouse, "correct")? - coherence(mouse, "error")?;
        contrasts.slice_mut(s![mouse, .., ..]).assign(&contrast);
    }
    let (test, design) = (MapTest::new(Tail::Two), Design::OneSample(contrasts.view()));
    let result = test.cluster_mass(design, Threshold::P(0.05), seed, &Progress::none())?;
    result.warnings.iter().for_each(|warning| println!("warning: {warning}"));

    let mean = contrasts.sum_axis(ndarray::Axis(0)) / MICE as f64;
    let rows = Coordinates::numeric(Axis::new("Frequency", "Hz"), frequencies);
    let time =
        Axis::new("Time from the delay's start", "s").with_reference(0.0).with_reference(3.0);
    let columns = Coordinates::numeric(time, times);
    let colors = Colors::diverging(Axis::unitless("Coherence, correct − error"), 0.0);
    HeatMap::new("dHC-PFC (mean of simulated mice)", &mean, rows, columns, colors)
        .with_outline("Cluster, p < 0.05", &result.p.mapv(|p| p < 0.05))
        .render()?
        .save("coherence-map.svg")?;

    let largest = result.clusters.first().ok_or("no cluster")?;
    let count = largest.cells.len() as f64;
    let hertz = largest.cells.iter().map(|cell| frequencies[cell[0]]).sum::<f64>() / count;
    let seconds = largest.cells.iter().map(|cell| times[cell[1]]).sum::<f64>() / count;
    println!("\nCoherence across mice. Planted: higher in correct trials at 8 Hz, from 0 to 3 s.");
    println!("Found: a cluster around {hertz:.1} Hz and {seconds:.1} s, p = {:.3}.", largest.p);
    assert!(largest.p < 0.05 && largest.mass > 0.0, "missed the cluster");
    assert!((5.0..12.0).contains(&hertz) && (0.0..3.0).contains(&seconds), "misplaced the cluster");
    Ok(())
}
