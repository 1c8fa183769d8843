//! A claim's bands: as written, or from its claimed speed-up.

use ot_records::Statistic;
use ot_records::text::significant;

use crate::filter::Bounds;
use crate::layout::{Claim, Measure};

/// Machines differ, so this share of a claimed speed-up reproduces it.
const NEARLY: f64 = 0.8;

/// A speed-up, or a range of them, as the paper claims it.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Claimed {
    pub(crate) least: f64,
    pub(crate) most: f64,
}

impl Claimed {
    /// Such as `up to 8.6 times`.
    pub(crate) fn words(self, measure: &Measure) -> String {
        let [least, most] = [self.least, self.most].map(|end| significant(end, 3));
        match measure.reduce {
            _ if self.least < self.most => format!("{least} to {most} times"),
            Some(Statistic::Max) => format!("up to {most} times"),
            Some(Statistic::Min) => format!("at least {least} times"),
            _ => format!("about {least} times"),
        }
    }
}

pub(super) struct Rule {
    /// `reproduced` if every value is within these,
    pub(super) bounds: Bounds,
    /// and the largest within these.
    pub(super) largest: Bounds,
    /// Otherwise `partly` if every value is within these, or this share of them within the first.
    pub(super) partly: Option<Bounds>,
    pub(super) partly_share: Option<f64>,
}

impl Rule {
    pub(super) fn written(claim: &Claim) -> Self {
        Self {
            partly: claim.partly,
            partly_share: claim.partly_share,
            ..Self::within(claim.rule.unwrap_or_default())
        }
    }

    pub(super) fn within(bounds: Bounds) -> Self {
        Self { bounds, largest: Bounds::default(), partly: None, partly_share: None }
    }

    pub(super) fn of_speedup(Claimed { least, most }: Claimed) -> Self {
        let from = |bar: f64| Bounds { at_least: Some(bar), ..Bounds::default() };
        // Half of the gain on a log scale. No band lies below it, so that no gain at all meets none.
        let half = least.sqrt();
        let bar = half.max(NEARLY * least);
        let partly = (half < bar || least < most).then(|| from(half));
        if least == most {
            return Self { partly, ..Self::within(from(bar)) };
        }
        let bounds = Bounds { at_most: Some(most / NEARLY), ..from(bar) };
        Self { bounds, largest: from(NEARLY * most), partly, partly_share: Some(0.5) }
    }

    pub(super) fn describe(&self) -> String {
        let mut words = self.bounds.describe();
        if !self.largest.is_open() {
            words += &format!(", the largest {}", self.largest.describe());
        }
        if let Some(bounds) = self.partly {
            words += &format!("; partly if {}", bounds.describe());
        }
        if let Some(share) = self.partly_share {
            words += &format!("; partly if {:.0}% are", 100.0 * share);
        }
        format!("Rule: {words}.")
    }
}
