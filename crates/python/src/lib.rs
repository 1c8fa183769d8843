//! `ot_repro._native`, the binding of `ot-solvers`. The Python package converts every array to
//! an aligned, row-major one before it calls in.
#![cfg(feature = "extension")]

mod pairwise;
mod parameters;
mod plan;
mod points;
mod request;
mod solve;
mod threads;

// The pools' lock relies on the GIL.
#[pyo3::pymodule(gil_used = true)]
mod _native {
    #[pymodule_export]
    use super::pairwise::pairwise;
    #[pymodule_export]
    use super::parameters::{describe_problems, problems_without_kernels};
    #[pymodule_export]
    use super::plan::CompactPlan;
    #[pymodule_export]
    use super::points::{cost_matrix, map_points};
    #[pymodule_export]
    use super::solve::{solve, solve_many};

    #[pymodule_export]
    const VERSION: &str = env!("CARGO_PKG_VERSION");
}
