//! Every kind of experiment that a config can name.

use ot_results::files::digest;

use crate::comparisons;
use crate::papers::PAPERS;
use crate::study::Kind;

pub(crate) fn kinds() -> impl Iterator<Item = &'static Kind> {
    comparisons::KINDS.iter().chain(PAPERS.iter().flat_map(|paper| paper.kinds))
}

/// The fingerprint of an experiment. Any solver may be the judge of its contenders.
pub(super) fn fingerprint(kind: &Kind, has_contenders: bool) -> String {
    match PAPERS.iter().find(|paper| paper.kinds.iter().any(|other| other.name == kind.name)) {
        Some(paper) if has_contenders => {
            digest([paper.code, comparisons::CODE].concat().as_bytes())[..16].to_owned()
        }
        Some(paper) => paper.code.to_owned(),
        None => comparisons::CODE.to_owned(),
    }
}
