//! Lim, Wynter and Lim (2021): Order Constraints in Optimal Transport.

mod annotations;
mod diagrams;
mod solvers;
mod task;
mod words;

pub(super) use annotations::ANNOTATIONS;
pub(super) use diagrams::{ALIGNMENTS, SEARCH};
pub(super) use solvers::SOLVERS;
pub(super) use task::TASK;
