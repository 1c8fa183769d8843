//! What an experiment that is smaller than the paper's can still say of a claim.

use ot_records::Statistic;
use serde_json::Value;

use super::rule::Rule;
use super::span::{Level, Span};
use crate::layout::{Claim, Origin};
use crate::store::Change;

/// What the settings that were not run might still give.
pub(super) struct Possibility {
    level: Level,
    pub(super) why: String,
}

impl Possibility {
    /// `None` if the run can refute the claim.
    pub(super) fn new(claim: &Claim, rule: &Rule, change: &Change) -> Option<Self> {
        if claim.origin != Origin::Paper {
            return None;
        }
        if !change.reduced.is_empty() {
            let settings = change.reduced.join(", ");
            let why = format!(
                "This run differs from the paper's in {settings}, so it cannot refute the claim."
            );
            return Some(Self { level: Level::Reproduced, why });
        }
        let concerned =
            change.left_out.iter().filter(|(column, values)| is_about(claim, column, values));
        let columns: Vec<&str> = concerned.map(|(column, _)| column.as_str()).collect();
        let level = match columns.iter().all(|column| is_for_every(claim, rule, column)) {
            _ if columns.is_empty() => return None,
            true if rule.partly_share.is_none() => return None,
            true => Level::Partly,
            false => Level::Reproduced,
        };
        let columns = columns.join(" and ");
        let why = format!(
            "This run has only some of the paper's values of {columns}, so it cannot refute the claim."
        );
        Some(Self { level, why })
    }

    pub(super) fn widen(&self, span: Span) -> Span {
        Span { most: span.most.max(self.level), ..span }
    }
}

/// Whether the measure would have read a row with one of these values.
fn is_about(claim: &Claim, column: &str, values: &[Value]) -> bool {
    let measure = &claim.measure;
    let counterpart = measure.counterpart().map(|changes| measure.filter.overridden(changes));
    let mut filters = std::iter::once(&measure.filter).chain(&counterpart);
    filters.any(|filter| {
        filter
            .0
            .get(column)
            .is_none_or(|condition| values.iter().any(|value| condition.accepts(value)))
    })
}

/// Whether the claim is made of each value of the column alone, so that one value can refute it.
fn is_for_every(claim: &Claim, rule: &Rule, column: &str) -> bool {
    let measure = &claim.measure;
    let is_worst_case = match measure.reduce {
        None => !measure.is_reduced(),
        Some(Statistic::Min) => rule.bounds.upper().is_open(),
        Some(Statistic::Max) => rule.bounds.lower().is_open(),
        Some(_) => false,
    };
    is_worst_case && rule.largest.is_open() && measure.by.iter().any(|name| name == column)
}
