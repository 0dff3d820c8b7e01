#![doc = include_str!("../README.md")]

mod check;
pub mod cluster;
mod comparison;
mod dataset;
mod decoder;
mod error;
mod evaluation;
pub mod inference;
mod lda;
mod linear;
mod permutation;
mod predictors;
mod processor;
#[cfg(feature = "serde")]
mod saved;
#[cfg(feature = "serde")]
mod saved_pipeline;
mod scaler;
mod scores;
mod shuffle;
mod smote;
mod splits;
pub mod temporal;
mod traits;
mod transfer;
mod warning;

pub use comparison::Comparison;
pub use dataset::Dataset;
pub use decoder::{Decoder, DecoderModel, Order};
pub use error::{Error, Result};
pub use evaluation::Evaluation;
pub use lda::{Lda, LdaModel, Priors, Shrinkage, Subspace};
pub use linear::{
    CognitiveIntegrity, HighScore, Logistic, LogisticModel, Pca, PcaModel, Reduced, ReducedModel,
    Ridge, RidgeModel, cognitive_integrity,
};
pub use ndarray;
pub use permutation::{PermutationTest, p_value};
pub use predictors::{AccuracyCurve, Predictors, StrahnenPredictors};
pub use scaler::{Scaler, ScalerModel};
pub use scores::{Confusion, Scores, auc};
pub use shuffle::{Exchange, Shuffler};
pub use smote::Smote;
pub use splits::{Split, Splits};
pub use traits::{Classifier, Model, NoResampling, Resampler};
pub use warning::Warning;
pub use workmem_core::{Part, Progress, Seed, Tail};
