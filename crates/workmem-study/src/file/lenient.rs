//! Reads keys and choices in any letter case, and numbers in quotation marks.

use std::fmt;

use serde::de::value::{MapAccessDeserializer, StrDeserializer};
use serde::de::{self, DeserializeSeed, Deserializer, MapAccess, SeqAccess, Visitor};

type Names = &'static [&'static str];

/// Wraps a deserializer of a self-describing format, or a seed or sequence that leads to one.
pub(super) struct Lenient<T>(pub(super) T);

/// What the visitor inside has asked for.
#[derive(Clone, Copy)]
enum Wanted {
    Anything,
    Fields(Names),
    Variant(Names),
    Number,
    Flag,
}

struct Asking<V>(V, Wanted);

/// A map whose keys, or a seed whose text, may be one of these names.
struct Spelled<T>(T, Names);

fn spelled(text: &str, names: Names) -> &str {
    let plain = text.trim().replace(['-', ' '], "_");
    names.iter().find(|name| name.eq_ignore_ascii_case(&plain)).copied().unwrap_or(text)
}

macro_rules! ask {
    ($wanted:expr => $($method:ident)*) => {$(
        fn $method<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, D::Error> {
            self.0.deserialize_any(Asking(visitor, $wanted))
        }
    )*};
}

impl<'de, D: Deserializer<'de>> Deserializer<'de> for Lenient<D> {
    type Error = D::Error;

    ask!(Wanted::Anything => deserialize_any);
    ask!(Wanted::Number => deserialize_f64 deserialize_u64);
    ask!(Wanted::Flag => deserialize_bool);

    fn deserialize_option<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, D::Error> {
        self.0.deserialize_option(Asking(visitor, Wanted::Anything))
    }

    fn deserialize_struct<V: Visitor<'de>>(
        self,
        _: &'static str,
        fields: Names,
        visitor: V,
    ) -> Result<V::Value, D::Error> {
        self.0.deserialize_any(Asking(visitor, Wanted::Fields(fields)))
    }

    fn deserialize_enum<V: Visitor<'de>>(
        self,
        _: &'static str,
        variants: Names,
        visitor: V,
    ) -> Result<V::Value, D::Error> {
        self.0.deserialize_any(Asking(visitor, Wanted::Variant(variants)))
    }

    serde::forward_to_deserialize_any! {
        i8 i16 i32 i64 u8 u16 u32 f32 char str string bytes byte_buf unit unit_struct newtype_struct
        seq tuple tuple_struct map identifier ignored_any
    }
}

macro_rules! pass {
    ($($method:ident($($value:ident: $kind:ty)?))*) => {$(
        fn $method<E: de::Error>(self $(, $value: $kind)?) -> Result<V::Value, E> {
            self.0.$method($($value)?)
        }
    )*};
}

impl<'de, V: Visitor<'de>> Visitor<'de> for Asking<V> {
    type Value = V::Value;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.expecting(f)
    }

    pass!(visit_bool(value: bool) visit_i64(value: i64) visit_u64(value: u64) visit_f64(value: f64));
    pass!(visit_none() visit_unit());

    fn visit_str<E: de::Error>(self, text: &str) -> Result<V::Value, E> {
        let plain = text.trim().to_lowercase();
        match (self.1, plain.parse(), plain.parse(), plain.parse()) {
            (Wanted::Variant(names), ..) => {
                self.0.visit_enum(StrDeserializer::new(spelled(text, names)))
            }
            (Wanted::Number, Ok(whole), ..) => self.0.visit_u64(whole),
            (Wanted::Number, _, Ok(number), _) => self.0.visit_f64(number),
            (Wanted::Flag, .., Ok(flag)) => self.0.visit_bool(flag),
            _ => self.0.visit_str(text),
        }
    }

    fn visit_some<D: Deserializer<'de>>(self, inner: D) -> Result<V::Value, D::Error> {
        self.0.visit_some(Lenient(inner))
    }

    fn visit_seq<A: SeqAccess<'de>>(self, items: A) -> Result<V::Value, A::Error> {
        self.0.visit_seq(Lenient(items))
    }

    fn visit_map<A: MapAccess<'de>>(self, map: A) -> Result<V::Value, A::Error> {
        match self.1 {
            Wanted::Variant(names) => {
                self.0.visit_enum(MapAccessDeserializer::new(Spelled(map, names)))
            }
            Wanted::Fields(names) => self.0.visit_map(Spelled(map, names)),
            _ => self.0.visit_map(Spelled(map, &[])),
        }
    }
}

impl<'de, S: DeserializeSeed<'de>> DeserializeSeed<'de> for Lenient<S> {
    type Value = S::Value;

    fn deserialize<D: Deserializer<'de>>(self, inner: D) -> Result<S::Value, D::Error> {
        self.0.deserialize(Lenient(inner))
    }
}

impl<'de, A: SeqAccess<'de>> SeqAccess<'de> for Lenient<A> {
    type Error = A::Error;

    fn next_element_seed<S: DeserializeSeed<'de>>(
        &mut self,
        seed: S,
    ) -> Result<Option<S::Value>, A::Error> {
        self.0.next_element_seed(Lenient(seed))
    }
}

impl<'de, S: DeserializeSeed<'de>> DeserializeSeed<'de> for Spelled<S> {
    type Value = S::Value;

    fn deserialize<D: Deserializer<'de>>(self, inner: D) -> Result<S::Value, D::Error> {
        let key: String = serde::Deserialize::deserialize(inner)?;
        self.0.deserialize(StrDeserializer::new(spelled(&key, self.1)))
    }
}

impl<'de, A: MapAccess<'de>> MapAccess<'de> for Spelled<A> {
    type Error = A::Error;

    fn next_key_seed<S: DeserializeSeed<'de>>(
        &mut self,
        seed: S,
    ) -> Result<Option<S::Value>, A::Error> {
        self.0.next_key_seed(Spelled(seed, self.1))
    }

    fn next_value_seed<S: DeserializeSeed<'de>>(&mut self, seed: S) -> Result<S::Value, A::Error> {
        self.0.next_value_seed(Lenient(seed))
    }
}
