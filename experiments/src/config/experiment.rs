//! An experiment's table, expanded into cells.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;
use std::time::Duration;

use ot_results::settings::{Common, Fault, Point, typed};
use ot_results::store::{self, Scale};
use ot_results::text::unknown;
use serde_json::{Value, json};
use toml::Table;

use super::scales::layers;
use crate::papers::kinds;
use crate::study::{DataSpec, Kind, Roles, Study, Timing, Trial};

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
        seed: u64,
        data: &BTreeMap<String, DataSpec>,
    ) -> Result<Self, Fault> {
        let blame = |fault: Fault| locate(fault, name, scale, 0);
        let common: Common = typed(table.clone(), &[]).map_err(blame)?;
        let Some((paper, kind)) = kinds().find(|(_, kind)| kind.name == common.kind) else {
            let names = kinds().map(|(_, kind)| kind.name);
            return Err(blame(Fault::at(&["kind"], unknown("kind", &common.kind, names))));
        };
        let index = store::Experiment {
            name: name.to_owned(),
            kind: kind.name.to_owned(),
            code: paper.code.to_owned(),
            timed: kind.rivals.is_some(),
            columns: kind.columns(),
            settings: Vec::new(),
        };
        let mut experiment = Self { kind, index, studies: Vec::new() };
        for point in common.points(table).map_err(blame)? {
            experiment
                .add(&point, &common, seed, data)
                .map_err(|fault| locate(fault, name, scale, point.case))?;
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
        seed: u64,
        data: &BTreeMap<String, DataSpec>,
    ) -> Result<(), Fault> {
        let parsed = (self.kind.parse)(point.settings.clone())?;
        let mut used = BTreeMap::new();
        for name in parsed.study.data() {
            let Some(spec) = data.get(name) else {
                let key = point.settings.iter().find(|(_, value)| value.as_str() == Some(name));
                let message = unknown("[data] section", name, data.keys());
                return Err(Fault::at(&[key.map_or("kind", |(key, _)| key)], message));
            };
            used.insert(name.to_owned(), spec.clone());
        }
        let threads = common.threads.map(|count| count.0);
        let timing =
            self.kind.rivals.map(|rivals| Timing { threads, repeats: common.repeats(), rivals });
        let setting = without_unset(json!([self.kind.name, parsed.canonical, used, timing, seed]));
        let sections = used.keys().cloned().collect();
        self.index.add(
            point.name.as_deref(),
            &parsed.canonical,
            sections,
            common.trials(),
            |trial| json!([setting, trial]),
        );
        let roles = Roles::new(&json!(parsed.canonical), &used);
        let time_limit =
            common.cell_time_limit.and_then(|seconds| Duration::try_from_secs_f64(seconds.0).ok());
        self.studies.push((
            parsed.study,
            Trial { number: 0, seed, data: Arc::new(used), roles, timing, time_limit },
        ));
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
