//! Jobs whose input can take any size.

use anyhow::{Context, Result};
use workmem::ml::{Dataset, Decoder};
use workmem::ndarray::{Array1, ArrayD, Ix2, arr0};
use workmem::signal::connectivity::{Connectivity, Measure};
use workmem::signal::electome::Bands;
use workmem::signal::spectral::{Spectral, Taper, TimeBandwidth};
use workmem::signal::time_frequency::Morlet;
use workmem::study::{Decoding, SimulatedMice};
use workmem::{Band, Progress, Seed};

use crate::signals::{epochs, noise};
use crate::workloads::main_job::{electome, session};
use crate::{Arrays, Workload};

/// Trials, channels and samples, or what stands for them.
pub(super) type Shape = [usize; 3];

const SIGNALS: &str = "trials × channels × samples";

/// The jobs to enlarge, with their axes and base shapes. An axis of length 1 is one that the job lacks.
pub(super) const GROWING: [(&str, &str, Shape); 14] = [
    ("multitaper", SIGNALS, [50, 16, 2000]),
    ("morlet", SIGNALS, [10, 8, 5000]),
    ("morlet_mean", SIGNALS, [10, 8, 5000]),
    ("connectivity", SIGNALS, [100, 16, 1000]),
    ("granger_adaptive", SIGNALS, [20, 8, 1000]),
    ("pac", SIGNALS, [10, 1, 4000]),
    ("electome", SIGNALS, [10, 2, 1000]),
    ("ica", SIGNALS, [1, 4, 20_000]),
    ("decoder", "trials × features", [200, 60, 1]),
    ("decoder_wide", "trials × features", [90, 4000, 1]),
    ("generalization", "trials × features × times", [60, 200, 10]),
    ("cluster", "subjects × frequencies × times", [20, 30, 40]),
    ("memory_subjects", "subjects × trials", [60, 200, 1]),
    ("study", "subjects × trials of each", [4, 20, 1]),
];

pub(super) fn input(job: &str, shape: Shape) -> Arrays {
    let mut random = Seed::new(0).stream(0);
    let mut normal = |shape: &[usize]| ArrayD::from_shape_simple_fn(shape, || random.normal());
    let cycle = |len: usize| Array1::from_shape_fn(shape[0], |i| (i % len) as f64).into_dyn();
    match job {
        "electome" | "electome_human" => session(shape),
        "ica" => Arrays::from([("mixed", normal(&shape[1..]).mapv(|value| value * value.abs()))]),
        "cluster" => Arrays::from([("maps", normal(&shape))]),
        "generalization" => Arrays::from([("x", normal(&shape)), ("y", cycle(12))]),
        "decoder" | "decoder_wide" => Arrays::from([("x", normal(&shape[..2])), ("y", cycle(5))]),
        "memory_subjects" => answers(normal(&shape[..2])),
        // Its recordings are simulated one at a time, as files would be read.
        "study" => Arrays::from([("trials", ArrayD::zeros(&shape[..2]))]),
        _ => noise(shape),
    }
}

/// Runs one of the jobs here, or else the workload of that name.
pub(super) fn run(job: &str, input: &Arrays) -> Result<Arrays> {
    let none = &Progress::none();
    let values = match job {
        "morlet_mean" => {
            let epochs = epochs(input)?;
            let morlet = Morlet::new((1..=48).map(f64::from), 3.0)?.with_step(0.01)?;
            let plan = morlet.plan(epochs.samples(), epochs.rate())?;
            plan.mean_power(&epochs, none)?.values.into_dyn()
        }
        "granger_adaptive" => {
            let taper = Taper::dpss(TimeBandwidth(2.0))?;
            let job = Connectivity::new(Spectral::new(taper).with_band(Band::new(1.0, 100.0)?));
            let mut results = job.over_trials(&epochs(input)?, &[Measure::Granger], none)?;
            results.pop().context("one measure was asked for")?.values.into_dyn()
        }
        "electome" => electome(input, Bands::mouse(), 2)?.values.into_dyn(),
        "electome_human" => electome(input, Bands::human(), 2)?.values.into_dyn(),
        "memory_subjects" => return (Workload::named("memory_fit")?.run)(input),
        "study" => study(input["trials"].shape())?,
        "decoder" | "decoder_wide" => {
            let features = input["x"].view().into_dimensionality::<Ix2>()?;
            let data = Dataset::new(features, input["y"].iter().map(|&y| y == 0.0))?;
            arr0(Decoder::new().evaluate(&data, Seed::new(1), none)?.scores.auc).into_dyn()
        }
        _ => return (Workload::named(job)?.run)(input),
    };
    Ok(Arrays::from([("values", values)]))
}

/// Same-different answers of subjects whose memory drifts by `errors` standard deviations.
fn answers(errors: ArrayD<f64>) -> Arrays {
    let trials = errors.shape()[1];
    let delays = Array1::from_shape_fn(trials, |trial| [1.0, 3.0, 9.0][trial % 3]);
    let distances = Array1::from_shape_fn(trials, |trial| 6.0 * (trial % 7) as f64);
    let felt = errors * 4.0 * delays.sqrt() + &distances;
    Arrays::from([
        ("different", felt.mapv(|distance| f64::from(distance.abs() > 11.0))),
        ("delays", delays.into_dyn()),
        ("distances", distances.into_dyn()),
    ])
}

/// The demo's analysis with 19 permutations, for subjects × trials.
fn study(shape: &[usize]) -> Result<ArrayD<f64>> {
    let (mice, none) = (SimulatedMice::new(shape[0], shape[1], Seed::new(0))?, &Progress::none());
    let features = mice.study().features(|mouse| mice.recording(mouse), none)?;
    let report = features.analyze(&Decoding::new(), 19, Seed::new(1), none)?;
    Ok(Array1::from_iter(report.scores.iter().map(|score| score.p_holm)).into_dyn())
}
