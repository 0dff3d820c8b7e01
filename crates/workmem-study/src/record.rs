/// A trial that has features.
#[derive(Debug, Clone, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[non_exhaustive]
pub struct TrialRecord {
    /// Its subject.
    pub subject: String,
    /// Its session's index in the study, from 0.
    pub session: usize,
    /// Its index in the session, from 0.
    pub trial: usize,
    /// Its class.
    pub label: String,
    /// Its group, if the study has groups.
    pub group: Option<String>,
    /// Its own protocol or else its session's, if there is one.
    #[cfg_attr(feature = "serde", serde(default, skip_serializing_if = "Option::is_none"))]
    pub protocol: Option<String>,
}
