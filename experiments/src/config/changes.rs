//! How a run's experiments differ from the full ones of its config, or of the paper that it builds on.

use ot_results::filter::same;
use ot_results::store::{self, Change};
use serde_json::json;
use toml::{Table, Value};

/// The keys that give more evidence, or other rows, without changing what a paper claims of an experiment.
const NO_CHANGE: [&str; 5] = ["trials", "threads", "repeats", "contenders", "cell_time_limit"];

/// The experiments and data that a run is held against.
pub(super) struct Original {
    /// At the paper scale.
    pub(super) full: Table,
    /// At the run's scale.
    pub(super) scaled: Table,
}

/// A setting of an experiment, or a data section that it reads.
struct Difference {
    key: String,
    full: Option<Value>,
    actual: Option<Value>,
}

/// An experiment's keys in a config, with its grid's among them, and its data sections as `data.NAME`.
pub(crate) fn settings(config: &Table, experiment: &store::Experiment) -> Table {
    let entry = |section: &str, name: &str| config.get(section)?.get(name).cloned();
    let mut settings = match entry("experiments", &experiment.name) {
        Some(Value::Table(settings)) => settings,
        _ => return Table::new(),
    };
    if let Some(Value::Table(grid)) = settings.remove("grid") {
        settings.extend(grid);
    }
    settings.remove("choices");
    for name in experiment.data_sections() {
        settings.extend(entry("data", name).map(|section| (format!("data.{name}"), section)));
    }
    settings
}

pub(crate) fn show(value: Option<&Value>) -> String {
    match value {
        // Written out, a long list of cases fills a screen.
        Some(Value::Array(cases)) if cases.len() > 3 && cases.iter().all(Value::is_table) => {
            format!("({} of them)", cases.len())
        }
        Some(value) => value.to_string(),
        None => "the default".into(),
    }
}

/// Equality under which `1` is `1.0`.
pub(crate) fn is_equal(left: Option<&Value>, right: Option<&Value>) -> bool {
    match (left, right) {
        (Some(Value::Array(left)), Some(Value::Array(right))) => {
            left.len() == right.len()
                && left.iter().zip(right).all(|(p, q)| is_equal(Some(p), Some(q)))
        }
        (Some(Value::Table(left)), Some(Value::Table(right))) => {
            left.keys().chain(right.keys()).all(|key| is_equal(left.get(key), right.get(key)))
        }
        _ => same(&json!(left), &json!(right)),
    }
}

impl Original {
    /// Nothing differs in an experiment that the original does not have.
    fn differences(&self, config: &Table, experiment: &store::Experiment) -> Vec<Difference> {
        let (mut full, actual) = (settings(&self.full, experiment), settings(config, experiment));
        if full.is_empty() {
            return Vec::new();
        }
        let mut differences = Vec::new();
        for (key, value) in actual {
            let full = full.remove(&key);
            // A section under a new name shows in the key that names it.
            if full.is_some() || !key.starts_with("data.") {
                differences.push(Difference { key, full, actual: Some(value) });
            }
        }
        differences.extend(full.into_iter().map(|(key, full)| Difference {
            key,
            full: Some(full),
            actual: None,
        }));
        differences
            .retain(|difference| !is_equal(difference.full.as_ref(), difference.actual.as_ref()));
        differences
    }

    /// How the experiment differs in `config`, in words.
    pub(super) fn reduction(
        &self,
        config: &Table,
        experiment: &store::Experiment,
    ) -> Option<String> {
        let mut differences = self.differences(config, experiment);
        differences.retain(|difference| difference.key != "departures");
        let words = |Difference { key, full, actual }: &Difference| {
            format!("{key} {} instead of {}", show(actual.as_ref()), show(full.as_ref()))
        };
        let listed: Vec<String> = differences.iter().map(words).collect();
        (!listed.is_empty()).then(|| listed.join("; "))
    }

    /// What those differences mean for a paper's claims.
    pub(super) fn change(&self, config: &Table, experiment: &store::Experiment) -> Change {
        let scaled = settings(&self.scaled, experiment);
        let full = settings(&self.full, experiment);
        // Where ours is not the paper's either, a user's change may be the way to the paper's.
        let is_substitute = full.contains_key("departures") || self.names_stand_in(&full);
        let mut change = Change::default();
        for difference in self.differences(config, experiment) {
            let key = difference.key.clone();
            // Declaring a departure changes no number, while dropping one hides a change.
            let is_declaration = key == "departures" && difference.actual.is_some();
            if NO_CHANGE.contains(&key.as_str()) || is_declaration {
                continue;
            }
            match difference.left_out() {
                Some(values) if values.is_empty() => {}
                Some(values) => drop(change.left_out.insert(column_of(&key, experiment), values)),
                None if is_substitute || is_equal(scaled.get(&key), difference.actual.as_ref()) => {
                    change.reduced.push(key)
                }
                None => change.altered.push(key),
            }
        }
        change
    }

    fn names_stand_in(&self, settings: &Table) -> bool {
        let section = |name: &Value| self.full.get("data")?.get(name.as_str()?);
        settings.values().filter_map(section).any(|section| section.get("stand_in").is_some())
    }
}

impl Difference {
    /// The members of a list that were not run, unless others were run in their place. A case goes by its name.
    fn left_out(&self) -> Option<Vec<serde_json::Value>> {
        let full = self.full.as_ref()?.as_array()?;
        let actual = self.actual.as_ref()?;
        let actual = actual.as_array().map_or(std::slice::from_ref(actual), Vec::as_slice);
        let is_among = |list: &[Value], value: &Value| {
            list.iter().any(|member| is_equal(Some(member), Some(value)))
        };
        if !actual.iter().all(|value| is_among(full, value)) {
            return None;
        }
        let left_out = full.iter().filter(|value| !is_among(actual, value));
        Some(left_out.map(|value| json!(value.get("name").unwrap_or(value))).collect())
    }
}

/// The list `decimations` fills the column `decimation`.
fn column_of(key: &str, experiment: &store::Experiment) -> String {
    let singular = key.strip_suffix('s').filter(|singular| experiment.columns.contains(*singular));
    singular.filter(|_| !experiment.columns.contains(key)).unwrap_or(key).to_owned()
}
