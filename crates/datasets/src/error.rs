//! What can go wrong in getting data.

use std::path::{Path, PathBuf};

/// The result of reading or fetching data.
pub type Result<T> = std::result::Result<T, Error>;

/// A failure, with the file it concerns.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
#[allow(missing_docs, reason = "each message describes its variant's fields")]
pub enum Error {
    #[error("{}: {source}", .path.display())]
    #[non_exhaustive]
    Io { path: PathBuf, source: std::io::Error },

    /// The contents cannot be read, or not without guessing.
    #[error("{}: {message}", .path.display())]
    #[non_exhaustive]
    Format { path: PathBuf, message: String },

    #[error("{message}")]
    #[non_exhaustive]
    Invalid { message: String },

    #[error("could not download {file}: {}", .attempts.join("; "))]
    #[non_exhaustive]
    Download { file: String, attempts: Vec<String> },
}

impl Error {
    pub(crate) fn io(path: &Path) -> impl FnOnce(std::io::Error) -> Self {
        move |source| Self::Io { path: path.to_owned(), source }
    }

    pub(crate) fn format(path: &Path) -> impl FnOnce(String) -> Self {
        move |message| Self::Format { path: path.to_owned(), message }
    }

    pub(crate) fn invalid(message: impl Into<String>) -> Self {
        Self::Invalid { message: message.into() }
    }
}

/// A parser's result; the caller adds the file's name to the message.
pub(crate) type Parsed<T> = std::result::Result<T, String>;
