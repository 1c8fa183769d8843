//! Gathering an experiment's stored cells.

use std::collections::BTreeSet;

use ot_records::error::Result;
use ot_records::{Row, note};

use crate::Table;
use crate::columns::is_clocked;
use crate::filter::Filter;
use crate::store::{Cell, Experiment, Folder, Manifest, Provenance, Record};

/// Why a cell, or a method in it, has no results.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum Reason {
    Failed(String),
    /// The cell is stored, but one of its methods gave this error.
    MethodFailed(String),
    /// One of its methods is not installed, or does not solve the problem.
    MethodSkipped(String),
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
    /// For each of the table's rows, the number of its cell.
    cell_numbers: Vec<usize>,
    /// The cells in which chance had a part.
    random: BTreeSet<usize>,
    pub(crate) absent: Vec<Absent>,
    /// The parameters of all settings, in the config's order.
    pub(crate) settings: Vec<Row>,
    /// The processors on which cells were timed.
    pub(crate) cpus: BTreeSet<String>,
    /// The cells in which other work disturbed a timed round.
    pub(crate) disturbed: BTreeSet<usize>,
    pub(crate) provenance: Provenance,
    /// The same experiment on other machines, which counts for the claims but is not drawn.
    pub(crate) elsewhere: Vec<Self>,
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
        let mut cell_numbers = Vec::new();
        let mut random = BTreeSet::new();
        let mut disturbed = BTreeSet::new();
        let provenance = manifest.provenance(experiment);
        for (number, cell) in experiment.cells().enumerate() {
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
            let stand_in = provenance.data.stand_in(&cell.setting.data);
            for row in &record.rows {
                let row = parameters.clone().and(row).with("stand_in", stand_in.clone());
                let row = row.with("cpu", cpu.clone());
                disturbed.extend(row.number("disturbed_seconds").map(|_| number));
                let reason = Reason::of_method(&row);
                absent.extend(reason.map(|reason| Absent { parameters: row.clone(), reason }));
                rows.push(row);
            }
            cpus.extend(cpu);
            cell_numbers.resize(rows.len(), number);
            random.extend((record.random || cell.setting.random).then_some(number));
        }
        let table = Table::new(&rows)?;
        rows.append(&mut without_rows);
        let settings =
            experiment.settings.iter().map(|setting| setting.parameters.clone()).collect();
        Ok(Self {
            table,
            raw: rows,
            cell_numbers,
            random,
            absent,
            settings,
            cpus,
            disturbed,
            provenance,
            elsewhere: Vec::new(),
        })
    }

    /// This run of the experiment, and those on other machines.
    pub(crate) fn runs(&self) -> impl Iterator<Item = &Self> + Clone {
        std::iter::once(self).chain(&self.elsewhere)
    }

    /// The rows of the finished cells, each with its cell's number.
    pub(crate) fn finished(&self) -> impl Iterator<Item = (&Row, usize)> {
        self.raw.iter().zip(self.cell_numbers.iter().copied())
    }

    pub(crate) fn is_random(&self, cell: usize) -> bool {
        self.random.contains(&cell)
    }

    /// Whether another trial would give another value in this column.
    pub(crate) fn varies(&self, column: &str) -> bool {
        is_clocked(column) || !self.random.is_empty()
    }

    /// The cells without results whose rows could have passed the filter.
    pub(crate) fn absent_under<'a>(
        &'a self,
        filter: &'a Filter,
    ) -> impl Iterator<Item = &'a Absent> {
        self.absent.iter().filter(|absent| filter.may_accept(&absent.parameters))
    }
}

#[cfg(test)]
impl Collected {
    /// Each trial is a cell in which chance had a part.
    pub(crate) fn of_trials(rows: Vec<Row>) -> Self {
        let cell_numbers: Vec<usize> =
            rows.iter().map(|row| row.number("trial").unwrap_or_default() as usize).collect();
        let random = cell_numbers.iter().copied().collect();
        let table = Table::new(&[]).unwrap();
        Self {
            table,
            raw: rows,
            cell_numbers,
            random,
            absent: Vec::new(),
            settings: Vec::new(),
            cpus: BTreeSet::new(),
            disturbed: BTreeSet::new(),
            provenance: Provenance::default(),
            elsewhere: Vec::new(),
        }
    }
}

fn finished(cell: Cell, manifest: &Manifest, folder: &Folder) -> Result<Record, Reason> {
    let lacking: Vec<_> = manifest.inputs(cell.experiment).lacking(&cell.setting.data).collect();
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
    fn of_method(row: &Row) -> Option<Self> {
        let method = row.text("method").map_or(String::new(), |method| format!("{method}: "));
        let cause = method + row.text("message")?;
        match row.text("status")? {
            "failed" => Some(Self::MethodFailed(cause)),
            "skipped" => Some(Self::MethodSkipped(cause)),
            _ => None,
        }
    }

    /// What stands in the raw table in place of the results.
    fn row(&self) -> Row {
        match self {
            Self::Failed(message) | Self::MethodFailed(message) | Self::MethodSkipped(message) => {
                Row::new().failed(message)
            }
            Self::NoData(sets, _) => Row::new()
                .with("status", "skipped")
                .with("message", format!("needs {}", sets.join(" and "))),
            Self::NotRun => Row::new().with("status", "not run"),
        }
    }
}
