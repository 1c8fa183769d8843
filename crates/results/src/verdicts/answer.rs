//! The words in which people are told how far a claim holds.

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Answer {
    Reproduced,
    AtLeastPartly,
    Partly,
    AtMostPartly,
    NotReproduced,
    Confirmed,
    NotConfirmed,
    Yes,
    No,
    Open,
    NotComparable,
    NotRun,
}

impl Answer {
    pub(crate) const ALL: [Self; 12] = [
        Self::Reproduced,
        Self::AtLeastPartly,
        Self::Partly,
        Self::AtMostPartly,
        Self::NotReproduced,
        Self::Confirmed,
        Self::NotConfirmed,
        Self::Yes,
        Self::No,
        Self::Open,
        Self::NotComparable,
        Self::NotRun,
    ];

    pub(crate) fn named(name: &str) -> Option<Self> {
        Self::ALL.into_iter().find(|answer| answer.name() == name)
    }

    pub(crate) fn name(self) -> &'static str {
        match self {
            Self::Reproduced => "reproduced",
            Self::AtLeastPartly => "at least partly",
            Self::Partly => "partly",
            Self::AtMostPartly => "at most partly",
            Self::NotReproduced => "not reproduced",
            Self::Confirmed => "confirmed",
            Self::NotConfirmed => "not confirmed",
            Self::Yes => "yes",
            Self::No => "no",
            Self::Open => "open",
            Self::NotComparable => "not comparable",
            Self::NotRun => "not run",
        }
    }

    pub(crate) fn meaning(self) -> &'static str {
        match self {
            Self::Reproduced => "All that the evidence allows meets the claim's rule.",
            Self::AtLeastPartly => "It meets the claim's weaker rule, and may meet the full one.",
            Self::Partly => "It meets the weaker rule, and not the full one.",
            Self::AtMostPartly => "It misses the full rule, and may miss the weaker one.",
            Self::NotReproduced => "It misses both.",
            Self::Confirmed => "The printed statement fails on the erratum's counterexample.",
            Self::NotConfirmed => "The counterexample does not show that it fails.",
            Self::Yes => "The control's statement holds.",
            Self::No => "The control's statement does not hold in full.",
            Self::Open => "The evidence allows any answer.",
            Self::NotComparable => {
                "The data, the model or the settings are not those of the claim, or the scale is too small."
            }
            Self::NotRun => "There is no result.",
        }
    }

    /// Whether it says anything of how far the claim holds.
    pub(crate) fn is_informative(self) -> bool {
        !matches!(self, Self::Open | Self::NotComparable | Self::NotRun)
    }
}
