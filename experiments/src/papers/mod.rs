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
    /// Its config's files, the main one first, so that an installed binary needs no checkout.
    pub(crate) files: &'static [BuiltIn],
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
    ($name:literal, $module:ident $(, $more:literal)*) => {
        Paper {
            name: $name,
            files: &[
                paper!(@file $name, ".toml"),
                paper!(@file $name, "/items.toml"),
                paper!(@file $name, "/claims.toml"),
                paper!(@file $name, "/errata.toml"),
                $(paper!(@file $name, $more),)*
            ],
            code: env!(concat!("OT_CODE_", stringify!($module))),
            kinds: $module::KINDS,
        }
    };
    (@file $name:literal, $part:literal) => {
        BuiltIn {
            path: concat!($name, $part),
            text: include_str!(concat!(env!("OT_CONFIGS"), "/", $name, $part)),
        }
    };
}

pub(crate) static PAPERS: &[Paper] = &[
    paper!("screenkhorn", screenkhorn, "/curves.toml", "/wda.py"),
    paper!("group-sparse", group_sparse),
    paper!("unbalanced-screening", unbalanced),
    paper!("sum-of-norms", sum_of_norms),
    paper!("order-constraints", order),
];

pub(crate) fn names() -> Vec<&'static str> {
    PAPERS.iter().map(|paper| paper.name).collect()
}

/// The text of a paper's file, by its path below `configs`.
pub(crate) fn built_in(path: &str) -> Option<&'static str> {
    let mut files = PAPERS.iter().flat_map(|paper| paper.files);
    files.find(|file| file.path == path).map(|file| file.text)
}
