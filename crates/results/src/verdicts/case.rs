//! Judging a claim on the stored runs of its experiment.

use ot_records::Row;
use ot_records::text::{counted, significant};

use super::changes::Possibility;
use super::judgement::{Judgement, Outcome, Speed};
use super::measure::{Measured, Options, is_worse_than_empty};
use super::reading::Reading;
use super::rehearsal::claimed;
use super::remarks;
use super::rule::Rule;
use super::selection::{Source, groups, select};
use super::span::{Finding, Span};
use crate::collected::{Collected, Reason};
use crate::columns::{is_clocked, is_speedup};
use crate::filter::Filter;
use crate::intervals::Estimate;
use crate::layout::{Claim, Layout, Measure, Origin, Stated};

/// More values of open settings are summed up.
const MOST_LISTED: usize = 4;

/// A measure's reading at one value of the setting that the paper leaves open, if there is one.
struct Variant<'r> {
    setting: String,
    reading: Option<Reading<'r>>,
}

/// A claim with one run of its experiment.
struct Case<'r> {
    layout: &'r Layout,
    claim: &'r Claim,
    collected: &'r Collected,
    sources: Vec<Source<'r>>,
}

/// `collected` is `None` if the claim's item was not asked for.
pub(crate) fn judge<'c>(
    layout: &Layout,
    claim: &'c Claim,
    collected: Option<&Collected>,
) -> Judgement<'c> {
    let mut judgements = Vec::new();
    for collected in collected.iter().flat_map(|collected| collected.runs()) {
        let sources = collected.finished().map(|(row, cell)| Source { row, cell }).collect();
        let mut judgement = unjudged(layout, claim);
        Case { layout, claim, collected, sources }.judge(&mut judgement);
        judgements.push(judgement);
    }
    judgements.sort_by_key(|judgement| judgement.outcome.finding.span().is_none());
    let mut others = judgements.into_iter();
    let mut judgement = others.next().unwrap_or_else(|| unjudged(layout, claim));
    others.for_each(|other| judgement.include(other));
    judgement
}

fn unjudged<'c>(layout: &Layout, claim: &'c Claim) -> Judgement<'c> {
    let claimed = claimed(layout, claim);
    let paper = match (&claim.paper, claimed) {
        (Some(Stated::Words(words)), _) => words.clone(),
        (_, claimed) => claimed.map_or(String::new(), |claimed| claimed.words(&claim.measure)),
    };
    let doubt = "Its item was not selected.";
    Judgement {
        claim,
        statement: claimed.map_or(claim.claim.clone(), |_| claim.claim.replace("{paper}", &paper)),
        paper,
        measured: String::new(),
        outcome: Outcome::NOT_RUN,
        work: claimed.map(|_| Outcome::NOT_RUN),
        interval: None,
        trials: None,
        claimed,
        speeds: Vec::new(),
        cpus: Vec::new(),
        stand_in: None,
        doubt: Some(doubt.into()),
        note: doubt.into(),
    }
}

impl<'r> Case<'r> {
    fn judge(&self, judgement: &mut Judgement) {
        let Self { layout, claim, collected, .. } = *self;
        let measure = &claim.measure;
        let selected = select(&self.sources, &measure.filter);
        let rows: Vec<&Row> = selected.iter().map(|source| source.row).collect();
        let absent = collected.absent_under(&measure.filter).map(|absent| &absent.reason);
        let absent: Vec<&Reason> =
            absent.filter(|reason| !matches!(reason, Reason::MethodFailed(_))).collect();
        let absence = remarks::absence(&absent);
        if rows.is_empty()
            && let Some(why) = absence
        {
            return give_up(judgement, Finding::NotRun, why);
        }

        judgement.stand_in = rows.iter().find_map(|row| row.text("stand_in")).map(String::from);
        let rule = judgement.claimed.map_or_else(|| Rule::written(claim), Rule::of_speedup);
        let is_speed = measure.value.iter().all(|column| is_speedup(column));
        let time = self.variants(measure, &rule, Options::default());
        let work = is_speed.then(|| self.variants(measure, &rule, Options { work: true }));
        let work = work.filter(|work| readings(work).next().is_some());
        let has_gaps = self.has_gaps();
        if readings(&time).next().is_none() && !has_gaps {
            let why = "This run has no values at the settings that the claim is about.";
            return give_up(judgement, Finding::NotComparable, why.into());
        }

        let obstacle = remarks::obstacle(layout, claim, &collected.provenance, &rows, &absent);
        let possibility = Possibility::new(claim, &rule, &collected.provenance.change);
        let outcome = |variants: &[Variant]| {
            let span = common_span(variants);
            let finding = match &possibility {
                _ if obstacle.is_some() => Finding::NotComparable,
                _ if absence.is_some() => Finding::Judged(Span::OPEN),
                Some(possibility) => Finding::Judged(possibility.widen(span)),
                None => Finding::Judged(span),
            };
            Outcome { finding, range: range(variants) }
        };
        let (in_time, in_work) = (outcome(&time), work.as_deref().map(outcome));
        judgement.outcome = in_time;
        // Where no run reached its accuracy, the work is as unknown as the time.
        let without_ratios = judgement.work.filter(|_| readings(&time).next().is_none());
        judgement.work = in_work.or(without_ratios.and(Some(in_time)));
        if let Some(work) = judgement.work.as_mut().filter(|_| claim.work_departure.is_some()) {
            *work = Outcome { finding: Finding::NotComparable, range: None };
        }
        self.describe(&rule, &time, work.as_deref(), judgement);

        let is_widened = judgement.outcome.finding != Finding::Judged(common_span(&time));
        let mut doubts = Vec::from_iter(obstacle.clone().or(absence));
        if obstacle.is_none() {
            doubts.extend(possibility.filter(|_| is_widened).map(|possibility| possibility.why));
            doubts.extend(self.turning(&time));
            doubts.extend(advice(&time).filter(|_| !is_widened));
        }
        doubts.extend(remarks::gaps(&rows, readings(&time), has_gaps));
        let is_decided = judgement.outcome.finding.span().is_some_and(Span::is_decided);
        judgement.doubt = doubts.first().filter(|_| !is_decided).cloned();
        doubts.extend(self.notes(&rule, &selected, &time, judgement));
        judgement.note = doubts.join(" ");
    }

