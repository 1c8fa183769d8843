//! Users' own code in a config: solvers, instances and measures.

use std::ffi::OsString;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicUsize};

use ot_records::settings::values::{Positive, one_or_many};
use ot_records::settings::{Fault, combinations, grid_size, replace_values, typed};
use ot_records::{Row, variants};
use serde::{Deserialize, Deserializer, Serialize};
use serde_json::json;

/// Each point of a solver's grid is a process with a copy of the problem.
const MOST_VARIANTS: usize = 100;

/// What a program is for.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Duty {
    Solver,
    Instance,
    Measure,
}

ot_records::section! {
    /// How a program is started and tried.
    #[derive(Clone, Debug, Serialize, Deserialize)]
    #[serde(deny_unknown_fields)]
    pub(crate) struct ProgramSpec {
        /// A Python function, as `FILE:FUNCTION`.
        python: Option<String>,
        /// In its place, a program and its arguments, such as `["./their-solver", "--fast"]`.
        pub(super) command: Option<Vec<String>>,
        /// Where it runs and its paths start, relative to the config.
        #[serde(default)]
        folder: PathBuf,
        /// Further files whose change computes its cells again. The Python file counts anyway, and so does each word of
        /// the command that names a file.
        #[serde(default, deserialize_with = "one_or_many")]
        files: Vec<PathBuf>,
        /// The Python distributions without which it is skipped. Their versions are recorded, and another version
        /// computes its cells again.
        #[serde(default, deserialize_with = "one_or_many")]
        pub(crate) packages: Vec<String>,
        /// A table of parameters that it gets beside the problem's own.
        #[serde(default, deserialize_with = "parameters")]
        pub(crate) parameters: Row,
        /// Lists of further parameters, such as `grid.omega = [1, 1.5]`. Each combination is a method, named like
        /// `sor[omega=1.5]`, and each parameter a column. In a `where`, `sor` stands for them all.
        #[serde(default, skip_serializing)]
        grid: toml::Table,
        /// Columns that it returns, if their names are so like ours that a config would take them for slips.
        #[serde(default, skip_serializing, deserialize_with = "one_or_many")]
        pub(crate) reports: Vec<String>,
        /// The factors on the tolerance that it is tried with; by default 100, 10, 1, 0.1, 0.01, 0.001 and 0.0001.
        pub(super) ladder: Option<Vec<Positive>>,
        /// The seconds that it may take over one answer; 120 by default. The experiment's `cell_time_limit` bounds it
        /// too.
        pub(super) time_limit: Option<Positive>,
        /// The experiments whose contests it joins; by default all.
        #[serde(default, skip_serializing, deserialize_with = "one_or_many")]
        joins: Vec<String>,
        /// The text of its Python file, if that is a paper's and not on disk.
        #[serde(skip)]
        pub(crate) built_in: Option<&'static str>,
    }
}

/// JSON has no infinity, so a program gets a word for it.
fn parameters<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Row, D::Error> {
    let as_word = |value: &toml::Value| {
        let number = value.as_float().filter(|number| !number.is_finite())?;
        Some(number.to_string().into())
    };
    let mut table = toml::Table::deserialize(deserializer)?;
    replace_values(&mut table, &as_word);
    let columns = table.into_iter().map(|(name, value)| (name, json!(value)));
    Ok(serde_json::Map::from_iter(columns).into())
}

pub(super) struct Function<'s> {
    pub(super) file: &'s str,
    pub(super) name: &'s str,
}

/// A program as cells run it.
#[derive(Clone, Debug, Serialize)]
pub(crate) struct Program {
    /// That of its section, with its point of a grid.
    pub(crate) name: String,
    pub(crate) spec: ProgramSpec,
    /// That point, which is among its parameters too.
    #[serde(skip)]
    pub(crate) point: Row,
    #[serde(skip)]
    pub(super) duty: Duty,
    /// Its name among the inputs of a run.
    #[serde(skip)]
    pub(crate) section: String,
    /// These two are shared by all cells of a run.
    #[serde(skip)]
    pub(super) is_announced: Arc<AtomicBool>,
    /// The times in a row that it gave no answer.
    #[serde(skip)]
    pub(super) silences: Arc<AtomicUsize>,
}

/// Those of one cell.
#[derive(Default)]
pub(crate) struct Programs {
    pub(crate) solvers: Vec<Program>,
    pub(crate) instance: Option<Program>,
    pub(crate) measures: Vec<Program>,
}

impl Programs {
    pub(crate) fn all(&self) -> impl Iterator<Item = &Program> {
        self.solvers.iter().chain(&self.instance).chain(&self.measures)
    }
}

impl Duty {
    /// The part of a config that has such programs.
    pub(crate) fn table(self) -> &'static str {
        match self {
            Self::Solver => "solvers",
            Self::Instance => "data",
            Self::Measure => "measures",
        }
    }

    pub(super) fn noun(self) -> &'static str {
        match self {
            Self::Solver => "solver",
            Self::Instance => "instance",
            Self::Measure => "measure",
        }
    }
}

impl Program {
    /// Its section, as a config has it.
    pub(crate) fn heading(&self) -> String {
        format!("[{}.{}]", self.duty.table(), variants::Variant::of(&self.name).solver)
    }
}

