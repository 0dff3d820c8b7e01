//! What a study file does to its recordings before any trial is cut.

use crate::Channel;

/// The `[preprocess]` table of a study file, from [`Study::preprocessing`](crate::Study::preprocessing).
///
/// The filters are those of [`Filtering`](workmem_signal::preprocess::Filtering), in hertz.
#[derive(Debug, Clone, Default, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(feature = "serde", serde(deny_unknown_fields))]
#[non_exhaustive]
pub struct Preprocessing {
    /// The mains frequency, which is removed with its harmonics.
    pub notch: Option<f64>,
    /// The cutoff of a high-pass.
    pub high_pass: Option<f64>,
    /// The cutoff of a low-pass.
    pub low_pass: Option<f64>,
    /// What is subtracted after the filters.
    pub reference: Option<Referencing>,
}

/// The new reference of every recording in a study.
#[derive(Debug, Clone, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(feature = "serde", serde(rename_all = "snake_case"))]
#[cfg_attr(feature = "serde", serde(expecting = "\"average\", \"bipolar\" or a list of channels"))]
#[non_exhaustive]
pub enum Referencing {
    /// The mean of the file's channels, in the regions or not.
    #[cfg_attr(feature = "serde", serde(alias = "Average", alias = "AVERAGE"))]
    Average,
    /// Each channel of a region less the next one listed.
    #[cfg_attr(feature = "serde", serde(alias = "Bipolar", alias = "BIPOLAR"))]
    Bipolar,
    /// The mean of these channels.
    #[cfg_attr(feature = "serde", serde(untagged))]
    Channels(Vec<Channel>),
}
