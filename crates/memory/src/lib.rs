//! How much memory this process may still use. It serves `ot-solvers` and `ot-datasets`, and is no
//! interface of its own.
//!
//! A process that outgrows a limit is aborted or killed without a word, so large needs are checked first.

mod guard;
mod limits;

use std::fmt;

pub use guard::Guard;

/// Smaller needs are granted unseen, since asking the system would take longer than using them.
const LEAST_CHECKED: u128 = 16 << 20;

/// What one limit leaves.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Room {
    /// The bytes that are left.
    pub bytes: u64,
    /// The limit, in words that can follow "but".
    pub limit: &'static str,
}

/// A need that does not fit. It reads "needs N bytes of memory, but ...".
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Shortage {
    /// The bytes that are needed.
    pub needed: u128,
    /// The tightest limit.
    pub room: Room,
}

impl fmt::Display for Shortage {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        let Self { needed, room } = self;
        let wanted = *needed as f64 / 1e9;
        let left = room.bytes as f64 / 1e9;
        write!(formatter, "needs {needed} bytes ({wanted:.2} GB) of memory, ")?;
        write!(formatter, "but {} leaves {left:.2} GB", room.limit)
    }
}

/// Checks that `bytes` can be allocated and used, beside what the process already holds.
///
/// # Errors
/// With the tightest limit, if they cannot.
pub fn check(bytes: u128) -> Result<(), Shortage> {
    if bytes < LEAST_CHECKED {
        return Ok(());
    }
    let room = limits::room();
    if bytes > room.bytes.into() { Err(Shortage { needed: bytes, room }) } else { Ok(()) }
}
