//! Contenders: users' own solvers, which run as other processes and are graded from their plans.
//!
//! This folder counts only for the fingerprints of experiments that have contenders.

mod instance;
mod judge;
mod lane;
mod process;
mod protocol;
mod roster;
mod session;

pub(crate) use instance::Instance;
pub(crate) use judge::{Judge, with_defaults};
pub(crate) use lane::Entry;
pub(crate) use process::kill_all_and_exit;
pub(crate) use roster::Contenders;
pub(crate) use session::is_worth_retrying;

// Through this name a paper's own fingerprint does not reach every solver.
pub(crate) use ot_solvers::named::Kind as ProblemKind;
