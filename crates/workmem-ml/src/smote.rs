use ndarray::{Array1, Array2, Axis};
use workmem_core::{Seed, work};

use crate::dataset::Blend;
use crate::{Dataset, Error, Resampler, Result, check};

/// Balances classes with synthetic trials: SMOTE (Chawla et al. 2002).
///
/// ```
/// use workmem_ml::{Dataset, Resampler, Seed, Smote, ndarray::Array2};
///
/// let features = Array2::from_shape_fn((30, 2), |(trial, feature)| (trial * feature) as f64);
/// let data = Dataset::new(features, (0..30).map(|trial| trial < 6))?;
/// assert_eq!(Smote::new().resample(data, Seed::new(0))?.class_counts(), [24, 24]);
/// # Ok::<(), workmem_ml::Error>(())
/// ```
///
/// Every class grows to the size of the largest, and new trials follow the real ones. Each is
/// `x + u (y − x)`, where `x` is a random trial of its class, `y` is one of that trial's nearest
/// neighbours in the class, and `u` is uniform from 0 to 1. Distance is Euclidean, so scale the
/// features first. This is imbalanced-learn's method, with other random numbers.
///
/// A class that must grow needs one trial more than there are neighbours, or the error is
/// [`Error::ClassTooSmall`]. Resample training trials only, as a [`Decoder`](crate::Decoder) does.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(feature = "serde", serde(remote = "Self", default, deny_unknown_fields))]
pub struct Smote {
    neighbors: usize,
}

workmem_core::checked_serde!(Smote);

impl Default for Smote {
    fn default() -> Self {
        Self { neighbors: 5 }
    }
}

impl Smote {
    /// Five neighbours, as in Strahnen et al. 2021.
    pub fn new() -> Self {
        Self::default()
    }

    /// Sets the number of neighbours to choose from.
    ///
    /// # Errors
    /// If it is 0.
    pub fn with_neighbors(self, neighbors: usize) -> Result<Self> {
        Self { neighbors }.checked()
    }

    fn checked(self) -> Result<Self> {
        check::at_least("the number of SMOTE neighbours", self.neighbors, 1).map(|()| self)
    }

    /// The nearest other rows of each row, nearest first.
    fn nearest(&self, mut rows: Array2<f64>) -> Vec<Vec<usize>> {
        // The distances of this many trials to all others are held at once.
        const BLOCK: usize = 256;
        // Distances come from inner products, which an offset or an extreme unit would spoil.
        rows -= &rows.row(0).to_owned();
        let mut sizes = Array1::zeros(rows.ncols());
        for row in rows.rows() {
            sizes.zip_mut_with(&row, |size: &mut f64, x| {
                *size = if x.abs() > *size { x.abs() } else { *size }
            });
        }
        let largest = sizes.fold(f64::MIN_POSITIVE, |largest, size| size.max(largest));
        rows *= largest.recip();
        let squares = Vec::from_iter(rows.outer_iter().map(|row| row.dot(&row)));
        let mut nearest = Vec::with_capacity(rows.nrows());
        for block in rows.axis_chunks_iter(Axis(0), BLOCK) {
            for products in block.dot(&rows.t()).as_standard_layout().rows() {
                let distance = |(square, product): (&f64, &f64)| square - 2.0 * product;
                let mut distances = Vec::from_iter(
                    squares.iter().zip(products.as_slice().expect("row-major")).map(distance),
                );
                distances[nearest.len()] = f64::INFINITY;
                nearest.push(places_of_least(&mut distances, self.neighbors));
            }
        }
        nearest
    }
}

/// Where the `count` least of over `count` values are, from the least on. Of equal ones, the first wins.
fn places_of_least(values: &mut [f64], count: usize) -> Vec<usize> {
    // For a few, a scan for each beats a partial sort, whose branches the processor cannot predict.
    if count <= 12 {
        return (0..count).map(|_| take_least(values)).collect();
    }
    let closer = |&a: &usize, &b: &usize| values[a].total_cmp(&values[b]).then(a.cmp(&b));
    let mut places = Vec::from_iter(0..values.len());
    let (least, ..) = places.select_nth_unstable_by(count, closer);
    least.sort_unstable_by(closer);
    least.to_vec()
}

/// The first place of the least value, which is then made infinite.
fn take_least(values: &mut [f64]) -> usize {
    let lesser = |a: f64, b: f64| if a < b { a } else { b };
    let ((runs, rest), mut least) = (values.as_chunks::<8>(), [f64::INFINITY; 8]);
    for run in runs {
        least.iter_mut().zip(run).for_each(|(least, &value)| *least = lesser(*least, value));
    }
    let least = least.iter().chain(rest).copied().fold(f64::INFINITY, lesser);
    let place = values.iter().position(|&value| value == least).expect("distances are not NaN");
    values[place] = f64::INFINITY;
    place
}

impl Resampler for Smote {
    fn resample(&self, data: Dataset, seed: Seed) -> Result<Dataset> {
        let members = data.classes().members();
        let target = members.iter().map(Vec::len).max().unwrap_or(0);
        let missing = target * members.len() - data.trials();
        if missing == 0 {
            return Ok(data);
        }
        work::ensure_fits::<f64>("the synthetic trials", &[data.trials() + missing, data.width()])?;
        let mut blends = Vec::with_capacity(missing);
        for (class, trials) in members.iter().enumerate().filter(|(_, m)| m.len() < target) {
            if trials.len() <= self.neighbors {
                return Err(Error::ClassTooSmall {
                    class: data.class_names()[class].clone(),
                    trials: trials.len(),
                    needed: self.neighbors.saturating_add(1),
                    step: "SMOTE",
                    remedy: "train on more trials, use fewer neighbours, or do without SMOTE",
                });
            }
            let nearest = self.nearest(data.table().select(trials).to_array());
            let mut random = seed.child("smote", 0).stream(class);
            for _ in trials.len()..target {
                let from = random.below(trials.len());
                let to = nearest[from][random.below(self.neighbors)];
                blends.push(Blend { from: trials[from], to: trials[to], step: random.uniform() });
            }
        }
        Ok(data.with_blends(blends))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn few_and_many_neighbours_are_those_of_a_stable_sort() {
        let mut random = Seed::new(0).stream(0);
        let values = Vec::from_iter((0..45).map(|_| random.below(20) as f64));
        let mut sorted = Vec::from_iter(0..values.len());
        sorted.sort_by(|&a, &b| values[a].total_cmp(&values[b]));
        for count in 1..values.len() {
            assert_eq!(places_of_least(&mut values.clone(), count), sorted[..count]);
        }
    }
}
