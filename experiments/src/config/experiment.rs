//! An experiment's table, expanded into cells.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;
use std::time::Duration;

use ot_records::settings::{Common, Fault, Point, typed};
use ot_records::text::unknown;
use ot_results::store::{self, Scale};
use serde_json::{Value, json};
use toml::Table;

use super::kinds::{fingerprint, kinds};
use super::scales::layers;
use crate::study::{DataSpec, Kind, Roles, Solver, SolverSpec, Study, Timing, Trial};

/// What the experiments of a config share.
pub(super) struct Shared<'c> {
    pub(super) seed: u64,
    pub(super) data: &'c BTreeMap<String, DataSpec>,
    pub(super) solvers: &'c BTreeMap<String, SolverSpec>,
}

pub(crate) struct Experiment {
    pub(crate) kind: &'static Kind,
    /// What the manifest says of it.
    pub(crate) index: store::Experiment,
    /// For each of the index's settings: its study, and the inputs of its first trial.
    studies: Vec<(Box<dyn Study>, Trial)>,
}

/// A cell of the index, with what computes it.
#[derive(Clone, Copy)]
pub(crate) struct Cell<'e> {
    pub(crate) indexed: store::Cell<'e>,
    pub(crate) study: &'e dyn Study,
    first: &'e Trial,
}

impl<'e> Cell<'e> {
    pub(crate) fn id(self) -> &'e str {
        self.indexed.id()
    }

    pub(crate) fn data(self) -> &'e BTreeMap<String, DataSpec> {
        &self.first.data
    }

    pub(crate) fn solvers(self) -> &'e [Solver] {
        &self.first.solvers
    }

    pub(crate) fn timing(self) -> Option<Timing> {
        self.first.timing
    }

    pub(crate) fn trial(self) -> Trial {
        Trial { number: self.indexed.trial, ..self.first.clone() }
    }
}

impl Experiment {
    pub(super) fn new(
        name: &str,
        table: &Table,
        scale: Scale,
        shared: &Shared,
    ) -> Result<Self, Fault> {
        let blame = |fault: Fault| locate(fault, name, scale, 0);
        let common: Common = typed(table.clone(), &[]).map_err(blame)?;
        let Some(kind) = kinds().find(|kind| kind.name == common.kind) else {
            let names = kinds().map(|kind| kind.name);
            return Err(blame(Fault::at(&["kind"], unknown("kind", &common.kind, names))));
        };
        if !common.contenders.is_empty() && !kind.is_open {
            let open: Vec<&str> =
                kinds().filter(|kind| kind.is_open).map(|kind| kind.name).collect();
            let (name, open) = (kind.name, open.join(", "));
            let message = format!("the kind {name} takes no contenders; these do: {open}");
            return Err(blame(Fault::at(&["contenders"], message)));
        }
        let index = store::Experiment {
            name: name.to_owned(),
            kind: kind.name.to_owned(),
            code: fingerprint(kind, false),
            timed: kind.rivals.is_some(),
            columns: kind.columns().into_keys().collect(),
            settings: Vec::new(),
            provenance: None,
        };
        let mut experiment = Self { kind, index, studies: Vec::new() };
        for point in common.points(table).map_err(blame)? {
            experiment
                .add(&point, &common, shared)
                .map_err(|fault| locate(fault, name, scale, point.case))?;
        }
        if experiment.studies.iter().any(|(_, trial)| !trial.solvers.is_empty()) {
            experiment.index.code = fingerprint(kind, true);
        }
        let mut seen = BTreeSet::new();
        if !experiment.index.cells().all(|cell| seen.insert(cell.id())) {
            let message = "two of its cases or grid points have the same settings; remove one";
            return Err(Fault::at(&["experiments", name], message));
        }
        Ok(experiment)
    }

    pub(crate) fn name(&self) -> &str {
        &self.index.name
    }

