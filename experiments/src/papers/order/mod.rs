//! Lim, Wynter and Lim (2021): Order Constraints in Optimal Transport.

mod annotations;
mod diagrams;
mod solvers;
mod task;
mod words;
use crate::study::Kind;

pub(super) const KINDS: &[Kind] = &[
    annotations::ANNOTATIONS,
    diagrams::ALIGNMENTS,
    diagrams::SEARCH,
    solvers::SOLVERS,
    task::TASK,
];
