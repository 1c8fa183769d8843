//! The papers. Each has a fingerprint of its own, so they share only `study`.

mod group_sparse;
mod order;
mod screenkhorn;
mod sum_of_norms;
mod unbalanced;

use crate::study::Kind;

pub(crate) struct Paper {
    /// That of its config.
    pub(crate) name: &'static str,
    /// Its config's files, so that an installed binary needs no checkout.
    pub(crate) files: [BuiltIn; 4],
    /// A fingerprint of all the code that can change its numbers.
    pub(crate) code: &'static str,
    pub(crate) kinds: &'static [Kind],
}

pub(crate) struct BuiltIn {
    /// Below `configs`.
    pub(crate) path: &'static str,
    pub(crate) text: &'static str,
}

macro_rules! paper {
    ($name:literal, $module:ident) => {
        Paper {
            name: $name,
            files: [paper!(@file $name, ""), paper!(@file $name, "/items"), paper!(@file $name, "/claims"), paper!(@file $name, "/errata")],
            code: env!(concat!("OT_CODE_", stringify!($module))),
            kinds: $module::KINDS,
        }
    };
    (@file $name:literal, $part:literal) => {
        BuiltIn {
            path: concat!($name, $part, ".toml"),
            text: include_str!(concat!(env!("OT_CONFIGS"), "/", $name, $part, ".toml")),
        }
    };
}

pub(crate) static PAPERS: &[Paper] = &[
    paper!("screenkhorn", screenkhorn),
    paper!("group-sparse", group_sparse),
    paper!("unbalanced-screening", unbalanced),
    paper!("sum-of-norms", sum_of_norms),
    paper!("order-constraints", order),
];

pub(crate) fn names() -> Vec<&'static str> {
    PAPERS.iter().map(|paper| paper.name).collect()
}
