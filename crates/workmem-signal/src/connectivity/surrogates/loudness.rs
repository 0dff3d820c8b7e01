//! Keeps the loud moments of a recording where they are.
//!
//! Arousal or movement makes all channels loud at once, without any coupling. Surrogates that parted
//! those moments would scatter too little.

use ndarray::{Array1, ArrayView1, ArrayView3, ArrayViewMut2, Axis, s};
use workmem_core::Random;

use crate::median::median;

/// A signal with this many times the median power is unlike the others, and does not move.
const LOUD: f64 = 2.5;
/// Segments overlap, so that neighbours should mostly share a sign.
const SEGMENTS_PER_SIGN: usize = 4;

/// The power of a signal's deviations from its mean, and of its steps: of slow and of fast waves.
type Powers = [f64; 2];

/// Scales each of one channel's `moved` signals to the one that it `replaced`. Where either is loud,
/// the replaced one returns with a random sign. With `are_trials`, their evoked response is spared.
pub(super) fn keep(
    mut moved: ArrayViewMut2<'_, f64>,
    replaced: &[ArrayView1<'_, f64>],
    are_trials: bool,
    random: &mut Random,
) {
    let len = moved.ncols();
    let evoked = if are_trials { quiet_mean(replaced) } else { Array1::zeros(len) };
    let earlier = Vec::from_iter(replaced.iter().map(|&signal| powers(signal, &evoked)));
    let typical = typical(&earlier);
    let (mut sign, mut quiet) = (1.0, Vec::new());
    for (at, mut signal) in moved.outer_iter_mut().enumerate() {
        if are_trials || at % SEGMENTS_PER_SIGN == 0 {
            sign = [1.0, -1.0][random.below(2)];
        }
        let own = powers(signal.view(), &evoked);
        let mut gain = (earlier[at][1] / own[1]).sqrt();
        if excess(own, typical).max(excess(earlier[at], typical)) > LOUD {
            signal.assign(&replaced[at]);
            gain = sign;
        }
        if excess(earlier[at], typical) <= LOUD {
            quiet.push(at);
        }
        signal -= &evoked;
        if gain.is_normal() {
            let offset = signal.sum() / len as f64;
            signal.mapv_inplace(|value| offset + gain * (value - offset));
        }
    }
    if are_trials {
        let drift = mean(quiet.iter().map(|&at| moved.row(at)), len);
        moved += &evoked;
        quiet.iter().for_each(|&at| moved.row_mut(at).scaled_add(-1.0, &drift));
    }
}

/// The trials from the quietest to the loudest, each by its loudest channel.
pub(super) fn rising(data: ArrayView3<'_, f64>) -> Vec<usize> {
    let mut loudest = vec![0.0_f64; data.len_of(Axis(0))];
    for signals in data.axis_iter(Axis(1)) {
        let excesses = excesses(&Vec::from_iter(signals.outer_iter()));
        loudest.iter_mut().zip(excesses).for_each(|(most, own)| *most = most.max(own));
    }
    let mut order = Vec::from_iter(0..loudest.len());
    order.sort_by(|&a, &b| loudest[a].total_cmp(&loudest[b]));
    order
}

/// A loud trial would pass for an evoked response in the mean of all.
fn quiet_mean(trials: &[ArrayView1<'_, f64>]) -> Array1<f64> {
    let quiet = trials.iter().zip(excesses(trials)).filter(|&(_, excess)| excess <= LOUD);
    mean(quiet.map(|(trial, _)| trial.view()), trials[0].len())
}

fn excesses(trials: &[ArrayView1<'_, f64>]) -> Vec<f64> {
    let evoked = mean(trials.iter().map(|trial| trial.view()), trials[0].len());
    let all = Vec::from_iter(trials.iter().map(|&trial| powers(trial, &evoked)));
    let typical = typical(&all);
    all.into_iter().map(|own| excess(own, typical)).collect()
}

fn powers(signal: ArrayView1<'_, f64>, evoked: &Array1<f64>) -> Powers {
    let mut rest = &signal - evoked;
    rest -= rest.sum() / rest.len() as f64;
    let steps = &rest.slice(s![1..]) - &rest.slice(s![..-1]);
    [rest.dot(&rest), steps.dot(&steps)]
}

fn typical(all: &[Powers]) -> Powers {
    [0, 1].map(|kind| median(all.iter().map(|own| own[kind])))
}

/// Trials that are all the same have 0 over 0, which counts as none.
fn excess(own: Powers, typical: Powers) -> f64 {
    (own[0] / typical[0]).max(own[1] / typical[1]).max(0.0)
}

fn mean<'a>(signals: impl Iterator<Item = ArrayView1<'a, f64>>, len: usize) -> Array1<f64> {
    let (sum, count) =
        signals.fold((Array1::zeros(len), 0.0), |(sum, count), own| (sum + own, count + 1.0));
    sum / f64::max(count, 1.0)
}
