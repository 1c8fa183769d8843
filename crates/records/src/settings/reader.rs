//! Deserialising TOML with errors that say what is wrong in types, where the `toml` crate has only a text.

use std::fmt::Display;
use std::marker::PhantomData;

use serde::de::value::{MapDeserializer, SeqDeserializer};
use serde::de::{Deserializer, Error, Expected, IntoDeserializer, Unexpected, Visitor};
use toml::Value;

use crate::text::unknown;

#[derive(Debug, thiserror::Error)]
pub(super) enum Refusal {
    #[error("{}", unknown("key", name, *known))]
    Key { name: String, known: &'static [&'static str] },
    #[error("{}", unknown("value", name, *known))]
    Word { name: String, known: &'static [&'static str] },
    #[error("{0}")]
    Other(String),
}

impl Error for Refusal {
    fn custom<T: Display>(message: T) -> Self {
        Self::Other(message.to_string())
    }

    fn unknown_field(name: &str, known: &'static [&'static str]) -> Self {
        Self::Key { name: name.to_owned(), known }
    }

    fn unknown_variant(name: &str, known: &'static [&'static str]) -> Self {
        Self::Word { name: name.to_owned(), known }
    }

    fn missing_field(name: &'static str) -> Self {
        Self::Other(format!("the key '{name}' is missing"))
    }

    fn invalid_type(found: Unexpected, expected: &dyn Expected) -> Self {
        Self::invalid_value(found, expected)
    }

    fn invalid_value(found: Unexpected, expected: &dyn Expected) -> Self {
        let rust_type = expected.to_string();
        let expected = match rust_type.as_str() {
            "usize" | "u64" | "u32" => "a whole number",
            "f64" => "a number",
            other => other,
        };
        Self::Other(format!("found {found}, expected {expected}"))
    }
}

/// A value that fails with any type of error.
pub(super) struct Reader<E>(Value, PhantomData<E>);

impl<E> Reader<E> {
    pub(super) fn new(value: Value) -> Self {
        Self(value, PhantomData)
    }
}

impl<E: Error> IntoDeserializer<'_, E> for Reader<E> {
    type Deserializer = Self;

    fn into_deserializer(self) -> Self {
        self
    }
}

impl<'de, E: Error> Deserializer<'de> for Reader<E> {
    type Error = E;

    fn deserialize_any<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, E> {
        match self.0 {
            Value::String(text) => visitor.visit_string(text),
            Value::Integer(number) => visitor.visit_i64(number),
            Value::Float(number) => visitor.visit_f64(number),
            Value::Boolean(truth) => visitor.visit_bool(truth),
            Value::Datetime(date) => visitor.visit_string(date.to_string()),
            Value::Array(values) => {
                SeqDeserializer::new(values.into_iter().map(Self::new)).deserialize_any(visitor)
            }
            Value::Table(table) => {
                let entries = table.into_iter().map(|(key, value)| (key, Self::new(value)));
                MapDeserializer::new(entries).deserialize_any(visitor)
            }
        }
    }

    fn deserialize_option<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, E> {
        visitor.visit_some(self)
    }

    fn deserialize_newtype_struct<V: Visitor<'de>>(
        self,
        _: &str,
        visitor: V,
    ) -> Result<V::Value, E> {
        visitor.visit_newtype_struct(self)
    }

    fn deserialize_enum<V: Visitor<'de>>(
        self,
        _: &str,
        known: &'static [&'static str],
        visitor: V,
    ) -> Result<V::Value, E> {
        match self.0 {
            Value::String(word) => visitor.visit_enum(word.into_deserializer()),
            other => Err(E::unknown_variant(&other.to_string(), known)),
        }
    }

    serde::forward_to_deserialize_any! {
        bool i8 i16 i32 i64 u8 u16 u32 u64 f32 f64 char str string bytes byte_buf unit unit_struct
        seq tuple tuple_struct map struct identifier ignored_any
    }
}
