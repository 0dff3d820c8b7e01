//! The saved form of fitted models: a format version, then fields that are checked on loading.

/// Implements serde for a model, given all its fields and a test that they belong together.
macro_rules! saved_model {
    ($name:ident $(<$inner:ident>)? { $($field:ident: $type:ty),+ $(,)? }, $sound:expr) => {
        impl $(<$inner: serde::Serialize>)? serde::Serialize for $name $(<$inner>)? {
            fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
                #[derive(serde::Serialize)]
                struct Saved<'a, $($inner)?> {
                    format: workmem_core::Format,
                    $($field: &'a $type),+
                }
                Saved { format: workmem_core::Format, $($field: &self.$field),+ }.serialize(serializer)
            }
        }

        impl<'de, $($inner: serde::Deserialize<'de> + $crate::Model)?> serde::Deserialize<'de>
            for $name $(<$inner>)?
        {
            fn deserialize<D: serde::Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
                #[derive(serde::Deserialize)]
                #[serde(deny_unknown_fields)]
                struct Saved $(<$inner>)? {
                    format: workmem_core::Format,
                    $($field: $type),+
                }
                let Saved { format: workmem_core::Format, $($field),+ } =
                    Saved::deserialize(deserializer)?;
                let model = Self { $($field),+ };
                let sound: fn(&Self) -> bool = $sound;
                sound(&model).then_some(model).ok_or_else(|| {
                    serde::de::Error::custom(concat!(
                        "the saved ", stringify!($name), " is damaged: its parts differ in size, ",
                        "or a value is out of range; save or fit it again",
                    ))
                })
            }
        }
    };
}
pub(crate) use saved_model;

pub(crate) fn finite<'a>(values: impl IntoIterator<Item = &'a f64>) -> bool {
    values.into_iter().all(|value| value.is_finite())
}