    /// Fills in what was measured.
    fn describe(
        &self,
        rule: &Rule,
        time: &[Variant],
        work: Option<&[Variant]>,
        judgement: &mut Judgement,
    ) {
        let measure = &self.claim.measure;
        let uncertain = readings(time).filter(|reading| reading.has_interval);
        judgement.interval =
            uncertain.clone().map(|reading| reading.deciding).reduce(Estimate::covering);
        judgement.trials = uncertain.map(|reading| reading.measured.units()).min();
        if measure.value.iter().any(|column| is_clocked(column)) {
            judgement.cpus = self.collected.cpus.iter().cloned().collect();
        }
        judgement.measured = format!("{}: {}", measure.description, words(time, measure, rule));
        if let Some(work) = work {
            judgement.measured += &format!("; in work: {}", words(work, measure, rule));
        }
        if measure.value.iter().all(|column| is_speedup(column)) {
            let accuracy = remarks::accuracy(&self.layout.theme, measure, readings(time));
            judgement.measured.extend(accuracy);
        }
        if judgement.claimed.is_some() {
            let work = work.filter(|_| self.claim.work_departure.is_none());
            judgement.speeds = speeds(&judgement.cpus.join(" and "), time, work);
        }
        judgement.measured.extend(self.repair(rule));
    }

    /// What a reader should know, whatever the answer.
    fn notes(
        &self,
        rule: &Rule,
        selected: &[Source],
        time: &[Variant],
        judgement: &Judgement,
    ) -> Vec<String> {
        let Self { layout, claim, collected, .. } = *self;
        let mut notes = Vec::new();
        if claim.measure.value.iter().all(|column| is_speedup(column)) {
            notes.extend(remarks::misses(readings(time)));
            let unusable = selected.iter().filter(|source| is_worse_than_empty(source.row)).count();
            notes.extend(remarks::unusable_plans(unusable, selected.len()));
        }
        notes.extend(
            judgement.claimed.and_then(|claimed| remarks::far_above(claimed, readings(time))),
        );
        notes.push(rule.describe());
        if let Some(revision) = &claim.revised {
            let control = if revision.was.is_some() {
                " The earlier reading stays as a control."
            } else {
                ""
            };
            let why = remarks::sentence(&revision.why);
            notes.push(format!("It was changed after its numbers were seen. {why}{control}"));
        }
        notes.extend(layout.departures_of(&claim.measure.from).sentences());
        notes.extend(claim.work_departure.as_deref().map(remarks::sentence));
        notes.extend((!claim.note.trim().is_empty()).then(|| claim.note.trim().replace('\n', " ")));
        if !judgement.cpus.is_empty() {
            notes.push(format!("Timed on {}.", judgement.cpus.join(" and ")));
            let is_used = |cell: &&usize| selected.iter().any(|source| source.cell == **cell);
            let disturbed = collected.disturbed.iter().filter(is_used).count();
            notes.extend(
                (disturbed > 0)
                    .then(|| format!("Other work disturbed {}.", counted(disturbed, "cell"))),
            );
        }
        notes
    }

    fn has_gaps(&self) -> bool {
        let measure = &self.claim.measure;
        let measured =
            Measured::new(self.layout, measure, &measure.filter, &self.sources, Options::default());
        !measured.gaps.is_empty()
    }

