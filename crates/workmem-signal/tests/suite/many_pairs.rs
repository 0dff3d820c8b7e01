//! Enough pairs of channels to be measured in several batches, against each pair measured alone.

use std::collections::HashSet;
use std::ops::ControlFlow;
use std::sync::Mutex;

use workmem_fixtures::assert_refused;
use workmem_signal::connectivity::{Connectivity, Measure, TimeResolved};
use workmem_signal::ndarray::{Array3, ArrayD, Axis};
use workmem_signal::spectral::{Spectral, Taper};
use workmem_signal::time_frequency::Morlet;
use workmem_signal::wilson::Wilson;
use workmem_signal::{Band, Epochs, Progress, Result, Seed};

fn noise(shape: [usize; 3]) -> Epochs<'static> {
    let mut random = Seed::new(0).stream(0);
    Epochs::new(Array3::from_shape_simple_fn(shape, || random.normal()), 200.0).unwrap()
}

/// Also checks that each stage starts once and runs to its end.
fn assert_as_alone(
    shape: [usize; 3],
    measure: impl Fn(&Epochs<'_>, &Progress<'_>) -> Result<ArrayD<f64>>,
) {
    let (epochs, calls) = (noise(shape), Mutex::new(Vec::new()));
    let progress = Progress::new(|stage, done, total| {
        calls.lock().unwrap().push((stage.to_owned(), done, total));
        ControlFlow::Continue(())
    });
    let all = measure(&epochs, &progress).unwrap();
    let (calls, mut stages) = (calls.lock().unwrap(), HashSet::new());
    for stage in calls.chunk_by(|a, b| a.0 == b.0) {
        assert!(stages.insert(&stage[0].0) && stage.is_sorted());
        assert_eq!(stage[stage.len() - 1].1, stage[0].2);
    }

    // Noise never gives the 0 of a pair that no batch wrote.
    for (source, targets) in all.outer_iter().enumerate() {
        for (target, values) in targets.outer_iter().enumerate() {
            assert!(source == target || values.first() != values.last(), "{source} to {target}");
        }
    }
    for pair in [[0, 1], [1, shape[1] - 1], [shape[1] - 2, shape[1] - 1]] {
        let two = Epochs::new(epochs.data().select(Axis(1), &pair), epochs.rate()).unwrap();
        let alone = measure(&two, &Progress::none()).unwrap();
        let errors = all.select(Axis(0), &pair).select(Axis(1), &pair) - alone;
        assert!(errors.iter().all(|error| error.abs() < 1e-10), "{pair:?}");
    }
}

#[test]
fn undirected() {
    let job = Connectivity::new(Spectral::new(Taper::Hann));
    assert_as_alone([4, 190, 500], |epochs, progress| {
        let mut results = job.over_trials(epochs, &[Measure::ImaginaryCoherence], progress)?;
        Ok(results.remove(0).values.into_dyn())
    });
}

#[test]
fn directed() {
    let wilson = Wilson::fixed_grid(1).unwrap().with_analysis_rate(5.0).unwrap();
    let spectral = Spectral::new(Taper::Hann).with_band(Band::new(1.0, 2.0).unwrap());
    let job = Connectivity::new(spectral).with_wilson(wilson);
    let granger = |epochs: &Epochs<'_>, progress: &Progress<'_>| {
        Ok(job.over_trials(epochs, &[Measure::Granger], progress)?.remove(0).values.into_dyn())
    };
    assert_as_alone([8, 66, 4000], granger);

    let calls = Mutex::new(0);
    let stop_in_first_batch = Progress::new(|_, done, _| {
        let mut calls = calls.lock().unwrap();
        *calls += 1;
        assert_eq!(done, 0);
        if *calls < 3 { ControlFlow::Continue(()) } else { ControlFlow::Break(()) }
    });
    assert_refused(granger(&noise([8, 66, 4000]), &stop_in_first_batch), &["cancelled"]);
}

#[test]
fn time_resolved() {
    let morlet = Morlet::new((11..=60).map(f64::from), 3.0).unwrap().with_step(0.01).unwrap();
    let job = TimeResolved::new(morlet);
    assert_as_alone([4, 42, 200], |epochs, progress| {
        let mut results = job.over_trials(epochs, &[Measure::ImaginaryCoherence], progress)?;
        Ok(results.remove(0).values.into_dyn())
    });
}

#[test]
fn time_resolved_and_directed() {
    let job = TimeResolved::new(Morlet::new([20.0, 40.0], 3.0).unwrap().with_step(0.5).unwrap());
    let job = job.with_spacing(0.25).unwrap().with_prewhitening(false);
    assert_as_alone([10, 34, 2000], |epochs, progress| {
        Ok(job.over_trials(epochs, &[Measure::Granger], progress)?.remove(0).values.into_dyn())
    });
}
