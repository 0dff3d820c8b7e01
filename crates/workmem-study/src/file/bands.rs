//! The key `bands`.

use serde::de::{self, MapAccess};
use serde::{Deserialize, Deserializer};
use workmem_core::Band;
use workmem_signal::electome::Bands;

use crate::Warning;

#[derive(Debug, Clone)]
pub(super) struct BandChoice {
    pub(super) bands: Bands,
    is_preset: bool,
}

impl BandChoice {
    /// Without the bands of a preset that reach past `nyquist`. Those that a user has listed are refused
    /// when they are measured, and so is a preset of which nothing would be left.
    pub(super) fn below(&self, nyquist: f64, warnings: &mut Vec<Warning>) -> Bands {
        let (kept, dropped): (Vec<_>, Vec<_>) =
            self.bands.iter().partition(|(_, band)| !self.is_preset || band.high() <= nyquist);
        let Ok(kept) = Bands::custom(kept) else { return self.bands.clone() };
        let bands = Vec::from_iter(dropped.iter().map(|(name, _)| name.to_string()));
        warnings.extend((!bands.is_empty()).then_some(Warning::BandsDropped { bands, nyquist }));
        kept
    }
}

impl<'de> Deserialize<'de> for BandChoice {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_any(Visitor)
    }
}

struct Visitor;

impl<'de> de::Visitor<'de> for Visitor {
    type Value = BandChoice;

    fn expecting(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str("\"mouse\", \"human\" or a table of name = [low, high]")
    }

    fn visit_str<E: de::Error>(self, name: &str) -> Result<BandChoice, E> {
        let bands = match name.trim().to_lowercase().as_str() {
            "mouse" => Bands::mouse(),
            "human" => Bands::human(),
            _ => return Err(E::invalid_value(de::Unexpected::Str(name), &self)),
        };
        Ok(BandChoice { bands, is_preset: true })
    }

    fn visit_map<M: MapAccess<'de>>(self, mut map: M) -> Result<BandChoice, M::Error> {
        let mut bands: Vec<(String, Band)> = Vec::new();
        while let Some((name, edges)) = map.next_entry::<String, Vec<f64>>()? {
            let [low, high] = edges[..] else {
                return Err(de::Error::invalid_length(edges.len(), &"[low, high]"));
            };
            bands.push((name, Band::new(low, high).map_err(de::Error::custom)?));
        }
        bands.sort_by(|a, b| a.1.low().total_cmp(&b.1.low()));
        Ok(BandChoice { bands: Bands::custom(bands).map_err(de::Error::custom)?, is_preset: false })
    }
}
