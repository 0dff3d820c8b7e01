use std::fmt;

use workmem_signal::electome::Site;

/// Where a decoder's features come from.
#[derive(Debug, Clone, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(feature = "serde", serde(rename_all = "snake_case"))]
#[non_exhaustive]
pub enum Scope {
    /// One connection or region.
    Site(Site),
    /// All connections together.
    AllConnections,
    /// All connections and regions together.
    Everything,
    /// The covariance of all channels of all regions.
    Covariance,
}

impl Scope {
    /// Whether it has, as a rule, far more features than trials.
    pub(crate) fn is_wide(&self) -> bool {
        matches!(self, Self::Everything | Self::Covariance)
    }
}

impl fmt::Display for Scope {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Site(site) => site.fmt(f),
            Self::AllConnections => f.pad("all connections"),
            Self::Everything => f.pad("everything"),
            Self::Covariance => f.pad("covariance"),
        }
    }
}
