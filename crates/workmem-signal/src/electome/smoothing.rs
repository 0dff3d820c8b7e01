//! How much a phase's power and coherence are smoothed.

use super::Bands;
use crate::Warning;
use crate::spectral::TimeBandwidth;

/// Three tapers. Fewer would leave the coherence near 1.
const LEAST_PRODUCT: f64 = 2.0;
pub(super) const PAPERS_PRODUCT: f64 = 9.0;
/// In longer phases the band means gain nothing from more tapers.
const LONGEST_SECONDS: f64 = 4.5;

/// For a phase of `seconds`, smoothed by `hertz` or else as in the paper.
pub(super) fn product(hertz: Option<f64>, seconds: f64) -> TimeBandwidth {
    TimeBandwidth(hertz.map_or(PAPERS_PRODUCT, |hertz| {
        (hertz * seconds).clamp(LEAST_PRODUCT, PAPERS_PRODUCT.max(hertz * LONGEST_SECONDS))
    }))
}

/// Warns if the smoothing is wider than a band, and reaches another that the band does not overlap.
pub(super) fn blur(
    bands: &Bands,
    hertz: Option<f64>,
    phase: &str,
    seconds: f64,
) -> Option<Warning> {
    let smoothing = product(hertz, seconds).0 / seconds;
    let narrow = bands.iter().filter(|(_, band)| smoothing > 1.01 * (band.high() - band.low()));
    let pairs = narrow.flat_map(|(name, band)| {
        let gap =
            move |other: crate::Band| (other.low() - band.high()).max(band.low() - other.high());
        let near = bands
            .iter()
            .filter(move |&(own, other)| own != name && (0.0..smoothing).contains(&gap(other)));
        near.map(move |(neighbor, _)| (band.high() - band.low(), name, neighbor))
    });
    let (_, band, neighbor) = pairs.min_by(|a, b| a.0.total_cmp(&b.0))?;
    Some(Warning::BandsBlurred {
        phase: phase.into(),
        smoothing,
        least: LEAST_PRODUCT / seconds,
        band: band.into(),
        neighbor: neighbor.into(),
    })
}
