//! What a run says of a claim.

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Verdict {
    Reproduced,
    Partly,
    NotReproduced,
    Inconclusive,
    NotComparable,
    NotRun,
}

impl Verdict {
    pub(crate) const ALL: [Self; 6] = [
        Self::Reproduced,
        Self::Partly,
        Self::NotReproduced,
        Self::Inconclusive,
        Self::NotComparable,
        Self::NotRun,
    ];

    pub fn named(name: &str) -> Option<Self> {
        Self::ALL.into_iter().find(|verdict| verdict.name() == name)
    }

    /// Whether it says how far the claim holds.
    pub fn is_decided(self) -> bool {
        matches!(self, Self::Reproduced | Self::Partly | Self::NotReproduced)
    }

    pub(crate) fn name(self) -> &'static str {
        match self {
            Self::Reproduced => "reproduced",
            Self::Partly => "partly",
            Self::NotReproduced => "not reproduced",
            Self::Inconclusive => "inconclusive",
            Self::NotComparable => "not comparable",
            Self::NotRun => "not run",
        }
    }

    pub(crate) fn meaning(self) -> &'static str {
        match self {
            Self::Reproduced => "The whole 95% interval of the measure meets the claim's rule.",
            Self::Partly => "It meets only the claim's weaker rule.",
            Self::NotReproduced => "It meets neither.",
            Self::Inconclusive => {
                "The interval reaches into more than one of these, trials or values are lacking, or the verdict turns on a setting that the paper leaves open."
            }
            Self::NotComparable => {
                "The data, the model or the protocol are not the paper's, or the scale is too small to judge."
            }
            Self::NotRun => "There is no result.",
        }
    }
}
