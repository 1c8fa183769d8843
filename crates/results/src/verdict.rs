//! What measured values say about a claim.

use crate::layout::Claim;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Verdict {
    Reproduced,
    Partly,
    NotReproduced,
    NotComparable,
    NotRun,
}

impl Verdict {
    pub(crate) const ALL: [Self; 5] =
        [Self::Reproduced, Self::Partly, Self::NotReproduced, Self::NotComparable, Self::NotRun];

    pub(crate) fn name(self) -> &'static str {
        match self {
            Self::Reproduced => "reproduced",
            Self::Partly => "partly",
            Self::NotReproduced => "not reproduced",
            Self::NotComparable => "not comparable",
            Self::NotRun => "not run",
        }
    }

    pub(crate) fn meaning(self) -> &'static str {
        match self {
            Self::Reproduced => "Every measured value meets the claim's rule.",
            Self::Partly => "The values meet only its weaker rule.",
            Self::NotReproduced => "They meet neither.",
            Self::NotComparable => {
                "The data are a stand-in, some are missing, or the scale is too small to judge."
            }
            Self::NotRun => "There is no result.",
        }
    }

    /// By the claim's rules alone.
    pub(crate) fn of(claim: &Claim, values: &[f64]) -> Self {
        let passing = values.iter().filter(|&&value| claim.rule.hold(value)).count();
        let nearly =
            claim.partly.is_some_and(|bounds| values.iter().all(|&value| bounds.hold(value)));
        let enough =
            claim.partly_share.is_some_and(|share| passing as f64 >= share * values.len() as f64);
        if passing == values.len() {
            Self::Reproduced
        } else if nearly || enough {
            Self::Partly
        } else {
            Self::NotReproduced
        }
    }
}
