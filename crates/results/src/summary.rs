//! The numbers of a panel or a table, beside the paper's.

use serde_json::Value;

use crate::error::Result;
use crate::filter::Condition;
use crate::layout::{Layout, Panel, PanelKind, TableSpec};
use crate::{Row, Statistic, Table, marks};

/// One drawn panel with its rows, which are also its part of the CSV.
///
/// A row of lines or dots has the panel's keys, `quantity`, `value`, `low`, `high`, `trials` and
/// `paper`; the others have the columns of their marks.
pub struct Facet<'c> {
    pub panel: &'c Panel,
    pub title: String,
    pub rows: Vec<Row>,
    pub stand_in: Option<String>,
}

fn stand_in(table: &Table) -> Option<String> {
    Some(table.words("stand_in").join("; ")).filter(|labels| !labels.is_empty())
}

/// The paper's number for `quantity` under conditions that all these rows meet.
pub(crate) fn paper_value(
    layout: &Layout,
    from: &str,
    quantity: &str,
    rows: &Table,
) -> Option<Value> {
    let mut columns = std::collections::HashMap::new();
    let listed =
        layout.paper_values.iter().filter(|values| values.from == from && values.value == quantity);
    let mut holds = |column: &String, condition: &Condition| {
        columns
            .entry(column.clone())
            .or_insert_with(|| rows.values(column))
            .iter()
            .all(|value| condition.accepts(value))
    };
    listed
        .flat_map(|values| values.entries())
        .find(|(filter, _)| filter.0.iter().all(|(column, condition)| holds(column, condition)))
        .map(|(_, value)| value.clone())
}

/// A statistic of a column of numbers, or the different words of any other.
fn condensed(rows: &Table, column: &str, statistic: Statistic) -> Value {
    let values = rows.values(column);
    let numbers: Vec<f64> = values.iter().filter_map(Value::as_f64).collect();
    match values.iter().find(|value| !value.is_null()) {
        // Averaging equal numbers could change their last digit, or turn a count into a float.
        Some(first)
            if statistic != Statistic::Sum
                && values.iter().all(|value| value == first || value.is_null()) =>
        {
            first.clone()
        }
        _ if numbers.is_empty() => {
            Some(rows.words(column).join(", ")).filter(|words| !words.is_empty()).into()
        }
        _ => statistic.of(&numbers).into(),
    }
}

pub(crate) fn facets<'c>(
    layout: &Layout,
    panel: &'c Panel,
    table: &Table,
) -> Result<Vec<Facet<'c>>> {
    let mut facets = Vec::new();
    for (key, table) in table.filter(&panel.filter)?.groups(&panel.facet)? {
        let title = key.iter().fold(panel.title.clone(), |title, (column, value)| {
            title.replace(&format!("{{{column}}}"), &layout.theme.show(value))
        });
        let rows = match panel.kind {
            PanelKind::Lines | PanelKind::Dots => curve_rows(layout, panel, &table)?,
            PanelKind::Marks | PanelKind::HeatMap => table
                .select(
                    panel.series.iter().map(String::as_str).chain(marks::COLUMNS.iter().copied()),
                )?
                .rows()
                .into_iter()
                .filter(|row| row.number("y").is_some())
                .collect(),
        };
        let stand_in = stand_in(&table);
        let whole = |row: &Row| {
            Row::new()
                .with("panel", title.as_str())
                .and(&key)
                .and(row)
                .with("stand_in", stand_in.clone())
        };
        facets.push(Facet { panel, rows: rows.iter().map(whole).collect(), title, stand_in });
    }
    Ok(facets)
}

fn curve_rows(layout: &Layout, panel: &Panel, table: &Table) -> Result<Vec<Row>> {
    let groups =
        table.groups(panel.series.iter().chain(panel.along.as_ref().or(panel.x.as_ref())))?;
    let mut rows = Vec::new();
    for quantity in &panel.y {
        for (key, group) in &groups {
            let values = group.numbers(quantity);
            let Some(value) = panel.statistic.of(&values) else { continue };
            let (low, high) = panel.statistic.interval(&values).unzip();
            let row = key
                .clone()
                .with("quantity", quantity.as_str())
                .with("value", value)
                .with("low", low)
                .with("high", high)
                .with("trials", values.len());
            let row = row.with("paper", paper_value(layout, &panel.from, quantity, group));
            rows.push(
                panel
                    .x
                    .iter()
                    .filter(|_| panel.along.is_some())
                    .chain(&panel.beside)
                    .fold(row, |row, column| {
                        row.with(column, condensed(group, column, Statistic::Median))
                    }),
            );
        }
    }
    Ok(rows)
}

/// For each value `v`: `v`, `v_low`, `v_high` and `paper_v`.
pub(crate) fn table_rows(layout: &Layout, spec: &TableSpec, table: &Table) -> Result<Vec<Row>> {
    let mut rows = Vec::new();
    for (mut row, group) in table.filter(&spec.filter)?.groups(&spec.rows)? {
        for name in &spec.values {
            let (low, high) = spec.statistic.interval(&group.numbers(name)).unzip();
            row = row
                .with(name, condensed(&group, name, spec.statistic))
                .with(&format!("{name}_low"), low)
                .with(&format!("{name}_high"), high);
            row.set(&format!("paper_{name}"), paper_value(layout, &spec.from, name, &group));
        }
        rows.push(
            row.with("trials", group.groups(["trial"])?.len()).with("stand_in", stand_in(&group)),
        );
    }
    if !rows.is_empty() {
        rows.extend(spec.quoted.iter().cloned());
    }
    Ok(rows)
}
