//! The data folder: finding, checking and fetching the catalogue's files.

use std::path::{Path, PathBuf};

use super::checksum::{Integrity, integrity};
use super::download::{Downloader, Transfer};
use super::{Catalogue, File, Form, Set};
use crate::files::decode_text;
use crate::{Error, Result};

/// A data folder with its catalogue. Reading never writes to the folder.
pub struct Store {
    folder: PathBuf,
    catalogue: Catalogue,
    downloader: Downloader,
}

/// A set whose files are present.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Located {
    /// The set.
    pub set: Set,
    /// The form in which it was found.
    pub form: Form,
    /// The form's files on disk.
    pub paths: Vec<PathBuf>,
}

impl Store {
    /// Opens a folder, which need not exist. Its `catalogue.toml`, if any, extends the built-in one.
    ///
    /// # Errors
    /// If that file is malformed.
    pub fn open(folder: impl Into<PathBuf>) -> Result<Self> {
        let (folder, mut catalogue) = (folder.into(), Catalogue::built_in());
        let own = folder.join("catalogue.toml");
        if own.exists() {
            let parsed = decode_text(&std::fs::read(&own).map_err(Error::io(&own))?)
                .and_then(|text| Catalogue::parse(&text));
            catalogue.extend(parsed.map_err(|error| Error::format(&own)(error.to_string()))?);
        }
        Ok(Self { folder, catalogue, downloader: Downloader::default() })
    }

    /// The folder.
    pub fn folder(&self) -> &Path {
        &self.folder
    }

    /// The catalogue.
    pub fn catalogue(&self) -> &Catalogue {
        &self.catalogue
    }

    /// Where the file lies, with the checksum that it should have there.
    fn find<'f>(&self, file: &'f File) -> Option<(PathBuf, Option<&'f str>)> {
        let unpacked = file
            .path
            .strip_suffix(".gz")
            .zip(file.unpacked_sha256.as_deref())
            .map(|(path, sum)| (path, Some(sum)));
        let places = std::iter::once((file.path.as_str(), file.sha256.as_deref())).chain(unpacked);
        places.map(|(path, sum)| (self.folder.join(path), sum)).find(|(path, _)| path.is_file())
    }

    /// The first form of the set whose files are all present.
    pub fn locate(&self, name: &str) -> Option<Located> {
        let (collection, set) = self.catalogue.set(name)?;
        set.forms.iter().find_map(|form| {
            let paths = form
                .files
                .iter()
                .map(|path| Some(self.find(collection.file(path)?)?.0))
                .collect::<Option<_>>()?;
            Some(Located { set: set.clone(), form: form.clone(), paths })
        })
    }

    /// Compares a file with its checksum.
    ///
    /// # Errors
    /// If it is there but cannot be read.
    pub fn verify(&self, file: &File) -> Result<Integrity> {
        self.find(file).map_or(Ok(Integrity::Missing), |(path, sum)| {
            integrity(&path, sum, file.git_blob.as_deref())
        })
    }

    /// Downloads those files of the set's first form that are missing or differ from their checksums.
    /// A file appears under its name only once it is whole and checked; one that it replaces is
    /// kept beside it, with `.old` added to its name. A host that cannot be reached is not tried again
    /// by this store.
    ///
    /// # Errors
    /// If the set is unknown, no address gives the right file, or the folder cannot be written.
    pub fn fetch(&self, name: &str, mut progress: impl FnMut(Transfer)) -> Result<()> {
        let (collection, set) = self
            .catalogue
            .set(name)
            .ok_or_else(|| Error::invalid(format!("there is no data set '{name}'")))?;
        for file in set.forms[0].files.iter().filter_map(|path| collection.file(path)) {
            if matches!(self.verify(file)?, Integrity::Missing | Integrity::Different) {
                self.downloader.download(file, &self.folder.join(&file.path), &mut progress)?;
            }
        }
        Ok(())
    }
}
