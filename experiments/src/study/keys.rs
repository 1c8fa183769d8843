//! A kind's settings, declared once with their types, defaults and meanings.
//!
//! A schema crate would add five crates to the build for the same.

use ot_records::settings::values::{AtLeastOne, Count, NonNegative, Positive, Set};
use ot_records::settings::{keywords, typed};
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

/// One setting, as `experiments kinds` shows it.
pub(crate) struct Key {
    pub(crate) name: &'static str,
    pub(crate) meaning: String,
    pub(crate) takes: String,
    /// Its default, or whether it must be given.
    pub(crate) default: String,
    pub(crate) accepts: fn(toml::Value) -> bool,
}

pub(crate) trait Described {
    /// What the kind does.
    const ABOUT: &'static str = "";

    fn keys() -> Vec<Key>;

    /// The data sections that these settings name.
    fn sections(&self) -> Vec<&str> {
        Vec::new()
    }
}

impl Key {
    pub(crate) fn new<T: SettingType>(name: &'static str, meaning: &str) -> Self {
        Self {
            name,
            meaning: meaning.trim().to_owned(),
            takes: T::takes(),
            default: if T::IS_OPTIONAL { "optional" } else { "required" }.into(),
            accepts: |value| typed::<T>(value, &[]).is_ok(),
        }
    }
}

/// The type of a key. For an enum of keywords, an empty implementation will do.
pub(crate) trait SettingType: DeserializeOwned {
    const IS_OPTIONAL: bool = false;

    /// Its values, in words.
    fn takes() -> String {
        keywords::<Self>().join(", ")
    }

    /// The data sections that a value names.
    fn sections(&self) -> Vec<&str> {
        Vec::new()
    }
}

macro_rules! plain_types {
    ($($type:ty: $words:literal),+) => {$(
        impl SettingType for $type {
            fn takes() -> String {
                $words.into()
            }
        }
    )+};
}

plain_types! {
    Count: "whole number from 1", Positive: "positive number", NonNegative: "number from 0",
    AtLeastOne: "number from 1", String: "text", bool: "true or false"
}

macro_rules! containers {
    ($($type:ty: $words:literal, $is_optional:literal $(, $bound:path)?;)+) => {$(
        impl<T: SettingType $(+ $bound)?> SettingType for $type {
            const IS_OPTIONAL: bool = $is_optional;

            fn takes() -> String {
                $words.to_owned() + &T::takes()
            }

            fn sections(&self) -> Vec<&str> {
                self.iter().flat_map(T::sections).collect()
            }
        }
    )+};
}

containers! {
    Option<T>: "", true; Vec<T>: "list: ", false; Set<T>: "list: ", false, PartialOrd; [T; 2]: "pair: ", false;
}

/// The name of a `[data]` section. A cell depends on each one that its settings name.
#[derive(Serialize, Deserialize)]
pub(crate) struct Section(String);

impl SettingType for Section {
    fn takes() -> String {
        String::takes()
    }

    fn sections(&self) -> Vec<&str> {
        vec![self]
    }
}

impl std::ops::Deref for Section {
    type Target = str;

    fn deref(&self) -> &str {
        &self.0
    }
}

impl std::fmt::Display for Section {
    fn fmt(&self, formatter: &mut std::fmt::Formatter) -> std::fmt::Result {
        self.0.fmt(formatter)
    }
}

/// The name under which a setting's value stands in a config.
pub(crate) fn name_of(value: &impl serde::Serialize) -> serde_json::Value {
    serde_json::to_value(value).unwrap_or_default()
}

/// Declares the settings of a kind. The doc comments are what users read in `experiments kinds`.
macro_rules! settings {
    (
        $(#[doc = $about:literal])+
        $shown:vis struct $name:ident {
            $($(#[doc = $meaning:literal])+ $(#[serde($how:ident)])? $visible:vis $field:ident: $type:ty,)+
        }
    ) => {
        $(#[doc = $about])+
        #[derive(serde::Serialize, serde::Deserialize)]
        #[serde(deny_unknown_fields)]
        $shown struct $name {
            $($(#[doc = $meaning])+ $(#[serde($how)])? $visible $field: $type,)+
        }

        impl $crate::study::Described for $name {
            const ABOUT: &'static str = concat!($($about),+);

            fn keys() -> Vec<$crate::study::Key> {
                let each = [$($crate::study::settings!(@keys $($how)?; $field, concat!($($meaning),+), $type)),+];
                each.into_iter().flatten().collect()
            }

            fn sections(&self) -> Vec<&str> {
                [$($crate::study::settings!(@sections $($how)?; &self.$field)),+].concat()
            }
        }
    };
    (@sections flatten; $value:expr) => { $crate::study::Described::sections($value) };
    (@sections $(default)?; $value:expr) => { $crate::study::SettingType::sections($value) };
    (@keys; $field:ident, $meaning:expr, $type:ty) => {
        vec![$crate::study::Key::new::<$type>(stringify!($field), $meaning)]
    };
    (@keys default; $field:ident, $meaning:expr, $type:ty) => {
        vec![$crate::study::Key {
            default: $crate::study::name_of(&<$type>::default()).to_string(),
            ..$crate::study::Key::new::<$type>(stringify!($field), $meaning)
        }]
    };
    (@keys flatten; $field:ident, $meaning:expr, $type:ty) => {
        <$type as $crate::study::Described>::keys()
    };
}
pub(crate) use settings;
