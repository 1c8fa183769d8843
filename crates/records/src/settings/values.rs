//! Values that check their own range when they are read.

use serde::de::{DeserializeOwned, Error};
use serde::{Deserialize, Deserializer, Serialize};

use super::reader::Reader;

macro_rules! bounded {
    ($(#[$doc:meta])* $name:ident($inner:ty), $requirement:literal, $accept:expr) => {
        $(#[$doc])*
        #[derive(Clone, Copy, Debug, PartialEq, PartialOrd, Serialize, Deserialize)]
        #[serde(try_from = "f64")]
        pub struct $name(pub $inner);

        impl TryFrom<f64> for $name {
            type Error = String;

            fn try_from(value: f64) -> Result<Self, String> {
                let accept: fn(f64) -> bool = $accept;
                if accept(value) { Ok(Self(value as $inner)) } else { Err(format!("{value} is not {}", $requirement)) }
            }
        }
    };
}

bounded!(Positive(f64), "a positive, finite number", |x| x > 0.0 && x.is_finite());
bounded!(NonNegative(f64), "a finite number of at least 0", |x| x >= 0.0 && x.is_finite());
bounded!(AtLeastOne(f64), "a finite number of at least 1", |x| x >= 1.0 && x.is_finite());
bounded!(
    /// A size or a number of repetitions.
    Count(usize),
    "a whole number from 1 to 100000000",
    |x| (1.0..=1e8).contains(&x) && x.fract() == 0.0
);

/// A list that is not empty, sorted and without repeats, so that its order causes no new work.
#[derive(Clone, Debug, Serialize)]
pub struct Set<T>(Vec<T>);

impl<T> std::ops::Deref for Set<T> {
    type Target = [T];

    fn deref(&self) -> &[T] {
        &self.0
    }
}

impl<'de, T: DeserializeOwned + PartialOrd> Deserialize<'de> for Set<T> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let mut values = one_or_many::<D, T>(deserializer)?;
        if values.is_empty() {
            return Err(D::Error::custom("the list must not be empty"));
        }
        values.sort_by(|p, q| p.partial_cmp(q).unwrap_or(std::cmp::Ordering::Equal));
        values.dedup();
        Ok(Self(values))
    }
}

/// Reads `x` as `[x]`.
pub fn one_or_many<'de, D: Deserializer<'de>, T: DeserializeOwned>(
    deserializer: D,
) -> Result<Vec<T>, D::Error> {
    let values = match toml::Value::deserialize(deserializer)? {
        toml::Value::Array(values) => values,
        one => vec![one],
    };
    values.into_iter().map(|value| T::deserialize(Reader::new(value))).collect()
}
