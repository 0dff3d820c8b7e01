//! Seeded signals whose coupling is known, for testing a method or planning a study.
//!
//! Trial `n` depends only on the model, the length, the seed and `n`.

mod planted_pac;
mod var;

use ndarray::{Array3, ArrayViewMut2};
pub use planted_pac::PlantedPac;
pub use var::Var;
use workmem_core::{Epochs, Random, Seed, work};

use crate::{Error, Result};

/// Lets `fill` write each trial, channels × samples, from that trial's random stream.
fn trials_from(
    shape: [usize; 3],
    rate: f64,
    seed: Seed,
    fill: impl Fn(ArrayViewMut2<'_, f64>, &mut Random) + Send + Sync,
) -> Result<Epochs<'static>> {
    let [trials, channels, samples] = shape;
    for (argument, count) in [("the number of trials", trials), ("the number of samples", samples)]
    {
        if count == 0 {
            return Err(Error::invalid(argument, count, "at least 1"));
        }
    }
    work::ensure_fits::<f64>("the simulated data", &shape)?;
    let mut values = vec![0.0; trials * channels * samples];
    let task = |(): &mut (), index: usize, values: &mut [f64]| {
        let trial = ArrayViewMut2::from_shape((channels, samples), values).expect("one trial");
        fill(trial, &mut seed.stream(index));
    };
    work::for_each_chunk(&mut values, channels * samples, || (), task);
    Ok(Epochs::new(Array3::from_shape_vec(shape, values).expect("all trials"), rate)?)
}
