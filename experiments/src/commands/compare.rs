//! `experiments compare DIR DIR`, from the manifests and CSV files alone.

use std::path::{Path, PathBuf};

use clap::Args;
use ot_results::layout::Item;
use ot_results::store::Manifest;
use ot_results::text::{aligned, short, significant};
use ot_results::verdicts::Verdict;
use ot_results::{Row, Table, refuse, say};

use super::merge::open_all;
use crate::failure::Result;

#[derive(Args)]
pub(crate) struct Arguments {
    /// A result folder, or a folder that holds some
    #[arg(value_name = "A")]
    first: PathBuf,
    /// Another, such as results/reference
    #[arg(value_name = "B")]
    second: PathBuf,
}

/// One number of an item.
struct Estimate {
    key: String,
    value: f64,
    interval: Option<(f64, f64)>,
}

impl Estimate {
    fn describe(&self) -> String {
        significant(self.value, 3)
            + &self.interval.map_or(String::new(), |(low, high)| {
                format!(" [{}, {}]", significant(low, 3), significant(high, 3))
            })
    }

    fn mark(&self, other: &Self) -> &'static str {
        let is_apart = |own: (f64, f64), theirs: (f64, f64)| {
            own.0.max(theirs.0) - own.1.min(theirs.1) > 1e-9 * self.value.abs()
        };
        let span = |own: &Self| own.interval.unwrap_or((own.value, own.value));
        match self.interval.zip(other.interval) {
            _ if !is_apart(span(self), span(other)) => "",
            Some(_) => "*",
            None => "?",
        }
    }
}

pub(crate) fn run(arguments: &Arguments) -> Result<()> {
    let (first, second) = (open_all(&arguments.first)?, open_all(&arguments.second)?);
    let single = first.len() == 1 && second.len() == 1;
    let related = |a: &Manifest, b: &Manifest| {
        a.name == b.name || (single && a.config.get("title") == b.config.get("title"))
    };
    let pairs: Vec<_> = first
        .iter()
        .flat_map(|a| second.iter().filter(|b| related(&a.1, &b.1)).map(move |b| [a, b]))
        .collect();
    if pairs.is_empty() {
        refuse!(
            "{} and {} hold no runs of the same config",
            arguments.first.display(),
            arguments.second.display()
        );
    }
    pairs.into_iter().try_for_each(compare)?;
    say!(
        "* both verdicts are decided and differ, or the 95% intervals do not overlap; ? the values differ, but one has no interval"
    );
    Ok(())
}

