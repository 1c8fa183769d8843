//! Checking files against the catalogue.

use std::io::{BufRead, BufReader};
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
    path: &Path,
    expected_sha256: Option<&str>,
    git_blob: Option<&str>,
) -> Result<Integrity> {
    let matches = match (expected_sha256, git_blob) {
        (Some(expected), _) => sha256(path)?.eq_ignore_ascii_case(expected),
        (None, Some(expected)) => {
            let prefix = format!("blob {}\0", path.metadata().map_err(Error::io(path))?.len());
            digest(sha1::Sha1::new_with_prefix(prefix), path)?.eq_ignore_ascii_case(expected)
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
    digest(sha2::Sha256::new(), path)
}

fn digest(mut hasher: impl Digest, path: &Path) -> Result<String> {
    let mut reader =
        BufReader::with_capacity(1 << 18, std::fs::File::open(path).map_err(Error::io(path))?);
    loop {
        let chunk = reader.fill_buf().map_err(Error::io(path))?;
        if chunk.is_empty() {
            return Ok(hasher.finalize().iter().map(|byte| format!("{byte:02x}")).collect());
        }
        hasher.update(chunk);
        let len = chunk.len();
        reader.consume(len);
    }
}
