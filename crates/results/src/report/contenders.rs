//! What a run says of users' own solvers.

use ot_records::text::{counted, range_in_words, significant, unknown};
use ot_records::variants::Variant;
use ot_records::{Row, Statistic, note};

use super::drawn::Report;
use crate::collected::Collected;
use crate::layout::Origin;
use crate::store::Experiment;

/// A line for each contender in each race, and for each claim on a contest.
pub(super) fn lines(report: &Report) -> Vec<Vec<String>> {
    let mut lines = Vec::new();
    for experiment in &report.manifest.experiments {
        let name = &experiment.name;
        let Some(collected) = report.collected.get(name.as_str()) else { continue };
        let claims =
            report.judgements.iter().filter(|judgement| judgement.claim.measure.from == *name);
        // A paper's own script runs as a contender too.
        if report.layout.is_paper()
            && claims.clone().any(|judgement| judgement.claim.origin == Origin::Paper)
        {
            continue;
        }
        let results = results(report, experiment, collected).into_iter();
        lines.extend(results.map(|result| vec![name.clone(), result]));
        for judgement in claims.filter(|_| name.ends_with("-contest")) {
            let values =
                judgement.outcome.values().map_or(String::new(), |values| format!(" ({values})"));
            let answer = judgement.answer().name();
            lines.push(vec![name.clone(), format!("{}: {answer}{values}", judgement.statement)]);
        }
    }
    lines
}

fn results(report: &Report, experiment: &Experiment, collected: &Collected) -> Vec<String> {
    let (contenders, theme) = (experiment.contenders(), &report.layout.theme);
    let rows = || collected.finished().map(|(row, _)| row);
    let is_baseline = |row: &&Row| {
        row.number("speedup").is_none() && row.number("seconds").is_some() && !row.has_missed()
    };
    let baseline = rows()
        .find_map(|row| row.text("baseline"))
        .or_else(|| rows().find(is_baseline)?.text("method"));
    let Some(baseline) = baseline.filter(|_| {
        rows().any(|row| row.number("speedup").is_some() || row.text("baseline").is_some())
    }) else {
        return Vec::new();
    };
    let mut methods = collected.table.words("method");
    methods.retain(|method| contenders.contains(&Variant::of(method).solver) && method != baseline);
    let result = |method: &String| {
        let runs: Vec<&Row> = rows().filter(|row| row.text("method") == Some(method)).collect();
        let speedups: Vec<f64> = runs.iter().filter_map(|row| row.number("speedup")).collect();
        let missed = runs.iter().filter(|row| row.has_missed()).count();
        let (method, baseline) = (theme.word(method), theme.word(baseline));
        let [Some(least), Some(median), Some(most)] =
            [Statistic::Min, Statistic::Median, Statistic::Max]
                .map(|statistic| statistic.of(&speedups))
        else {
            return format!(
                "{method}: no speed-up; it failed or missed the accuracy in {missed} of {}",
                counted(runs.len(), "run")
            );
        };
        let spread = if speedups.len() > 1 {
            format!(" ({})", range_in_words([least, most]))
        } else {
            String::new()
        };
        let misses = if missed > 0 { format!("; {missed} missed") } else { String::new() };
        format!("{method}: {} times as fast as {baseline}{spread}{misses}", significant(median, 2))
    };
    methods.iter().map(result).collect()
}

/// A contender may return any column, so only its rows can show that an item asks for one in vain.
pub(super) fn warn_of_unreported_columns(report: &Report) {
    for experiment in
        report.manifest.experiments.iter().filter(|experiment| !experiment.contenders().is_empty())
    {
        let Some(collected) = report.collected.get(experiment.name.as_str()) else { continue };
        let found = collected.table.columns();
        let is_lacking = |column: &&String| {
            !experiment.columns.contains(*column) && !found.contains(&column.as_str())
        };
        for drawn in &report.drawn {
            for column in drawn.item.values_from(&experiment.name).into_iter().filter(is_lacking) {
                note!(
                    "warning: items.{}: no solver has returned it: {}",
                    drawn.id,
                    unknown("column", column, &found)
                );
            }
        }
    }
}
