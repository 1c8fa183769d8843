//! Optimal-transport solvers for the CPU.
//!
//! A checked [`Problem`], a solver's settings and a [`Control`] go in; a [`Solution`] comes out. Bad
//! input is an [`Error`], and how a valid run ended is the solution's [`Status`].
//!
//! ```
//! use ndarray::array;
//! use ot_solvers::{Control, Metric, Problem, Status, cost_matrix, entropic};
//!
//! let source = array![[0.0, 0.0], [1.0, 0.0]];
//! let target = array![[0.0, 1.0], [1.0, 1.0], [2.0, 1.0]];
//! let cost = cost_matrix(source.view(), target.view(), Metric::SquaredEuclidean)?;
//! let problem = Problem::new(cost.view())?;
//! let solution = entropic::solve(&problem, &entropic::Settings::new(0.1), &Control::default())?;
//! assert_eq!(solution.status, Status::Converged);
//! assert_eq!(solution.plan.into_dense()?.dim(), (2, 3));
//! # Ok::<(), ot_solvers::Error>(())
//! ```
//!
//! The solvers use the current rayon pool, so `pool.install(|| ...)` chooses the threads. Results do
//! not depend on their number.

pub mod adaptation;
mod control;
pub mod entropic;
mod error;
pub mod exact;
pub mod group_sparse;
mod interior;
mod kernels;
mod macros;
pub mod named;
mod optim;
pub mod order;
pub mod partial;
mod problem;
mod scaling;
mod solution;
pub mod sum_of_norms;
mod tree;
pub mod unbalanced;
pub mod unbalanced_entropic;

pub use control::route::Route;
pub use control::status::Status;
pub use control::{Control, Observer, Progress};
pub use error::{Error, Result};
pub use kernels::simd_level;
pub use ndarray;
pub use problem::Problem;
pub use problem::admission::MASS_TOLERANCE;
pub use problem::classes::Classes;
pub use problem::metric::Metric;
pub use problem::point_cost::{PointCost, cost_matrix, normalize_by_max};
pub use problem::sparse_cost::SparseCost;
pub use solution::Solution;
pub use solution::plan::Plan;
