//! What a fitter leaves free, and what its parameters are called.

use serde::Deserialize;
use workmem_behavior::memory::{Fit, Parameter, Search, Variant};

use crate::words::list;

/// A fitter's private settings. It refuses unknown fields, so that a new one cannot go undescribed.
#[derive(Debug, Clone, Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct Model {
    pub(super) variant: Variant,
    /// In the order of [`Parameter::ALL`]. A fixed parameter has equal bounds.
    bounds: [(f64, f64); 5],
    pub(super) search: Search,
}

impl Model {
    pub(super) fn bounds(&self) -> impl Iterator<Item = (Parameter, (f64, f64))> {
        Parameter::ALL.into_iter().zip(self.bounds)
    }

    pub(super) fn free(&self) -> impl Iterator<Item = Parameter> {
        self.bounds().filter(|(_, (low, high))| low < high).map(|(parameter, _)| parameter)
    }

    /// "memory noise, threshold and lapse".
    pub(super) fn free_names(&self) -> String {
        list(self.free().map(|parameter| name_and_unit(parameter).0.to_lowercase()))
    }

    pub(super) fn could_give(&self, fit: &Fit) -> bool {
        let within =
            |(parameter, (low, high))| (low..=high).contains(&fit.parameters.get(parameter));
        self.free().eq(fit.free.iter().copied()) && self.bounds().all(within)
    }
}

pub(super) fn name_and_unit(parameter: Parameter) -> (&'static str, Option<&'static str>) {
    match parameter {
        Parameter::MemoryNoise => ("Memory noise", Some("°/√s")),
        Parameter::Threshold => ("Threshold", Some("°")),
        Parameter::Lapse => ("Lapse", None),
        Parameter::MemoryLoss => ("Memory loss", Some("1/s")),
        Parameter::DecisionNoise => ("Decision noise", Some("°")),
    }
}
