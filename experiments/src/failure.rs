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

    /// A solver's refusal, after the names of those of the `inputs` that it concerns.
    pub(crate) fn of_inputs(
        error: ot_solvers::Error,
        inputs: impl IntoIterator<Item = (ot_solvers::named::Role, String)>,
    ) -> Self {
        let concerned = inputs.into_iter().filter(|(role, _)| error.concerns(*role));
        let names: Vec<String> = concerned.map(|(_, name)| name).collect();
        if names.is_empty() {
            error.into()
        } else {
            Self::Input(format!("{}: {error}", names.join(" and ")))
        }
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

impl From<ot_records::error::Error> for Failure {
    fn from(error: ot_records::error::Error) -> Self {
        match error {
            ot_records::error::Error::Input(message) => Self::Input(message),
            ot_records::error::Error::Run(message) => Self::Run(message),
        }
    }
}

/// For a study that meets, while it runs, a fault that its check would have refused.
impl From<ot_records::settings::Fault> for Failure {
    fn from(fault: ot_records::settings::Fault) -> Self {
        Self::Input(fault.message)
    }
}
