//! The accumulator race of memory-guided saccades (Montez et al. 2019).
//!
//! [`Race`] holds the model. It calculates the [`Distribution`] of endpoints and response times and
//! the speed-accuracy [`Curve`], and simulates trials. [`Development`] lets it change with age.
//! [`Normalized`] prepares data for the empirical curve and for the fit by [`CurveFitter`].
//! [`LikelihoodFitter`] fits raw trials, and is the one that determines the parameters.

mod curve;
mod curve_fit;
mod density;
mod development;
mod distribution;
mod empirical;
mod kernel;
mod likelihood;
mod model;
mod normalize;
mod quadrature;
mod simulate;
mod subjects;
mod warning;

pub use curve::Curve;
pub use curve_fit::{CurveCovariateTest, CurveFit, CurveFitter, CurveParameter};
pub use development::{Development, Prediction};
pub use distribution::Distribution;
pub use empirical::{Bin, Quadratic, Vertex};
pub use likelihood::{
    Comparison, Contaminant, CovariateTest, Estimate, GoodnessOfFit, LikelihoodFit,
    LikelihoodFitter, RivalPeak,
};
pub use model::Race;
pub use normalize::{ExclusionReason, Normalized};
pub use simulate::{Responses, Trajectory};
pub use warning::Warning;
