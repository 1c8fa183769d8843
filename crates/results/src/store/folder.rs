//! The stored cells of a result folder.

use std::collections::{BTreeMap, HashMap};
use std::fs::{File, TryLockError};
use std::path::{Path, PathBuf};
use std::sync::OnceLock;
use std::time::Duration;

use ot_records::error::{Error, Result};
use ot_records::{Row, note};
use serde::{Deserialize, Serialize};

use super::archive;
use super::index::Cell;
use super::manifest::Manifest;
use super::provenance::Machine;
use crate::files::{PARTIAL, digest, write_file};

/// A finished or failed cell.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Record {
    pub id: String,
    pub kind: String,
    pub parameters: Row,
    pub code: String,
    /// The checksums of each data section's files.
    pub data: BTreeMap<String, Vec<String>>,
    pub machine: Machine,
    pub seconds: f64,
    /// Whether another trial would have had other data or other random numbers.
    #[serde(default)]
    pub random: bool,
    pub failure: Option<String>,
    pub rows: Vec<Row>,
}

impl Manifest {
    /// Whether a stored cell came from the code and the data that this run has.
    pub fn accepts(&self, cell: Cell, record: &Record) -> bool {
        record.code == cell.experiment.code
            && record.data == self.inputs(cell.experiment).checksums(&cell.setting.data)
    }
}

pub struct Folder {
    pub path: PathBuf,
    /// Read when a cell first has no file of its own.
    archive: OnceLock<HashMap<String, String>>,
}

impl Folder {
    pub fn open(path: PathBuf) -> Result<Self> {
        Manifest::check_format(&path)?;
        Ok(Self { path, archive: OnceLock::new() })
    }

    fn cell_path(&self, id: &str) -> PathBuf {
        self.path.join("cells").join(format!("{id}.jsonl"))
    }

    pub(super) fn has_cells(&self) -> bool {
        let mut files = self.path.join("cells").read_dir().into_iter().flatten().flatten();
        self.path.join(archive::NAME).exists()
            || files.any(|file| file.path().extension() == Some("jsonl".as_ref()))
    }

    fn archived(&self) -> &HashMap<String, String> {
        self.archive.get_or_init(|| {
            let read = archive::read(&self.path);
            read.inspect_err(|damage| note!("warning: {damage}, so its cells count as missing"))
                .unwrap_or_default()
        })
    }

    /// The stored cell, or why it is unusable: a damaged file is never taken for a result.
    pub fn read(&self, id: &str) -> Result<Option<Record>, String> {
        let mut path = self.cell_path(id);
        let text = match std::fs::read(&path) {
            Ok(bytes) => String::from_utf8_lossy(&bytes).into_owned(),
            Err(error) if error.kind() == std::io::ErrorKind::NotFound => {
                let Some(text) = self.archived().get(id) else { return Ok(None) };
                path = self.path.join(archive::NAME);
                text.clone()
            }
            Err(error) => return Err(format!("{}: {error}", path.display())),
        };
        let intact = text
            .trim_end()
            .rsplit_once('\n')
            .filter(|(record, seal)| *seal == Self::seal(record.trim_end()));
        let record = intact
            .and_then(|(record, _)| serde_json::from_str::<Record>(record).ok())
            .filter(|record| record.id == id);
        record.map(Some).ok_or_else(|| format!("{} is damaged", path.display()))
    }

    /// The stored cell, if it is whole and belongs to this run.
    pub fn accepted(&self, manifest: &Manifest, cell: Cell) -> Option<Record> {
        self.read(cell.id()).ok().flatten().filter(|record| manifest.accepts(cell, record))
    }

    pub fn write(&self, record: &Record) -> Result<()> {
        let path = self.cell_path(&record.id);
        let line = serde_json::to_string(record).map_err(Error::io(&path))?;
        write_file(&path, format!("{line}\n{}\n", Self::seal(&line)))
    }

    fn state_path(&self, id: &str) -> PathBuf {
        self.path.join("cells").join(format!("{id}.state"))
    }

    /// Stores work that cells share or resume, such as a network's training.
    pub fn write_state(&self, id: &str, bytes: &[u8]) -> Result<()> {
        write_file(&self.state_path(id), [digest(bytes).as_bytes(), bytes].concat())
    }

    /// `None` if there is none, or it is damaged.
    pub fn read_state(&self, id: &str) -> Option<Vec<u8>> {
        let path = self.state_path(id);
        let file = std::fs::read(&path).ok()?;
        let intact =
            file.split_at_checked(64).filter(|(seal, bytes)| *seal == digest(bytes).as_bytes());
        if intact.is_none() {
            note!("warning: {} is damaged, so it is computed again", path.display());
        }
        intact.map(|(_, bytes)| bytes.to_vec())
    }

    fn seal(line: &str) -> String {
        format!("{{\"sha256\":\"{}\"}}", digest(line.as_bytes()))
    }

    /// Waits until no other process holds the lock `name` of this folder. The system releases it
    /// when the file is dropped or the process dies.
    pub fn lock(&self, name: &str) -> Result<File> {
        let path = self.path.join("cells").join(format!(".{name}.lock"));
        // Windows locks no file that is open only for appending.
        let open = || {
            std::fs::create_dir_all(self.path.join("cells"))
                .and_then(|()| File::options().create(true).write(true).truncate(false).open(&path))
        };
        let file = open().map_err(Error::io(&self.path))?;
        // Where a network file system has no locks, atomic writes still keep every file whole.
        if let Err(TryLockError::WouldBlock) = file.try_lock() {
            note!("waiting for another run that is using {}", self.path.display());
            file.lock().map_err(Error::io(&path))?;
        }
        Ok(file)
    }

    /// Removes what killed runs left half-written. Recent files may be another shard's.
    pub fn sweep(&self) {
        let abandoned = |path: &Path| {
            path.metadata()
                .and_then(|file| file.modified())
                .is_ok_and(|time| time.elapsed().is_ok_and(|age| age > Duration::from_secs(3600)))
        };
        for entry in ["", "cells", "raw"]
            .iter()
            .filter_map(|part| self.path.join(part).read_dir().ok())
            .flatten()
            .flatten()
        {
            if entry.file_name().to_string_lossy().starts_with(PARTIAL) && abandoned(&entry.path())
            {
                _ = std::fs::remove_file(entry.path());
            }
        }
    }
}

/// `path` if it is a result folder, or else those directly inside it.
pub fn result_folders(path: &Path) -> Vec<PathBuf> {
    let is_result = |folder: &Path| folder.join("manifest.json").is_file();
    let paths = path.read_dir().into_iter().flatten().flatten().map(|entry| entry.path());
    let mut inside: Vec<PathBuf> = paths.filter(|folder| is_result(folder)).collect();
    inside.sort();
    if is_result(path) && inside.is_empty() { vec![path.to_owned()] } else { inside }
}
