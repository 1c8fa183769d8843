//! A claim with its answers, and the words for what was measured.

use ot_records::text::range_in_words;

use super::answer::Answer;
use super::rule::Claimed;
use super::span::Finding;
use super::verdict::Verdict;
use crate::intervals::Estimate;
use crate::layout::Claim;

pub(crate) struct Judgement<'c> {
    pub(crate) claim: &'c Claim,
    /// The claim, and what the paper says, in words.
    pub(crate) statement: String,
    pub(crate) paper: String,
    /// All that was measured, with its intervals, in words.
    pub(crate) measured: String,
    pub(crate) outcome: Outcome,
    /// The same rule applied to the work ratios, for a claim about speed-ups.
    pub(crate) work: Option<Outcome>,
    /// Of the value that has the least room within the rule.
    pub(crate) interval: Option<Estimate>,
    /// The trials behind that interval, or whatever else is resampled.
    pub(crate) trials: Option<usize>,
    pub(crate) claimed: Option<Claimed>,
    /// What was measured for a claimed speed-up, on each machine and at each value of an open setting.
    pub(crate) speeds: Vec<Speed>,
    /// The processors that its times come from; none if it is not about times.
    pub(crate) cpus: Vec<String>,
    /// The label of the data, if they replace the paper's.
    pub(crate) stand_in: Option<String>,
    /// Why its answer is not one of the three decided ones, in a sentence.
    pub(crate) doubt: Option<String>,
    /// That, its rule, its departures and the config's note.
    pub(crate) note: String,
}

#[derive(Clone, Copy)]
pub(crate) struct Outcome {
    pub(crate) finding: Finding,
    /// The least and the greatest measured value.
    pub(crate) range: Option<[f64; 2]>,
}

/// The least and the greatest of a claim's speed-ups, and of its work ratios.
pub(crate) struct Speed {
    pub(crate) cpu: String,
    pub(crate) setting: String,
    pub(crate) time: [Estimate; 2],
    pub(crate) work: Option<[Estimate; 2]>,
}

impl Judgement<'_> {
    pub(crate) fn verdict(&self) -> Verdict {
        self.outcome.finding.verdict()
    }

    pub(crate) fn answer(&self) -> Answer {
        self.outcome.finding.answer(self.claim.origin)
    }

    pub(crate) fn work_answer(&self) -> Option<Answer> {
        self.work.map(|work| work.finding.answer(self.claim.origin))
    }

    /// Whether it misses a claimed range of speed-ups from above.
    pub(crate) fn exceeds_its_range(&self) -> bool {
        let ends = self.claimed.zip(self.outcome.range);
        let is_above = ends.is_some_and(|(claimed, [least, most])| {
            claimed.least < claimed.most && least >= claimed.least && most > claimed.most
        });
        is_above && self.answer() == Answer::Partly
    }

    /// Takes in the same claim's judgement on another machine. A time's answer is the span over all machines.
    pub(super) fn include(&mut self, other: Self) {
        let Some((in_time, theirs)) = self.outcome.finding.span().zip(other.outcome.finding.span())
        else {
            return;
        };
        if self.cpus.is_empty() {
            return;
        }
        let span = in_time.union(theirs);
        let ranges = self.outcome.range.into_iter().chain(other.outcome.range);
        let range = ranges.reduce(|[a, b], [c, d]| [a.min(c), b.max(d)]);
        self.outcome = Outcome { finding: Finding::Judged(span), range };
        self.interval = self.interval.into_iter().chain(other.interval).reduce(Estimate::covering);
        let cpus = other.cpus.join(" and ");
        self.measured += &format!(". On {cpus}, {}", other.measured);
        self.note += &format!(" On {cpus} alone it is {}.", other.answer().name());
        if span != in_time {
            self.doubt = Some("The answer in time differs between the machines.".into());
        }
        self.cpus.extend(other.cpus);
        self.speeds.extend(other.speeds.into_iter().map(|speed| Speed { work: None, ..speed }));
    }
}

impl Outcome {
    pub(super) const NOT_RUN: Self = Self { finding: Finding::NotRun, range: None };

    /// Such as `2.2 to 3.6`.
    pub(crate) fn values(self) -> Option<String> {
        self.range.map(range_in_words)
    }
}
