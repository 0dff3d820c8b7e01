use serde::Deserializer;
use serde::de::{self, MapAccess};
use workmem_core::Band;
use workmem_signal::electome::Bands;

pub(super) fn named_or_listed<'de, D: Deserializer<'de>>(
    deserializer: D,
) -> Result<Bands, D::Error> {
    struct Visitor;

    impl<'de> de::Visitor<'de> for Visitor {
        type Value = Bands;

        fn expecting(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
            f.write_str("\"mouse\", \"human\" or a table of name = [low, high]")
        }

        fn visit_str<E: de::Error>(self, name: &str) -> Result<Bands, E> {
            match name {
                "mouse" => Ok(Bands::mouse()),
                "human" => Ok(Bands::human()),
                _ => Err(E::invalid_value(de::Unexpected::Str(name), &self)),
            }
        }

        fn visit_map<M: MapAccess<'de>>(self, mut map: M) -> Result<Bands, M::Error> {
            let mut bands: Vec<(String, Band)> = Vec::new();
            while let Some((name, edges)) = map.next_entry::<String, Vec<f64>>()? {
                let [low, high] = edges[..] else {
                    return Err(de::Error::invalid_length(edges.len(), &"[low, high]"));
                };
                bands.push((name, Band::new(low, high).map_err(de::Error::custom)?));
            }
            bands.sort_by(|a, b| a.1.low().total_cmp(&b.1.low()));
            Bands::custom(bands).map_err(de::Error::custom)
        }
    }

    deserializer.deserialize_any(Visitor)
}
