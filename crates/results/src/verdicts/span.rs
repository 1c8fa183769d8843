//! How far a claim holds, by all that the evidence allows.

use super::answer::Answer;
use super::verdict::Verdict;
use crate::layout::Origin;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Level {
    NotReproduced,
    Partly,
    Reproduced,
}

/// The least and the most that the evidence allows.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Span {
    pub(crate) least: Level,
    pub(crate) most: Level,
}

impl Span {
    pub(crate) const OPEN: Self = Self { least: Level::NotReproduced, most: Level::Reproduced };

    pub(crate) fn union(self, other: Self) -> Self {
        Self { least: self.least.min(other.least), most: self.most.max(other.most) }
    }

    pub(crate) fn is_decided(self) -> bool {
        self.least == self.most
    }

    /// Whether the claim holds in full, if the span tells.
    pub(crate) fn holds(self) -> Option<bool> {
        match (self.least, self.most) {
            (Level::Reproduced, _) => Some(true),
            (_, Level::Reproduced) => None,
            _ => Some(false),
        }
    }

    pub(crate) fn verdict(self) -> Verdict {
        match self.least {
            _ if !self.is_decided() => Verdict::Inconclusive,
            Level::NotReproduced => Verdict::NotReproduced,
            Level::Partly => Verdict::Partly,
            Level::Reproduced => Verdict::Reproduced,
        }
    }

    /// The rule of an erratum is that of the printed statement, so failing it confirms the erratum.
    pub(crate) fn answer(self, origin: Origin) -> Answer {
        match (origin, self.holds()) {
            (Origin::Erratum, Some(false)) => Answer::Confirmed,
            (Origin::Erratum, _) => Answer::NotConfirmed,
            (Origin::Control, Some(true)) => Answer::Yes,
            (Origin::Control, Some(false)) => Answer::No,
            (Origin::Control, None) => Answer::Open,
            (Origin::Paper, _) => match (self.least, self.most) {
                (Level::Reproduced, _) => Answer::Reproduced,
                (Level::Partly, Level::Reproduced) => Answer::AtLeastPartly,
                (Level::Partly, _) => Answer::Partly,
                (_, Level::Reproduced) => Answer::Open,
                (_, Level::Partly) => Answer::AtMostPartly,
                (_, Level::NotReproduced) => Answer::NotReproduced,
            },
        }
    }
}

/// What the stored rows say of a claim.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Finding {
    Judged(Span),
    NotComparable,
    NotRun,
}

impl Finding {
    pub(crate) fn span(self) -> Option<Span> {
        if let Self::Judged(span) = self { Some(span) } else { None }
    }

    pub(crate) fn verdict(self) -> Verdict {
        match self {
            Self::Judged(span) => span.verdict(),
            Self::NotComparable => Verdict::NotComparable,
            Self::NotRun => Verdict::NotRun,
        }
    }

    pub(crate) fn answer(self, origin: Origin) -> Answer {
        match (self, origin) {
            (Self::Judged(span), _) => span.answer(origin),
            (Self::NotComparable, Origin::Paper) => Answer::NotComparable,
            (Self::NotComparable, Origin::Control) => Answer::Open,
            (Self::NotComparable, Origin::Erratum) | (Self::NotRun, _) => Answer::NotRun,
        }
    }
}
