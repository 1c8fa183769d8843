//! `[contests.NAME]`: a copy of the experiment NAME that is run only if a solver joins it.
//!
//! The copy has cells of its own, so no solver can change the original's rows or verdicts.

use ot_records::settings::values::one_or_many;
use ot_records::settings::{Fault, typed};
use ot_records::text::unknown;
use toml::{Table, Value};

use super::scales::change;
use crate::study::{Duty, ProgramSpec};

/// The keys of an experiment, a case or a grid that may name a solver.
const NAMING_KEYS: [&str; 7] =
    ["methods", "method", "contenders", "peers", "their_sinkhorn", "their_screenkhorn", "library"];

/// The config with an experiment for each contest that is joined, and without the panels, tables and
/// claims of the others. `written` is the config before a scale replaced any of its lists.
pub(super) fn hold(mut config: Table, written: &Table) -> Result<Table, Fault> {
    let contests = match config.remove("contests") {
        None => Table::new(),
        Some(Value::Table(contests)) => contests,
        Some(_) => return Err(Fault::at(&["contests"], "write a table, such as [contests.NAME]")),
    };
    let solvers = config.get("solvers").and_then(Value::as_table).cloned().unwrap_or_default();
    let mut entries = Vec::new();
    for (name, solver) in &solvers {
        entries.push((name.as_str(), joined_by(name, solver, &contests, [&config, written])?));
    }
    for (base, changes) in &contests {
        let Some(changes) = changes.as_table() else {
            return Err(Fault::at(
                &["contests", base],
                "write a table of the settings that differ",
            ));
        };
        let joining = entries.iter().filter(|(_, joined)| joined.contains(base));
        let contenders: Vec<&str> = joining.map(|&(name, _)| name).collect();
        let name = format!("{base}-contest");
        let is_held =
            !contenders.is_empty() && add_copy(&mut config, base, &name, changes, &contenders);
        if !is_held {
            drop_outputs(&mut config, &name);
        }
        let held = contenders.iter().filter(|_| is_held);
        let methods: Vec<String> =
            held.flat_map(|&name| methods_of(name, &solvers[name])).collect();
        write_claims(&mut config, &name, &methods);
    }
    Ok(config)
}

/// One for each point of its grid. A faulty section has none, and is refused later.
fn methods_of(name: &str, section: &Value) -> Vec<String> {
    let spec = typed::<ProgramSpec>(section.clone(), &[]);
    let programs = spec.and_then(|spec| spec.programs(Duty::Solver, name));
    programs.into_iter().flatten().map(|program| program.name).collect()
}

fn names(value: &Value, solver: &str) -> bool {
    match value {
        Value::Table(keys) => keys.iter().any(|(key, value)| {
            (NAMING_KEYS.contains(&key.as_str()) || ["grid", "cases"].contains(&key.as_str()))
                && names(value, solver)
        }),
        Value::Array(values) => values.iter().any(|value| names(value, solver)),
        word => word.as_str() == Some(solver),
    }
}

/// The contests in its `joins` and those whose experiments name it; or all, if nothing places it.
fn joined_by(
    name: &str,
    solver: &Value,
    contests: &Table,
    forms: [&Table; 2],
) -> Result<Vec<String>, Fault> {
    let blame = |message: String| Fault::at(&["solvers", name, "joins"], message);
    let listed = solver.get("joins").cloned().map(one_or_many::<_, String>).transpose();
    let listed =
        listed.map_err(|_| blame("write an experiment's name, or a list of them".into()))?;
    if let Some(other) = listed.iter().flatten().find(|joined| !contests.contains_key(*joined)) {
        return Err(blame(unknown("experiment with a contest,", other, contests.keys())));
    }
    let experiments =
        forms.into_iter().filter_map(|form| form.get("experiments")?.as_table()).flatten();
    let naming: Vec<String> = experiments
        .filter(|(_, experiment)| names(experiment, name))
        .map(|(key, _)| key.clone())
        .collect();
    if listed.is_none() && naming.is_empty() {
        return Ok(contests.keys().cloned().collect());
    }
    Ok([listed.unwrap_or_default(), naming].concat())
}

/// Also takes the contenders out of the original. Returns whether there is one.
fn add_copy(
    config: &mut Table,
    base: &str,
    name: &str,
    changes: &Table,
    contenders: &[&str],
) -> bool {
    let Some(experiments) = config.get_mut("experiments").and_then(Value::as_table_mut) else {
        return false;
    };
    let Some(original) = experiments.get_mut(base).and_then(Value::as_table_mut) else {
        return false;
    };
    for key in ["methods", "contenders"] {
        if let Some(Value::Array(list)) = original.get_mut(key) {
            list.retain(|method| {
                method.as_str().is_none_or(|method| !contenders.contains(&method))
            });
        }
    }
    let mut copy = original.clone();
    changes.clone().into_iter().for_each(|(key, value)| change(&mut copy, key, value));
    copy.insert("contenders".into(), contenders.to_vec().into());
    experiments.insert(name.to_owned(), copy.into());
    true
}

fn is_from(value: &Value, experiment: &str) -> bool {
    value.get("from").and_then(Value::as_str) == Some(experiment)
}

/// An item goes with its last panel or table.
fn drop_outputs(config: &mut Table, experiment: &str) {
    let Some(items) = config.get_mut("items").and_then(Value::as_table_mut) else { return };
    items.retain(|_, item| {
        ["panels", "tables"].into_iter().all(|key| match item.get_mut(key) {
            Some(Value::Array(list)) if !list.is_empty() => {
                list.retain(|member| !is_from(member, experiment));
                !list.is_empty()
            }
            _ => true,
        })
    });
}

/// A claim about a contest is made once for each contender, whose name replaces `{solver}`.
fn write_claims(config: &mut Table, experiment: &str, contenders: &[String]) {
    let Some(Value::Array(claims)) = config.get_mut("claims") else { return };
    let is_about = |claim: &mut Value| {
        claim.get("measure").is_some_and(|measure| is_from(measure, experiment))
    };
    let patterns: Vec<Value> = claims.extract_if(.., is_about).collect();
    for pattern in patterns {
        let is_general = pattern.to_string().contains("{solver}");
        let named = contenders.iter().take(if is_general { usize::MAX } else { 1 });
        claims.extend(named.map(|solver| filled(pattern.clone(), solver)));
    }
}

fn filled(pattern: Value, solver: &str) -> Value {
    match pattern {
        Value::String(text) => text.replace("{solver}", solver).into(),
        Value::Array(values) => {
            Value::Array(values.into_iter().map(|value| filled(value, solver)).collect())
        }
        Value::Table(keys) => Value::Table(
            keys.into_iter().map(|(key, value)| (key, filled(value, solver))).collect(),
        ),
        other => other,
    }
}
