//! The numbers of a panel or a table, beside the paper's.

use std::cmp::Reverse;
use std::convert::identity;

use ot_records::error::Result;
use ot_records::{Row, Statistic, marks};
use serde_json::Value;

use crate::collected::Collected;
use crate::filter::{Condition, Filter, same};
use crate::guides::{self, Guide};
use crate::layout::{Item, Layout, Panel, PaperValues, Summary, TableSpec};
use crate::{Table, cautions, intervals, misses, profile};

/// One drawn panel with its rows, which are also its part of the CSV.
///
/// A row of lines or dots has the panel's keys, `quantity`, `value`, `low`, `high`, `trials` and
/// `paper`, or only `missed` if no run there gave a value; the others have the columns of their marks.
pub struct Facet<'c> {
    pub(crate) panel: &'c Panel,
    pub(crate) title: String,
    /// None if its cells have no result.
    pub(crate) rows: Vec<Row>,
    /// What is drawn in place of those, if that differs.
    drawn: Option<Vec<Row>>,
    pub(crate) guides: Vec<Guide>,
    /// What a reader must know of its data, in a few words each.
    pub(crate) cautions: Vec<String>,
}

impl<'c> Facet<'c> {
    pub fn new(panel: &'c Panel, title: String, rows: Vec<Row>) -> Self {
        Self { panel, title, rows, drawn: None, guides: Vec::new(), cautions: Vec::new() }
    }

    pub(crate) fn drawn_rows(&self) -> impl Iterator<Item = &Row> + Clone {
        self.drawn.as_ref().unwrap_or(&self.rows).iter()
    }
}

fn stand_in(table: &Table) -> Option<String> {
    Some(table.words("stand_in").join("; ")).filter(|labels| !labels.is_empty())
}

/// The paper's number for `quantity` under conditions that all these rows meet.
fn paper_value(layout: &Layout, from: &str, quantity: &str, rows: &Table) -> Option<Value> {
    let mut columns = std::collections::HashMap::new();
    let holds = |column: &str, condition: &Condition| {
        let values = columns.entry(column.to_owned()).or_insert_with(|| rows.values(column));
        values.iter().all(|value| condition.accepts(value))
    };
    layout.paper_value(from, quantity, holds).cloned()
}

/// A statistic of a column of numbers, or the different words of any other, the commonest first.
fn condensed(rows: &Table, column: &str, statistic: Statistic) -> Value {
    let values = rows.values(column);
    let numbers: Vec<f64> = values.iter().filter_map(Value::as_f64).collect();
    match values.iter().find(|value| !value.is_null()) {
        // Averaging equal numbers could change their last digit, or turn a count into a float.
        Some(first)
            if (statistic.lies_among_its_values() || numbers.is_empty())
                && values.iter().all(|value| value == first || value.is_null()) =>
        {
            first.clone()
        }
        _ if numbers.is_empty() => {
            let count = |word: &String| values.iter().filter(|&value| value == word).count();
            let mut words = rows.words(column);
            words.sort_by_cached_key(|word| Reverse(count(word)));
            Some(words.join(", ")).filter(|words| !words.is_empty()).into()
        }
        _ => statistic.of(&numbers).into(),
    }
}

