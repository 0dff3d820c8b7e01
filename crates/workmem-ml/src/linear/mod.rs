//! Principal components, and the penalised linear models that often follow them.

mod algebra;
mod integrity;
mod logistic;
mod pca;
mod reduced;
mod ridge;

pub use integrity::{CognitiveIntegrity, HighScore, cognitive_integrity};
pub use logistic::{Logistic, LogisticModel};
pub use pca::{Pca, PcaModel};
pub use reduced::{Reduced, ReducedModel};
pub use ridge::{Ridge, RidgeModel};