    pub(crate) fn cells(&self) -> impl Iterator<Item = Cell<'_>> {
        self.index.settings.iter().zip(&self.studies).flat_map(move |(setting, (study, first))| {
            (0..setting.cells.len()).map(move |trial| {
                let indexed = store::Cell { experiment: &self.index, setting, trial };
                Cell { indexed, study: study.as_ref(), first }
            })
        })
    }

    fn add(
        &mut self,
        point: &Point,
        common: &Common,
        &Shared { seed, data, solvers }: &Shared,
    ) -> Result<(), Fault> {
        let parsed = (self.kind.parse)(point.settings.clone())?;
        let mut used = BTreeMap::new();
        for name in &parsed.sections {
            let Some(spec) = data.get(name) else {
                let message = unknown("[data] section", name, data.keys());
                return Err(Fault::at(&[key_naming(point, name).unwrap_or("kind")], message));
            };
            used.insert(name.to_owned(), spec.clone());
        }
        let threads = common.threads.map(|count| count.0);
        let timing =
            self.kind.rivals.map(|rivals| Timing { threads, repeats: common.repeats(), rivals });
        let solvers = contenders(parsed.study.as_ref(), point, common, solvers)?;
        let (kind, settings) = (self.kind.name, &parsed.canonical);
        let mut described =
            vec![json!(kind), json!(settings), json!(used), json!(timing), json!(seed)];
        described.extend(solvers.iter().map(|solver| json!(solver)));
        let setting = without_unset(described.into());
        let sections = used.keys().cloned().chain(solvers.iter().map(Solver::section)).collect();
        let describe = |trial| json!([setting, trial]);
        self.index.add(point.name.as_deref(), settings, sections, common.trials(), describe);
        let roles = Roles::new(&json!(parsed.canonical), &used);
        let time_limit =
            common.cell_time_limit.and_then(|seconds| Duration::try_from_secs_f64(seconds.0).ok());
        let (data, solvers) = (Arc::new(used), solvers.into());
        let first = Trial { number: 0, seed, data, roles, solvers, timing, time_limit };
        self.studies.push((parsed.study, first));
        Ok(())
    }
}

/// The setting whose value is this name, or else the one that lists it.
fn key_naming<'p>(point: &'p Point, name: &str) -> Option<&'p str> {
    let is_name = |value: &toml::Value| value.as_str() == Some(name);
    let lists_it =
        |value: &toml::Value| value.as_array().is_some_and(|list| list.iter().any(is_name));
    let single = point.settings.iter().find(|(_, value)| is_name(value));
    let found = single.or_else(|| point.settings.iter().find(|(_, value)| lists_it(value)));
    found.map(|(key, _)| key.as_str())
}

fn contenders(
    study: &dyn Study,
    point: &Point,
    common: &Common,
    known: &BTreeMap<String, SolverSpec>,
) -> Result<Vec<Solver>, Fault> {
    let built_in = study.built_in_methods();
    if let Some(name) = built_in.iter().find(|name| known.contains_key(**name)) {
        let message =
            format!("it has a method {name} of its own; give [solvers.{name}] another name");
        return Err(Fault::at(&["kind"], message));
    }
    let mut solvers: Vec<Solver> = Vec::new();
    for name in study.contenders().into_iter().chain(common.contenders.iter().map(String::as_str)) {
        let Some(spec) = known.get(name) else {
            let key = key_naming(point, name).unwrap_or("contenders");
            let valid = built_in.iter().copied().chain(known.keys().map(String::as_str));
            return Err(Fault::at(&[key], unknown("method or solver", name, valid)));
        };
        if solvers.iter().all(|other| other.name != name) {
            solvers.push(Solver { name: name.to_owned(), spec: spec.clone() });
        }
    }
    Ok(solvers)
}

/// A new optional key must not change the id of a cell that leaves it out.
fn without_unset(value: Value) -> Value {
    match value {
        Value::Object(keys) => {
            let set = keys.into_iter().filter(|(_, value)| !value.is_null());
            let sorted: BTreeMap<String, Value> =
                set.map(|(key, value)| (key, without_unset(value))).collect();
            json!(sorted)
        }
        Value::Array(values) => values.into_iter().map(without_unset).collect(),
        other => other,
    }
}

/// A setting may have come from a scale's section, the grid or a case.
fn locate(fault: Fault, name: &str, scale: Scale, case: usize) -> Fault {
    if fault.places[0].is_empty() {
        return fault.within(&["experiments", name]);
    }
    let case = case.to_string();
    let scaled = layers(scale).iter().rev().map(|&layer| vec!["experiments", name, layer]);
    let sections = scaled.chain([vec!["experiments", name]]);
    let within = |section: Vec<_>| {
        [&[][..], &["grid"], &["cases", &case]].map(|inner| [&section[..], inner].concat())
    };
    fault.within_any(&sections.flat_map(within).collect::<Vec<_>>())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn unset_keys_and_their_order_leave_an_id_alone() {
        let before = without_unset(json!([{ "n": 1, "data": { "file": "a" } }]));
        let after =
            without_unset(json!([{ "data": { "new": null, "file": "a" }, "more": null, "n": 1 }]));
        assert_eq!(before.to_string(), after.to_string());
    }
}
