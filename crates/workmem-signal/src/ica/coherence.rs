//! Coherence of each source with one reference signal.

use std::f64::consts::PI;

use ndarray::{Array1, ArrayView1, ArrayView2, s};
use num_complex::Complex64;
use realfft::RealFftPlanner;
use workmem_core::work;

use crate::preprocess::BadInterval;
use crate::{Error, Place, Result, check};

const SEGMENT_SECONDS: f64 = 2.0;
const SHORTEST_SEGMENT: usize = 16;
const FEWEST_SEGMENTS: usize = 8;

/// A component and its likeness to an EOG or ECG signal.
#[derive(Debug, Clone, Copy, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[non_exhaustive]
pub struct RankedComponent {
    /// The component's index.
    pub component: usize,
    /// Magnitude-squared coherence, averaged over frequencies with the reference's power as weight:
    /// the share of the reference that a filter of this source explains. It runs from 0 to 1, and
    /// chance is about one over the number of segments.
    pub coherence: f64,
}

pub(super) fn rank(
    sources: ArrayView2<'_, f64>,
    reference: ArrayView1<'_, f64>,
    bad: &[BadInterval],
    rate: f64,
) -> Result<Vec<RankedComponent>> {
    let (samples, needed) = (sources.ncols(), SHORTEST_SEGMENT * FEWEST_SEGMENTS);
    if reference.len() != samples {
        let needed = format!("{samples}, that of the recording");
        return Err(Error::invalid("the reference's length", reference.len(), needed));
    }
    if samples < needed {
        let purpose = "coherence".into();
        return Err(Error::TooShort { what: "the recording", samples, purpose, needed });
    }
    check::finite(reference, || Place::channel("reference"))?;

    let length =
        ((SEGMENT_SECONDS * rate) as usize).clamp(SHORTEST_SEGMENT, samples / FEWEST_SEGMENTS);
    let segments = (samples - length) / (length / 2) + 1;
    let is_clean = |start: &usize| {
        !bad.iter().any(|interval| interval.meets(*start as f64, (start + length) as f64, rate))
    };
    let starts: Vec<_> =
        (0..segments).map(|segment| segment * (length / 2)).filter(is_clean).collect();
    if starts.len() < FEWEST_SEGMENTS {
        let needed = format!("at least {FEWEST_SEGMENTS}; mark less, or give a longer recording");
        return Err(Error::invalid("the number of unmarked segments", starts.len(), needed));
    }
    let covered = s![..(segments - 1) * (length / 2) + length];
    let window = Array1::from_shape_fn(length, |t| (PI * t as f64 / length as f64).sin().powi(2));
    let fft = RealFftPlanner::new().plan_fft_forward(length);
    let spectra = |signal: ArrayView1<'_, f64>, name: &str| -> Result<Vec<Vec<Complex64>>> {
        check::varies(signal.slice(covered), || Place::channel(name))?;
        let peak = signal.fold(0.0, |peak, value| value.abs().max(peak));
        let transform = |&start: &usize| {
            let segment = &signal.slice(s![start..start + length]) / peak;
            let mut tapered = ((&segment - segment.sum() / length as f64) * &window).to_vec();
            let mut spectrum = fft.make_output_vec();
            fft.process(&mut tapered, &mut spectrum).expect("the buffers fit the plan");
            spectrum
        };
        Ok(starts.iter().map(transform).collect())
    };

    let reference = spectra(reference, "reference")?;
    let total: f64 = reference.iter().flatten().map(Complex64::norm_sqr).sum();
    let score = |(): &mut (), component: usize| -> Result<RankedComponent> {
        let source = spectra(sources.row(component), &format!("source {component}"))?;
        let mut sums = vec![(Complex64::ZERO, 0.0); length / 2 + 1];
        for (source, reference) in source.iter().zip(&reference) {
            for (((cross, power), x), y) in sums.iter_mut().zip(source).zip(reference) {
                *cross += x * y.conj();
                *power += x.norm_sqr();
            }
        }
        let explained = sums.iter().filter(|sum| sum.1 > 0.0).map(|sum| sum.0.norm_sqr() / sum.1);
        Ok(RankedComponent { component, coherence: (explained.sum::<f64>() / total).min(1.0) })
    };
    let mut ranking = work::try_map(sources.nrows(), || (), score)?;
    ranking.sort_by(|a, b| b.coherence.total_cmp(&a.coherence));
    Ok(ranking)
}
