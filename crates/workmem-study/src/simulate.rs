use std::f64::consts::{PI, TAU};

use workmem_core::ndarray::{Array2, Array3, Axis};
use workmem_core::{Recording, Seed, work};
use workmem_signal::electome::{Bands, Electome};
use workmem_signal::simulate::Var;

use crate::{Error, Result, Session, Study, Trial};

const RATE: f64 = SimulatedMice::RATE;
const REGIONS: [&str; 4] = ["MD", "PFC", "dHC", "vHC"];
const FOLLOWER: usize = 1;
const LEADER: usize = 2;
/// How far the follower's theta trails the leader's, in samples.
const LAG: usize = 6;
/// Each phase's shortest and longest duration, in seconds.
const DURATIONS: [[f64; 2]; 4] = [[3.0, 3.0], [2.0, 3.0], [3.0, 3.0], [2.0, 3.0]];
const DELAY: usize = 2;
/// Seconds before, between and after the trials.
const PAUSE: f64 = 1.0;
/// One trial in this many is an error.
const ERROR_PERIOD: usize = 5;
/// The correlation of the two theta rhythms at rest, and in the delay of a correct trial.
const RESTING: f64 = 0.3;
const ENGAGED: f64 = 0.8;
/// Seconds that the coupling takes to rise and to fall.
const RAMP: f64 = 0.25;

/// A simulated working-memory study in mice, with one known effect.
///
/// ```
/// use workmem_core::Seed;
/// use workmem_study::SimulatedMice;
///
/// let mice = SimulatedMice::new(2, 10, Seed::new(1))?;
/// assert_eq!(mice.study().sessions()[1].trials.len(), 10);
/// assert_eq!(mice.recording(1)?.channel_names(), ["MD", "PFC", "dHC", "vHC"]);
/// # Ok::<(), workmem_study::Error>(())
/// ```
///
/// Each region has one channel at 250 Hz: an 8 Hz rhythm on red noise, times a gain that differs
/// between mice. One trial in five is an `error`, and the others are `correct`. The rhythm of PFC
/// follows that of dHC by 24 ms, closely in the delay of a correct trial and loosely otherwise.
/// Power stays the same throughout, so only `dHC-PFC` can tell the classes apart.
#[derive(Debug, Clone)]
pub struct SimulatedMice {
    study: Study,
    seed: Seed,
}

impl SimulatedMice {
    /// Samples per second.
    pub const RATE: f64 = 250.0;
    /// The phases of a trial. The first is the baseline.
    pub const PHASES: [&str; 4] = ["iti", "sample", "delay", "choice"];

    /// Draws the trial tables of `mice` mice, with `trials` trials each.
    ///
    /// # Errors
    /// If a count is 0, or too large for memory.
    pub fn new(mice: usize, trials: usize, seed: Seed) -> Result<Self> {
        work::ensure_fits::<Trial>("the simulated trials", &[mice, trials, 3])?;
        let electome =
            Electome::new(Bands::mouse(), Self::PHASES)?.with_baseline(Self::PHASES[0])?;
        let sessions = (0..mice).map(|mouse| session(mouse, trials, seed));
        Ok(Self { study: Study::new(electome, sessions)?, seed })
    }

    /// The design and the trial tables.
    pub fn study(&self) -> &Study {
        &self.study
    }

    /// Simulates the recording of one mouse, counted from 0. Each call gives the same samples.
    ///
    /// # Errors
    /// If there is no such mouse, or the samples do not fit in memory.
    pub fn recording(&self, mouse: usize) -> Result<Recording<'static>> {
        let sessions = self.study.sessions();
        let Some(Session { trials, .. }) = sessions.get(mouse) else {
            return Err(Error::invalid("the mouse", mouse, format!("below {}", sessions.len())));
        };
        let times = trials.iter().flat_map(|trial| trial.phases.as_flattened());
        let samples = ((times.copied().fold(0.0, f64::max) + PAUSE) * RATE) as usize;
        let seed = self.seed.child("recording", mouse);

        let radius = 0.96;
        let resonance = [2.0 * radius * (TAU * 8.0 / RATE).cos(), -radius * radius];
        let mut theta = independent_channels(&resonance, samples, seed.child("theta", 0))?;
        for (sample, share) in coupling(trials, samples).into_iter().enumerate().skip(LAG) {
            let (own, led) = (theta[[FOLLOWER, sample]], theta[[LEADER, sample - LAG]]);
            theta[[FOLLOWER, sample]] = share * led + (1.0 - share * share).sqrt() * own;
        }
        let noise = independent_channels(&[0.8], samples, seed.child("noise", 0))?;
        let gain = 20.0 + 20.0 * seed.stream(0).uniform();
        let data = (theta * 0.2 + noise) * gain;
        Ok(Recording::new(data, RATE)?.with_channel_names(REGIONS)?)
    }
}

fn session(mouse: usize, trials: usize, seed: Seed) -> Session {
    let mut random = seed.child("trials", 0).stream(mouse);
    let label = |trial| if trial % ERROR_PERIOD == 0 { "error" } else { "correct" };
    let mut labels: Vec<_> = (1..=trials).map(label).collect();
    random.shuffle(&mut labels);
    let mut clock = 0.0;
    let trials = labels.into_iter().map(|label| {
        clock += PAUSE;
        let phases = DURATIONS.map(|[shortest, longest]| {
            let start = clock;
            clock += shortest + (longest - shortest) * random.below(3) as f64 / 2.0;
            [start, clock]
        });
        Trial::new(label, phases)
    });
    let session = Session::new(format!("m{}", mouse + 1), trials);
    (0..REGIONS.len()).fold(session, |session, index| session.with_region(REGIONS[index], [index]))
}

/// One autoregressive process per region, as regions × samples.
fn independent_channels(weights: &[f64], samples: usize, seed: Seed) -> Result<Array2<f64>> {
    let coefficients = Array3::from_shape_fn((weights.len(), 1, 1), |(lag, ..)| weights[lag]);
    let epochs =
        Var::new(coefficients, Array2::eye(1), RATE)?.simulate(REGIONS.len(), samples, seed)?;
    Ok(epochs.data().index_axis(Axis(1), 0).to_owned())
}

/// The follower's correlation with the leader at each sample.
fn coupling(trials: &[Trial], samples: usize) -> Vec<f64> {
    let mut coupling = vec![RESTING; samples];
    for trial in trials.iter().filter(|trial| trial.label.as_deref() == Some("correct")) {
        let [start, end] = trial.phases[DELAY].map(|time| (time * RATE) as usize);
        for (sample, share) in (start..end).zip(&mut coupling[start..end]) {
            let inside = (sample - start).min(end - sample) as f64 / RATE;
            *share += (ENGAGED - RESTING) * (PI / 2.0 * (inside / RAMP).min(1.0)).sin().powi(2);
        }
    }
    coupling
}
