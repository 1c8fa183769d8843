//! An experiment's table, expanded into cells.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use serde::Deserialize;
use toml::{Table, Value};

use super::values::{Count, Positive};
use super::{Fault, Scale, typed};
use crate::cell::{Cell, DataSpec, Row, Timing};
use crate::failure::unknown;
use crate::studies::{KINDS, Kind};

/// The most cells of one experiment.
const MAX_CELLS: usize = 200_000;

/// The keys that every kind of experiment has.
pub(crate) const COMMON_KEYS: [&str; 9] =
    ["kind", "trials", "threads", "repeats", "cell_time_limit", "grid", "cases", "quick", "smoke"];

#[derive(Deserialize)]
struct Common {
    kind: String,
    trials: Option<Count>,
    threads: Option<Count>,
    repeats: Option<Count>,
    cell_time_limit: Option<Positive>,
    #[serde(default)]
    grid: Table,
    #[serde(default)]
    cases: Vec<Table>,
}

pub(crate) struct Experiment {
    pub(crate) name: String,
    pub(crate) cells: Vec<Cell>,
    /// Every column that its rows can have.
    pub(crate) columns: BTreeSet<String>,
}

impl Experiment {
    pub(super) fn new(
        name: &str,
        table: &Table,
        scale: Scale,
        seed: u64,
        data: &BTreeMap<String, DataSpec>,
    ) -> Result<Self, Fault> {
        // A setting may have come from a scale's section, the grid or a case.
        let blame = |fault: Fault, case: usize| {
            let case = case.to_string();
            let sections = scale
                .layers()
                .iter()
                .rev()
                .map(|&layer| vec!["experiments", name, layer])
                .chain([vec!["experiments", name]]);
            let places = sections.flat_map(|section| {
                [
                    section.clone(),
                    [&section[..], &["grid"]].concat(),
                    [&section[..], &["cases", &case]].concat(),
                ]
            });
            let places: Vec<Vec<&str>> = places.collect();
            if fault.places[0].is_empty() {
                fault.within(&["experiments", name])
            } else {
                fault.within_any(&places)
            }
        };
        let common: Common = typed(table.clone(), &[]).map_err(|fault| blame(fault, 0))?;
        let kind = KINDS.iter().find(|kind| kind.name == common.kind);
        let kind = kind.ok_or_else(|| {
            blame(
                Fault::at(
                    &["kind"],
                    unknown("kind", &common.kind, KINDS.iter().map(|kind| kind.name)),
                ),
                0,
            )
        })?;
        let mut shared = table.clone();
        shared.retain(|key, _| !COMMON_KEYS.contains(&key));
        let points = grid_points(&common, &shared).map_err(|fault| blame(fault, 0))?;

        let columns = kind.columns();
        let mut experiment = Self { name: name.to_owned(), cells: Vec::new(), columns };
        let cases = if common.cases.is_empty() { vec![Table::new()] } else { common.cases.clone() };
        for (k, mut case) in cases.into_iter().enumerate() {
            let label = case
                .remove("name")
                .map(|label| typed::<String>(label, &[]))
                .transpose()
                .map_err(|fault| blame(fault.within(&["name"]), k))?;
            for point in &points {
                let settings =
                    shared.clone().into_iter().chain(case.clone()).chain(point.clone()).collect();
                experiment
                    .add_cells(kind, settings, &common, label.as_deref(), seed, data)
                    .map_err(|fault| blame(fault, k))?;
            }
        }
        let mut seen = BTreeSet::new();
        if !experiment.cells.iter().all(|cell| seen.insert(&cell.id)) {
            return Err(Fault::at(
                &["experiments", name],
                "two of its cases or grid points have the same settings; remove one",
            ));
        }
        Ok(experiment)
    }

    fn add_cells(
        &mut self,
        kind: &'static Kind,
        settings: Table,
        common: &Common,
        case: Option<&str>,
        seed: u64,
        data: &BTreeMap<String, DataSpec>,
    ) -> Result<(), Fault> {
        let (study, canonical) = (kind.parse)(settings.clone())?;
        let mut used = BTreeMap::new();
        for name in study.data() {
            let key = settings
                .iter()
                .find(|(_, value)| value.as_str() == Some(name))
                .map_or("kind", |(key, _)| key);
            let spec = data
                .get(name)
                .ok_or_else(|| Fault::at(&[key], unknown("[data] section", name, data.keys())))?;
            used.insert(name.to_owned(), spec.clone());
        }
        let mut parameters = Row::new().with("case", case);
        for (key, value) in canonical
            .as_object()
            .into_iter()
            .flatten()
            .filter(|(_, value)| !value.is_array() && !value.is_object())
        {
            parameters = parameters.with(key, value.clone());
            self.columns.insert(key.clone());
        }
        let timing = kind.rivals.is_some().then_some(Timing {
            threads: common.threads.map(|count| count.0),
            repeats: common.repeats.map_or(1, |count| count.0),
        });
        let (study, used) = (Arc::from(study), Arc::new(used));
        for trial in 0..common.trials.map_or(1, |count| count.0) {
            self.cells.push(Cell {
                id: Cell::identify(&serde_json::json!([
                    kind.name, canonical, *used, timing, seed, trial
                ])),
                kind,
                study: Arc::clone(&study),
                data: Arc::clone(&used),
                parameters: parameters.clone().with("trial", trial),
                seed,
                trial,
                timing,
                time_limit: common
                    .cell_time_limit
                    .and_then(|seconds| std::time::Duration::try_from_secs_f64(seconds.0).ok()),
            });
        }
        Ok(())
    }
}

/// Every combination of the grid's lists.
fn grid_points(common: &Common, shared: &Table) -> Result<Vec<Table>, Fault> {
    let mut cells =
        common.cases.len().max(1).saturating_mul(common.trials.map_or(1, |count| count.0));
    let mut lists = Vec::new();
    for (key, list) in &common.grid {
        let list = list.as_array().filter(|list| !list.is_empty()).ok_or_else(|| {
            Fault::at(&["grid", key], "a grid needs a list of at least one value")
        })?;
        if shared.contains_key(key) || common.cases.iter().any(|case| case.contains_key(key)) {
            return Err(Fault::at(&["grid", key], "it is set outside the grid too; keep one"));
        }
        cells = cells.saturating_mul(list.len());
        lists.push((key, list));
    }
    if cells > MAX_CELLS {
        return Err(Fault::at(
            &[],
            format!("its grid, cases and trials make {cells} cells, past the limit of {MAX_CELLS}"),
        ));
    }
    let extend = |points: Vec<Table>, (key, list): (&String, &Vec<Value>)| {
        let with = |point: &Table, value: &Value| {
            point.clone().into_iter().chain([(key.clone(), value.clone())]).collect()
        };
        points.iter().flat_map(|point| list.iter().map(move |value| with(point, value))).collect()
    };
    Ok(lists.into_iter().fold(vec![Table::new()], extend))
}
