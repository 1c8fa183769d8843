//! A config's `[solvers.NAME]` sections.

use std::ffi::OsString;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicUsize};

use ot_records::Row;
use ot_records::settings::Fault;
use ot_records::settings::values::{Positive, one_or_many};
use serde::{Deserialize, Serialize};

/// How a contender is started and tried.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct SolverSpec {
    /// `FILE:FUNCTION`.
    python: Option<String>,
    pub(super) command: Option<Vec<String>>,
    /// Where it runs and its paths start, relative to the config.
    #[serde(default)]
    folder: PathBuf,
    /// Further files whose change computes its cells again.
    #[serde(default, deserialize_with = "one_or_many")]
    files: Vec<PathBuf>,
    /// The Python distributions without which it is skipped.
    #[serde(default, deserialize_with = "one_or_many")]
    pub(crate) packages: Vec<String>,
    /// Given to it beside the problem's own.
    #[serde(default)]
    pub(super) parameters: Row,
    /// The factors on the tolerance that it is tried with.
    pub(super) ladder: Option<Vec<Positive>>,
    /// The seconds that it may take over one answer.
    pub(super) time_limit: Option<Positive>,
    /// The config has used it by the time that cells are made.
    #[serde(default, skip_serializing, deserialize_with = "one_or_many", rename = "joins")]
    _joins: Vec<String>,
    #[serde(skip)]
    pub(super) history: Arc<History>,
    /// The text of its Python file, if that is a paper's and not on disk.
    #[serde(skip)]
    pub(crate) built_in: Option<&'static str>,
}

/// What all cells of a run know of a contender.
#[derive(Debug, Default)]
pub(super) struct History {
    pub(super) is_announced: AtomicBool,
    /// The times in a row that it gave no answer.
    pub(super) silences: AtomicUsize,
}

pub(super) struct Function<'s> {
    pub(super) file: &'s str,
    pub(super) name: &'s str,
}

/// A contender of one experiment.
#[derive(Clone, Debug, Serialize)]
pub(crate) struct Solver {
    pub(crate) name: String,
    pub(crate) spec: SolverSpec,
}

impl Solver {
    /// Its name among the inputs of a run.
    pub(crate) fn section(&self) -> String {
        format!("solvers.{}", self.name)
    }
}

impl SolverSpec {
    pub(crate) fn check(&self) -> Result<(), Fault> {
        if self.python.is_some() == self.command.is_some() {
            return Err(Fault::at(&[], "give either python or command"));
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
