//! Checking files against the catalogue.

use std::fs::File;
use std::io::{self, BufRead, BufReader, Seek};
use std::path::Path;

use sha2::Digest;

use crate::{Error, Result};

/// How a file on disk compares with the catalogue.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Integrity {
    /// It is not there.
    Missing,
    /// Its checksum is the catalogue's.
    Intact,
    /// Its checksum is another.
    Different,
    /// The catalogue has no checksum for it.
    Unchecked,
}

pub(super) fn integrity(
    mut file: &File,
    expected_sha256: Option<&str>,
    git_blob: Option<&str>,
) -> io::Result<Integrity> {
    file.rewind()?;
    let matches = match (expected_sha256, git_blob) {
        (Some(expected), _) => digest(sha2::Sha256::new(), file)?.eq_ignore_ascii_case(expected),
        (None, Some(expected)) => {
            let prefix = format!("blob {}\0", file.metadata()?.len());
            digest(sha1::Sha1::new_with_prefix(prefix), file)?.eq_ignore_ascii_case(expected)
        }
        (None, None) => return Ok(Integrity::Unchecked),
    };
    Ok(if matches { Integrity::Intact } else { Integrity::Different })
}

/// The SHA-256 of a file, in hexadecimal.
///
/// # Errors
/// If it cannot be read.
pub fn sha256(path: &Path) -> Result<String> {
    File::open(path).and_then(|file| digest(sha2::Sha256::new(), &file)).map_err(Error::io(path))
}

fn digest(mut hasher: impl Digest, file: &File) -> io::Result<String> {
    let mut reader = BufReader::with_capacity(1 << 18, file);
    loop {
        let chunk = reader.fill_buf()?;
        if chunk.is_empty() {
            return Ok(hasher.finalize().iter().map(|byte| format!("{byte:02x}")).collect());
        }
        hasher.update(chunk);
        let len = chunk.len();
        reader.consume(len);
    }
}
