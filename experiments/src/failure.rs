//! Errors, sorted by exit code.

use std::path::Path;
use std::process::ExitCode;

pub(crate) type Result<T, E = Failure> = std::result::Result<T, E>;

#[derive(Clone, Debug, thiserror::Error)]
pub(crate) enum Failure {
    /// Bad usage or input.
    #[error("{0}")]
    Input(String),
    /// A data file that cannot be used; unlike other faults inside a cell, it counts as bad input.
    #[error("{0}")]
    Data(String),
    /// A failed cell or an I/O error.
    #[error("{0}")]
    Run(String),
}

impl Failure {
    pub(crate) fn exit_code(&self) -> ExitCode {
        ExitCode::from(match self {
            Self::Run(_) => 1,
            Self::Input(_) | Self::Data(_) => 2,
        })
    }

    pub(crate) fn io<E: std::fmt::Display>(path: &Path) -> impl FnOnce(E) -> Self {
        move |error| Self::Run(format!("{}: {error}", path.display()))
    }
}

impl From<ot_solvers::Error> for Failure {
    fn from(error: ot_solvers::Error) -> Self {
        Self::Input(error.to_string())
    }
}

impl From<ot_datasets::Error> for Failure {
    fn from(error: ot_datasets::Error) -> Self {
        use std::io::ErrorKind::{IsADirectory, NotFound};
        match &error {
            ot_datasets::Error::Io { source, .. }
                if !matches!(source.kind(), NotFound | IsADirectory) =>
            {
                Self::Run(error.to_string())
            }
            ot_datasets::Error::Download { .. } => Self::Run(error.to_string()),
            _ => Self::Data(error.to_string()),
        }
    }
}

impl From<polars::error::PolarsError> for Failure {
    fn from(error: polars::error::PolarsError) -> Self {
        Self::Run(format!("a table could not be built: {error}"))
    }
}

/// Returns a [`Failure::Input`].
macro_rules! refuse {
    ($($message:tt)*) => { return Err($crate::failure::Failure::Input(format!($($message)*))) };
}
pub(crate) use refuse;

/// `unknown WHAT 'NAME'`, with the nearest valid name and, if they are few, all of them.
pub(crate) fn unknown<S: AsRef<str>>(
    what: &str,
    name: &str,
    known: impl IntoIterator<Item = S>,
) -> String {
    let known: Vec<String> = known.into_iter().map(|known| known.as_ref().to_owned()).collect();
    let similarity =
        |other: &&String| strsim::jaro_winkler(&name.to_lowercase(), &other.to_lowercase());
    match known.iter().max_by(|p, q| similarity(p).total_cmp(&similarity(q))) {
        None => format!("unknown {what} '{name}'; there is none"),
        Some(nearest) if known.len() == 1 || known.len() > 40 => {
            format!("unknown {what} '{name}'; did you mean '{nearest}'?")
        }
        Some(nearest) => format!(
            "unknown {what} '{name}'; did you mean '{nearest}'? (valid: {})",
            known.join(", ")
        ),
    }
}

/// Runs `work`, turning a panic into a failure.
pub(crate) fn contain<T>(work: impl FnOnce() -> Result<T>) -> Result<T> {
    std::panic::catch_unwind(std::panic::AssertUnwindSafe(work)).unwrap_or_else(|panic| {
        let message = panic
            .downcast_ref::<String>()
            .map(String::as_str)
            .or(panic.downcast_ref::<&str>().copied());
        Err(Failure::Run(format!("internal error: {}", message.unwrap_or("a panic"))))
    })
}