    fn variants<'m>(
        &'m self,
        measure: &'m Measure,
        rule: &Rule,
        options: Options,
    ) -> Vec<Variant<'m>> {
        let selected = select(&self.sources, &measure.filter);
        let is_random = selected.iter().any(|source| self.collected.is_random(source.cell));
        let variant = |key: Row| {
            let filter = measure.filter.overridden(&Filter::equal_to(&key));
            let measured = Measured::new(self.layout, measure, &filter, &self.sources, options);
            let varies = measured.is_timed() || is_random || measure.resample.is_some();
            let setting = remarks::key(&self.layout.theme, &key);
            Variant { setting, reading: Reading::new(measure, measured, rule, varies) }
        };
        groups(&selected, &self.claim.open).into_iter().map(|group| variant(group.key)).collect()
    }

    /// For an erratum, how the repaired statement fares.
    fn repair(&self, printed: &Rule) -> Option<String> {
        let repair = self.claim.repaired.as_ref()?;
        let measure = repair.applied_to(&self.claim.measure);
        let rule = Rule::within(repair.rule.unwrap_or(printed.bounds));
        let variants = self.variants(&measure, &rule, Options::default());
        let outcome = match common_span(&variants).holds() {
            Some(true) => "holds",
            Some(false) => "does not hold",
            None => "is open",
        };
        Some(format!(
            ". Repaired, {}: {}, {outcome}",
            repair.claim,
            words(&variants, &measure, &rule)
        ))
    }

    /// Says so if the answer turns on the open setting.
    fn turning(&self, variants: &[Variant]) -> Option<String> {
        let spans: Vec<Span> = readings(variants).map(|reading| reading.span).collect();
        if self.claim.open.is_empty() || !differ(&spans) {
            return None;
        }
        let answer = |variant: &Variant| {
            Some(variant.reading.as_ref()?.span.answer(self.claim.origin).name())
        };
        let mut each = Vec::new();
        for variant in variants {
            let Some(name) = answer(variant) else { continue };
            let words = if variants.len() <= MOST_LISTED {
                format!("{name} at {}", variant.setting)
            } else {
                let count = variants.iter().filter(|other| answer(other) == Some(name)).count();
                format!("{name} at {count} of {}", variants.len())
            };
            each.extend((!each.contains(&words)).then_some(words));
        }
        let setting = match self.claim.origin {
            Origin::Paper if self.layout.is_paper() => "a setting that the paper leaves open",
            _ => "an open setting",
        };
        Some(format!("It turns on {setting}: {}.", each.join(", ")))
    }
}

fn give_up(judgement: &mut Judgement, finding: Finding, why: String) {
    judgement.outcome = Outcome { finding, range: None };
    judgement.work = judgement.work.map(|_| judgement.outcome);
    judgement.doubt = Some(why.clone());
    judgement.note = why;
}

fn readings<'v, 'r>(variants: &'v [Variant<'r>]) -> impl Iterator<Item = &'v Reading<'r>> + Clone {
    variants.iter().filter_map(|variant| variant.reading.as_ref())
}

/// The least and the greatest value.
fn range(variants: &[Variant]) -> Option<[f64; 2]> {
    let ends = readings(variants).map(|reading| [reading.least.value, reading.greatest.value]);
    ends.reduce(|[a, b], [c, d]| [a.min(c), b.max(d)])
}

/// The span over every value of the open setting.
fn common_span(variants: &[Variant]) -> Span {
    let span =
        |variant: &Variant| variant.reading.as_ref().map_or(Span::OPEN, |reading| reading.span);
    variants.iter().map(span).reduce(Span::union).unwrap_or(Span::OPEN)
}

fn differ(spans: &[Span]) -> bool {
    spans.windows(2).any(|pair| pair[0] != pair[1])
}

/// What would settle the claim. Nothing would once two values of the open setting disagree.
fn advice(variants: &[Variant]) -> Option<String> {
    let spans = readings(variants).map(|reading| reading.span);
    let decided: Vec<Span> = spans.filter(|span| span.is_decided()).collect();
    if differ(&decided) {
        return Some("More trials would not settle it.".into());
    }
    readings(variants).find_map(|reading| reading.advice.clone())
}

fn words(variants: &[Variant], measure: &Measure, rule: &Rule) -> String {
    if let Some(ends) = range(variants).filter(|_| variants.len() > MOST_LISTED) {
        let [least, greatest] = ends.map(|end| significant(end, 3));
        return format!("{least} to {greatest} over {} settings", variants.len());
    }
    let one = |Variant { setting, reading }: &Variant| {
        let words =
            reading.as_ref().map_or("no value".into(), |reading| reading.words(measure, rule));
        if setting.is_empty() { words } else { format!("{words} at {setting}") }
    };
    variants.iter().map(one).collect::<Vec<_>>().join(", ")
}

fn speeds(cpu: &str, time: &[Variant], work: Option<&[Variant]>) -> Vec<Speed> {
    let ends = |own: &Variant| own.reading.as_ref().map(|own| [own.least, own.greatest]);
    let speed = |(k, variant): (usize, &Variant)| {
        let work = work.and_then(|work| ends(&work[k]));
        Some(Speed {
            cpu: cpu.to_owned(),
            setting: variant.setting.clone(),
            time: ends(variant)?,
            work,
        })
    };
    time.iter().enumerate().filter_map(speed).collect()
}