impl ProgramSpec {
    /// The programs of the section `name`: one, or one for each point of its grid.
    pub(crate) fn programs(&self, duty: Duty, name: &str) -> Result<Vec<Program>, Fault> {
        self.check(duty)?;
        let section = match duty {
            Duty::Instance => name.to_owned(),
            Duty::Solver | Duty::Measure => format!("{}.{name}", duty.table()),
        };
        let is_announced = Arc::<AtomicBool>::default();
        let mut programs: Vec<Program> = Vec::new();
        for point in self.points()? {
            let name = variants::name(name, &point);
            if programs.iter().any(|other| other.name == name) {
                return Err(Fault::at(&["grid"], format!("it gives {name} twice; remove one")));
            }
            programs.push(Program {
                name,
                spec: Self { parameters: self.parameters.clone().and(&point), ..self.clone() },
                point,
                duty,
                section: section.clone(),
                is_announced: is_announced.clone(),
                silences: Arc::default(),
            });
        }
        Ok(programs)
    }

    fn points(&self) -> Result<Vec<Row>, Fault> {
        let count = grid_size(&self.grid);
        if count > MOST_VARIANTS {
            let message = format!("it makes {count} methods, past the limit of {MOST_VARIANTS}");
            return Err(Fault::at(&["grid"], message));
        }
        let point = |keys: toml::Table| {
            for (key, value) in &keys {
                let is_single =
                    value.as_float().map_or(!value.is_array() && !value.is_table(), f64::is_finite);
                if !is_single {
                    return Err(Fault::at(
                        &["grid", key],
                        "list finite numbers, words, or true and false",
                    ));
                }
                if !self.parameters.get(key).is_null() {
                    return Err(Fault::at(
                        &["grid", key],
                        "it is among the parameters too; keep one",
                    ));
                }
            }
            typed(keys, &[])
        };
        combinations(&self.grid)?.into_iter().map(point).collect()
    }

    fn check(&self, duty: Duty) -> Result<(), Fault> {
        let of_solvers = [
            ("command", self.command.is_some()),
            ("grid", !self.grid.is_empty()),
            ("reports", !self.reports.is_empty()),
            ("ladder", self.ladder.is_some()),
            ("joins", !self.joins.is_empty()),
        ];
        if let Some((key, _)) = of_solvers.iter().find(|(_, given)| *given && duty != Duty::Solver)
        {
            return Err(Fault::at(&[key], "only a section of [solvers] has this key; remove it"));
        }
        if self.python.is_some() == self.command.is_some() {
            let choice =
                if duty == Duty::Solver { "either python or command" } else { "the key python" };
            return Err(Fault::at(&[], format!("give {choice}")));
        }
        let faults = [
            (
                "python",
                self.python.is_some() && self.function().is_none(),
                "write FILE:FUNCTION, such as \"my_solver.py:solve\"",
            ),
            (
                "command",
                self.command.as_ref().is_some_and(Vec::is_empty),
                "list the program and then its arguments",
            ),
            (
                "packages",
                self.python.is_none() && !self.packages.is_empty(),
                "it goes only with python",
            ),
            (
                "ladder",
                self.ladder.as_ref().is_some_and(Vec::is_empty),
                "the list must not be empty",
            ),
        ];
        match faults.iter().find(|(_, is_wrong, _)| *is_wrong) {
            Some((key, _, message)) => Err(Fault::at(&[key], *message)),
            None => Ok(()),
        }
    }

    pub(super) fn function(&self) -> Option<Function<'_>> {
        let (file, name) = self.python.as_ref()?.rsplit_once(':')?;
        let is_name = |letter: char| letter.is_alphanumeric() || letter == '_';
        (!file.is_empty() && !name.is_empty() && name.chars().all(is_name))
            .then_some(Function { file, name })
    }

    /// `built_in` gives the text of a paper's file.
    pub(crate) fn fall_back_on(
        &mut self,
        built_in: fn(&str) -> Option<&'static str>,
        config_folder: &Path,
    ) {
        let file = self.function().map(|function| function.file);
        let absent = file.filter(|file| !self.folder(config_folder).join(file).exists());
        self.built_in = absent.and_then(built_in);
    }

    pub(super) fn folder(&self, config_folder: &Path) -> PathBuf {
        let folder = config_folder.join(&self.folder);
        if folder.as_os_str().is_empty() { ".".into() } else { folder }
    }

    /// The files of its code: those that it must have, and the words of its command that name one.
    pub(crate) fn files(&self, config_folder: &Path) -> Vec<PathBuf> {
        let folder = self.folder(config_folder);
        let on_disk = self.function().filter(|_| self.built_in.is_none());
        let mut files = Vec::from_iter(on_disk.map(|function| folder.join(function.file)));
        for (place, word) in self.command.iter().flatten().enumerate() {
            let path = folder.join(word);
            files
                .extend((path.is_file() || (place == 0 && is_path(word.as_ref()))).then_some(path));
        }
        files.extend(self.files.iter().map(|file| folder.join(file)));
        files
    }
}

/// Whether a program is named by its place, and not looked for on the `PATH`.
pub(super) fn is_path(program: &Path) -> bool {
    program.components().count() > 1
}

/// The Python of `OT_PYTHON`, in a form that holds in any folder.
pub(crate) fn interpreter() -> OsString {
    match std::env::var_os("OT_PYTHON").filter(|name| !name.is_empty()) {
        Some(name) if is_path(name.as_ref()) => std::path::absolute(&name).map_or(name, Into::into),
        name => name.unwrap_or(if cfg!(windows) { "python" } else { "python3" }.into()),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_infinite_parameter_reaches_a_program_as_a_word() {
        let section = "parameters = { cap = inf, range = [-inf, 2], inner.cap = inf, step = 0.5 }";
        let spec: ProgramSpec = typed(section.parse::<toml::Table>().unwrap(), &[]).unwrap();
        let expected =
            json!({ "cap": "inf", "range": ["-inf", 2], "inner": { "cap": "inf" }, "step": 0.5 });
        assert_eq!(json!(spec.parameters), expected);
    }
}
