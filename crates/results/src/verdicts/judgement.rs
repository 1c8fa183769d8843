//! A claim with its verdict, and the words for what was measured.

use super::measure::{Measured, Options, is_worse_than_empty};
use super::reading::Reading;
use super::rehearsal::claimed;
use super::remarks;
use super::rule::{Claimed, Rule};
use super::selection::{Source, groups, select};
use super::verdict::Verdict;
use crate::Row;
use crate::collected::{Collected, Reason};
use crate::columns::{is_clocked, is_speedup};
use crate::filter::Filter;
use crate::intervals::Estimate;
use crate::layout::{Claim, Layout, Measure, Stated};
use crate::store::Scale;

pub(crate) struct Judgement<'c> {
    pub(crate) claim: &'c Claim,
    /// The claim, and what the paper says, in words.
    pub(crate) statement: String,
    pub(crate) paper: String,
    pub(crate) measured: String,
    pub(crate) verdict: Verdict,
    /// The same rule applied to the work ratios, for a claim about speed-ups.
    pub(crate) work_verdict: Option<Verdict>,
    /// Of the value that has the least room within the rule.
    pub(crate) interval: Option<Estimate>,
    /// For an erratum: the verdict on the repaired statement.
    pub(crate) repaired: Option<Verdict>,
    pub(crate) claimed: Option<Claimed>,
    /// What was measured for a claimed speed-up, at each value of an open setting.
    pub(crate) speeds: Vec<Speed>,
    /// The label of the data, if they replace the paper's.
    pub(crate) stand_in: Option<String>,
    /// Why it is not decided, its rule, its departures and the config's note.
    pub(crate) note: String,
}

/// The least and the greatest of a claim's speed-ups, and of its work ratios.
pub(crate) struct Speed {
    pub(crate) setting: String,
    pub(crate) time: [Estimate; 2],
    pub(crate) work: Option<[Estimate; 2]>,
}

/// A measure's reading at one value of the setting that the paper leaves open, if there is one.
struct Variant<'r> {
    setting: String,
    reading: Option<Reading<'r>>,
}

struct Case<'r> {
    layout: &'r Layout,
    claim: &'r Claim,
    collected: &'r Collected,
    sources: Vec<Source<'r>>,
}

/// `collected` is `None` if the claim's item was not asked for.
pub(crate) fn judge<'c>(
    layout: &Layout,
    scale: Scale,
    claim: &'c Claim,
    collected: Option<&Collected>,
) -> Judgement<'c> {
    let claimed = claimed(layout, claim);
    let paper = match (&claim.paper, claimed) {
        (Some(Stated::Words(words)), _) => words.clone(),
        (_, claimed) => claimed.map_or(String::new(), |own| own.words(&claim.measure)),
    };
    let mut judgement = Judgement {
        claim,
        statement: claimed.map_or(claim.claim.clone(), |_| claim.claim.replace("{paper}", &paper)),
        paper,
        measured: String::new(),
        verdict: Verdict::NotRun,
        work_verdict: None,
        interval: None,
        repaired: None,
        claimed,
        speeds: Vec::new(),
        stand_in: None,
        note: "Its item was not selected.".into(),
    };
    if let Some(collected) = collected {
        let sources = collected.finished().map(|(row, cell)| Source { row, cell }).collect();
        Case { layout, claim, collected, sources }.judge(scale, &mut judgement);
    }
    judgement
}

impl<'r> Case<'r> {
    fn judge(&self, scale: Scale, judgement: &mut Judgement) {
        let Self { layout, claim, collected, .. } = *self;
        let measure = &claim.measure;
        let rows: Vec<&Row> =
            select(&self.sources, &measure.filter).iter().map(|own| own.row).collect();
        let absent = collected.absent_under(&measure.filter).map(|absent| &absent.reason);
        let absent: Vec<&Reason> =
            absent.filter(|own| !matches!(own, Reason::MethodFailed(_))).collect();
        let absence = remarks::absence(&absent);
        if rows.is_empty()
            && let Some(why) = absence
        {
            judgement.note = why;
            return;
        }

        judgement.stand_in = rows.iter().find_map(|row| row.text("stand_in")).map(String::from);
        let rule = judgement.claimed.map_or_else(|| Rule::written(claim), Rule::of_speedup);
        let is_speed = measure.value.iter().all(|column| is_speedup(column));
        let options = Options { work: false, usable_plans_only: is_speed && claim.headline };
        let time = self.variants(measure, &rule, options);
        let work =
            is_speed.then(|| self.variants(measure, &rule, Options { work: true, ..options }));
        let work = work.filter(|work| readings(work).next().is_some());
        let obstacle = remarks::obstacle(layout, claim, scale, &rows, &absent);
        let has_gaps = self.has_gaps();
        if readings(&time).next().is_none() && !has_gaps {
            judgement.verdict = Verdict::NotComparable;
            judgement.note =
                "This run has no values at the settings that the claim is about.".into();
            return;
        }
        let forced = match (&obstacle, &absence) {
            (Some(_), _) => Some(Verdict::NotComparable),
            (None, Some(_)) => Some(Verdict::Inconclusive),
            (None, None) => None,
        };
        judgement.verdict = forced.unwrap_or_else(|| common_verdict(&time));
        judgement.work_verdict =
            work.as_deref().map(|work| forced.unwrap_or_else(|| common_verdict(work)));
        judgement.interval = readings(&time)
            .filter(|own| own.has_interval)
            .map(|own| own.deciding)
            .reduce(|own, other| Estimate {
                low: own.low.min(other.low),
                high: own.high.max(other.high),
                ..own
            });
        judgement.measured = format!("{}: {}", measure.description, words(&time, measure, &rule));
        if let Some(work) = &work {
            judgement.measured += &format!("; in work: {}", words(work, measure, &rule));
        }
        if is_speed {
            judgement.measured.extend(remarks::accuracy(&layout.theme, measure, readings(&time)));
        }
        if judgement.claimed.is_some() {
            judgement.speeds = speeds(&time, work.as_deref());
        }
        self.judge_repair(&rule, judgement);

        let mut notes = Vec::from_iter(obstacle.clone().or(absence));
        if obstacle.is_none() {
            notes.extend(self.turning(&time));
            notes.extend(advice(&time));
        }
        notes.extend(remarks::gaps(&rows, readings(&time), has_gaps));
        if is_speed {
            notes.extend(remarks::misses(readings(&time)));
            let unusable = rows.iter().filter(|row| is_worse_than_empty(row)).count();
            notes.extend(remarks::unusable_plans(unusable, rows.len(), claim.headline));
        }
        notes.extend(judgement.claimed.and_then(|own| remarks::far_above(own, readings(&time))));
        notes.push(rule.describe());
        notes.extend(layout.departures_of(&measure.from).sentences());
        notes.push(claim.note.trim().replace('\n', " "));
        notes.extend(
            (collected.cpus.len() > 1).then(|| "Its cells were timed on different CPUs.".into()),
        );
        notes.retain(|note| !note.is_empty());
        judgement.note = notes.join(" ");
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
        let is_timed = !options.work && measure.value.iter().any(|column| is_clocked(column));
        let selected = select(&self.sources, &measure.filter);
        let is_random = selected.iter().any(|source| self.collected.is_random(source.cell));
        let varies = is_timed || is_random || measure.resample.is_some();
        let variant = |key: Row| {
            let filter = measure.filter.overridden(&Filter::equal_to(&key));
            let measured = Measured::new(self.layout, measure, &filter, &self.sources, options);
            let setting = remarks::key(&self.layout.theme, &key);
            Variant { setting, reading: Reading::new(measure, measured, rule, varies) }
        };
        groups(&selected, self.claim.open.as_slice())
            .into_iter()
            .map(|own| variant(own.key))
            .collect()
    }

