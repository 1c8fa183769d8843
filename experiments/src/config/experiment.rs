//! An experiment's table, expanded into cells.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;
use std::time::Duration;

use ot_records::Row;
use ot_records::settings::{Common, Fault, Point, typed};
use ot_records::text::unknown;
use ot_results::store::{self, Scale};
use serde_json::{Value, json};
use toml::Table;

use super::kinds::{fingerprint, kinds};
use super::programs::{Library, added_columns, key_naming};
use super::scales::layers;
use crate::study::{DataSpec, Kind, Programs, Roles, Study, Timing, Trial};

/// What the experiments of a config share.
pub(super) struct Shared<'c> {
    pub(super) seed: u64,
    pub(super) data: &'c BTreeMap<String, DataSpec>,
    pub(super) programs: &'c Library,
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

    pub(crate) fn programs(self) -> &'e Programs {
        &self.first.programs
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
        let columns = Arc::new(experiment.index.columns.clone());
        for (_, trial) in &mut experiment.studies {
            trial.columns = columns.clone();
            for solver in &trial.programs.solvers {
                experiment.index.columns.extend(solver.spec.reports.iter().cloned());
            }
        }
        if experiment.studies.iter().any(|(_, trial)| !trial.programs.solvers.is_empty()) {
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
        &Shared { seed, data, programs: library }: &Shared,
    ) -> Result<(), Fault> {
        let mut of_kind = point.settings.clone();
        let of_instance = library.take_instance_keys(self.kind, &mut of_kind)?;
        let parsed = (self.kind.parse)(of_kind)?;
        let mut settings = parsed.canonical.clone();
        of_instance.iter().for_each(|(key, value)| settings[key] = value.clone());
        let set =
            Row::from(without_unset(settings.clone()).as_object().cloned().unwrap_or_default());
        let programs = Programs {
            solvers: library.contenders(parsed.study.as_ref(), point, common)?,
            instance: library.instance(&set)?,
            measures: if self.kind.takes_measures { library.measures.clone() } else { Vec::new() },
        };
        if programs.all().next().is_some() {
            let computed = self.kind.columns();
            let is_taken = |name: &str| computed.contains_key(name) || !set.get(name).is_null();
            self.index.columns.extend(added_columns(&programs, is_taken)?.into_iter().cloned());
        }
        let mut used = BTreeMap::new();
        for name in &parsed.sections {
            let key = key_naming(point, name).unwrap_or("kind");
            match data.get(name) {
                Some(spec) => drop(used.insert(name.to_owned(), spec.clone())),
                None if key == "instance" => {}
                None if library.instances.contains_key(name) => {
                    let message = format!(
                        "[data.{name}] is a Python function, which only the key instance can name"
                    );
                    return Err(Fault::at(&[key], message));
                }
                None => {
                    return Err(Fault::at(&[key], unknown("[data] section", name, data.keys())));
                }
            }
        }
        let threads = common.threads.map(|count| count.0);
        let timing =
            self.kind.rivals.map(|rivals| Timing { threads, repeats: common.repeats(), rivals });
        let mut described =
            vec![json!(self.kind.name), json!(settings), json!(used), json!(timing), json!(seed)];
        described.extend(programs.all().map(|program| json!(program)));
        let setting = without_unset(described.into());
        let mut sections: Vec<String> = used.keys().cloned().collect();
        sections.extend(programs.all().map(|program| program.section.clone()));
        sections.dedup();
        let describe = |trial| json!([setting, trial]);
        self.index.add(point.name.as_deref(), &settings, sections, common.trials(), describe);
        let roles = Roles::new(&settings, &used);
        let time_limit =
            common.cell_time_limit.and_then(|seconds| Duration::try_from_secs_f64(seconds.0).ok());
        let (data, programs, columns) = (Arc::new(used), Arc::new(programs), Arc::default());
        let first = Trial { number: 0, seed, data, roles, programs, columns, timing, time_limit };
        self.studies.push((parsed.study, first));
        Ok(())
    }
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
