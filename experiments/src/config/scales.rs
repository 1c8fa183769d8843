//! Applying a scale and `--set` to a config.

use ot_records::refuse;
use ot_records::settings::Fault;
use ot_records::text::unknown;
use ot_results::store::Scale;
use toml::{Table, Value};

use crate::failure::Result;

const TOP_LEVEL_KEYS: [&str; 12] = [
    "data",
    "solvers",
    "measures",
    "contests",
    "experiments",
    "items",
    "labels",
    "colors",
    "markers",
    "dashes",
    "units",
    "paper_values",
];

/// The sections laid over an experiment, in order.
pub(super) fn layers(scale: Scale) -> &'static [&'static str] {
    match scale {
        Scale::Smoke => &["quick", "smoke"],
        Scale::Quick => &["quick"],
        Scale::Paper => &[],
    }
}

/// The config with each experiment's sections for `scale` applied, and all such sections removed.
pub(super) fn at_scale(mut config: Table, scale: Scale) -> Result<Table, Fault> {
    let experiments =
        config.get_mut("experiments").and_then(Value::as_table_mut).into_iter().flatten();
    for (name, experiment) in
        experiments.filter_map(|(name, value)| Some((name, value.as_table_mut()?)))
    {
        for layer in layers(Scale::Smoke) {
            match experiment.remove(*layer) {
                Some(Value::Table(changes)) if layers(scale).contains(layer) => {
                    changes.into_iter().for_each(|(key, value)| change(experiment, key, value))
                }
                None | Some(Value::Table(_)) => {}
                Some(_) => {
                    return Err(Fault::at(
                        &["experiments", name, layer],
                        "it must be a table of the settings that differ at this scale",
                    ));
                }
            }
        }
    }
    Ok(config)
}

/// A setting replaces its list in the grid, and a list in the grid its setting.
pub(super) fn change(experiment: &mut Table, key: String, value: Value) {
    let mut grid = match experiment.remove("grid") {
        Some(Value::Table(grid)) => grid,
        None => Table::new(),
        Some(malformed) => return drop(experiment.insert("grid".into(), malformed)),
    };
    match value {
        Value::Table(lists) if key == "grid" => {
            lists.keys().for_each(|key| drop(experiment.remove(key)));
            grid.extend(lists);
        }
        value => {
            grid.remove(&key);
            experiment.insert(key, value);
        }
    }
    if !grid.is_empty() {
        experiment.entry("grid").or_insert(grid.into());
    }
}

/// Applies `KEY=VALUE`. The key is a dotted path, in which `experiments.` may be left out.
pub(super) fn set(config: &mut Table, assignment: &str) -> Result<()> {
    let Some((key, text)) = split(assignment) else {
        refuse!("--set {assignment}: write KEY=VALUE, such as toy.trials=5")
    };
    let mut value = text.trim().parse().unwrap_or_else(|_| Value::String(text.to_owned()));
    let keys = path_of(key);
    let mut path: Vec<&str> = keys.iter().map(String::as_str).collect();
    let experiments = config.get("experiments").and_then(Value::as_table);
    let known: Vec<String> = experiments.into_iter().flat_map(Table::keys).cloned().collect();
    // An experiment may be called `solvers`, as one of the order-constraints paper is.
    let names_a_solver =
        path.len() > 2 && config.get(path[0]).is_some_and(|section| section.get(path[1]).is_some());
    let is_experiment = ["solvers", "measures", "contests", "markers", "dashes", "units"]
        .contains(&path[0])
        && known.iter().any(|name| name == path[0]);
    let is_section = TOP_LEVEL_KEYS.contains(&path[0]) && (names_a_solver || !is_experiment);
    if path.len() > 1 && !is_section {
        path.insert(0, "experiments");
    }
    if let ["experiments", name, key, ref rest @ ..] = path[..] {
        let Some(experiment) =
            config.get_mut("experiments").and_then(|all| all.get_mut(name)?.as_table_mut())
        else {
            refuse!("--set {assignment}: {}", unknown("experiment", name, known));
        };
        match rest {
            _ if layers(Scale::Smoke).contains(&key) => refuse!(
                "--set {assignment}: leave out '{key}.'; the change applies to whichever scale is run"
            ),
            [inner] if key == "grid" => {
                value = Table::from_iter([((*inner).to_owned(), value)]).into()
            }
            [] => {}
            _ => return place(config, &path, value, assignment),
        }
        change(experiment, key.to_owned(), value);
        return Ok(());
    }
    place(config, &path, value, assignment)
}

/// At the first `=` outside quotation marks.
pub(super) fn split(assignment: &str) -> Option<(&str, &str)> {
    let is_outside = |place: &usize| assignment[..*place].matches('"').count().is_multiple_of(2);
    let place = assignment.match_indices('=').map(|(place, _)| place).find(is_outside)?;
    Some((&assignment[..place], &assignment[place + 1..]))
}

/// A part in quotation marks may hold dots, as in `colors."0.1"`.
pub(super) fn path_of(key: &str) -> Vec<String> {
    let mut is_quoted = false;
    let parts = key.trim().split(|letter| {
        is_quoted ^= letter == '"';
        letter == '.' && !is_quoted
    });
    parts.map(|part| part.trim_matches('"').to_owned()).collect()
}

/// In a list of tables, a number picks one from 0, and any other key goes to them all.
fn place(table: &mut Table, path: &[&str], value: Value, assignment: &str) -> Result<()> {
    let [key, rest @ ..] = path else { return Ok(()) };
    let [next, after @ ..] = rest else {
        table.insert((*key).to_owned(), value);
        return Ok(());
    };
    match table.entry(*key).or_insert(Table::new().into()) {
        Value::Table(inner) => place(inner, rest, value, assignment),
        Value::Array(list) if list.iter().all(Value::is_table) => {
            let count = list.len();
            let (members, rest) = match next.parse::<usize>() {
                Ok(index) if index >= count => {
                    refuse!("--set {assignment}: there are {count} {key}, which are counted from 0")
                }
                Ok(index) if after.is_empty() => {
                    list[index] = value;
                    return Ok(());
                }
                Ok(index) => (&mut list[index..=index], after),
                Err(_) => (&mut list[..], rest),
            };
            let mut tables = members.iter_mut().filter_map(Value::as_table_mut);
            tables.try_for_each(|member| place(member, rest, value.clone(), assignment))
        }
        _ => refuse!("--set {assignment}: '{key}' is not a table"),
    }
}
