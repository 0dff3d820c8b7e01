//! Z-scoring, PCA and the linear model of one time, folded into one weight per feature.

use ndarray::{Array1, Array2, ArrayView1, ArrayView2, Axis, aview1, s};
use workmem_core::Seed;

use super::Target;
use super::eigen::Eigenbasis;
use super::gram::lower_gram;
use super::target::Coded;
use crate::{Classifier, Dataset, Error, Logistic, Pca, Result, Ridge};

/// Predicts `weights · features + intercept` from unscaled features.
pub(super) struct Readout {
    pub(super) weights: Array1<f64>,
    pub(super) intercept: f64,
}

/// The z-scored training trials of one time and their principal components, which need no target.
pub(super) struct Components<'a> {
    z: ArrayView2<'a, f64>,
    mean: Array1<f64>,
    gain: Array1<f64>,
    /// Whether the eigenvectors have one entry per trial, instead of one per feature.
    wide: bool,
    basis: Eigenbasis,
    kept: usize,
}

impl<'a> Components<'a> {
    /// Fits the rows `train` of `table`. `buffer` has the table's shape.
    pub(super) fn new(
        pca: Option<Pca>,
        table: ArrayView2<'_, f64>,
        train: &[usize],
        time: usize,
        buffer: &'a mut Array2<f64>,
    ) -> Result<Self> {
        let (mean, gain) = z_score(table, train, buffer);
        if gain.iter().all(|&gain| gain == 0.0) {
            let value = format!("the same in all training trials at time index {time}");
            return Err(Error::invalid("every feature", value, "variable; leave out that time"));
        }
        let z = buffer.slice(s![..train.len(), ..]);
        // Z Zᵀ and Zᵀ Z share their positive eigenvalues, so the smaller serves.
        let wide = z.ncols() >= z.nrows();
        let basis = Eigenbasis::new(lower_gram(if wide { z } else { z.t() }))?;
        let floor = basis.values[0] * f64::EPSILON * z.nrows().max(z.ncols()) as f64;
        let rank = basis.values.partition_point(|&value| value > floor);
        let kept = pca.map_or(rank, |pca| pca.kept(&basis.values).min(rank));
        Ok(Self { z, mean, gain, wide, basis, kept })
    }

    /// One readout for each row of the target's codes.
    pub(super) fn fit(
        &self,
        (ridge, logistic): (&Ridge, &Logistic),
        target: &Coded<'_>,
        train: &[usize],
    ) -> Result<Vec<Readout>> {
        if let Target::Classes(_) | Target::Categories(_) = target.target {
            return self.classify(logistic, target, train);
        }
        let regress = |all: ArrayView1<'_, f64>| {
            let mut y: Array1<f64> = train.iter().map(|&trial| all[trial]).collect();
            let level = y.sum() / y.len() as f64;
            y -= level;
            let y = if self.wide { y } else { weighted_rows(self.z, &y) };
            let along = self.basis.project(y.to_vec());
            let shrunk =
                along.iter().zip(self.values()).map(|(y, value)| y / (value + ridge.alpha()));
            self.readout(self.basis.combine(shrunk), level)
        };
        Ok(target.codes.outer_iter().map(regress).collect())
    }

    /// Two matrices whose product turns centred training targets into the predictions for `rows`,
    /// which are unscaled features. The intercept is left out.
    pub(super) fn ridge_factors(
        &self,
        rows: ArrayView2<'_, f64>,
        ridge: &Ridge,
    ) -> (Array2<f64>, Array2<f64>) {
        let (rows, axes) = (&rows * &self.gain, self.basis.vectors(self.kept));
        let (test, train) = if !self.wide {
            (rows.dot(&axes), self.z.dot(&axes))
        } else if joining_is_cheaper(rows.dim(), axes.dim()) {
            (rows.dot(&self.z.t()).dot(&axes), axes)
        } else {
            (rows.dot(&self.z.t().dot(&axes)), axes)
        };
        (test / (&aview1(self.values()) + ridge.alpha()), train.reversed_axes())
    }

    fn classify(
        &self,
        logistic: &Logistic,
        target: &Coded<'_>,
        train: &[usize],
    ) -> Result<Vec<Readout>> {
        // The singular value turns a left singular vector into scores, and weights back.
        let scale = aview1(self.values()).mapv(|value| if self.wide { value.sqrt() } else { 1.0 });
        let axes = self.basis.vectors(self.kept);
        let scores = if self.wide { &axes * &scale } else { self.z.dot(&axes) };
        // Names of equal width sort as the classes do.
        let names = train.iter().map(|&trial| format!("{:020}", target.keys[trial] as usize));
        let model = logistic.fit(&Dataset::new(scores, names)?, Seed::new(0))?;
        let (coefficients, intercepts) = (model.coefficients(), model.intercept());
        let of_class = |class: usize| {
            self.readout(axes.dot(&(&coefficients.row(class) / &scale)), intercepts[class])
        };
        // Two classes need only the log odds of the second.
        let first = usize::from(matches!(target.target, Target::Classes(_)));
        Ok((first..intercepts.len()).map(of_class).collect())
    }

    fn values(&self) -> &[f64] {
        &self.basis.values[..self.kept]
    }

    /// `solution` is a sum of eigenvectors, and `level` the prediction at the training mean.
    fn readout(&self, solution: Array1<f64>, level: f64) -> Readout {
        let weights = if self.wide { weighted_rows(self.z, &solution) } else { solution };
        let weights = weights * &self.gain;
        Readout { intercept: level - weights.dot(&self.mean), weights }
    }
}

