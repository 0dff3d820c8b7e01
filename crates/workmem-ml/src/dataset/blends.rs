//! Synthetic trials that remember which two trials they lie between.

use ndarray::Array2;

use super::Dataset;

/// The trial `from + step × (to − from)`, of the class that those two share.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Blend {
    pub(crate) from: usize,
    pub(crate) to: usize,
    pub(crate) step: f64,
}

/// How the last trials of a data set were made. Whatever changes features or labels must forget this.
#[derive(Debug, Clone, Default)]
pub(super) struct Blends(Vec<Blend>);

/// Blends only save time, so data sets with the same trials are equal without them too.
impl PartialEq for Blends {
    fn eq(&self, _: &Self) -> bool {
        true
    }
}

impl Dataset {
    /// As [`with_synthetic`](Self::with_synthetic), for blends of the present trials.
    pub(crate) fn with_blends(self, blends: Vec<Blend>) -> Self {
        let (real, width) = self.features.dim();
        let mut labels = self.classes.codes.clone();
        let mut values = self.features.to_values(blends.len());
        values.resize((real + blends.len()) * width, 0.0);
        let (old, new) = values.split_at_mut(real * width);
        for (out, &Blend { from, to, step }) in new.chunks_exact_mut(width).zip(&blends) {
            interpolate(&old[from * width..], &old[to * width..], step, out);
            labels.push(labels[from]);
        }
        let all = Array2::from_shape_vec((labels.len(), width), values).expect("whole rows");
        Self { blends: Blends(blends), ..Self::plain(all, self.classes.recoded(labels)) }
    }

    /// One for each of the last trials, as far as they are known to be blends of the ones before.
    pub(crate) fn blends(&self) -> &[Blend] {
        &self.blends.0
    }
}

workmem_core::dispatched! {
    fn interpolate(from: &[f64], to: &[f64], step: f64, out: &mut [f64]) {
        for ((out, from), to) in out.iter_mut().zip(from).zip(to) {
            *out = from + step * (to - from);
        }
    }
}
