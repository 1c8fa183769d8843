//! `speedups.csv` and its figure.

use std::collections::BTreeSet;
use std::path::Path;

use ot_records::{Row, refuse, say};
use ot_results::plot::{self, Lane, Role, Strip};
use ot_results::store::ItemFiles;
use ot_results::{Estimate, Table};

use super::numbers::Number;
use super::run::Run;
use crate::failure::Result;

/// More would not make a readable figure.
const MOST_STRIPS: usize = 20;

#[derive(Default)]
pub(super) struct Speedups {
    rows: Vec<Row>,
    /// Each with the factor between its largest and its least speed-up.
    strips: Vec<(Strip, f64)>,
    runs: BTreeSet<String>,
}

impl Speedups {
    /// One speed-up of the item `id`, in the runs that have it.
    pub(super) fn add(&mut self, id: &str, found: &[(&Run, &Number)]) {
        let (first_run, first) = found[0];
        let paper = found.iter().find_map(|(_, number)| number.paper);
        let paper = paper.map(|value| Estimate { value, low: value, high: value });
        let mut lanes = Vec::from_iter(paper.map(|paper| Lane {
            label: "paper".into(),
            role: Role::Claimed,
            values: vec![paper],
        }));
        for &(run, number) in found {
            let provenances = run.provenances(id);
            let cpus: BTreeSet<&str> =
                provenances.iter().map(|run| run.machine.cpu.as_str()).collect();
            let cpu = Vec::from_iter(cpus).join(" and ");
            let Estimate { value, low, high } = number.estimate;
            self.rows.push(
                Row::new()
                    .with("config", run.manifest.name.as_str())
                    .with("item", id)
                    .with("quantity", number.quantity.as_str())
                    .with("setting", number.setting.as_str())
                    .with("run", run.label.as_str())
                    .with("folder", run.folder.display().to_string())
                    .with("cpu", cpu.as_str())
                    .with("value", value)
                    .with("low", number.has_interval.then_some(low))
                    .with("high", number.has_interval.then_some(high))
                    .with("paper", number.paper)
                    .with("missed", number.missed)
                    .with("stand_in", number.stand_in.clone()),
            );
            self.runs.insert(format!("Run {} is on {cpu}.", run.label));
            let label =
                format!("run {}{}", run.label, if number.missed.is_some() { "†" } else { "" });
            lanes.push(Lane { label, role: Role::Time, values: vec![number.estimate] });
        }
        let values = || found.iter().map(|(_, number)| number.estimate.value);
        let spread = values().fold(0.0, f64::max) / values().fold(f64::INFINITY, f64::min);
        let strip = Strip {
            heading: format!("{}, {id}", first_run.layout.title),
            statement: format!(
                "{}: {}",
                first_run.layout.theme.label(&first.quantity),
                first.setting
            ),
            caution: found
                .iter()
                .find_map(|(_, number)| number.stand_in.as_ref())
                .map(|_| "Measured on stand-in data.".into()),
            lanes,
            ..Strip::default()
        };
        self.strips.push((strip, if found.len() > 1 { spread } else { 0.0 }));
    }

    pub(super) fn write(self, out: &Path) -> Result<()> {
        const COLUMNS: [&str; 13] = [
            "config", "item", "quantity", "setting", "run", "folder", "cpu", "value", "low",
            "high", "paper", "missed", "stand_in",
        ];
        if self.rows.is_empty() {
            refuse!(
                "the compared items have no speed-ups, so there is nothing to write to {}",
                out.display()
            );
        }
        let files = ItemFiles::new(out, "speedups");
        Table::with_columns(&COLUMNS, &self.rows)?.write_csv(&files.csv)?;

        let total = self.strips.len();
        let mut ranked: Vec<_> = self.strips.into_iter().enumerate().collect();
        ranked.sort_by(|(_, (_, p)), (_, (_, q))| q.total_cmp(p));
        ranked.truncate(MOST_STRIPS);
        ranked.sort_by_key(|&(place, _)| place);
        let strips: Vec<Strip> = ranked.into_iter().map(|(_, (strip, _))| strip).collect();
        let title = if total > MOST_STRIPS {
            format!("The {MOST_STRIPS} of {total} speed-ups in which the runs differ most")
        } else {
            "The speed-ups of each run".into()
        };
        let mut remark = format!("Bars are 95% intervals. {}", Vec::from_iter(self.runs).join(" "));
        if self.rows.iter().any(|row| !row.get("missed").is_null()) {
            remark += " † Some trials missed their accuracy.";
        }
        files.write_picture(plot::strips(&title, &strips, &remark)?.files())?;
        say!("Wrote {} and its figure.", files.csv.display());
        Ok(())
    }
}
