//! Lim, Wynter and Lim (2021): Order Constraints in Optimal Transport.

mod annotations;
mod diagrams;
mod errata;
mod explanations;
mod network;
mod pins;
mod scoring;
mod solvers;
mod task;
mod words;

use crate::study::Kind;

pub(super) const KINDS: &[Kind] = &[
    annotations::ANNOTATIONS,
    diagrams::ALIGNMENTS,
    diagrams::SEARCH,
    errata::ERRATA,
    network::NETWORK,
    solvers::SOLVERS,
    task::TASK,
];
