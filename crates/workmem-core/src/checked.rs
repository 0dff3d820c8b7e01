/// Implements serde's traits so that a deserialised value passes the constructor's check.
///
/// The type derives both traits with `#[serde(remote = "Self")]` and has a method
/// `fn checked(self) -> Result<Self, impl Display>`. The calling crate has a `serde` feature.
#[doc(hidden)]
#[macro_export]
macro_rules! checked_serde {
    ($($name:ty),+ $(,)?) => {$(
        #[cfg(feature = "serde")]
        impl ::serde::Serialize for $name {
            fn serialize<S: ::serde::Serializer>(
                &self,
                serializer: S,
            ) -> ::std::result::Result<S::Ok, S::Error> {
                <$name>::serialize(self, serializer)
            }
        }

        #[cfg(feature = "serde")]
        impl<'de> ::serde::Deserialize<'de> for $name {
            fn deserialize<D: ::serde::Deserializer<'de>>(
                deserializer: D,
            ) -> ::std::result::Result<Self, D::Error> {
                <$name>::deserialize(deserializer)?.checked().map_err(::serde::de::Error::custom)
            }
        }
    )+};
}
