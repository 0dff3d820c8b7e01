//! The typed name of a feature.

use std::cmp::Ordering;
use std::fmt;

/// Ignores letter case, except to break a tie.
pub(super) fn alphabetical(first: &str, second: &str) -> Ordering {
    first.to_lowercase().cmp(&second.to_lowercase()).then_with(|| first.cmp(second))
}

/// Where a feature is measured. It is displayed as `A-B` or `A`.
#[derive(Debug, Clone, PartialEq, Eq, Hash, PartialOrd, Ord)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(feature = "serde", serde(rename_all = "snake_case"))]
pub enum Site {
    /// Between two regions, named in alphabetical order whatever their letter case.
    Connection(String, String),
    /// Within one region.
    Region(String),
}

impl Site {
    /// The connection between two regions, given in either order.
    pub fn connection(first: impl Into<String>, second: impl Into<String>) -> Self {
        let (first, second) = (first.into(), second.into());
        match alphabetical(&first, &second) {
            Ordering::Greater => Self::Connection(second, first),
            _ => Self::Connection(first, second),
        }
    }
}

impl fmt::Display for Site {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Connection(first, second) => f.pad(&format!("{first}-{second}")),
            Self::Region(region) => f.pad(region),
        }
    }
}

/// What a feature measures.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(feature = "serde", serde(rename_all = "snake_case"))]
#[non_exhaustive]
pub enum Quantity {
    /// The one-sided density, in decibels relative to 1 unit²/Hz.
    Power,
    /// Coherence, not squared.
    Coherence,
    /// The magnitude of the weighted phase lag index.
    Wpli,
    /// Pairwise Granger causality, in nats.
    Granger,
    /// Pairwise partial directed coherence, not squared.
    Pdc,
    /// Coupling of the source's theta phase to the target's gamma amplitude.
    Pac,
    /// The covariance of all channels. It gives [matrices](super::FeatureTable::covariances), not
    /// columns, and is not among the default measures.
    Covariance,
}

impl fmt::Display for Quantity {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Power => "power",
            Self::Coherence => "coherence",
            Self::Wpli => "wpli",
            Self::Granger => "granger",
            Self::Pdc => "pdc",
            Self::Pac => "pac",
            Self::Covariance => "covariance",
        })
    }
}

/// How a band's values become one number.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(feature = "serde", serde(rename_all = "snake_case"))]
#[non_exhaustive]
pub enum Summary {
    /// Their mean. Phase-amplitude coupling, which has one value, counts as this.
    Mean,
    /// The largest, which may lie on the band's edge.
    Peak,
    /// The frequency of the largest, in hertz.
    PeakFrequency,
}

/// From which region to which a directed quantity runs.
#[derive(Debug, Clone, PartialEq, Eq, Hash, PartialOrd, Ord)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub struct Direction {
    /// The driving region.
    pub source: String,
    /// The driven region.
    pub target: String,
}

/// One column of a [`FeatureTable`](super::FeatureTable).
///
/// It is displayed as `A-B coherence beta delay` or `A-B granger B>A theta peak delay relative`.
#[derive(Debug, Clone, PartialEq, Eq, Hash, PartialOrd, Ord)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[non_exhaustive]
pub struct Feature {
    /// The connection or region.
    pub site: Site,
    /// What is measured.
    pub quantity: Quantity,
    /// Present for Granger, PDC and phase-amplitude coupling between regions.
    pub direction: Option<Direction>,
    /// The band's name. For phase-amplitude coupling it is both names, joined by `-`.
    pub band: String,
    /// How the band is summarised.
    pub summary: Summary,
    /// The task phase.
    pub phase: String,
    /// Whether it is divided by the baseline's value. For decibels that is a difference.
    pub relative: bool,
}

impl Feature {
    /// An entry of a [tangent vector](crate::covariance::TangentSpace). Its site is the two channels,
    /// or on the diagonal the one.
    pub fn covariance([first, second]: [&str; 2], band: &str, phase: &str, relative: bool) -> Self {
        Self {
            site: match first == second {
                true => Site::Region(first.into()),
                false => Site::connection(first, second),
            },
            quantity: Quantity::Covariance,
            direction: None,
            band: band.into(),
            summary: Summary::Mean,
            phase: phase.into(),
            relative,
        }
    }

    pub(super) fn is_in_decibels(&self) -> bool {
        self.quantity == Quantity::Power && self.summary != Summary::PeakFrequency
    }
}

impl fmt::Display for Feature {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { site, quantity, band, phase, .. } = self;
        let direction = self.direction.as_ref();
        let direction =
            direction.map_or_else(String::new, |d| format!(" {}>{}", d.source, d.target));
        let summary = match self.summary {
            Summary::Mean => "",
            Summary::Peak => " peak",
            Summary::PeakFrequency => " peak-frequency",
        };
        let relative = if self.relative { " relative" } else { "" };
        f.pad(&format!("{site} {quantity}{direction} {band}{summary} {phase}{relative}"))
    }
}
