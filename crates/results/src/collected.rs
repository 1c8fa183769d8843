//! Gathering an experiment's stored cells.

use std::collections::BTreeSet;

use crate::error::Result;
use crate::filter::Filter;
use crate::store::{Cell, Experiment, Folder, Manifest, Record};
use crate::{Row, Table, note};

/// Why a cell, or a method in it, has no results.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum Reason {
    Failed(String),
    /// The cell is stored, but one of its methods gave this error.
    MethodFailed(String),
    /// These sets are absent, for this reason.
    NoData(Vec<String>, String),
    NotRun,
}

pub(crate) struct Absent {
    pub(crate) parameters: Row,
    pub(crate) reason: Reason,
}

pub(crate) struct Collected {
    /// The rows of the finished cells.
    pub(crate) table: Table,
    /// Those, and a row for each other cell.
    pub(crate) raw: Vec<Row>,
    pub(crate) absent: Vec<Absent>,
    /// The processors on which cells were timed.
    pub(crate) cpus: BTreeSet<String>,
}

impl Collected {
    pub(crate) fn new(
        experiment: &Experiment,
        manifest: &Manifest,
        folder: &Folder,
    ) -> Result<Self> {
        let mut rows = Vec::new();
        let mut without_rows = Vec::new();
        let mut absent = Vec::new();
        let mut cpus = BTreeSet::new();
        for cell in experiment.cells() {
            let parameters = cell.parameters();
            let record = match finished(cell, manifest, folder) {
                Ok(record) => record,
                Err(reason) => {
                    without_rows.push(parameters.clone().and(&reason.row()));
                    absent.push(Absent { parameters, reason });
                    continue;
                }
            };
            let cpu = experiment.timed.then_some(record.machine.cpu);
            let stand_in = manifest.data.stand_in(&cell.setting.data);
            for row in &record.rows {
                let row = parameters
                    .clone()
                    .and(row)
                    .with("stand_in", stand_in.clone())
                    .with("cpu", cpu.clone());
                if let Some(message) = row.failure() {
                    let method = row.text("method").unwrap_or("a method");
                    let reason = Reason::MethodFailed(format!("{method}: {message}"));
                    absent.push(Absent { parameters: row.clone(), reason });
                }
                rows.push(row);
            }
            cpus.extend(cpu);
        }
        let table = Table::new(&rows)?;
        rows.append(&mut without_rows);
        Ok(Self { table, raw: rows, absent, cpus })
    }

    /// The cells without results whose rows could have passed the filter.
    pub(crate) fn absent_under<'a>(
        &'a self,
        filter: &'a Filter,
    ) -> impl Iterator<Item = &'a Absent> {
        self.absent.iter().filter(|absent| filter.may_accept(&absent.parameters))
    }
}

fn finished(cell: Cell, manifest: &Manifest, folder: &Folder) -> Result<Record, Reason> {
    let lacking: Vec<_> = manifest.data.lacking(&cell.setting.data).collect();
    if let Some(first) = lacking.first() {
        let sets = lacking.iter().filter_map(|input| input.set.clone()).collect();
        return Err(Reason::NoData(sets, first.missing.clone().unwrap_or_default()));
    }
    let stored = folder
        .read(cell.id())
        .inspect_err(|damage| note!("warning: {damage}; run the config again to redo it"));
    match stored.ok().flatten().filter(|record| manifest.accepts(cell, record)) {
        None => Err(Reason::NotRun),
        Some(Record { failure: Some(message), .. }) => Err(Reason::Failed(message)),
        Some(record) => Ok(record),
    }
}

impl Reason {
    /// What stands in the raw table in place of the results.
    fn row(&self) -> Row {
        match self {
            Self::Failed(message) | Self::MethodFailed(message) => Row::new().failed(message),
            Self::NoData(sets, _) => Row::new()
                .with("status", "skipped")
                .with("message", format!("needs {}", sets.join(" and "))),
            Self::NotRun => Row::new().with("status", "not run"),
        }
    }
}
