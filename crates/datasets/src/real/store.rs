//! The data folder: finding, checking and fetching the catalogue's files.

use std::path::{Path, PathBuf};

use super::checksum::{Integrity, integrity};
use super::download::{Downloader, Transfer};
use super::partial::Partial;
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
        let extension = folder.join("catalogue.toml");
        if extension.exists() {
            let parsed = decode_text(&std::fs::read(&extension).map_err(Error::io(&extension))?)
                .and_then(|text| Catalogue::parse(&text));
            catalogue.extend(parsed.map_err(|error| Error::format(&extension)(error.to_string()))?);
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

    /// Where the file may lie, each place with the checksum that it should have there.
    fn places<'f>(&self, file: &'f File) -> Vec<(PathBuf, Option<&'f str>)> {
        let plain_path = file.path.strip_suffix(".gz");
        let unpacked = plain_path.zip(file.unpacked_sha256.as_deref().map(Some));
        let mut places = Vec::new();
        for (path, sum) in
            std::iter::once((file.path.as_str(), file.sha256.as_deref())).chain(unpacked)
        {
            places.push((self.folder.join(path), sum));
            // MNIST's archives hold names such as `train-images.idx3-ubyte`.
            if path.contains("-idx") {
                places.push((self.folder.join(path.replace("-idx", ".idx")), sum));
            }
        }
        places
    }

    fn find<'f>(&self, file: &'f File) -> Option<(PathBuf, Option<&'f str>)> {
        self.places(file).into_iter().find(|(path, _)| path.is_file())
    }

    /// For each form of the set, the places of its first missing file.
    #[doc(hidden)]
    pub fn paths_tried(&self, name: &str) -> Vec<PathBuf> {
        let Some((collection, set)) = self.catalogue.set(name) else { return Vec::new() };
        let missing = set.forms.iter().filter_map(|form| {
            form.files
                .iter()
                .filter_map(|path| collection.file(path))
                .find(|file| self.find(file).is_none())
        });
        missing.flat_map(|file| self.places(file)).map(|(path, _)| path).collect()
    }

    /// The first form of the set whose files are all present.
    pub fn locate(&self, name: &str) -> Option<Located> {
        let (collection, set) = self.catalogue.set(name)?;
        set.forms.iter().find_map(|form| {
            let place = |path: &String| Some(self.find(collection.file(path)?)?.0);
            let paths = form.files.iter().map(place).collect::<Option<_>>()?;
            Some(Located { set: set.clone(), form: form.clone(), paths })
        })
    }

    /// Compares a file with its checksum.
    ///
    /// # Errors
    /// If it is there but cannot be read.
    pub fn verify(&self, file: &File) -> Result<Integrity> {
        self.find(file).map_or(Ok(Integrity::Missing), |(path, sum)| {
            let opened = std::fs::File::open(&path);
            opened
                .and_then(|opened| integrity(&opened, sum, file.git_blob.as_deref()))
                .map_err(Error::io(&path))
        })
    }

    /// Downloads those files of the set's first form that are missing or differ from their checksums.
    /// A file appears under its name only once it is whole and checked; one that it replaces is
    /// kept beside it, with `.old` added to its name. A failed attempt is repeated after a wait, and goes on
    /// from the bytes that it has, even in a later call. A host that has never answered is not tried again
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
            let target = self.folder.join(&file.path);
            if matches!(self.verify(file)?, Integrity::Missing | Integrity::Different) {
                self.downloader.download(file, &target, &mut progress)?;
            }
            Partial::forget(&target);
        }
        Ok(())
    }
}