/// Those of one panel of the item `id`.
pub(crate) fn facets<'c>(
    layout: &Layout,
    id: &str,
    item: &Item,
    panel: &'c Panel,
    collected: &Collected,
) -> Result<Vec<Facet<'c>>> {
    let title = |key: &Row| {
        let fill = |title: String, (column, value): (&String, &Value)| {
            title.replace(&format!("{{{column}}}"), &layout.theme.show(value))
        };
        key.iter().fold(panel.title.clone(), fill)
    };
    let groups = collected.table.filter(&panel.filter)?.groups(&panel.facet)?;
    let mut facets = Vec::new();
    for (key, table) in &groups {
        let rows = match panel.kind.traits().summary {
            Summary::Statistic | Summary::Quartiles => curve_rows(layout, panel, table)?,
            Summary::Profile => profile::rows(panel, table, &collected.settings)?,
            Summary::Rows => mark_rows(panel, table)?,
        };
        let stand_in = stand_in(table);
        let lead = Row::new().with("panel", title(key)).and(key);
        let whole = |row: &Row| lead.clone().and(row).with("stand_in", stand_in.clone());
        let mut facet = Facet::new(panel, title(key), rows.iter().map(whole).collect());
        facet.guides = guides::written(panel, table)?;
        facet.guides.extend(guides::of_claims(layout, id, panel, key));
        facet.cautions = cautions::of_facet(layout, panel, collected, key, table, &rows)?;
        if panel.has_statistics() {
            facet.drawn = Some(to_draw(
                item,
                panel,
                [rows, rest_of_papers_curves(layout, panel, table)?].concat(),
            ));
        }
        facets.push(facet);
    }
    let mut keys: Vec<Row> = groups.into_iter().map(|(key, _)| key).collect();
    for absent in collected.absent_under(&panel.filter) {
        let with =
            |key: Row, column: &String| key.with(column, absent.parameters.get(column).clone());
        let key = panel.facet.iter().fold(Row::new(), with);
        if key.iter().count() == panel.facet.len()
            && !keys.iter().any(|known| Filter::equal_to(known).accepts(&key))
        {
            facets.push(Facet::new(panel, title(&key), Vec::new()));
            keys.push(key);
        }
    }
    Ok(facets)
}

/// Without the series and the intervals that the picture leaves out. If that would be every series, all stay.
fn to_draw(item: &Item, panel: &Panel, mut rows: Vec<Row>) -> Vec<Row> {
    if rows.iter().any(|row| panel.draw_only.accepts(row)) {
        rows.retain(|row| panel.draw_only.may_accept(row));
    }
    // The whiskers of a box are no interval.
    if item.shows_intervals() || panel.kind.traits().summary != Summary::Statistic {
        return rows;
    }
    let x_low = format!("{}_low", panel.x_column());
    rows.into_iter().map(|row| row.without("low").without("high").without(&x_low)).collect()
}

/// The paper's points on each curve at which we have not run.
fn rest_of_papers_curves(layout: &Layout, panel: &Panel, table: &Table) -> Result<Vec<Row>> {
    let x = panel.x_column();
    let is_plotted = |values: &&PaperValues| {
        let is_curve = panel.kind.traits().is_joined
            && panel.along.is_empty()
            && values.along.as_deref() == Some(x);
        is_curve && values.from.contains(&panel.from) && panel.y.contains(&values.value)
    };
    let mut rows = Vec::new();
    for values in layout.paper_values.iter().filter(is_plotted) {
        for (key, group) in table.groups(&panel.series)? {
            let ours = group.values(x);
            let is_lacking = |at: &&Value| !ours.iter().any(|ours| same(ours, at));
            for at in values
                .at
                .iter()
                .filter(is_lacking)
                .filter(|at| panel.filter.may_accept(&Row::new().with(x, (*at).clone())))
            {
                let holds = |column: &str, condition: &Condition| match column == x {
                    true => condition.accepts(at),
                    false => group.values(column).iter().all(|value| condition.accepts(value)),
                };
                let printed = layout
                    .paper_value(&panel.from, &values.value, holds)
                    .filter(|number| number.is_number());
                let named = key.clone().with(x, at.clone()).with("quantity", values.value.as_str());
                rows.extend(printed.map(|number| named.with("paper", number.clone())));
            }
        }
    }
    Ok(rows)
}

fn mark_rows(panel: &Panel, table: &Table) -> Result<Vec<Row>> {
    let columns = panel.series.iter().map(String::as_str).chain(marks::COLUMNS);
    Ok(table.select(columns)?.rows().into_iter().filter(|row| row.number("y").is_some()).collect())
}

fn curve_rows(layout: &Layout, panel: &Panel, table: &Table) -> Result<Vec<Row>> {
    let mut groups = table.groups(panel.series.iter().chain(panel.point_keys()))?;
    groups.retain(|(_, group)| !has_ended(panel, group));
    let mut rows = Vec::new();
    for quantity in &panel.y {
        for (key, group) in &groups {
            let named = key.clone().with("quantity", quantity.as_str());
            rows.extend(match point(layout, panel, quantity, group) {
                Some(point) => Some(named.and(&point)),
                None => misses::of_all(group).map(|count| named.with(misses::MISSED, count)),
            });
        }
    }
    Ok(rows)
}

