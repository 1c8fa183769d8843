//! The solvers against independent answers, hand-solved cases and optimality conditions.

mod adaptation;
mod cost;
mod entropic;
mod exact;
mod extremes;
mod group_sparse;
mod limits;
mod named;
mod order;
mod screenkhorn;
mod structure;
mod sum_of_norms;
mod support;
mod unbalanced;
