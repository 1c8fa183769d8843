//! The values of the column `verdict`, which programs read. People are shown the finer answers.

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
    const ALL: [Self; 6] = [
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
}
