//! Noticing that a data file or a contender was saved while a run was using it.

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::SystemTime;

use ot_datasets::real::sha256;

use crate::failure::{Failure, Result};

/// What changes whenever a file is saved; `None` if it is gone.
type Stamp = Option<(u64, SystemTime)>;

fn stamp(path: &Path) -> Stamp {
    let metadata = path.metadata().ok()?;
    Some((metadata.len(), metadata.modified().ok()?))
}

struct Watched {
    /// The one that the run's cells are stored under.
    checksum: String,
    /// When it last had that checksum.
    stamp: Stamp,
    /// The data sections and contenders that use it.
    sections: BTreeSet<String>,
}

/// The files of a run.
#[derive(Default)]
pub(crate) struct Watch(Mutex<BTreeMap<PathBuf, Watched>>);

impl Watch {
    fn files(&self) -> MutexGuard<'_, BTreeMap<PathBuf, Watched>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Each file is hashed once.
    pub(super) fn checksum(&self, section: &str, path: &Path) -> Result<String> {
        let mut files = self.files();
        let file = match files.remove(path) {
            Some(file) => file,
            None => {
                Watched { stamp: stamp(path), checksum: sha256(path)?, sections: BTreeSet::new() }
            }
        };
        let file = files.entry(path.to_owned()).or_insert(file);
        file.sections.insert(section.to_owned());
        Ok(file.checksum.clone())
    }

    /// Runs `work` if the files of `sections` are still those of their checksums, and fails if one is saved meanwhile.
    /// `forget` must drop all that has been read of them.
    pub(super) fn guarding<T>(
        &self,
        sections: &[String],
        forget: impl Fn(),
        work: impl FnOnce() -> Result<T>,
    ) -> Result<T> {
        let changed = |path: &Path| {
            forget();
            Failure::Run(format!(
                "{} was changed during the run; start the run again to use it as it is now",
                path.display()
            ))
        };
        let mut before = Vec::new();
        for (path, file) in self.files().iter_mut() {
            if !sections.iter().any(|section| file.sections.contains(section)) {
                continue;
            }
            let now = stamp(path);
            if now != file.stamp && sha256(path).ok().as_ref() != Some(&file.checksum) {
                return Err(changed(path));
            }
            file.stamp = now;
            before.push((path.clone(), now));
        }
        let outcome = work();
        match before.iter().find(|(path, then)| stamp(path) != *then) {
            Some((path, _)) => Err(changed(path)),
            None => outcome,
        }
    }
}
