//! The phase of each channel's slow rhythm, and that of its fast rhythm's envelope.

use std::collections::HashMap;
use std::fmt;
use std::ops::Range;
use std::sync::{Arc, Mutex, PoisonError};

use ndarray::{Array2, ArrayView1, ArrayView2, ArrayViewMut1};
use num_complex::Complex64;

use crate::filter::{AnalyticPlan, Fir, ZeroPhasePlan, extend_oddly, fast_length};

/// Phases as unit phasors. Row `2c` has channel `c`'s cosines, and the next row its sines.
pub(super) struct Phases {
    pub(super) slow: Array2<f64>,
    pub(super) envelope: Array2<f64>,
}

impl Phases {
    fn zeros(channels: usize, samples: usize) -> Self {
        let rows = || Array2::zeros((2 * channels, samples));
        Self { slow: rows(), envelope: rows() }
    }
}

/// How the two bands are isolated.
#[derive(Debug, Clone)]
pub(super) enum Filters {
    BandPasses(Arc<BandPasses>),
    Cascades { slow: Vec<Fir>, fast: Vec<Fir> },
}

impl Filters {
    /// How far the envelope's phase sees on each side: through both bands' filters.
    pub(super) fn reach(&self) -> usize {
        let reach = |filter: &Fir| filter.taps().len() - 1;
        match self {
            Self::BandPasses(filters) => reach(&filters.slow) + reach(&filters.fast),
            Self::Cascades { slow, fast } => slow.iter().chain(fast).map(reach).sum(),
        }
    }

    /// `data` is finite, is nowhere flat, and extends at most `reach` beyond `window`.
    pub(super) fn phases(&self, data: ArrayView2<'_, f64>, window: Range<usize>) -> Phases {
        match self {
            Self::BandPasses(filters) => filters.phases(data, window, self.reach()),
            Self::Cascades { slow, fast } => cascaded_phases(slow, fast, data, window),
        }
    }
}

/// One filter per band, applied in the same pass through the spectrum as the Hilbert transform.
pub(super) struct BandPasses {
    slow: Fir,
    fast: Fir,
    /// By transform length, of which there are three per octave.
    kernels: Mutex<HashMap<usize, Arc<Kernel>>>,
}

struct Kernel {
    plan: AnalyticPlan,
    slow: Vec<f64>,
    fast: Vec<f64>,
}

impl BandPasses {
    pub(super) fn new(slow: Fir, fast: Fir) -> Self {
        Self { slow, fast, kernels: Mutex::default() }
    }

    fn kernel(&self, length: usize) -> Arc<Kernel> {
        let mut kernels = self.kernels.lock().unwrap_or_else(PoisonError::into_inner);
        Arc::clone(kernels.entry(length).or_insert_with(|| {
            let plan = AnalyticPlan::new(length);
            let (mut slow, fast) = (plan.weights(Some(&self.slow)), plan.weights(Some(&self.fast)));
            // An envelope's mean is large, and no stop band is perfect.
            slow[0] = 0.0;
            Arc::new(Kernel { plan, slow, fast })
        }))
    }

    fn phases(&self, data: ArrayView2<'_, f64>, window: Range<usize>, reach: usize) -> Phases {
        // With `reach` samples on each side, the circular convolution does not wrap into the window.
        let (kept, filled) = (reach..reach + window.len(), window.len() + 2 * reach);
        let length = fast_length(filled);
        let Kernel { plan, slow, fast } = &*self.kernel(length);
        let mut real = vec![0.0; length];
        let mut spectrum = vec![Complex64::ZERO; slow.len()];
        let mut analytic = vec![Complex64::ZERO; length];
        let mut scratch = plan.scratch();
        let mut phases = Phases::zeros(data.nrows(), window.len());
        for (channel, signal) in data.rows().into_iter().enumerate() {
            extend_oddly(signal, reach - window.start, &mut real[..filled]);
            let mut extended = ArrayViewMut1::from(&mut real[..filled]);
            extended -= extended.sum() / filled as f64;
            rescale(extended);
            real[filled..].fill(0.0);
            plan.transform(&mut real, &mut spectrum, &mut scratch);
            plan.analytic(&spectrum, slow, &mut analytic, &mut scratch);
            store_phasors(&analytic[kept.clone()], &mut phases.slow, channel);

            plan.analytic(&spectrum, fast, &mut analytic, &mut scratch);
            store_envelope(&analytic, &mut real);
            plan.transform(&mut real, &mut spectrum, &mut scratch);
            plan.analytic(&spectrum, slow, &mut analytic, &mut scratch);
            store_phasors(&analytic[kept.clone()], &mut phases.envelope, channel);
        }
        phases
    }
}

