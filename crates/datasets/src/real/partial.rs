//! The part of a download that has arrived. It has one name, so that the next attempt goes on with it.

use std::fs::{File, OpenOptions};
use std::io::{Seek, SeekFrom};
use std::path::{Path, PathBuf};

use crate::{Error, Result};

/// Less than this is not worth keeping after a failure.
const LEAST_KEPT_BYTES: u64 = 1 << 20;

pub(super) struct Partial {
    pub(super) path: PathBuf,
    /// Locked, so that two runs on one data folder take turns.
    pub(super) file: File,
}

fn beside(target: &Path, stage: &str) -> PathBuf {
    let name = target.file_name().unwrap_or_default().display();
    target.with_file_name(format!(".{name}.{stage}"))
}

impl Partial {
    /// What has arrived for `target`.
    pub(super) fn received(target: &Path) -> Result<Self> {
        Self::open(beside(target, "partial"))
    }

    /// What has been taken out of an archive for `target`.
    pub(super) fn unpacked(target: &Path) -> Result<Self> {
        let mut partial = Self::open(beside(target, "unpacking"))?;
        partial.clear()?;
        Ok(partial)
    }

    /// Removes what an interrupted download of a file that is now whole has left.
    pub(super) fn forget(target: &Path) {
        for stage in ["partial", "unpacking"] {
            _ = std::fs::remove_file(beside(target, stage));
        }
    }

    fn open(path: PathBuf) -> Result<Self> {
        let folder = path.parent().unwrap_or(Path::new("."));
        std::fs::create_dir_all(folder).map_err(Error::io(folder))?;
        loop {
            let mut options = OpenOptions::new();
            let file = options.read(true).write(true).create(true).truncate(false).open(&path);
            let mut file = file.map_err(Error::io(&path))?;
            // Some network file systems have no locks; the checksum still guards the result.
            let has_waited = matches!(file.try_lock(), Err(std::fs::TryLockError::WouldBlock));
            if has_waited {
                // The other run may have moved or removed the file, so it is opened again.
                file.lock().map_err(Error::io(&path))?;
                continue;
            }
            file.seek(SeekFrom::End(0)).map_err(Error::io(&path))?;
            return Ok(Self { path, file });
        }
    }

    pub(super) fn len(&self) -> u64 {
        self.file.metadata().map_or(0, |metadata| metadata.len())
    }

    pub(super) fn clear(&mut self) -> Result<()> {
        self.file.set_len(0).and_then(|()| self.file.rewind()).map_err(Error::io(&self.path))
    }

    /// Gives it the target's name. A file that has that name is kept, with `.old` added.
    pub(super) fn persist(&self, target: &Path) -> Result<()> {
        self.file.sync_all().map_err(Error::io(&self.path))?;
        if target.exists() {
            std::fs::rename(target, target.with_added_extension("old"))
                .map_err(Error::io(target))?;
        }
        std::fs::rename(&self.path, target).map_err(Error::io(target))
    }
}

impl Drop for Partial {
    fn drop(&mut self) {
        if self.len() < LEAST_KEPT_BYTES {
            _ = std::fs::remove_file(&self.path);
        }
    }
}
