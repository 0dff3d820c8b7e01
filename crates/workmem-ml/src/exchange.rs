use std::fmt;

/// Which labels a [`Shuffler`](crate::Shuffler) lets change places.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(feature = "serde", serde(rename_all = "snake_case"))]
#[non_exhaustive]
pub enum Exchange {
    /// Those of any trials: there are no subjects or groups.
    AllTrials,
    /// Those of one subject's trials: there are no groups.
    WithinSubject,
    /// Those of one session's trials: a subject has several sessions, and there are no groups.
    WithinSession,
    /// Those of one subject's trials in one session and group: labels vary inside some group.
    WithinGroup,
    /// Those of one session's whole groups: each group has one label, and a session has several.
    GroupsWithinSession,
    /// Those of one subject's whole groups: as above, but groups meet only within subjects.
    GroupsWithinSubject,
    /// Those of any whole groups: they meet in no subject, as when the label is a genotype, or
    /// all in the same one.
    WholeGroups,
    /// Those of one recording's trials that lie in the same window of time and follow the same
    /// class: the trials have an [order](crate::Dataset::with_order). A window holds five trials for
    /// each class. Where labels vary inside groups, they also stay in their group.
    WithinWindow,
    /// Each recording's labels move on together by a random number of trials, and wrap round: the
    /// trials have an order, and windows would move too few labels.
    CircularShift,
    /// Neighbouring runs of one class, five for each class, change their order. It stands in for shifts
    /// where those would give too few labellings: with under five recordings, with classes that
    /// alternate, or inside groups that are short or interleaved.
    RunsWithinWindow,
}

impl Exchange {
    pub(crate) fn is_timed(self) -> bool {
        matches!(self, Self::WithinWindow | Self::CircularShift | Self::RunsWithinWindow)
    }

    pub(crate) fn moves_groups(self) -> bool {
        matches!(self, Self::GroupsWithinSession | Self::GroupsWithinSubject | Self::WholeGroups)
    }
}

impl fmt::Display for Exchange {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::AllTrials => "among all trials",
            Self::WithinSubject => "within subject",
            Self::WithinSession => "within session",
            Self::WithinGroup => "within group",
            Self::GroupsWithinSession => "between whole groups within session",
            Self::GroupsWithinSubject => "between whole groups within subject",
            Self::WholeGroups => "between whole groups",
            Self::WithinWindow => "within windows of time",
            Self::CircularShift => "by circular shifts",
            Self::RunsWithinWindow => "between neighbouring runs",
        })
    }
}
