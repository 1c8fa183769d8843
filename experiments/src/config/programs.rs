//! Which of a config's solvers, instances and measures a setting runs.

use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;

use ot_records::Row;
use ot_records::settings::{Common, Fault, Point, typed};
use ot_records::text::unknown;
use ot_results::is_reserved;
use toml::{Table, Value};

use crate::papers;
use crate::study::{Duty, Kind, Program, ProgramSpec, Programs, Study};

/// All that a config has, by the names of their sections.
#[derive(Default)]
pub(super) struct Library {
    /// A solver is one program for each point of its grid.
    solvers: BTreeMap<String, Vec<Program>>,
    pub(super) instances: BTreeMap<String, Program>,
    pub(super) measures: Vec<Program>,
}

impl Library {
    /// Takes their sections out of a config, whose files are in `folder`.
    pub(super) fn take_from(config: &mut Table, folder: &Path) -> Result<Self, Fault> {
        let mut library = Self::default();
        for duty in [Duty::Solver, Duty::Instance, Duty::Measure] {
            for (name, section) in take_sections(config, duty)? {
                let read = || {
                    let mut spec: ProgramSpec = typed(section, &[])?;
                    spec.fall_back_on(papers::built_in, folder);
                    spec.programs(duty, &name)
                };
                let mut programs = read().map_err(|fault| fault.within(&[duty.table(), &name]))?;
                match duty {
                    Duty::Solver => drop(library.solvers.insert(name, programs)),
                    Duty::Instance => drop(library.instances.insert(name, programs.remove(0))),
                    Duty::Measure => library.measures.append(&mut programs),
                }
            }
        }
        Ok(library)
    }

    /// Takes out of a setting the keys that only its instance has, as `parameters`.
    pub(super) fn take_instance_keys(
        &self,
        kind: &Kind,
        settings: &mut Table,
    ) -> Result<Row, Fault> {
        let name = settings.get("instance").and_then(Value::as_str);
        let Some(instance) = name.and_then(|name| self.instances.get(name)) else {
            return Ok(Row::new());
        };
        let keys = (kind.keys)();
        let declared = instance.spec.parameters.iter().map(|(name, _)| name);
        let own = declared.filter(|name| keys.iter().all(|key| key.name != *name));
        typed(
            Table::from_iter(own.filter_map(|name| Some((name.clone(), settings.remove(name)?)))),
            &[],
        )
    }

    /// The instance that the key `instance` names, with these settings over its own parameters.
    pub(super) fn instance(&self, settings: &Row) -> Result<Option<Program>, Fault> {
        let Some(name) = settings.text("instance") else { return Ok(None) };
        let Some(mut program) = self.instances.get(name).cloned() else {
            let what = "[data] section with the key python,";
            return Err(Fault::at(&["instance"], unknown(what, name, self.instances.keys())));
        };
        program.spec.parameters = program.spec.parameters.and(settings).without("instance");
        Ok(Some(program))
    }

    pub(super) fn contenders(
        &self,
        study: &dyn Study,
        point: &Point,
        common: &Common,
    ) -> Result<Vec<Program>, Fault> {
        let (built_in, replaceable) = (study.built_in_methods(), study.replaceable_methods());
        if let Some(name) = built_in.iter().find(|name| self.solvers.contains_key(**name)) {
            let message =
                format!("it has a method {name} of its own; give [solvers.{name}] another name");
            return Err(Fault::at(&["kind"], message));
        }
        let mut named = study.contenders();
        named.retain(|name| self.solvers.contains_key(*name) || !replaceable.contains(name));
        named.extend(common.contenders.iter().map(String::as_str));
        let mut seen = BTreeSet::new();
        let mut programs = Vec::new();
        for name in named.into_iter().filter(|name| seen.insert(*name)) {
            let key = key_naming(point, name).unwrap_or("contenders");
            let Some(variants) = self.solvers.get(name) else {
                let ours = built_in.iter().chain(&replaceable).copied();
                let valid = ours.chain(self.solvers.keys().map(String::as_str));
                return Err(Fault::at(&[key], unknown("method or solver", name, valid)));
            };
            if variants[0].name != name && !study.takes_grid_of(name) {
                let message = format!(
                    "this must be one method, but [solvers.{name}] has a grid; name a section without one"
                );
                return Err(Fault::at(&[key], message));
            }
            programs.extend_from_slice(variants);
        }
        Ok(programs)
    }
}

fn take_sections(config: &mut Table, duty: Duty) -> Result<Table, Fault> {
    if duty != Duty::Instance {
        let sections = config.remove(duty.table()).map(|sections| typed(sections, &[]));
        return sections.unwrap_or(Ok(Table::new())).map_err(|fault| fault.within(&[duty.table()]));
    }
    let Some(Value::Table(data)) = config.get_mut(duty.table()) else { return Ok(Table::new()) };
    let (made, read) =
        std::mem::take(data).into_iter().partition(|(_, section)| section.get("python").is_some());
    *data = read;
    Ok(made)
}

/// The columns that programs add: each measure, and each parameter of a grid. None may replace a `taken` one.
pub(super) fn added_columns(
    programs: &Programs,
    is_taken: impl Fn(&str) -> bool,
) -> Result<Vec<&String>, Fault> {
    let mut added = Vec::new();
    let refuse = |program: &Program, name: &str| {
        let message = format!(
            "{} would give a column {name}, but that name is taken; choose another",
            program.heading()
        );
        Err(Fault::at(&[], message))
    };
    for solver in &programs.solvers {
        for (name, _) in solver.point.iter() {
            if is_taken(name) || is_reserved(name) {
                return refuse(solver, name);
            }
            added.push(name);
        }
    }
    for measure in &programs.measures {
        let name = &measure.name;
        if is_taken(name) || is_reserved(name) || added.contains(&name) {
            return refuse(measure, name);
        }
        added.push(name);
    }
    Ok(added)
}

/// The setting whose value is this name, or else the one that lists it.
pub(super) fn key_naming<'p>(point: &'p Point, name: &str) -> Option<&'p str> {
    let is_name = |value: &Value| value.as_str() == Some(name);
    let lists_it = |value: &Value| value.as_array().is_some_and(|list| list.iter().any(is_name));
    let single = point.settings.iter().find(|(_, value)| is_name(value));
    let found = single.or_else(|| point.settings.iter().find(|(_, value)| lists_it(value)));
    found.map(|(key, _)| key.as_str())
}
