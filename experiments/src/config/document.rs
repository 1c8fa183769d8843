//! A config's files joined into one table, and tracing a fault back to its file and line.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use ot_records::refuse;
use ot_records::settings::Fault;
use ot_records::settings::values::one_or_many;
use toml::{Table, Value};

use super::scales::change;
use super::source::Source;
use crate::failure::{Failure, Result};

/// The newest config format.
const FORMAT: i64 = 1;

pub(super) struct Document {
    /// The name of the result folder.
    pub(super) name: String,
    /// What relative paths start from.
    pub(super) folder: PathBuf,
    pub(super) table: Table,
    /// In the order in which they were laid over each other.
    parts: Vec<Part>,
}

struct Part {
    source: Source,
    /// Where its entries start in each list, such as the claims.
    offsets: BTreeMap<String, usize>,
}

impl Document {
    /// A file, or else a paper's name.
    pub(super) fn open(argument: &Path) -> Result<Self> {
        Self::read(Source::open(Some(Path::new("")), argument)?, argument)
    }

    /// A paper as it is built in, whatever files there are.
    pub(super) fn built_in(paper: &str) -> Result<Self> {
        Self::read(Source::open(None, Path::new(paper))?, Path::new(paper))
    }

    fn read(source: Source, argument: &Path) -> Result<Self> {
        let name = argument.file_stem().unwrap_or_default().to_string_lossy().into_owned();
        if name.trim_matches('.').is_empty() {
            refuse!(
                "{}: the file's name must be usable as the name of a result folder",
                source.origin
            );
        }
        let folder = argument.parent().unwrap_or(Path::new("")).to_owned();
        let mut document = Self { name, folder, table: Table::new(), parts: Vec::new() };
        document.add(source, Path::new(""), &mut Vec::new())?;
        Ok(document)
    }

    /// Adds what a file includes, and then the file. `below` leads from the main file's folder to its own,
    /// and `open` names the files that are including it.
    fn add(&mut self, source: Source, below: &Path, open: &mut Vec<PathBuf>) -> Result<()> {
        let mut table = source.table()?;
        if let Some(format) =
            table.get("format").and_then(Value::as_integer).filter(|&version| version > FORMAT)
        {
            refuse!(
                "{}: its format {format} is newer than this program's {FORMAT}; install a newer release",
                source.origin
            );
        }
        let blame = |message: &str| Failure::Input(source.explain(&["include".into()], message));
        let names = table.remove("include").map(one_or_many::<_, PathBuf>).transpose();
        let names = names.map_err(|_| blame("write a file's name, or a list of them"))?;
        open.push(identity(&source));
        for name in names.unwrap_or_default() {
            let folder = source.path.as_deref().and_then(Path::parent);
            let included =
                Source::open(folder, &name).map_err(|failure| blame(&failure.to_string()))?;
            if open.contains(&identity(&included)) {
                return Err(blame(&format!(
                    "{} includes itself; remove one include",
                    included.origin
                )));
            }
            if self.parts.iter().all(|part| identity(&part.source) != identity(&included)) {
                self.add(included, &below.join(name.parent().unwrap_or(Path::new(""))), open)?;
            }
        }
        open.pop();

        move_paths(&mut table, below);
        let lengths = self
            .table
            .iter()
            .filter_map(|(key, value)| Some((key.clone(), value.as_array()?.len())));
        self.parts.push(Part { source, offsets: lengths.collect() });
        table.into_iter().for_each(|(key, value)| self.lay_over(key, value));
        Ok(())
    }

    /// Lists are joined, the keys of an experiment or a contest change one by one, and any other entry of a section is replaced.
    fn lay_over(&mut self, key: String, value: Value) {
        match (self.table.get_mut(&key), value) {
            (Some(Value::Array(list)), Value::Array(more)) => list.extend(more),
            (Some(Value::Table(section)), Value::Table(entries)) => {
                for (name, entry) in entries {
                    match (section.get_mut(&name), entry) {
                        (Some(Value::Table(experiment)), Value::Table(changes))
                            if ["experiments", "contests"].contains(&key.as_str()) =>
                        {
                            changes
                                .into_iter()
                                .for_each(|(key, value)| change(experiment, key, value));
                        }
                        (_, entry) => drop(section.insert(name, entry)),
                    }
                }
            }
            (_, value) => drop(self.table.insert(key, value)),
        }
    }

    /// The main file, as messages name it.
    pub(super) fn origin(&self) -> &str {
        self.parts.last().map_or("", |part| &part.source.origin)
    }

    /// `FILE, line N: KEY: message`, for the last file that has most of one of the fault's places.
    pub(super) fn explain(&self, fault: &Fault) -> String {
        let candidates = self.parts.iter().rev().flat_map(|part| {
            fault
                .places
                .iter()
                .filter_map(move |place| Some((&part.source, part.own_place(place)?)))
        });
        match candidates.min_by_key(|(source, place)| source.trace(place).missing) {
            Some((source, place)) => source.explain(&place, &fault.message),
            None => format!("{}: {}", self.origin(), fault.message),
        }
    }
}

impl Part {
    /// A place in the joined table as a place in this file; `None` if it is an earlier file's.
    fn own_place(&self, place: &[String]) -> Option<Vec<String>> {
        let mut place = place.to_vec();
        if let [list, index, ..] = &mut place[..]
            && let (Some(offset), Ok(number)) = (self.offsets.get(list), index.parse::<usize>())
        {
            *index = number.checked_sub(*offset)?.to_string();
        }
        Some(place)
    }
}

fn identity(source: &Source) -> PathBuf {
    let path = source.path.as_ref().and_then(|path| path.canonicalize().ok());
    path.unwrap_or_else(|| source.origin.clone().into())
}

/// Makes the paths of an included file's data and programs start from the main file's folder.
fn move_paths(table: &mut Table, below: &Path) {
    for part in ["solvers", "measures", "data"].into_iter().filter(|_| below != "") {
        let sections = table.get_mut(part).and_then(Value::as_table_mut).into_iter().flatten();
        for section in sections.filter_map(|(_, section)| section.as_table_mut()) {
            let is_program = part != "data" || section.contains_key("python");
            if is_program
                && let Value::String(folder) = section.entry("folder").or_insert("".into())
            {
                *folder = below.join(&*folder).to_string_lossy().into_owned();
            }
        }
    }
    let sections = table.get_mut("data").and_then(Value::as_table_mut).into_iter().flatten();
    for (key, value) in sections.filter_map(|(_, section)| section.as_table_mut()).flatten() {
        if let ("file" | "labels", Value::String(path)) = (key.as_str(), value) {
            *path = below.join(&*path).to_string_lossy().into_owned();
        }
    }
}
