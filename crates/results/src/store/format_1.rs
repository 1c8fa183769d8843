//! The index that a folder of format 1 lacks.
//!
//! The id of such a cell is a hash of its settings as the first release wrote them out: every key of its
//! kind, in order, with defaults filled in and lists sorted. `format_1.json` holds those keys, and the
//! columns, as they were then. It must never change.

use std::collections::{BTreeMap, BTreeSet};

use ot_records::settings::{Common, Fault, typed};
use serde::Deserialize;
use serde_json::{Value, json};

use super::index::Experiment;

#[derive(Deserialize)]
struct Release {
    data: Shape,
    kinds: BTreeMap<String, Kind>,
}

#[derive(Deserialize)]
struct Kind {
    timed: bool,
    keys: Vec<Key>,
    columns: String,
}

/// A name, a shape and perhaps a default.
#[derive(Deserialize)]
struct Key(String, Shape, #[serde(default)] Value);

#[derive(Deserialize)]
#[serde(rename_all = "kebab-case")]
enum Shape {
    /// A word, a truth value or whole numbers, written as given.
    Given,
    /// The name of a data section.
    Section,
    Count,
    Number,
    /// A number or a word, as a word.
    Label,
    List(Box<Shape>),
    /// One value or several, sorted and without repeats.
    Set(Box<Shape>),
    /// The same for words that sort as they are listed.
    Choices(String),
    Record(Vec<Key>),
}

impl Shape {
    fn write(&self, value: &Value) -> Value {
        let members = || value.as_array().map_or(std::slice::from_ref(value), Vec::as_slice).iter();
        match self {
            _ if value.is_null() => Value::Null,
            Self::Given | Self::Section => value.clone(),
            Self::Count => value.as_f64().map(|count| count as u64).into(),
            Self::Number => value.as_f64().into(),
            Self::Label => match value {
                Value::String(_) => value.clone(),
                _ => value.as_f64().map_or(value.to_string(), |number| number.to_string()).into(),
            },
            Self::List(member) => members().map(|value| member.write(value)).collect(),
            Self::Set(member) => {
                let mut sorted: Vec<Value> = members().map(|value| member.write(value)).collect();
                let number = |value: &Value| value.as_f64().unwrap_or_default();
                sorted.sort_by(|p, q| {
                    number(p).total_cmp(&number(q)).then(p.as_str().cmp(&q.as_str()))
                });
                sorted.dedup();
                sorted.into()
            }
            Self::Choices(words) => {
                words.split(' ').filter(|word| members().any(|given| given == word)).collect()
            }
            Self::Record(keys) => record(keys, value),
        }
    }
}

fn record(keys: &[Key], given: &Value) -> Value {
    keys.iter()
        .map(|Key(name, shape, default)| (name, shape.write(given.get(name).unwrap_or(default))))
        .collect()
}

/// Whether a cell drew points or other random numbers, or took each trial from other rows of its data.
fn is_random(kind: &str, settings: &Value, sections: &Value) -> bool {
    const DRAWING_KEYS: &str =
        "n per_class source_points target_points classes bins histograms size clusters epochs";
    let is_set = |key: &str| !settings[key].is_null();
    let mut sections = sections.as_object().into_iter().flatten();
    DRAWING_KEYS.split(' ').any(is_set)
        || sections.any(|(_, section)| !section["gaussians"].is_null())
        || matches!(kind, "screenkhorn-wda" | "esnli-annotations")
        || (kind == "sum-of-norms-toy" && !is_set("target"))
}

pub(super) fn index(config: &toml::Table, seed: u64, code: &str) -> Result<Vec<Experiment>, Fault> {
    let release: Release =
        serde_json::from_str(include_str!("format_1.json")).expect("the frozen keys are valid");
    let data = json!(config.get("data"));
    let mut index = Vec::new();
    for (name, table) in
        config.get("experiments").and_then(toml::Value::as_table).into_iter().flatten()
    {
        let common: Common = typed(table.clone(), &[])?;
        let unknown = || Fault::at(&[], format!("format 1 has no kind '{}'", common.kind));
        let kind = release.kinds.get(&common.kind).ok_or_else(unknown)?;
        let threads = common.threads.map(|count| count.0);
        let timing = kind.timed.then(|| json!({ "threads": threads, "repeats": common.repeats() }));
        let mut experiment = Experiment {
            name: name.clone(),
            kind: common.kind.clone(),
            code: code.to_owned(),
            timed: kind.timed,
            columns: kind.columns.split(' ').map(String::from).collect(),
            settings: Vec::new(),
            provenance: None,
        };
        for point in common.points(&typed(table.clone(), &[])?)? {
            let settings = record(&kind.keys, &json!(point.settings));
            let named = kind.keys.iter().filter(|key| matches!(key.1, Shape::Section));
            let sections: BTreeSet<&str> =
                named.filter_map(|key| settings[&key.0].as_str()).collect();
            let used: Value =
                sections.iter().map(|&name| (name, release.data.write(&data[name]))).collect();
            let sections = sections.into_iter().map(String::from).collect();
            experiment.add(point.name.as_deref(), &settings, sections, common.trials(), |trial| {
                json!([common.kind, settings, used, timing, seed, trial])
            });
            if let Some(added) = experiment.settings.last_mut() {
                added.random = is_random(&common.kind, &settings, &used);
            }
        }
        index.push(experiment);
    }
    Ok(index)
}
