//! Covariance in one band, its tangent vectors, and a shrunk discriminant of their 2,080 features.

use anyhow::Result;
use workmem::ml::{Classifier, Dataset, Lda};
use workmem::ndarray::{Array3, ArrayView3, s};
use workmem::signal::covariance::{BandCovariance, TangentSpace};
use workmem::{Band, Epochs, Progress, Seed};

use crate::{Arrays, Workload};

pub(super) const WORKLOAD: Workload = Workload { name: "covariance", input, run };

const SHAPE: [usize; 3] = [90, 64, 3000];

fn input() -> Result<Arrays> {
    let mut random = Seed::new(0).stream(0);
    let mut signals = Array3::from_shape_simple_fn(SHAPE, || random.normal());
    let common = signals.slice(s![.., ..1, ..]).to_owned();
    signals += &common;
    Ok(Arrays::from([("signals", signals.into_dyn())]))
}

fn run(input: &Arrays) -> Result<Arrays> {
    let signals: ArrayView3<'_, f64> = input["signals"].view().into_dimensionality()?;
    let band = BandCovariance::new(Band::new(8.0, 30.0)?);
    let matrices = band.compute(&Epochs::new(signals, 1000.0)?, &Progress::none())?;
    let vectors = TangentSpace::at_mean(matrices.view())?.vectors(matrices.view())?;
    let data = Dataset::new(vectors, (0..SHAPE[0]).map(|trial| trial % 2))?;
    let coefficients = Lda::new().fit(&data, Seed::new(0))?.coefficients();
    Ok(Arrays::from([("coefficients", coefficients.slice_move(s![0, 1, ..]).into_dyn())]))
}
