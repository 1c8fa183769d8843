//! Measuring a claim and giving its verdict.

use super::statistics::rank_correlation;
use super::summary::paper_value;
use super::{Collected, Reason, Statistic, Table};
use crate::cell::Row;
use crate::config::{Claim, Comparison, Condition, Config, Filter, Measure, Scale};
use crate::failure::Result;
use crate::output::significant;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Verdict {
    Reproduced,
    Partly,
    NotReproduced,
    NotComparable,
    NotRun,
}

impl Verdict {
    pub(crate) const ALL: [Self; 5] =
        [Self::Reproduced, Self::Partly, Self::NotReproduced, Self::NotComparable, Self::NotRun];

    pub(crate) fn name(self) -> &'static str {
        match self {
            Self::Reproduced => "reproduced",
            Self::Partly => "partly",
            Self::NotReproduced => "not reproduced",
            Self::NotComparable => "not comparable",
            Self::NotRun => "not run",
        }
    }

    pub(crate) fn meaning(self) -> &'static str {
        match self {
            Self::Reproduced => "Every measured value meets the claim's rule.",
            Self::Partly => "The values meet only its weaker rule.",
            Self::NotReproduced => "They meet neither.",
            Self::NotComparable => {
                "The data are a stand-in, some are missing, or the scale is too small to judge."
            }
            Self::NotRun => "There is no result.",
        }
    }
}

pub(crate) struct Judgement<'c> {
    pub(crate) claim: &'c Claim,
    pub(crate) measured: String,
    pub(crate) verdict: Verdict,
    /// Why it cannot be judged, the rule, and the config's note.
    pub(crate) note: String,
}

/// `collected` is `None` if the claim's item was not asked for.
pub(crate) fn judge<'c>(
    config: &Config,
    claim: &'c Claim,
    collected: Option<&Collected>,
) -> Result<Judgement<'c>> {
    let unjudged = |verdict, why: &str| Judgement {
        claim,
        measured: String::new(),
        verdict,
        note: why.to_owned(),
    };
    let Some(collected) = collected else {
        return Ok(unjudged(Verdict::NotRun, "Its item was not selected."));
    };
    let rows = collected.table.filter(&claim.measure.filter)?;
    let absent: Vec<&Reason> =
        collected.absent_under(&claim.measure.filter).map(|absent| &absent.reason).collect();
    let absence = absent.first().map(|reason| match reason {
        Reason::Failed(message) => {
            format!("{} cells have no result; one failed: {message}.", absent.len())
        }
        Reason::NoData(sets, _) => {
            format!("{} cells have no result; one needs {}.", absent.len(), sets.join(" and "))
        }
        Reason::NotRun => format!("{} cells have not been run.", absent.len()),
    });
    let values = values(config, &claim.measure, &collected.table, &rows)?;
    if values.is_empty() {
        return Ok(match absence {
            Some(why) if rows.is_empty() => unjudged(Verdict::NotRun, &why),
            _ => unjudged(
                Verdict::NotComparable,
                "This run has no values at the settings that the claim is about.",
            ),
        });
    }

    let too_small = claim
        .needs
        .iter()
        .find(|&(column, &size)| !rows.numbers(column).iter().any(|&reached| reached >= size));
    let obstacle =
        (rows.words("stand_in").first().map(|label| format!("Measured on a stand-in: {label}.")))
            .or(absence)
            .or(too_small.map(|(column, size)| {
                format!("Judging it needs {column} = {size}, which this scale does not reach.")
            }))
            .or((config.scale == Scale::Smoke)
                .then(|| "The smoke scale is too small to judge.".to_owned()));
    let passing = values.iter().filter(|&&value| claim.rule.hold(value)).count();
    let nearly = claim.partly.is_some_and(|bounds| values.iter().all(|&value| bounds.hold(value)));
    let verdict = match obstacle {
        Some(_) => Verdict::NotComparable,
        None if passing == values.len() => Verdict::Reproduced,
        None if nearly
            || claim
                .partly_share
                .is_some_and(|share| passing as f64 >= share * values.len() as f64) =>
        {
            Verdict::Partly
        }
        None => Verdict::NotReproduced,
    };

    let [least, most] = [Statistic::Min, Statistic::Max]
        .map(|end| significant(end.of(&values).unwrap_or_default(), 3));
    let range = if least == most { least } else { format!("{least} to {most}") };
    let count = if values.len() > 1 {
        format!(" ({passing} of {} within the rule)", values.len())
    } else {
        String::new()
    };
    let fallbacks = claim
        .partly
        .map(|bounds| bounds.describe())
        .into_iter()
        .chain(claim.partly_share.map(|share| format!("{:.0}% are", 100.0 * share)));
    let partly: String = fallbacks.map(|condition| format!("; partly if {condition}")).collect();
    let pooled =
        (collected.cpus.len() > 1).then(|| "Its cells were timed on different CPUs.".to_owned());
    let notes = obstacle
        .into_iter()
        .chain([
            format!("Rule: {}{partly}.", claim.rule.describe()),
            claim.note.trim().replace('\n', " "),
        ])
        .chain(pooled);
    let note = notes.filter(|note| !note.is_empty()).collect::<Vec<_>>().join(" ");
    Ok(Judgement {
        claim,
        measured: format!("{}: {range}{count}", claim.measure.description),
        verdict,
        note,
    })
}

fn values(config: &Config, measure: &Measure, all: &Table, selected: &Table) -> Result<Vec<f64>> {
    let mut values = Vec::new();
    for quantity in &measure.value {
        for (key, rows) in selected.groups(&measure.by)? {
            let mut points = Vec::new();
            for (step, rows) in rows.groups(&measure.trend)? {
                let position = measure
                    .trend
                    .as_ref()
                    .and_then(|column| step.number(column))
                    .unwrap_or_default();
                points.extend(
                    one_value(config, measure, quantity, &key.clone().and(&step), all, &rows)?
                        .map(|value| (position, value)),
                );
            }
            values.extend(if measure.trend.is_some() {
                rank_correlation(&points)
            } else {
                points.first().map(|point| point.1)
            });
        }
    }
    Ok(match measure.reduce {
        Some(statistic) => statistic.of(&values).into_iter().collect(),
        None => values,
    })
}

fn one_value(
    config: &Config,
    measure: &Measure,
    quantity: &str,
    key: &Row,
    all: &Table,
    rows: &Table,
) -> Result<Option<f64>> {
    let mut value = measure.statistic.of(&rows.numbers(quantity));
    if let Some(changes) = measure.minus.as_ref().or(measure.over.as_ref()) {
        // The counterpart shares this group's keys, but for those that its own rows do not have.
        let others = all.filter(changes)?;
        let shared = key.iter().filter(|(column, _)| !changes.0.contains_key(*column));
        let own = Filter(
            shared
                .map(|(column, value)| (column.clone(), Condition::OneOf(vec![value.clone()])))
                .collect(),
        );
        let mut conditions = measure.filter.overridden(&own).overridden(changes);
        conditions.0.retain(|column, _| others.values(column).iter().any(|value| !value.is_null()));
        let other = measure.statistic.of(&others.filter(&conditions)?.numbers(quantity));
        value = value.zip(other).map(|(value, other)| {
            if measure.minus.is_some() { value - other } else { value / other }
        });
    }
    if let Some(comparison) = measure.versus_paper {
        value = value
            .zip(
                paper_value(config, &measure.from, quantity, rows).and_then(|paper| paper.as_f64()),
            )
            .map(|(value, paper)| match comparison {
                Comparison::Ratio => value / paper,
                Comparison::Difference => value - paper,
            });
    }
    Ok(value)
}
