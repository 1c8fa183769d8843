//! The solvers against independent answers, hand-solved cases and optimality conditions.

mod adaptation;
mod cost;
mod entropic;
mod exact;
mod screenkhorn;
mod support;
