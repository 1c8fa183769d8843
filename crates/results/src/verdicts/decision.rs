//! Which band a measure's intervals lie in.

use ot_records::Statistic;

use super::rule::Rule;
use super::span::{Level, Span};
use crate::filter::Bounds;
use crate::intervals::{Estimate, Resamples};
use crate::layout::Measure;

/// In this order `min` is "and", and `max` is "or".
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Truth {
    No,
    Open,
    Yes,
}

/// Whether a number lies within bounds that have only one side.
fn lies_within(bounds: Bounds, estimate: Estimate) -> Truth {
    match [estimate.low, estimate.high].map(|end| bounds.hold(end)) {
        [true, true] => Truth::Yes,
        [false, false] => Truth::No,
        _ => Truth::Open,
    }
}

pub(super) struct Decision {
    pub(super) span: Span,
    pub(super) least: Estimate,
    pub(super) greatest: Estimate,
}

impl Decision {
    /// `measure` says how the values are reduced to one, if they are.
    pub(super) fn new(rule: &Rule, measure: Option<&Measure>, resamples: &Resamples) -> Self {
        let by_rank = |statistic: Statistic| {
            resamples.estimate_by_rank(&|values| statistic.of(values).unwrap_or(f64::NAN))
        };
        let reduced = measure.and_then(|measure| match measure.reduce? {
            rank @ (Statistic::Min
            | Statistic::Median
            | Statistic::Quantile(_)
            | Statistic::Max) => Some(by_rank(rank)),
            pooled => Some(resamples.estimate(&|values| pooled.of(values).unwrap_or(f64::NAN))),
        });
        let counted = measure.and_then(|measure| measure.count).map(|bounds| {
            resamples.estimate(&|values| {
                values.iter().filter(|&&value| bounds.hold(value)).count() as f64
            })
        });
        let single = counted.or(reduced);
        let least = single.unwrap_or_else(|| by_rank(Statistic::Min));
        let greatest = single.unwrap_or_else(|| by_rank(Statistic::Max));

        let all_within = |bounds: Bounds| {
            lies_within(bounds.lower(), least).min(lies_within(bounds.upper(), greatest))
        };
        let whole = all_within(rule.bounds).min(lies_within(rule.largest, greatest));
        let share = rule.partly_share.filter(|_| single.is_none());
        let enough = share.map_or(Truth::No, |share| share_within(rule.bounds, share, resamples));
        let partly = rule.partly.map_or(Truth::No, all_within).max(enough);
        let level = |enough: Truth| {
            if whole >= enough {
                Level::Reproduced
            } else if partly >= enough {
                Level::Partly
            } else {
                Level::NotReproduced
            }
        };
        Self { span: Span { least: level(Truth::Yes), most: level(Truth::Open) }, least, greatest }
    }

    /// The value that has the least room within the rule.
    pub(super) fn deciding(&self, rule: &Rule) -> Estimate {
        let [below, above] = [self.least, self.greatest].map(|end| rule.bounds.room(end.value));
        if above < below { self.greatest } else { self.least }
    }
}

/// A share of the values lies within bounds if the last one that is needed for it does.
fn share_within(bounds: Bounds, share: f64, resamples: &Resamples) -> Truth {
    let needed = (share * resamples.values.len() as f64).ceil().max(1.0) as usize;
    let last_needed =
        |rooms: &[f64]| *rooms.to_vec().select_nth_unstable_by(needed - 1, |p, q| q.total_cmp(p)).1;
    let room = resamples.map(|value| bounds.room(value)).estimate_by_rank(&last_needed);
    lies_within(Bounds { at_least: Some(0.0), ..Bounds::default() }, room)
}
