//! One measure, taken once and held against one rule.

use ot_records::text::significant;

use super::decision::Decision;
use super::measure::Measured;
use super::rule::Rule;
use super::span::{Level, Span};
use crate::intervals::{Estimate, FEWEST_UNITS, Resamples, widening};
use crate::layout::Measure;

/// An interval this much narrower than it must be decides four times in five.
const PROBABLY: f64 = (1.96 + 0.84) / 1.96;
/// The multiples of the trials that are considered for settling a claim.
const MULTIPLES: [f64; 10] = [1.5, 2.0, 3.0, 5.0, 8.0, 12.0, 20.0, 30.0, 50.0, 100.0];

pub(super) struct Reading<'r> {
    pub(super) measured: Measured<'r>,
    pub(super) span: Span,
    pub(super) least: Estimate,
    pub(super) greatest: Estimate,
    /// The one of those two that has the least room within the rule.
    pub(super) deciding: Estimate,
    pub(super) has_interval: bool,
    /// The values before they are reduced to one.
    pub(super) values: Vec<f64>,
    /// What would settle it, if noise leaves it open.
    pub(super) advice: Option<String>,
}

impl<'r> Reading<'r> {
    /// `None` without values. `varies` says whether chance or a clock has a part in them.
    pub(super) fn new(
        measure: &Measure,
        measured: Measured<'r>,
        rule: &Rule,
        varies: bool,
    ) -> Option<Self> {
        if measured.parts.is_empty() {
            return None;
        }
        let units = measured.units();
        let has_interval = varies && units >= FEWEST_UNITS;
        let resamples = if has_interval {
            let values = |times: &[usize]| measured.values(&|unit| times[unit]);
            Resamples::new(units, measured.domain(), values)
        } else {
            Resamples::exact(measured.values(&|_| 1))
        };
        let decide = |factor: f64| Decision::new(rule, Some(measure), &resamples.widened(factor));
        let decision = decide(if has_interval { widening(units, units) } else { 1.0 });
        let mut span = decision.span;
        let mut advice = None;
        let unit = measure.unit();
        if varies && !has_interval {
            span = Span::OPEN;
            advice = Some(format!(
                "An interval needs {FEWEST_UNITS} {unit}s, so at least {} more.",
                FEWEST_UNITS - units
            ));
        } else if !span.is_decided() && measured.is_timed() {
            advice = Some("The time lies near a limit of the rule, and another CPU may move it further than more trials would.".into());
        } else if !span.is_decided() {
            let settles =
                |&wanted: &usize| decide(PROBABLY * widening(units, wanted)).span.is_decided();
            let enough =
                MULTIPLES.iter().map(|times| (times * units as f64).ceil() as usize).find(settles);
            advice = Some(match enough {
                Some(wanted) => {
                    format!("About {} more {unit}s would probably settle it.", wanted - units)
                }
                None => format!(
                    "It lies so near a bound that {} more {unit}s would probably not settle it.",
                    99 * units
                ),
            });
        }
        // No further value can bring the others back within a band.
        let is_lost = span.most == Level::NotReproduced
            && !measure.is_reduced()
            && rule.partly_share.is_none();
        if !measured.gaps.is_empty() && !is_lost {
            span = Span::OPEN;
        }
        Some(Self {
            measured,
            span,
            deciding: decision.deciding(rule),
            least: decision.least,
            greatest: decision.greatest,
            has_interval,
            values: resamples.values,
            advice,
        })
    }

    /// Such as `0.77 [0.7, 0.81] to 2.8 (13 of 28 within the rule)`.
    pub(super) fn words(&self, measure: &Measure, rule: &Rule) -> String {
        let show = |estimate: Estimate| {
            let [value, low, high] =
                [estimate.value, estimate.low, estimate.high].map(|x| significant(x, 3));
            if estimate == self.deciding && low != high {
                format!("{value} [{low}, {high}]")
            } else {
                value
            }
        };
        let [least, greatest] = [self.least, self.greatest].map(|end| significant(end.value, 3));
        let mut words = if least == greatest {
            show(self.deciding)
        } else {
            format!("{} to {}", show(self.least), show(self.greatest))
        };
        if self.values.len() > 1 && !measure.is_reduced() {
            let passing = self.values.iter().filter(|&&value| rule.bounds.hold(value)).count();
            words += &format!(" ({passing} of {} within the rule)", self.values.len());
        }
        words
    }
}
