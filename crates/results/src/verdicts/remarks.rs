//! The sentences that go with a verdict.

use ot_records::text::{counted, significant};
use ot_records::{Row, Statistic};
use serde_json::Value;

use super::reading::Reading;
use super::rule::Claimed;
use crate::collected::Reason;
use crate::layout::{Claim, Layout, Measure, Origin};
use crate::store::{Provenance, Scale};
use crate::theme::Theme;

/// The columns that say how accurate a timed run was; the first that it has is shown.
const ACCURACIES: [&str; 3] = ["marginal_error", "gap_reached", "accuracy"];
/// A speed-up beyond this many times the paper's raises doubts about the baseline.
const FAR_ABOVE: f64 = 2.0;

/// A config's words as one line with a full stop.
pub(super) fn sentence(words: &str) -> String {
    format!("{}.", words.trim().trim_end_matches('.').replace('\n', " "))
}

/// Such as `η = 0.5, d = 100`.
pub(super) fn key(theme: &Theme, key: &Row) -> String {
    let part = |(column, value): (&String, &Value)| {
        // The name of an axis is too long here.
        if value.is_number() && theme.label(column).contains(' ') {
            format!("{column} = {}", theme.show(value))
        } else {
            theme.setting(column, value)
        }
    };
    key.iter().map(part).collect::<Vec<_>>().join(", ")
}

pub(super) fn absence(absent: &[&Reason]) -> Option<String> {
    let (have, one) = if absent.len() == 1 { ("has", "it") } else { ("have", "one") };
    let cells_have = format!("{} {have}", counted(absent.len(), "cell"));
    let without_data = absent.iter().find(|reason| matches!(reason, Reason::NoData(..)));
    Some(match without_data.or(absent.first())? {
        Reason::Failed(message) | Reason::MethodFailed(message) => {
            format!("{cells_have} no result; {one} failed: {message}.")
        }
        Reason::MethodSkipped(message) => format!("A method was skipped, {message}."),
        Reason::NoData(sets, _) => {
            format!("{cells_have} no result; {one} needs {}.", sets.join(" and "))
        }
        Reason::NotRun => format!("{cells_have} not been run."),
    })
}

/// Why this run cannot be compared with the paper's.
pub(super) fn obstacle(
    layout: &Layout,
    claim: &Claim,
    run: &Provenance,
    rows: &[&Row],
    absent: &[&Reason],
) -> Option<String> {
    if let Some(label) = rows.iter().find_map(|row| row.text("stand_in")) {
        return Some(format!("Measured on a stand-in: {label}."));
    }
    if absent.iter().any(|reason| matches!(reason, Reason::NoData(..))) {
        return absence(absent);
    }
    if claim.origin != Origin::Control && !run.change.altered.is_empty() {
        let settings = run.change.altered.join(", ");
        return Some(format!("This run has changed the paper's experiment, in {settings}."));
    }
    let reaches = |column: &str, size: f64| rows.iter().any(|row| row.number(column) >= Some(size));
    if let Some((column, size)) = claim.needs.iter().find(|&(column, &size)| !reaches(column, size))
    {
        return Some(format!("Judging it needs {column} = {size}, which this run does not reach."));
    }
    if claim.origin == Origin::Paper
        && !layout.departures_of(&claim.measure.from).departures.is_empty()
    {
        return Some("The experiment is not the paper's.".into());
    }
    if let Some(departure) = &claim.departure {
        return Some(sentence(departure));
    }
    (run.scale == Scale::Smoke).then(|| "The smoke scale is too small to judge.".into())
}

/// The accuracy at which speed-ups were measured: at the best or the worst, if the measure picks one.
pub(super) fn accuracy<'v, 'r: 'v>(
    theme: &Theme,
    measure: &Measure,
    readings: impl Iterator<Item = &'v Reading<'r>>,
) -> Option<String> {
    let is_picked = matches!(measure.reduce, Some(Statistic::Min | Statistic::Max));
    let mut parts = Vec::new();
    for reading in readings {
        let own = reading.measured.parts.iter().zip(&reading.values);
        parts.extend(
            own.filter(|&(_, &value)| !is_picked || value == reading.deciding.value)
                .map(|part| part.0),
        );
    }
    let has = |column: &&str| {
        parts.iter().flat_map(|part| &part.rows).any(|row| row.number(column).is_some())
    };
    let column = ACCURACIES.into_iter().find(has)?;
    let median = |rows: &[&Row]| {
        Statistic::Median.of(&rows.iter().filter_map(|row| row.number(column)).collect::<Vec<_>>())
    };
    let medians: Vec<f64> = parts.iter().filter_map(|part| median(&part.rows)).collect();
    let [least, most] =
        [Statistic::Min.of(&medians)?, Statistic::Max.of(&medians)?].map(|end| significant(end, 2));
    let range = if least == most { least } else { format!("{least} to {most}") };
    let place = match parts[..] {
        [part] if is_picked && part.key.iter().next().is_some() => {
            format!(" (at {})", key(theme, &part.key))
        }
        _ => String::new(),
    };
    Some(format!("; {}: {range}{place}", theme.label(column)))
}

pub(super) fn gaps<'v, 'r: 'v>(
    rows: &[&Row],
    readings: impl Iterator<Item = &'v Reading<'r>>,
    has_gaps: bool,
) -> Option<String> {
    let failure = rows.iter().find_map(|row| row.failure());
    let failure = failure.map(|message| format!("A method failed ({message})."));
    let first = readings.flat_map(|reading| &reading.measured.gaps).next();
    let place =
        first.map(|setting| key(&Theme::default(), setting)).filter(|place| !place.is_empty());
    let place = place.map_or(String::new(), |place| format!(", such as at {place}"));
    let gap = has_gaps.then(|| format!("Some trials have no value{place}."));
    [gap, failure].into_iter().flatten().reduce(|first, second| format!("{first} {second}"))
}

pub(super) fn misses<'v, 'r: 'v>(
    readings: impl Iterator<Item = &'v Reading<'r>>,
) -> Option<String> {
    let count: usize = readings.map(|reading| reading.measured.misses).sum();
    (count > 0)
        .then(|| format!("{count} runs missed their accuracy, and count as a speed-up of 0."))
}

pub(super) fn unusable_plans(count: usize, all: usize) -> Option<String> {
    (count > 0).then(|| {
        format!("{count} of {all} runs end farther from the marginals than an empty plan.")
    })
}

pub(super) fn far_above<'v, 'r: 'v>(
    claimed: Claimed,
    mut readings: impl Iterator<Item = &'v Reading<'r>>,
) -> Option<String> {
    let is_far = readings.any(|reading| reading.greatest.value > FAR_ABOVE * claimed.most);
    is_far.then(|| "Ours is far above the claimed one, so look for a weak baseline.".into())
}
