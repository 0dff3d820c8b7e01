//! The saved form of the scaling, and of the models that wrap another.

use crate::saved::{finite, saved_model};
use crate::{DecoderModel, Model, ReducedModel, ScalerModel, ndarray::Array2};

fn accepts(model: &impl Model, features: usize) -> bool {
    model.probabilities(Array2::zeros((1, features)).view()).is_ok()
}

saved_model!(ScalerModel { offset: ndarray::Array1<f64>, gain: ndarray::Array1<f64> }, |scaling| {
    let ScalerModel { offset, gain } = scaling;
    !gain.is_empty()
        && gain.len() == offset.len()
        && finite(offset.iter().chain(gain))
        && gain.iter().all(|&gain| gain >= 0.0)
});

saved_model!(DecoderModel<M> { scaling: ScalerModel, model: M }, |decoder| {
    accepts(&decoder.model, decoder.scaling.gain.len())
});

saved_model!(ReducedModel<M> { pca: crate::PcaModel, model: M }, |reduced| {
    accepts(&reduced.model, reduced.pca.loadings().nrows())
});
