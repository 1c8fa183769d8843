//! What the keys of a config's sections mean, as `experiments kinds` prints it.

pub struct KeyMeaning {
    pub name: &'static str,
    pub meaning: &'static str,
}

/// Declares the struct that reads a section. Its fields' doc comments are what users read, through `meanings`.
#[macro_export]
macro_rules! section {
    (
        $(#[$attribute:meta])*
        $shown:vis struct $name:ident {
            $($(#[doc = $meaning:literal])+ $(#[serde($($how:tt)+)])? $visible:vis $field:ident: $type:ty,)+
        }
    ) => {
        $(#[$attribute])*
        $shown struct $name {
            $($(#[doc = $meaning])+ $(#[serde($($how)+)])? $visible $field: $type,)+
        }

        impl $name {
            $shown fn meanings() -> Vec<$crate::settings::KeyMeaning> {
                let keys = [$($crate::section!(@key $field, concat!($($meaning),+); $($($how)+)?)),+];
                keys.into_iter().flatten().collect()
            }
        }
    };
    (@key $field:ident, $meaning:expr;) => {
        Some($crate::settings::KeyMeaning { name: stringify!($field), meaning: $meaning })
    };
    (@key $field:ident, $meaning:expr; rename = $key:literal) => {
        Some($crate::settings::KeyMeaning { name: $key, meaning: $meaning })
    };
    (@key $field:ident, $meaning:expr; skip) => { None };
    (@key $field:ident, $meaning:expr; $other:tt $($rest:tt)*) => {
        $crate::section!(@key $field, $meaning; $($rest)*)
    };
}