fn compare(runs: [&(PathBuf, Manifest); 2]) -> Result<()> {
    let layouts = [runs[0].1.layout(&runs[0].0)?, runs[1].1.layout(&runs[1].0)?];
    say!("{}", layouts[0].title);
    for (side, (folder, Manifest { scale, seed, machine, commit, .. })) in
        ["A", "B"].into_iter().zip(runs)
    {
        say!(
            "  {side}: {}: {} scale, seed {seed}, {} ({}), commit {commit:.10}",
            folder.display(),
            scale.name(),
            machine.cpu,
            machine.simd
        );
        if !folder.join("claims.csv").exists() {
            refuse!("{} has no tables yet; draw them with `experiments report`", folder.display());
        }
    }
    let [own, theirs] = runs.map(|(_, manifest)| manifest);
    let names = own.experiments.iter().map(|experiment| experiment.name.as_str());
    let changed: Vec<&str> = names
        .filter(|name| own.entry("experiments", name) != theirs.entry("experiments", name))
        .collect();
    if !changed.is_empty() {
        say!("  The settings of {} differ, so their numbers may too.", changed.join(", "));
    }

    let [own, theirs] = [
        Table::read_csv(&runs[0].0.join("claims.csv"))?.rows(),
        Table::read_csv(&runs[1].0.join("claims.csv"))?.rows(),
    ];
    let text = |row: &Row, column: &str| row.text(column).unwrap_or_default().to_owned();
    let mut lines = vec![["", "item", "A", "B", "claim"].map(String::from).to_vec()];
    for claim in &own {
        let other = theirs.iter().find(|other| {
            ["item", "claim"].iter().all(|column| other.get(column) == claim.get(column))
        });
        let verdicts =
            [text(claim, "verdict"), other.map_or("absent".into(), |other| text(other, "verdict"))];
        let is_decided = |name: &String| Verdict::named(name).is_some_and(Verdict::is_decided);
        let differs = verdicts[0] != verdicts[1] && verdicts.iter().all(is_decided);
        let mark = if differs { "*" } else { "" };
        lines.push(
            [mark.into(), text(claim, "item")]
                .into_iter()
                .chain(verdicts)
                .chain([text(claim, "claim")])
                .collect(),
        );
    }
    if lines.len() > 1 {
        say!("\n{}", aligned(&lines));
    }

    let (mut shared, mut marked, mut alone) = (0, 0, 0);
    for (id, item) in &layouts[0].items {
        let Some((_, other_item)) = layouts[1].items.iter().find(|(other, _)| other == id) else {
            continue;
        };
        let (own, theirs) =
            (estimates(&runs[0].0, id, item)?, estimates(&runs[1].0, id, other_item)?);
        let mut lines = vec![["", "A", "B", id].map(String::from).to_vec()];
        for (a, b) in own.iter().filter_map(|a| Some((a, theirs.iter().find(|b| b.key == a.key)?)))
        {
            marked += usize::from(a.mark(b) == "*");
            lines.push(vec![a.mark(b).into(), a.describe(), b.describe(), a.key.clone()]);
        }
        shared += lines.len() - 1;
        alone += (own.len() + theirs.len()).saturating_sub(2 * (lines.len() - 1));
        if lines.len() > 1 {
            say!("\n{}", aligned(&lines));
        }
    }
    say!(
        "\n{marked} of {shared} shared numbers differ beyond their intervals; {alone} more are in one run only.\n"
    );
    Ok(())
}

/// An item's speed-ups and accuracies.
fn estimates(folder: &Path, id: &str, item: &Item) -> Result<Vec<Estimate>> {
    let path = folder.join(format!("{id}.csv"));
    let rows = if path.exists() { Table::read_csv(&path)?.rows() } else { Vec::new() };
    let panel_keys = item.panels.iter().flat_map(|panel| {
        panel.facet.iter().chain(&panel.series).chain(panel.along.as_ref().or(panel.x.as_ref()))
    });
    let keys: std::collections::BTreeSet<&String> =
        panel_keys.chain(item.tables.iter().flat_map(|table| &table.rows)).collect();
    let tabled: std::collections::BTreeSet<&str> = item
        .tables
        .iter()
        .flat_map(|table| table.values.iter().chain(&table.beside))
        .map(String::as_str)
        .collect();
    let mut estimates = Vec::new();
    for row in &rows {
        let plotted = row
            .text("quantity")
            .map(|quantity| (quantity, ["value", "low", "high"].map(String::from)));
        let columns = tabled
            .iter()
            .map(|&name| (name, ["", "_low", "_high"].map(|suffix| format!("{name}{suffix}"))));
        for (quantity, [value, low, high]) in columns.chain(plotted).filter(|(name, _)| {
            ["speedup", "accuracy", "f1"].iter().any(|part| name.contains(part))
        }) {
            let setting = |key: &&String| {
                row.number(key)
                    .map(short)
                    .or(row.text(key).map(String::from))
                    .map(|value| format!("{key}={value}"))
            };
            let place = ["panel", "table"]
                .iter()
                .filter_map(|column| row.text(column))
                .map(|title| format!("({title})"));
            let key = [quantity.to_owned()]
                .into_iter()
                .chain(keys.iter().filter_map(setting))
                .chain(place)
                .collect::<Vec<_>>()
                .join(" ");
            estimates.extend(row.number(&value).map(|value| Estimate {
                key,
                value,
                interval: row.number(&low).zip(row.number(&high)),
            }));
        }
    }
    Ok(estimates)
}
