//! Errors, sorted by whose fault they are.

use std::path::Path;

pub type Result<T, E = Error> = std::result::Result<T, E>;

#[derive(Clone, Debug, thiserror::Error)]
pub enum Error {
    /// Bad usage or input.
    #[error("{0}")]
    Input(String),
    /// An I/O error, or a fault of ours.
    #[error("{0}")]
    Run(String),
}

impl Error {
    pub fn io<E: std::fmt::Display>(path: &Path) -> impl FnOnce(E) -> Self {
        move |error| Self::Run(format!("{}: {error}", path.display()))
    }
}

/// Returns an [`Error::Input`], or what the function's error makes of one.
#[macro_export]
macro_rules! refuse {
    ($($message:tt)*) => { return Err($crate::error::Error::Input(format!($($message)*)).into()) };
}

/// Runs `work`, turning a panic into an error.
pub fn contain<T, E: From<Error>>(work: impl FnOnce() -> Result<T, E>) -> Result<T, E> {
    std::panic::catch_unwind(std::panic::AssertUnwindSafe(work)).unwrap_or_else(|panic| {
        let message = panic
            .downcast_ref::<String>()
            .map(String::as_str)
            .or(panic.downcast_ref::<&str>().copied());
        Err(Error::Run(format!("internal error: {}", message.unwrap_or("a panic"))).into())
    })
}
