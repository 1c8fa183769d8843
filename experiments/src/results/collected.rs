//! Gathering an experiment's stored cells.

use std::collections::BTreeSet;

use super::Table;
use crate::cell::{Cell, Row};
use crate::config::{Experiment, Filter};
use crate::failure::Result;
use crate::output::note;
use crate::run::{Folder, Manifest, Record};

/// Why a cell has no results.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum Reason {
    Failed(String),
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

impl Manifest {
    /// Whether a stored cell came from the code and the data that this run has.
    pub(crate) fn accepts(&self, cell: &Cell, record: &Record) -> bool {
        record.code == self.code && record.data == self.data.checksums(cell)
    }
}

impl Collected {
    pub(crate) fn new(
        experiment: &Experiment,
        manifest: &Manifest,
        folder: &Folder,
    ) -> Result<Self> {
        let (mut rows, mut raw, mut absent, mut cpus) =
            (Vec::new(), Vec::new(), Vec::new(), BTreeSet::new());
        for cell in &experiment.cells {
            let record = folder
                .read(&cell.id)
                .inspect_err(|damage| note!("warning: {damage}; run the config again to redo it"))
                .ok()
                .flatten();
            let lacking: Vec<_> = manifest.data.lacking(cell).collect();
            let reason = match record.filter(|record| manifest.accepts(cell, record)) {
                _ if !lacking.is_empty() => Reason::NoData(
                    lacking.iter().filter_map(|input| input.set.clone()).collect(),
                    lacking[0].missing.clone().unwrap_or_default(),
                ),
                None => Reason::NotRun,
                Some(Record { failure: Some(message), .. }) => Reason::Failed(message),
                Some(record) => {
                    let cpu = cell.timing.map(|_| record.machine.cpu);
                    let whole = |row: &Row| {
                        cell.parameters
                            .clone()
                            .and(row)
                            .with("stand_in", manifest.data.stand_in(cell))
                            .with("cpu", cpu.clone())
                    };
                    rows.extend(record.rows.iter().map(whole));
                    cpus.extend(cpu);
                    continue;
                }
            };
            let (status, message) = match &reason {
                Reason::Failed(message) => ("failed", Some(message.clone())),
                Reason::NoData(sets, _) => {
                    ("skipped", Some(format!("needs {}", sets.join(" and "))))
                }
                Reason::NotRun => ("not run", None),
            };
            raw.push(cell.parameters.clone().with("status", status).with("message", message));
            absent.push(Absent { parameters: cell.parameters.clone(), reason });
        }
        let table = Table::new(&rows)?;
        rows.append(&mut raw);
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
