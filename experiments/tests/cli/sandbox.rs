//! An empty folder in which to run the binary, offline and without data.

use std::path::{Path, PathBuf};
use std::process::Command;

pub(crate) const SMALL: &str = include_str!("../fixtures/small.toml");

pub(crate) struct Sandbox(tempfile::TempDir);

pub(crate) type CsvRow = std::collections::HashMap<String, String>;
pub(crate) type Csv = Vec<CsvRow>;

impl Sandbox {
    /// With `small.toml` in it.
    pub(crate) fn new() -> Self {
        let sandbox = Self(tempfile::tempdir().unwrap());
        sandbox.write("small.toml", SMALL);
        sandbox
    }

    pub(crate) fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub(crate) fn write(&self, name: &str, contents: impl AsRef<[u8]>) {
        std::fs::create_dir_all(self.path(name).parent().unwrap()).unwrap();
        std::fs::write(self.path(name), contents).unwrap();
    }

    /// Copies a folder, with all that is below it.
    pub(crate) fn copy(&self, folder: &Path, name: &str) {
        for entry in folder.read_dir().unwrap().map(Result::unwrap) {
            let target = format!("{name}/{}", entry.file_name().display());
            if entry.path().is_dir() {
                self.copy(&entry.path(), &target);
            } else {
                self.write(&target, std::fs::read(entry.path()).unwrap());
            }
        }
    }

    pub(crate) fn copy_examples(&self) {
        self.copy(&Path::new(env!("CARGO_MANIFEST_DIR")).join("../data/examples"), "data/examples");
    }

    pub(crate) fn read(&self, name: &str) -> String {
        std::fs::read_to_string(self.path(name)).unwrap_or_else(|error| panic!("{name}: {error}"))
    }

    pub(crate) fn csv(&self, name: &str) -> Csv {
        parse_csv(&self.read(name))
    }

    /// The stored cells of a result folder.
    pub(crate) fn cells(&self, folder: &str) -> Vec<PathBuf> {
        let entries = std::fs::read_dir(self.path(folder).join("cells")).into_iter().flatten();
        entries
            .map(|entry| entry.unwrap().path())
            .filter(|path| path.extension().is_some_and(|end| end == "jsonl"))
            .collect()
    }

    /// Changes the record of each stored cell, and seals it again.
    pub(crate) fn edit_cells(&self, folder: &str, edit: impl Fn(&mut serde_json::Value)) {
        for cell in self.cells(folder) {
            let text = std::fs::read_to_string(&cell).unwrap();
            let mut record = serde_json::from_str(text.lines().next().unwrap()).unwrap();
            edit(&mut record);
            let seal = ot_results::files::digest(record.to_string().as_bytes());
            std::fs::write(cell, format!("{record}\n{{\"sha256\":\"{seal}\"}}\n")).unwrap();
        }
    }

    /// `arguments` are split at blanks.
    pub(crate) fn command(&self, arguments: &str) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_experiments"));
        command
            .current_dir(self.0.path())
            .args(arguments.split_whitespace())
            .env("OT_OFFLINE", "1")
            .env_remove("OT_DATA_DIR")
            .env_remove("CARGO");
        command
    }

    /// Checks the exit code, and returns standard output and standard error.
    #[track_caller]
    pub(crate) fn run(&self, arguments: &str, code: i32) -> String {
        finish(&mut self.command(arguments), code)
    }

    #[track_caller]
    pub(crate) fn run_on_real_data(&self, arguments: &str) -> String {
        finish(self.command(arguments).env("OT_DATA_DIR", real_data("")), 0)
    }
}

pub(crate) fn parse_csv(text: &str) -> Csv {
    csv::Reader::from_reader(text.as_bytes()).deserialize().map(Result::unwrap).collect()
}

pub(crate) fn real_data(name: &str) -> PathBuf {
    PathBuf::from(std::env::var_os("OT_DATA_DIR").expect("OT_DATA_DIR names the data folder"))
        .join(name)
}

#[track_caller]
pub(crate) fn finish(command: &mut Command, code: i32) -> String {
    let output = command.output().unwrap();
    let text = String::from_utf8_lossy(&[output.stdout, output.stderr].concat()).into_owned();
    assert_eq!(output.status.code(), Some(code), "{command:?}\n{text}");
    text
}

#[track_caller]
pub(crate) fn assert_has(text: &str, part: &str) {
    assert!(text.contains(part), "no {part:?} in:\n{text}");
}

/// A column of numbers.
#[track_caller]
pub(crate) fn numbers<'r>(rows: impl IntoIterator<Item = &'r CsvRow>, column: &str) -> Vec<f64> {
    let number =
        |row: &CsvRow| row[column].parse().unwrap_or_else(|_| panic!("{column} of {row:?}"));
    rows.into_iter().map(number).collect()
}

/// A config that ships.
pub(crate) fn shipped(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("../configs").join(name)
}
