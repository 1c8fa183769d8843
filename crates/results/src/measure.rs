//! From rows to the values that a claim's rule is about.

use crate::error::Result;
use crate::filter::{Condition, Filter};
use crate::layout::{Comparison, Layout, Measure};
use crate::statistics::rank_correlation;
use crate::summary::paper_value;
use crate::{Row, Table};

pub(crate) fn values(layout: &Layout, measure: &Measure, all: &Table) -> Result<Vec<f64>> {
    let selected = all.filter(&measure.filter)?;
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
                    one_value(layout, measure, quantity, &key.clone().and(&step), all, &rows)?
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
    layout: &Layout,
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
                paper_value(layout, &measure.from, quantity, rows).and_then(|paper| paper.as_f64()),
            )
            .map(|(value, paper)| match comparison {
                Comparison::Ratio => value / paper,
                Comparison::Difference => value - paper,
            });
    }
    Ok(value)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::settings::typed;

    /// Two methods at two sizes, with three trials each.
    fn measured(steps: &str) -> Vec<f64> {
        let mut rows = Vec::new();
        for (method, n, times) in [
            ("new", 10, [1, 2, 6]),
            ("new", 20, [3, 8, 10]),
            ("old", 10, [8, 8, 14]),
            ("old", 20, [4, 2, 3]),
        ] {
            rows.extend(
                times.map(|time| Row::new().with("method", method).with("n", n).with("time", time)),
            );
        }
        let config = toml::toml! {
            title = ""
            items = {}
            paper_values = [{ from = "run", value = "time", keys = "n", rows = [[10, 4], [20, 5]] }]
        };
        let columns = ["method", "n", "time"].map(String::from).into();
        let layout = Layout::new(&config, &[("run", &columns)].into()).unwrap();
        let text = format!("from = 'run'\nvalue = 'time'\nas = ''\nwhere.method = 'new'\n{steps}");
        let measure: Measure = typed(text.parse::<toml::Table>().unwrap(), &[]).unwrap();
        values(&layout, &measure, &Table::new(&rows).unwrap()).unwrap()
    }

    #[test]
    fn each_step_gives_the_values_worked_out_by_hand() {
        for (steps, expected) in [
            ("", &[4.5][..]),
            ("by = 'n'", &[2.0, 8.0]),
            ("by = 'n'\nstatistic = 'mean'", &[3.0, 7.0]),
            ("where.n = { above = 10 }\nstatistic = 'sum'", &[21.0]),
            ("by = 'n'\nminus.method = 'old'", &[-6.0, 5.0]),
            ("by = 'n'\nover.method = 'old'\nstatistic = 'min'", &[0.125, 1.5]),
            ("by = 'n'\nversus_paper = 'ratio'", &[0.5, 1.6]),
            ("by = 'n'\nversus_paper = 'difference'", &[-2.0, 3.0]),
            ("trend = 'n'", &[1.0]),
            ("trend = 'n'\nversus_paper = 'difference'\nover.method = 'old'", &[1.0]),
            ("by = 'n'\nreduce = 'max'", &[8.0]),
            ("by = 'n'\nminus.method = 'old'\nreduce = 'mean'", &[-0.5]),
        ] {
            assert_eq!(measured(steps), expected, "{steps}");
        }
    }
}
