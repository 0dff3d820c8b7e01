//! A motor EEG study from recordings to p, with the decoder that `workmem init` sets up for one:
//! covariance, a shrunk discriminant, and one run left out at a time.

use anyhow::{Context, Result, ensure};
use workmem::ml::Splits;
use workmem::ndarray::{Array1, Array2, Array3, ArrayView2, ArrayView3, Axis, arr0, s};
use workmem::signal::electome::{Bands, Electome, Quantity};
use workmem::study::{Decoding, Method, Order, Session, Study, Trial};
use workmem::{Band, Progress, Recording, Seed};

use crate::{Arrays, Workload};

pub(super) const WORKLOAD: Workload = Workload { name: "covariance_decoder", input, run };

const RUNS: usize = 6;
const TRIALS_PER_RUN: usize = 15;
const CHANNELS: usize = 64;
const RATE: f64 = 160.0;
/// The samples of a trial, and those of the rest before it.
const TASK: usize = 560;
const REST: usize = 160;
/// As many as the program gives a decoder that finds something.
const PERMUTATIONS: usize = 999;
/// The amplitude that a source keeps in the trials of its class. It keeps the accuracy away from both
/// chance and 1, where any two decoders would agree.
const DAMPED: f64 = 0.74;

/// Each channel is a mixture of red sources. Each of the two classes damps one source.
fn input() -> Result<Arrays> {
    let mut random = Seed::new(0).stream(0);
    let spread = Array2::from_shape_simple_fn((CHANNELS, CHANNELS), || 0.08 * random.normal());
    let mixing = spread + Array2::<f64>::eye(CHANNELS);
    let mut signals = Array3::zeros((RUNS, CHANNELS, TRIALS_PER_RUN * (REST + TASK) + REST));
    let mut labels = Array2::zeros((RUNS, TRIALS_PER_RUN));
    for (run, mut recording) in signals.outer_iter_mut().enumerate() {
        let mut red = 0.0;
        let mut sources = Array2::from_shape_simple_fn(recording.dim(), || {
            red = 0.5 * red + random.normal();
            red
        });
        let mut classes = Vec::from_iter((0..TRIALS_PER_RUN).map(|trial| (trial + run) % 2));
        random.shuffle(&mut classes);
        for (trial, class) in classes.into_iter().enumerate() {
            let mut source = sources.slice_mut(s![class, start(trial)..start(trial) + TASK]);
            source *= DAMPED;
            labels[[run, trial]] = class as f64;
        }
        recording.assign(&mixing.dot(&sources));
    }
    let samples = Array2::from_shape_fn((TRIALS_PER_RUN, TASK), |(t, k)| (start(t) + k) as f64);
    Ok(Arrays::from([
        ("signals", signals.into_dyn()),
        ("labels", labels.into_dyn()),
        ("samples", samples.into_dyn()),
        ("permutations", arr0(PERMUTATIONS as f64).into_dyn()),
    ]))
}

fn start(trial: usize) -> usize {
    REST + trial * (REST + TASK)
}

fn run(input: &Arrays) -> Result<Arrays> {
    let signals: ArrayView3<'_, f64> = input["signals"].view().into_dimensionality()?;
    let labels: ArrayView2<'_, f64> = input["labels"].view().into_dimensionality()?;
    let sessions = labels.outer_iter().map(|labels| {
        let trials = labels.into_iter().enumerate().map(|(trial, label)| {
            let task = [start(trial), start(trial) + TASK].map(|sample| sample as f64 / RATE);
            Trial::new(label.to_string(), [task])
        });
        Session::new("subject", trials).with_region("scalp", 0..CHANNELS)
    });
    let bands = Bands::custom([("motor", Band::new(8.0, 30.0)?)])?;
    let electome = Electome::new(bands, ["task"])?.with_measures([Quantity::Covariance])?;
    let load = |run| Ok(Recording::new(signals.index_axis_move(Axis(0), run), RATE)?);
    let features = Study::new(electome, sessions)?.features(load, &Progress::none())?;

    // The peers do not allow for the order of the trials. Doing so takes no longer per permutation.
    let decoding = Decoding::new()
        .with_order(Order::Ignore)
        .with_classifiers([Method::Lda])?
        .with_splits(Splits::leave_one_recording_out())?;
    let report = features.analyze(&decoding, PERMUTATIONS, Seed::new(1), &Progress::none())?;
    let score = report.scores.first().context("the study has no decoder")?;
    ensure!(score.trials == labels.len(), "only {} trials were decoded", score.trials);
    let null = Array1::from_iter(score.test.null.iter().map(|own| own.balanced_accuracy));
    Ok(Arrays::from([
        ("balanced_accuracy", arr0(score.test.observed.scores.balanced_accuracy).into_dyn()),
        ("null", null.into_dyn()),
    ]))
}
