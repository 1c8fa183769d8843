//! Tries a claim's rule without a run: on the paper's own numbers, and on a method that changes nothing.

use ot_records::Row;
use ot_records::settings::Fault;

use super::decision::Decision;
use super::measure::{Measured, Options};
use super::rule::{Claimed, Rule};
use super::selection::Source;
use super::verdict::Verdict;
use crate::columns::is_ratio;
use crate::filter::Condition;
use crate::intervals::Resamples;
use crate::layout::{Claim, Layout, Stated};

/// The verdicts on all that is known of each; a sound rule has some on both sides.
#[derive(Debug)]
pub struct Rehearsal {
    /// Each must be `reproduced`.
    pub paper: Vec<Verdict>,
    /// Each must be `not reproduced`.
    pub idle: Vec<Verdict>,
}

pub fn rehearse(layout: &Layout, claim: &Claim) -> Rehearsal {
    let measure = &claim.measure;
    let claimed = claimed(layout, claim);
    let rule = claimed.map_or_else(|| Rule::written(claim), Rule::of_speedup);
    let on_values = |values: Vec<f64>| verdict_on(&rule, values);
    let on_rows = |rows: Vec<Row>| {
        let values = take(layout, claim, &rows, |measured| measured.values(&|_| 1))?;
        Some(Decision::new(&rule, Some(measure), &Resamples::exact(values)).span.verdict())
    };

    let mut paper = Vec::from_iter(on_rows(paper_rows(layout, claim, None)));
    paper.extend(claimed.and_then(|claimed| on_values(vec![claimed.least, claimed.most])));
    paper.extend(on_values(claim.examples.pass.clone()));

    let is_speedup = measure.value.iter().all(|column| is_ratio(column));
    let unchanged = if measure.trend.is_some() || measure.minus.is_some() {
        Some(0.0)
    } else {
        (measure.over.is_some() || (is_speedup && measure.versus_paper.is_none())).then_some(1.0)
    };
    let mut idle = Vec::from_iter(on_values(claim.examples.fail.clone()));
    if is_speedup {
        idle.extend(on_rows(paper_rows(layout, claim, Some(1.0))));
    }
    if idle.is_empty() && measure.count.is_none() {
        idle.extend(unchanged.and_then(|value| on_values(vec![value])));
    }
    Rehearsal { paper, idle }
}

/// Refuses a claim whose rule does not treat its own examples as they say.
pub fn check_examples(layout: &Layout) -> Result<(), Fault> {
    for (k, claim) in layout.claims.iter().enumerate() {
        let blame = |path: &[&str], message: String| {
            Err(Fault::at(path, message).within(&["claims", &k.to_string()]))
        };
        let claimed = claimed(layout, claim);
        if claim.rule.is_none() && !claimed.is_some_and(|claimed| claimed.least > 1.0) {
            return blame(&[], "give it a rule, or a claimed speed-up above 1: a number as its key 'paper', or [[paper_values]] for its measure".into());
        }
        let rule = claimed.map_or_else(|| Rule::written(claim), Rule::of_speedup);
        let examples = [
            ("pass", &claim.examples.pass, Verdict::Reproduced),
            ("fail", &claim.examples.fail, Verdict::NotReproduced),
        ];
        for (key, values, wanted) in examples {
            if let Some(found) = verdict_on(&rule, values.clone()).filter(|&found| found != wanted)
            {
                let [found, wanted] = [found, wanted].map(Verdict::name);
                let message = format!(
                    "these values would be '{found}', and not '{wanted}'; mend them or the rule"
                );
                return blame(&["examples", key], message);
            }
        }
    }
    Ok(())
}

fn verdict_on(rule: &Rule, values: Vec<f64>) -> Option<Verdict> {
    (!values.is_empty())
        .then(|| Decision::new(rule, None, &Resamples::exact(values)).span.verdict())
}

/// The speed-up of a claim without a rule: its own number, or else its measure of the paper's values.
pub(crate) fn claimed(layout: &Layout, claim: &Claim) -> Option<Claimed> {
    match claim.paper {
        _ if claim.rule.is_some() => None,
        Some(Stated::Speedup(speedup)) => Some(Claimed { least: speedup, most: speedup }),
        Some(Stated::Range([least, most])) => Some(Claimed { least, most }),
        _ => {
            let rows = paper_rows(layout, claim, None);
            let values = take(layout, claim, &rows, Measured::paper_values)?;
            let speedup = claim.measure.reduce?.of(&values)?;
            Some(Claimed { least: speedup, most: speedup })
        }
    }
}

/// What `read` makes of the claim's measure of these rows, if it has every value.
fn take<'r>(
    layout: &Layout,
    claim: &'r Claim,
    rows: &'r [Row],
    read: impl Fn(&Measured<'r>) -> Vec<f64>,
) -> Option<Vec<f64>> {
    let sources: Vec<Source> = rows.iter().map(|row| Source { row, cell: 0 }).collect();
    let measure = &claim.measure;
    let measured = Measured::new(layout, measure, &measure.filter, &sources, Options::default());
    (measured.gaps.is_empty() && !measured.parts.is_empty()).then(|| read(&measured))
}

/// A row for each of the paper's numbers that the measure could read, holding it or else `instead`.
fn paper_rows(layout: &Layout, claim: &Claim, instead: Option<f64>) -> Vec<Row> {
    let measure = &claim.measure;
    let listed = layout.paper_values.iter();
    let listed = listed
        .filter(|table| table.from.contains(&measure.from) && measure.value.contains(&table.value));
    let mut rows = Vec::new();
    for values in listed {
        for (conditions, number) in values.entries() {
            // The paper's numbers hold whatever a column that they do not name is.
            let mut row = Row::new();
            for (column, condition) in measure.filter.overridden(&conditions).0 {
                if let Condition::OneOf(allowed) = condition {
                    row.set(&column, allowed.first().cloned());
                }
            }
            rows.push(row.with(&values.value, instead.or(number.as_f64())));
        }
    }
    rows
}
