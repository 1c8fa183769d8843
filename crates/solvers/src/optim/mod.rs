//! General optimisers that several solvers share.

mod anderson;
mod conjugate_gradients;
mod lbfgsb;
mod line_search;
mod pace;
mod secants;

pub(crate) use anderson::Anderson;
pub(crate) use conjugate_gradients::{NewtonSolver, SymmetricOperator};
pub(crate) use lbfgsb::{Bounds, Lbfgsb, Objective};
pub(crate) use line_search::{Trial, search as line_search};
pub(crate) use pace::Pace;
