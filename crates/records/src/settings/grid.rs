//! An experiment's table, expanded into its settings.

use serde::Deserialize;
use toml::{Table, Value};

use super::fault::{Fault, typed};
use super::meaning::KeyMeaning;
use super::values::{Count, Positive, one_or_many};

/// The most cells of one experiment.
const MAX_CELLS: usize = 200_000;

/// The keys that every kind of experiment has.
pub const COMMON_KEYS: [KeyMeaning; 13] = [
    KeyMeaning { name: "kind", meaning: "What it computes, which brings keys of its own." },
    KeyMeaning { name: "like", meaning: "Another experiment to start from." },
    KeyMeaning {
        name: "trials",
        meaning: "Cells for each setting, each with its own random data; 1 by default.",
    },
    KeyMeaning {
        name: "threads",
        meaning: "The threads of a cell that measures time; by default the run's.",
    },
    KeyMeaning {
        name: "repeats",
        meaning: "Timed rounds in a cell, whose median counts; 1 by default.",
    },
    KeyMeaning { name: "cell_time_limit", meaning: "Seconds after which a cell fails." },
    KeyMeaning {
        name: "contenders",
        meaning: "Names of `[solvers]` that run beside its methods, for the kinds that take them.",
    },
    KeyMeaning {
        name: "grid",
        meaning: "Lists of settings, as in `grid.eta = [0.1, 1]`. Each combination has cells of its own.",
    },
    KeyMeaning {
        name: "cases",
        meaning: "Groups of settings, each with cells of its own. Their `name` becomes the column `case`.",
    },
    KeyMeaning {
        name: "departures",
        meaning: "Where it does something else than the paper, under `data`, `model`, `generator`, `grid`, `budget` or `solver`. The paper's claims on it are then not comparable.",
    },
    KeyMeaning {
        name: "choices",
        meaning: "What it fills in that the paper leaves open, under the same words. That changes no answer.",
    },
    KeyMeaning { name: "quick", meaning: "The settings that the scale `quick` changes." },
    KeyMeaning { name: "smoke", meaning: "Those that `smoke` lays over them." },
];

/// Their values, once `like` and the scale are applied.
#[derive(Deserialize)]
pub struct Common {
    pub kind: String,
    trials: Option<Count>,
    pub threads: Option<Count>,
    repeats: Option<Count>,
    pub cell_time_limit: Option<Positive>,
    #[serde(default, deserialize_with = "one_or_many")]
    pub contenders: Vec<String>,
    #[serde(default)]
    grid: Table,
    #[serde(default)]
    cases: Vec<Table>,
}

/// One case at one point of the grid.
pub struct Point {
    /// The case's place in its list, and its name.
    pub case: usize,
    pub name: Option<String>,
    pub settings: Table,
}

impl Common {
    pub fn trials(&self) -> usize {
        self.trials.map_or(1, |count| count.0)
    }

    pub fn repeats(&self) -> usize {
        self.repeats.map_or(1, |count| count.0)
    }

    /// The settings of the experiment's `table`, case by case.
    pub fn points(&self, table: &Table) -> Result<Vec<Point>, Fault> {
        let mut shared = table.clone();
        shared.retain(|key, _| COMMON_KEYS.iter().all(|common| common.name != key));
        let combinations = self.grid_points(&shared)?;
        let cases = if self.cases.is_empty() { vec![Table::new()] } else { self.cases.clone() };
        let mut points = Vec::new();
        for (case, mut keys) in cases.into_iter().enumerate() {
            let name = keys.remove("name").map(|name| typed::<String>(name, &[])).transpose();
            let name = name.map_err(|fault| fault.within(&["cases", &case.to_string(), "name"]))?;
            for combination in &combinations {
                let settings =
                    shared.clone().into_iter().chain(keys.clone()).chain(combination.clone());
                points.push(Point { case, name: name.clone(), settings: settings.collect() });
            }
        }
        Ok(points)
    }

    fn grid_points(&self, shared: &Table) -> Result<Vec<Table>, Fault> {
        let is_set =
            |key: &&String| self.cases.iter().chain([shared]).any(|keys| keys.contains_key(*key));
        if let Some(key) = self.grid.keys().find(is_set) {
            return Err(Fault::at(&["grid", key], "it is set outside the grid too; keep one"));
        }
        let each = self.cases.len().max(1).saturating_mul(self.trials());
        let cells = grid_size(&self.grid).saturating_mul(each);
        if cells > MAX_CELLS {
            return Err(Fault::at(
                &[],
                format!(
                    "its grid, cases and trials make {cells} cells, past the limit of {MAX_CELLS}"
                ),
            ));
        }
        combinations(&self.grid)
    }
}

/// How many combinations a grid has.
pub fn grid_size(grid: &Table) -> usize {
    grid.values().filter_map(Value::as_array).map(Vec::len).fold(1, usize::saturating_mul)
}

/// Every combination of a grid's lists.
pub fn combinations(grid: &Table) -> Result<Vec<Table>, Fault> {
    let mut lists = Vec::new();
    for (key, list) in grid {
        let list = list.as_array().filter(|list| !list.is_empty()).ok_or_else(|| {
            Fault::at(&["grid", key], "a grid needs a list of at least one value")
        })?;
        lists.push((key, list));
    }
    let extend = |points: Vec<Table>, (key, list): (&String, &Vec<Value>)| {
        let with = |point: &Table, value: &Value| {
            point.clone().into_iter().chain([(key.clone(), value.clone())]).collect()
        };
        points.iter().flat_map(|point| list.iter().map(move |value| with(point, value))).collect()
    };
    Ok(lists.into_iter().fold(vec![Table::new()], extend))
}