impl fmt::Debug for BandPasses {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut fields = f.debug_struct("BandPasses");
        fields.field("slow", &self.slow).field("fast", &self.fast).finish_non_exhaustive()
    }
}

/// Each filter and each Hilbert transform in turn, with the edges that `filtfilt` and `hilbert` give.
fn cascaded_phases(
    slow: &[Fir],
    fast: &[Fir],
    data: ArrayView2<'_, f64>,
    window: Range<usize>,
) -> Phases {
    let samples = data.ncols();
    let planned = |filters: &[Fir]| -> Vec<_> {
        filters.iter().map(|filter| ZeroPhasePlan::new(filter.taps(), samples)).collect()
    };
    let (slow, fast) = (planned(slow), planned(fast));
    let plan = AnalyticPlan::new(samples);
    let (weights, mut scratch) = (plan.weights(None), plan.scratch());
    let mut analytic_band = |signal: &[f64], cascade: &[ZeroPhasePlan]| {
        let mut filtered = signal.to_vec();
        for filter in cascade {
            filter.apply(ArrayView1::from(&filtered.clone()), &mut filtered);
        }
        let mut spectrum = vec![Complex64::ZERO; weights.len()];
        let mut analytic = vec![Complex64::ZERO; samples];
        plan.transform(&mut filtered, &mut spectrum, &mut scratch);
        plan.analytic(&spectrum, &weights, &mut analytic, &mut scratch);
        analytic
    };
    let mut phases = Phases::zeros(data.nrows(), window.len());
    for (channel, signal) in data.rows().into_iter().enumerate() {
        let mut real = signal.to_vec();
        rescale(ArrayViewMut1::from(&mut real));
        store_phasors(&analytic_band(&real, &slow)[window.clone()], &mut phases.slow, channel);
        store_envelope(&analytic_band(&real, &fast), &mut real);
        store_phasors(&analytic_band(&real, &slow)[window.clone()], &mut phases.envelope, channel);
    }
    phases
}

/// Brings the peak to 1, so that squares neither overflow nor vanish in any unit.
fn rescale(mut signal: ArrayViewMut1<'_, f64>) {
    let peak = signal.fold(f64::MIN_POSITIVE, |peak, value| peak.max(value.abs()));
    signal *= peak.recip();
}

fn store_envelope(analytic: &[Complex64], envelope: &mut [f64]) {
    for (modulus, value) in envelope.iter_mut().zip(analytic) {
        *modulus = value.norm_sqr().sqrt();
    }
}

fn store_phasors(analytic: &[Complex64], phasors: &mut Array2<f64>, channel: usize) {
    let samples = analytic.len();
    let rows = phasors.as_slice_mut().expect("a new array is contiguous");
    let (cosines, sines) = rows[2 * channel * samples..].split_at_mut(samples);
    for ((cosine, sine), value) in cosines.iter_mut().zip(sines).zip(analytic) {
        // An exact zero has no phase, and so adds nothing to the mean phasor.
        let scale = (value.norm_sqr() + f64::MIN_POSITIVE).sqrt().recip();
        (*cosine, *sine) = (value.re * scale, value.im * scale);
    }
}