/// Whether (A B) C takes fewer multiplications than A (B C), from the shapes of A and C.
pub(super) fn joining_is_cheaper(first: (usize, usize), last: (usize, usize)) -> bool {
    let [a, b, c, d] = [first.0, first.1, last.0, last.1].map(|length| length as f64);
    a * c * (b + d) <= b * d * (a + c)
}

/// A row of the tables and buffers here, which are all in standard layout.
#[inline(always)]
fn row_of(table: ArrayView2<'_, f64>, index: usize) -> &[f64] {
    table.index_axis_move(Axis(0), index).to_slice().expect("a contiguous row")
}

workmem_core::dispatched! {
    fn weighted_rows(table: ArrayView2<'_, f64>, weights: &Array1<f64>) -> Array1<f64> {
        let mut sums = vec![0.0; table.ncols()];
        for (row, &weight) in weights.iter().enumerate() {
            sums.iter_mut().zip(row_of(table, row)).for_each(|(sum, x)| *sum += weight * x);
        }
        sums.into()
    }

    /// Writes the z-scored rows to the top of `out`, and returns each feature's mean and gain. As in
    /// [`Scaler`](crate::Scaler), a constant feature has no gain.
    fn z_score(
        table: ArrayView2<'_, f64>,
        rows: &[usize],
        out: &mut Array2<f64>,
    ) -> (Array1<f64>, Array1<f64>) {
        // Moments about one of the trials lose nothing to a large offset.
        let (origin, count) = (row_of(table, rows[0]), rows.len() as f64);
        let (mut mean, mut gain) = (vec![0.0; origin.len()], vec![0.0; origin.len()]);
        for &row in rows {
            let deviations = row_of(table, row).iter().zip(origin).map(|(x, origin)| x - origin);
            for ((sum, squares), deviation) in mean.iter_mut().zip(&mut gain).zip(deviations) {
                *sum += deviation;
                *squares += deviation * deviation;
            }
        }
        for ((mean, gain), origin) in mean.iter_mut().zip(&mut gain).zip(origin) {
            let shift = *mean / count;
            let deviation = (*gain / count - shift * shift).sqrt();
            *mean = origin + shift;
            let varies = deviation > (4.0 * f64::EPSILON * mean.abs()).max(1e-150);
            *gain = if varies { deviation.recip() } else { 0.0 };
        }
        for (&row, out) in rows.iter().zip(out.rows_mut()) {
            let out = out.into_slice().expect("a contiguous row");
            for (((z, x), mean), gain) in out.iter_mut().zip(row_of(table, row)).zip(&mean).zip(&gain) {
                *z = (x - mean) * gain;
            }
        }
        (mean.into(), gain.into())
    }
}
