/// How each source's weights are scaled.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(feature = "serde", serde(rename_all = "snake_case"))]
#[non_exhaustive]
pub enum Gain {
    /// A dipole passes unchanged, in the lead field's unit of moment. Noise grows with depth.
    Unit,
    /// Noise passes equally at every depth, so sources can be compared. Output is in the sensors'
    /// unit or, given a noise covariance, in standard deviations of the noise.
    UnitNoise,
}
