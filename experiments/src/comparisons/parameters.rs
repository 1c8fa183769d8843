//! The parameters of the solvers' problems, as keys of a config.

use std::sync::LazyLock;

use ot_records::Row;
use ot_records::settings::{Fault, typed};
use ot_records::text::unknown;
use ot_solvers::named::{Arguments, Kind, Parameter, Recipe, Takes, Value};
use serde::de::{MapAccess, Visitor};
use serde::{Deserialize, Deserializer, Serialize, Serializer};
use serde_json::json;

use crate::study::{Described, Key, name_of};

/// One parameter of each name, which has one type in all problems, except that some take a pair for a number.
static ALL: LazyLock<Vec<&Parameter>> = LazyLock::new(|| {
    let mut seen = std::collections::HashSet::new();
    let all = Kind::ALL.iter().flat_map(|kind| kind.parameters());
    all.filter(|parameter| seen.insert(parameter.name)).collect()
});

static NAMES: LazyLock<Vec<&str>> =
    LazyLock::new(|| ALL.iter().map(|parameter| parameter.name).collect());

/// Those of an experiment's keys that are parameters of some problem.
pub(super) struct Parameters(toml::Table);

impl Parameters {
    pub(super) fn arguments(&self) -> Result<Arguments, Fault> {
        let mut arguments = Arguments::new();
        for Parameter { name, takes, .. } in ALL.iter() {
            let Some(given) = self.0.get(*name).cloned() else { continue };
            let value = match takes {
                Takes::Count => typed(given, &[]).map(Value::Count),
                Takes::Word => typed(given, &[]).map(Value::Word),
                Takes::Cells => typed(given, &[]).map(Value::Cells),
                _ if given.is_array() => typed(given, &[]).map(Value::Pair),
                _ => typed(given, &[]).map(Value::Number),
            };
            arguments.insert((*name).to_owned(), value.map_err(|fault| fault.within(&[name]))?);
        }
        arguments.retain(|_, value| *value != Value::Cells(Vec::new()));
        Ok(arguments)
    }

    /// Those that are given.
    pub(super) fn row(&self) -> Row {
        let all = name_of(self);
        let each = all.as_object().into_iter().flatten();
        each.fold(Row::new(), |row, (name, value)| row.with(name, value.clone()))
    }

    pub(super) fn recipe(
        &self,
        problem: Kind,
        method: &str,
        tolerance: Option<f64>,
    ) -> Result<Recipe, Fault> {
        Recipe::new(problem, method, tolerance, &self.arguments()?).map_err(|error| match &error {
            ot_solvers::Error::Argument { name, .. } => Fault::at(&[name], error.to_string()),
            _ => Fault::at(
                &["method"],
                unknown(&format!("method of {problem},"), method, problem.methods()),
            ),
        })
    }
}

impl Described for Parameters {
    fn keys() -> Vec<Key> {
        let of_problem = |kind: &Kind| {
            let kind = *kind;
            kind.parameters().iter().map(move |own| Key {
                name: own.name,
                // A fault in these names its key itself.
                accepts: |_| true,
                meaning: format!("For {kind}. {}.", own.meaning),
                takes: match own.takes {
                    Takes::Cells => "list: [row, column]",
                    Takes::Pair => "number, or a list of two",
                    takes => &takes.describe()[2..],
                }
                .into(),
                default: own
                    .default
                    .unwrap_or(if own.required { "required" } else { "optional" })
                    .into(),
            })
        };
        Kind::ALL.iter().flat_map(of_problem).collect()
    }
}

/// JSON has no infinity.
fn written(number: f64) -> serde_json::Value {
    if number.is_finite() { json!(number) } else { json!(number.to_string()) }
}

/// Every name is written, so that each is a column whether it is given or not.
impl Serialize for Parameters {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let arguments = self.arguments().unwrap_or_default();
        serializer.collect_map(ALL.iter().map(|parameter| {
            let value = match arguments.get(parameter.name) {
                Some(&Value::Number(number)) => written(number),
                Some(Value::Pair(pair)) => json!(pair.map(written)),
                Some(Value::Count(count)) => json!(count),
                Some(Value::Word(word)) => json!(word),
                Some(Value::Cells(cells)) => json!(cells),
                _ => serde_json::Value::Null,
            };
            (parameter.name, value)
        }))
    }
}

impl<'de> Deserialize<'de> for Parameters {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        // Asking for a struct takes these keys alone, and leaves the others to be refused as unknown.
        deserializer.deserialize_struct("Parameters", &NAMES, Self(toml::Table::new()))
    }
}

impl<'de> Visitor<'de> for Parameters {
    type Value = Self;

    fn expecting(&self, formatter: &mut std::fmt::Formatter) -> std::fmt::Result {
        formatter.write_str("a table of parameters")
    }

    fn visit_map<A: MapAccess<'de>>(mut self, mut map: A) -> Result<Self, A::Error> {
        while let Some((name, value)) = map.next_entry()? {
            self.0.insert(name, value);
        }
        Ok(self)
    }
}