/// A trial that has ended repeats its last values as `padding`. Where `x` is a statistic, those say truly what
/// its run gave, so a curve goes on until all trials have ended. Otherwise it ends with the first.
fn has_ended(panel: &Panel, group: &Table) -> bool {
    let mut padded = group.values("padding").into_iter().map(|padding| padding == true);
    if panel.along.is_empty() { padded.any(identity) } else { padded.all(identity) }
}

fn estimate(statistic: Statistic, quantity: &str, values: &[f64]) -> Option<Row> {
    let interval = intervals::of_column(statistic, quantity, values);
    let row = Row::new().with("value", statistic.of(values)?);
    Some(
        row.with("low", interval.map(|interval| interval.low))
            .with("high", interval.map(|interval| interval.high)),
    )
}

/// With the least and the largest value as `low` and `high`.
fn quartiles(values: &[f64]) -> Option<Row> {
    let parts =
        [("value", 50), ("low", 0), ("high", 100), ("lower_quartile", 25), ("upper_quartile", 75)];
    parts.into_iter().try_fold(Row::new(), |row, (column, percent)| {
        Some(row.with(column, Statistic::Quantile(percent).of(values)?))
    })
}

/// `None` if these rows lack one of its coordinates.
fn point(layout: &Layout, panel: &Panel, quantity: &str, group: &Table) -> Option<Row> {
    let values = group.numbers(quantity);
    let statistics = match panel.kind.traits().summary {
        Summary::Quartiles => quartiles(&values)?,
        Summary::Statistic | Summary::Profile | Summary::Rows => {
            estimate(panel.statistic, quantity, &values)?
        }
    };
    let mut row = statistics
        .with("trials", values.len())
        .with(misses::MISSED, misses::count(group))
        .with("paper", paper_value(layout, &panel.from, quantity, group));
    match (panel.x.as_ref().filter(|_| !panel.along.is_empty()), panel.paper_x()) {
        (Some(x), Some(column)) => row.set(x, paper_value(layout, &panel.from, column, group)?),
        (Some(x), None) => {
            row.set(x, Some(condensed(group, x, Statistic::Median)).filter(|x| !x.is_null())?);
            let interval = intervals::of_column(Statistic::Median, x, &group.numbers(x));
            row.set(&format!("{x}_low"), interval.map(|interval| interval.low));
            row.set(&format!("{x}_high"), interval.map(|interval| interval.high));
        }
        (None, _) => {}
    }
    for name in &panel.beside {
        row.set(name, condensed(group, name, Statistic::Median));
    }
    Some(row)
}

/// For each value `v`: `v`, `v_low`, `v_high` and `paper_v`.
pub(crate) fn table_rows(layout: &Layout, spec: &TableSpec, table: &Table) -> Result<Vec<Row>> {
    let mut rows = Vec::new();
    for (mut row, group) in table.filter(&spec.filter)?.groups(&spec.rows)? {
        for name in spec.values.iter().chain(&spec.beside) {
            let interval = intervals::of_column(spec.statistic, name, &group.numbers(name));
            row = row
                .with(name, condensed(&group, name, spec.statistic))
                .with(&format!("{name}_low"), interval.map(|interval| interval.low))
                .with(&format!("{name}_high"), interval.map(|interval| interval.high));
            row.set(&format!("paper_{name}"), paper_value(layout, &spec.from, name, &group));
        }
        row.set("trials", group.groups(["trial"])?.len());
        row.set(misses::MISSED, misses::count(&group));
        rows.push(row.with("stand_in", stand_in(&group)));
    }
    if !rows.is_empty() {
        rows.extend(spec.quoted.iter().cloned());
    }
    Ok(rows)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn words_that_differ_between_trials_come_commonest_first() {
        let rows = ["rare", "common", "common"].map(|word| Row::new().with("outcome", word));
        let table = Table::new(&rows).unwrap();
        assert_eq!(condensed(&table, "outcome", Statistic::Median), "common, rare");
    }
}
