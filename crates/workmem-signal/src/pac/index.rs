/// How coupling is expressed.
///
/// Both equal tensorpac's on one trial of the same phase and amplitude. Given several trials or
/// phase bands at once, tensorpac 0.6.5 divides each bin's sum by its count over all of them, so its
/// modulation index differs.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(feature = "serde", serde(rename_all = "snake_case"))]
#[non_exhaustive]
pub enum Index {
    /// 1 − H / ln N, where H is the entropy of the mean amplitudes in N phase bins (Tort et al.
    /// 2010). From 0 to 1 in any unit. Empty bins are left out of N, with a warning. Counting them,
    /// as tensorpac does, would make a constant amplitude seem coupled.
    Modulation,
    /// |mean amplitude · exp(i phase)| (Canolty et al. 2006), in the amplitude's unit. It grows with
    /// power and with unevenly spread phases, so compare its z-scores.
    MeanVectorLength,
}
