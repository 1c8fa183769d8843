//! The kinds of experiment, by paper. Each paper has its own fingerprint, so they share only `study`.

mod group_sparse;
mod order;
mod own_data;
mod scatter;
mod screenkhorn;
mod sum_of_norms;
mod unbalanced;

use crate::study::Kind;

pub(crate) struct Paper {
    /// A fingerprint of all the code that can change its numbers.
    pub(crate) code: &'static str,
    pub(crate) kinds: &'static [Kind],
}

macro_rules! papers {
    ($($module:ident),+) => {
        &[$(Paper { code: env!(concat!("OT_CODE_", stringify!($module))), kinds: $module::KINDS }),+]
    };
}

const PAPERS: &[Paper] =
    papers!(own_data, scatter, screenkhorn, group_sparse, unbalanced, sum_of_norms, order);

/// Every kind, with its paper.
pub(crate) fn kinds() -> impl Iterator<Item = (&'static Paper, &'static Kind)> {
    PAPERS.iter().flat_map(|paper| paper.kinds.iter().map(move |kind| (paper, kind)))
}

impl Paper {
    /// The fingerprint of its experiments that have contenders. Any solver may be their judge.
    pub(crate) fn code_with_contenders(&self) -> String {
        let both = format!("{}{}", self.code, env!("OT_CODE_own_data"));
        ot_results::files::digest(both.as_bytes())[..16].to_owned()
    }
}
