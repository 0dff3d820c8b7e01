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
