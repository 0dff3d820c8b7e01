//! The electome of four regions, then a decoder with permutations for each connection and region.

use anyhow::{Context, Result, ensure};
use workmem::ml::{Dataset, Decoder};
use workmem::ndarray::{Array1, Array2, Array3, Axis, Ix2, arr0};
use workmem::signal::electome::{Bands, Electome, FeatureTable, Montage};
use workmem::{Progress, Recording, Seed};

use crate::signals::RATE;
use crate::{Arrays, Workload};

pub(super) const WORKLOAD: Workload = Workload { name: "main_job", input, run };

/// The environment variable that replaces the 400 trials, for a quick look.
pub(crate) const TRIALS_VARIABLE: &str = "WORKMEM_MAIN_JOB_TRIALS";
const PERMUTATIONS: usize = 4;
const PHASES: [&str; 4] = ["sample", "early", "late", "choice"];
/// Samples before each trial and after the last, which give the PAC filters their context.
const GAP: usize = 1000;

fn input() -> Result<Arrays> {
    let trials = std::env::var(TRIALS_VARIABLE).map_or(Ok(400), |text| text.parse());
    let mut input = session([trials.context(TRIALS_VARIABLE)?, 4, 1000]);
    input.insert("permutations", arr0(PERMUTATIONS as f64).into_dyn());
    Ok(input)
}

/// A recording of trials with four phases of `samples` each. Every fifth trial is an error.
///
/// Each channel has red noise and its own theta rhythm. Channel 1 also gets channel 0's rhythm
/// 10 ms later, except in errors.
pub(crate) fn session([trials, channels, samples]: [usize; 3]) -> Arrays {
    let (mut random, period) = (Seed::new(0).stream(0), GAP + PHASES.len() * samples);
    let is_error = |trial: usize| trial.is_multiple_of(5);
    let mut data = Array2::zeros((channels, trials * period + GAP));
    for mut theta in data.rows_mut() {
        for t in 2..theta.len() {
            theta[t] = 1.9775 * theta[t - 1] - 0.98 * theta[t - 2] + 0.03 * random.normal();
        }
    }
    for t in (10..data.ncols()).filter(|t| !is_error(t / period)) {
        data[[1, t]] += 0.6 * data[[0, t - 10]];
    }
    let mut red = 0.0;
    for value in &mut data {
        red = 0.9 * red + random.normal();
        *value += red;
    }
    let windows = Array3::from_shape_fn((trials, PHASES.len(), 2), |(trial, phase, end)| {
        (trial * period + GAP + (phase + end) * samples) as f64 / RATE
    });
    let labels = Array1::from_shape_fn(trials, |trial| f64::from(is_error(trial)));
    Arrays::from([
        ("data", data.into_dyn()),
        ("windows", windows.into_dyn()),
        ("labels", labels.into_dyn()),
    ])
}

/// The features of a [`session`] whose channels are shared evenly among the regions.
pub(crate) fn electome(input: &Arrays, bands: Bands, regions: usize) -> Result<FeatureTable> {
    let recording = Recording::new(input["data"].view().into_dimensionality::<Ix2>()?, RATE)?;
    let channels = Vec::from_iter(0..recording.data().nrows());
    let members = channels.chunks(channels.len() / regions).map(<[_]>::to_vec);
    let montage = Montage::new(('A'..='Z').map(String::from).zip(members))?;
    let windows = input["windows"].view().into_dimensionality()?;
    // The peers compute the paper's estimators.
    let settings = Electome::strahnen(bands, PHASES)?;
    let table = settings.compute(&recording, &montage, windows, &Progress::none())?;
    let (kept, left_out) = (table.trials.len(), &table.exclusions);
    ensure!(100 * left_out.len() <= kept, "over 1 % of trials were left out: {left_out:?}");
    Ok(table)
}

fn run(input: &Arrays) -> Result<Arrays> {
    let table = electome(input, Bands::mouse(), 4)?;
    let mut accuracies = Array2::zeros((0, 2));
    for site in table.sites() {
        let features = table.values.select(Axis(1), &table.columns_of(site));
        let data = Dataset::new(features, table.trials.iter().map(|&t| input["labels"][t] > 0.0))?;
        let test = Decoder::new().permutation_test(
            &data,
            PERMUTATIONS,
            Seed::new(1),
            &Progress::none(),
        )?;
        let row = [test.observed.scores.balanced_accuracy, test.null_balanced_accuracy];
        accuracies.push_row((&row).into())?;
    }
    let kept = Array1::from_iter(table.trials.iter().map(|&trial| trial as f64));
    Ok(Arrays::from([
        ("features", table.values.into_dyn()),
        ("kept", kept.into_dyn()),
        ("accuracies", accuracies.into_dyn()),
    ]))
}
