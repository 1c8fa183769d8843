//! The speed-ups and accuracies in an item's CSV.

use std::collections::BTreeSet;
use std::path::Path;

use ot_records::Row;
use ot_records::text::{short, significant};
use ot_results::layout::Item;
use ot_results::{Estimate, Table};

use crate::failure::Result;

/// One number of an item.
pub(super) struct Number {
    pub(super) quantity: String,
    /// The keys of its row, in words.
    pub(super) setting: String,
    pub(super) estimate: Estimate,
    pub(super) has_interval: bool,
    pub(super) paper: Option<f64>,
    pub(super) stand_in: Option<String>,
    /// The runs behind it that missed their accuracy.
    pub(super) missed: Option<u64>,
}

impl Number {
    pub(super) fn is_same_as(&self, other: &Self) -> bool {
        self.quantity == other.quantity && self.setting == other.setting
    }

    pub(super) fn describe(&self) -> String {
        let [value, low, high] =
            [self.estimate.value, self.estimate.low, self.estimate.high].map(|x| significant(x, 3));
        let interval = if self.has_interval { format!(" [{low}, {high}]") } else { String::new() };
        format!("{value}{interval}{}", if self.missed.is_some() { "†" } else { "" })
    }

    fn is_apart_from(&self, other: &Self) -> bool {
        let (ours, theirs) = (self.estimate, other.estimate);
        ours.low.max(theirs.low) - ours.high.min(theirs.high) > 1e-9 * ours.value.abs()
    }
}

/// `*` if two of these intervals do not overlap, and `?` if two values differ of which one has none.
pub(super) fn mark(numbers: &[&Number]) -> &'static str {
    let pairs = numbers.iter().flat_map(|p| numbers.iter().map(move |q| (p, q)));
    let apart = pairs.filter(|(p, q)| p.is_apart_from(q));
    match apart.map(|(p, q)| p.has_interval && q.has_interval).max() {
        Some(true) => "*",
        Some(false) => "?",
        None => "",
    }
}

pub(super) fn read(folder: &Path, id: &str, item: &Item) -> Result<Vec<Number>> {
    let path = folder.join(format!("{id}.csv"));
    let rows = if path.exists() { Table::read_csv(&path)?.rows() } else { Vec::new() };
    let panel_keys = item
        .panels
        .iter()
        .flat_map(|panel| panel.facet.iter().chain(&panel.series).chain(panel.point_keys()));
    let keys: BTreeSet<&String> =
        panel_keys.chain(item.tables.iter().flat_map(|table| &table.rows)).collect();
    let tabled = item.tables.iter().flat_map(|table| table.values.iter().chain(&table.beside));
    let tabled: BTreeSet<&String> = tabled.collect();
    let mut numbers = Vec::new();
    for row in &rows {
        let plotted = row
            .text("quantity")
            .map(|quantity| (quantity, ["value", "low", "high", "paper"].map(String::from)));
        let of_tables = tabled.iter().map(|&name| {
            (
                name.as_str(),
                [
                    name.clone(),
                    format!("{name}_low"),
                    format!("{name}_high"),
                    format!("paper_{name}"),
                ],
            )
        });
        for (quantity, [value, low, high, paper]) in of_tables.chain(plotted) {
            let is_compared =
                ["speedup", "accuracy", "f1"].iter().any(|part| quantity.contains(part));
            let Some(estimate) =
                Estimate::of_row(row, [&value, &low, &high]).filter(|_| is_compared)
            else {
                continue;
            };
            numbers.push(Number {
                quantity: quantity.to_owned(),
                setting: setting(row, &keys),
                estimate,
                has_interval: row.number(&low).is_some(),
                paper: row.number(&paper),
                stand_in: row.text("stand_in").map(String::from),
                missed: row.get("missed").as_u64(),
            });
        }
    }
    Ok(numbers)
}

fn setting(row: &Row, keys: &BTreeSet<&String>) -> String {
    let pair = |key: &&String| {
        let value = row.number(key).map(short).or(row.text(key).map(String::from))?;
        Some(format!("{key}={value}"))
    };
    let titles = ["panel", "table"].iter().filter_map(|column| row.text(column));
    let titles = titles.filter(|title| !title.is_empty()).map(|title| format!("({title})"));
    keys.iter().filter_map(pair).chain(titles).collect::<Vec<_>>().join(" ")
}
