//! A kind's settings, declared once with their types, defaults and meanings.

use ot_records::settings::typed;
use serde::de::DeserializeOwned;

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
}

impl Key {
    /// For a field of type `T`, which the source spells `written`.
    pub(crate) fn new<T: DeserializeOwned>(
        name: &'static str,
        meaning: &str,
        written: &str,
    ) -> Self {
        let default = if written.starts_with("Option") { "optional" } else { "required" };
        Self {
            name,
            meaning: meaning.trim().to_owned(),
            takes: takes::<T>(written),
            default: default.into(),
            accepts: |value| typed::<T>(value, &[]).is_ok(),
        }
    }
}

fn takes<T: DeserializeOwned>(written: &str) -> String {
    const PLAIN: [(&str, &str); 7] = [
        ("Count", "whole number from 1"),
        ("Positive", "positive number"),
        ("NonNegative", "number from 0"),
        ("AtLeastOne", "number from 1"),
        ("Rho", "number from 0, below 1"),
        ("String", "text"),
        ("bool", "true or false"),
    ];
    // An enum lists its words when it refuses another.
    let refusal = typed::<T>("?", &[]).err().map(|fault| fault.message).unwrap_or_default();
    let words = refusal.split_once("(valid: ").map(|(_, words)| words.trim_end_matches(')'));
    let plain = PLAIN.iter().find(|(name, _)| written.contains(name)).map(|(_, words)| *words);
    let one = words.or(plain).unwrap_or("text");
    if written.contains("Set") || written.contains("Vec") {
        format!("list: {one}")
    } else if written.starts_with('[') {
        format!("pair: {one}")
    } else {
        one.to_owned()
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
        }
    };
    (@keys; $field:ident, $meaning:expr, $type:ty) => {
        vec![$crate::study::Key::new::<$type>(stringify!($field), $meaning, stringify!($type))]
    };
    (@keys default; $field:ident, $meaning:expr, $type:ty) => {
        vec![$crate::study::Key {
            default: $crate::study::name_of(&<$type>::default()).to_string(),
            ..$crate::study::Key::new::<$type>(stringify!($field), $meaning, stringify!($type))
        }]
    };
    (@keys flatten; $field:ident, $meaning:expr, $type:ty) => {
        <$type as $crate::study::Described>::keys()
    };
}
pub(crate) use settings;
