//! The accumulator race of memory-guided saccades (Montez et al. 2019).
//!
//! [`Race`] holds the model. It calculates the [`Distribution`] of endpoints and response times and
//! the speed-accuracy [`Curve`], and simulates trials. [`Development`] lets it change with age.

mod curve;
mod density;
mod development;
mod distribution;
mod kernel;
mod likelihood;
mod model;
mod quadrature;
mod simulate;

pub use curve::Curve;
pub use development::{Development, Prediction};
pub use distribution::Distribution;
pub use likelihood::{
    Comparison, CovariateTest, Estimate, GoodnessOfFit, LikelihoodFit, LikelihoodFitter,
    LikelihoodWarning,
};
pub use model::Race;
pub use simulate::{Responses, Trajectory};
