//! Performance profiles (Dolan and Moré 2002).

use std::collections::BTreeSet;

use ot_records::Row;
use ot_records::error::Result;

use crate::layout::{Best, Panel};
use crate::{Table, misses};

/// The steps of each series: at each `factor`, the share of the problems on which it is within that factor of the
/// best. A run that has missed its accuracy is within none. `settings` are those of the experiment.
pub(crate) fn rows(panel: &Panel, table: &Table, settings: &[Row]) -> Result<Vec<Row>> {
    let quantity = &panel.y[0];
    let problems = table.groups(problem_columns(panel, settings))?;
    let mut factors: Vec<(Row, Vec<f64>)> =
        table.groups(&panel.series)?.into_iter().map(|(key, _)| (key, Vec::new())).collect();
    for (_, problem) in &problems {
        let mut costs = Vec::new();
        for (key, runs) in problem
            .groups(&panel.series)?
            .into_iter()
            .filter(|(_, runs)| misses::count(runs).is_none())
        {
            let value = panel.statistic.of(&runs.numbers(quantity)).filter(|&value| value >= 0.0);
            let cost =
                if Best::usual(quantity) == Best::Max { value.map(f64::recip) } else { value };
            costs.extend(cost.map(|cost| (key, cost)));
        }
        let best = costs.iter().map(|(_, cost)| *cost).fold(f64::INFINITY, f64::min);
        for (key, own) in &mut factors {
            let cost = costs.iter().find(|(other, _)| other == key).map(|(_, cost)| *cost);
            own.extend(
                cost.map(|cost| if cost == best { 1.0 } else { cost / best })
                    .filter(|factor| factor.is_finite()),
            );
        }
    }
    let mut rows = Vec::new();
    for (key, own) in factors {
        let mut steps = [&[1.0], &own[..]].concat();
        steps.sort_by(f64::total_cmp);
        steps.dedup();
        for step in steps {
            let share =
                own.iter().filter(|&&factor| factor <= step).count() as f64 / problems.len() as f64;
            let row = key.clone().with("factor", step).with("quantity", quantity.as_str());
            rows.push(row.with("value", share).with("problems", problems.len()));
        }
    }
    Ok(rows)
}

/// Those of `along`, or else all that tell one race from another.
fn problem_columns<'c>(panel: &'c Panel, settings: &'c [Row]) -> BTreeSet<&'c str> {
    if !panel.along.is_empty() {
        return panel.along.iter().map(String::as_str).collect();
    }
    let of_settings = settings.iter().flat_map(Row::iter).map(|(column, _)| column.as_str());
    let all = of_settings.chain(["trial", "tolerance", "checkpoint"]);
    all.filter(|column| !panel.series.iter().any(|series| series == column)).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_profile_counts_the_problems_within_each_factor_and_never_a_miss() {
        let runs = [
            ("a", 0, 1.0, true),
            ("b", 0, 2.0, true),
            ("a", 1, 9.0, true),
            ("b", 1, 3.0, true),
            ("a", 2, 5.0, true),
            ("b", 2, 0.1, false),
        ];
        let runs = runs.map(|(method, trial, seconds, reached)| {
            Row::new()
                .with("method", method)
                .with("trial", trial)
                .with("seconds", seconds)
                .with("reached", reached)
        });
        let panel = toml::from_str("kind = 'profile'\nfrom = ''\ny = 'seconds'\nseries = 'method'")
            .unwrap();
        let steps = rows(&panel, &Table::new(&runs).unwrap(), &[]).unwrap();
        let step = |row: &Row| [row.number("factor").unwrap(), 3.0 * row.number("value").unwrap()];
        assert_eq!(
            Vec::from_iter(steps.iter().map(step)),
            [[1.0, 2.0], [3.0, 3.0], [1.0, 1.0], [2.0, 2.0]]
        );
    }
}
