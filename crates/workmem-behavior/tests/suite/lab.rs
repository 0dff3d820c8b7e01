//! Saccades as a lab measures them, and the size of the calibrations.

use workmem_behavior::race::{LikelihoodFit, LikelihoodFitter, Race};
use workmem_behavior::{Progress, Seed};

/// In the order of the fit's estimates, without the share of contaminants.
pub(crate) const TRUTH: [f64; 8] = [12.2775, 118.04, 2.4952, 0.003, 0.15, 1.0, 0.5, 0.0];

#[derive(Clone, Default)]
pub(crate) struct Saccades {
    pub(crate) rt: Vec<f64>,
    pub(crate) error: Vec<f64>,
}

impl Saccades {
    /// `slowness` multiplies the whole response time.
    pub(crate) fn of(race: Race, slowness: f64, trials: usize, seed: Seed) -> Self {
        let (raw, mut random) = (race.simulate(trials, seed).expect("trials"), seed.stream(1));
        Self {
            rt: raw.rt.iter().map(|time| slowness * (TRUTH[4] + TRUTH[3] * time)).collect(),
            error: raw.endpoint.iter().map(|x| x + TRUTH[6] * random.normal()).collect(),
        }
    }

    pub(crate) fn clean(trials: usize, seed: Seed) -> Self {
        Self::of(Race::montez(), 1.0, trials, seed)
    }

    /// Makes the first 1 % anticipations, the next 1 % very slow, and the next 1 % wild.
    pub(crate) fn contaminated(mut self, seed: Seed) -> Self {
        let (each, mut random) = (self.rt.len() / 100, seed.stream(2));
        for trial in 0..each {
            self.rt[trial] = 0.02 + 0.12 * random.uniform();
            self.rt[each + trial] = 1.5 + 3.5 * random.uniform();
            self.error[2 * each + trial] =
                (8.0 + 22.0 * random.uniform()).copysign(random.normal());
        }
        self
    }

    pub(crate) fn fit(&self, fitter: &LikelihoodFitter) -> LikelihoodFit {
        fitter.fit(&self.rt, &self.error, None, &Progress::none()).expect("a fit")
    }
}

/// The number of simulated studies: `WORKMEM_STUDIES`, or else a `quick` few.
pub(crate) fn studies(quick: usize) -> usize {
    std::env::var("WORKMEM_STUDIES").map_or(quick, |text| text.parse().expect("a number"))
}
