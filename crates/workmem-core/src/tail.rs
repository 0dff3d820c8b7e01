use std::fmt;

/// The alternative hypothesis of a test. Choose it before looking at the data.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(feature = "serde", serde(rename_all = "snake_case"))]
pub enum Tail {
    /// An effect in either direction.
    Two,
    /// The effect is positive: the first sample's value is the greater.
    Greater,
    /// The effect is negative.
    Less,
}

impl fmt::Display for Tail {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Two => "two-sided",
            Self::Greater => "greater",
            Self::Less => "less",
        })
    }
}
