//! Users' own code, which runs as other processes: contenders, which are solvers that we grade from their
//! plans, and the instances and measures of the general kinds.
//!
//! This folder counts only for the fingerprints of experiments that have such code.
//!
//! It stands apart because a contender's plan may be judged against any of the solvers. A contender's files are
//! recorded like a data section, under the name `solvers.NAME`. A paper's own Python script is built in with its
//! config, and runs as a contender.

mod curve;
mod generator;
mod instance;
mod judge;
mod lane;
mod measures;
mod process;
mod protocol;
mod roster;
mod scores;
mod session;

pub(crate) use generator::{Generated, generate};
pub(crate) use instance::Instance;
pub(crate) use judge::{Judge, with_defaults};
pub(crate) use lane::Entry;
pub(crate) use measures::Measures;
pub(crate) use process::kill_all_and_exit;
pub(crate) use roster::Contenders;
pub(crate) use scores::{AGAINST_EXACT, Scores};
pub(crate) use session::is_worth_retrying;

// Through this name a paper's own fingerprint does not reach every solver.
pub(crate) use ot_solvers::named::Kind as ProblemKind;