    fn judge_repair(&self, printed: &Rule, judgement: &mut Judgement) {
        let Some(repair) = &self.claim.repaired else { return };
        let measure = repair.applied_to(&self.claim.measure);
        let rule = Rule::within(repair.rule.unwrap_or(printed.bounds));
        let variants = self.variants(&measure, &rule, Options::default());
        let verdict = common_verdict(&variants);
        let outcome = if verdict == Verdict::Reproduced { "holds" } else { verdict.name() };
        judgement.measured += &format!(
            ". Repaired, {}: {}, {outcome}",
            repair.claim,
            words(&variants, &measure, &rule)
        );
        judgement.repaired = Some(verdict);
    }

    /// Says so if the verdict turns on the open setting.
    fn turning(&self, variants: &[Variant]) -> Option<String> {
        let verdicts: Vec<Verdict> = readings(variants).map(|own| own.verdict).collect();
        let name = self.layout.theme.label(self.claim.open.as_ref()?);
        let each = variants.iter().filter_map(|own| {
            Some(format!("{} at {}", own.reading.as_ref()?.verdict.name(), own.setting))
        });
        let each = each.collect::<Vec<_>>().join(", ");
        Some(if differ(&verdicts) {
            format!("The verdict turns on a setting that the paper leaves open: it is {each}.")
        } else {
            format!("The paper leaves a setting open ({name}), and each value gives this verdict.")
        })
    }
}

fn readings<'v, 'r>(variants: &'v [Variant<'r>]) -> impl Iterator<Item = &'v Reading<'r>> + Clone {
    variants.iter().filter_map(|variant| variant.reading.as_ref())
}

/// The verdict at every value of the open setting.
fn common_verdict(variants: &[Variant]) -> Verdict {
    let verdict =
        |own: &Variant| own.reading.as_ref().map_or(Verdict::Inconclusive, |own| own.verdict);
    let first = variants.first().map_or(Verdict::Inconclusive, verdict);
    if variants.iter().all(|own| verdict(own) == first) { first } else { Verdict::Inconclusive }
}

fn differ(verdicts: &[Verdict]) -> bool {
    verdicts.windows(2).any(|pair| pair[0] != pair[1])
}

/// What would settle the claim. Nothing would once two values of the open setting disagree.
fn advice(variants: &[Variant]) -> Option<String> {
    let verdicts = readings(variants).map(|own| own.verdict);
    let decided: Vec<Verdict> = verdicts.filter(|verdict| verdict.is_decided()).collect();
    if differ(&decided) {
        return Some("More trials would not settle it.".into());
    }
    readings(variants).find_map(|own| own.advice.clone())
}

fn words(variants: &[Variant], measure: &Measure, rule: &Rule) -> String {
    let one = |Variant { setting, reading }: &Variant| {
        let words = reading.as_ref().map_or("no value".into(), |own| own.words(measure, rule));
        if setting.is_empty() { words } else { format!("{words} at {setting}") }
    };
    variants.iter().map(one).collect::<Vec<_>>().join(", ")
}

fn speeds(time: &[Variant], work: Option<&[Variant]>) -> Vec<Speed> {
    let ends = |own: &Variant| own.reading.as_ref().map(|own| [own.least, own.greatest]);
    let speed = |(k, own): (usize, &Variant)| {
        let work = work.and_then(|work| ends(&work[k]));
        Some(Speed { setting: own.setting.clone(), time: ends(own)?, work })
    };
    time.iter().enumerate().filter_map(speed).collect()
}
