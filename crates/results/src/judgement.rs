//! A claim with its verdict, and the words for what was measured.

use crate::Statistic;
use crate::collected::{Collected, Reason};
use crate::error::Result;
use crate::layout::{Claim, Layout};
use crate::measure::values;
use crate::store::Scale;
use crate::text::significant;
use crate::verdict::Verdict;

pub(crate) struct Judgement<'c> {
    pub(crate) claim: &'c Claim,
    pub(crate) measured: String,
    pub(crate) verdict: Verdict,
    /// Why it cannot be judged, the rule, and the config's note.
    pub(crate) note: String,
}

/// `collected` is `None` if the claim's item was not asked for.
pub(crate) fn judge<'c>(
    layout: &Layout,
    scale: Scale,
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
        Reason::MethodFailed(message) => format!("A method failed ({message})."),
        Reason::NotRun => format!("{} cells have not been run.", absent.len()),
    });
    let values = values(layout, &claim.measure, &collected.table)?;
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
            .or((scale == Scale::Smoke)
                .then(|| "The smoke scale is too small to judge.".to_owned()));
    let passing = values.iter().filter(|&&value| claim.rule.hold(value)).count();
    let verdict =
        if obstacle.is_some() { Verdict::NotComparable } else { Verdict::of(claim, &values) };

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
