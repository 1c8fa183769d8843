//! Files that appear whole or not at all.

use std::io::{BufWriter, Write};
use std::path::Path;

use ot_records::error::{Error, Result};
use sha2::{Digest, Sha256};

/// Files with this prefix are still being written, or were when their run died.
pub(crate) const PARTIAL: &str = ".partial-";

/// Writes a file that appears whole or not at all, creating its folder.
pub fn write_atomically(
    path: &Path,
    write: impl FnOnce(&mut dyn Write) -> std::io::Result<()>,
) -> Result<()> {
    let attempt = || {
        if path.metadata().is_ok_and(|existing| !existing.is_file()) {
            // A device or a pipe cannot be replaced.
            let mut stream = BufWriter::new(std::fs::File::create(path)?);
            return write(&mut stream).and_then(|()| stream.flush());
        }
        let folder =
            path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."));
        std::fs::create_dir_all(folder)?;
        let create = |path: &Path| std::fs::File::create_new(path);
        let mut partial =
            BufWriter::new(tempfile::Builder::new().prefix(PARTIAL).make_in(folder, create)?);
        write(&mut partial)?;
        let partial = partial.into_inner()?;
        partial.as_file().sync_data()?;
        partial.persist(path).map(drop).map_err(|error| error.error)
    };
    attempt().map_err(Error::io(path))
}

pub fn write_file(path: &Path, contents: impl AsRef<[u8]>) -> Result<()> {
    write_atomically(path, |file| file.write_all(contents.as_ref()))
}

/// Removes a file, if it is there.
pub(crate) fn remove(path: &Path) -> Result<()> {
    match std::fs::remove_file(path) {
        Err(error) if error.kind() != std::io::ErrorKind::NotFound => Err(Error::io(path)(error)),
        _ => Ok(()),
    }
}

/// SHA-256 in hexadecimal.
pub fn digest(bytes: &[u8]) -> String {
    Sha256::digest(bytes).iter().map(|byte| format!("{byte:02x}")).collect()
}
