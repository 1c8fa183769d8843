//! Exact transport in which the entry (0, 1) is the largest and (3, 0) the next.

use ot_solvers::ndarray::array;
use ot_solvers::{Control, Problem, order};

fn main() -> ot_solvers::Result<()> {
    let cost = array![[0.0, 1.0, 4.0], [1.0, 0.0, 1.0], [2.0, 0.5, 0.5], [4.0, 1.0, 0.0]];
    let problem = Problem::new(cost.view())?;
    let solution = order::solve(
        &problem,
        &[(0, 1), (3, 0)],
        &order::Settings::default(),
        &Control::default(),
    )?;
    println!("{}: objective {:.6}", solution.status, solution.objective);
    println!("{:.3}", solution.plan.into_dense()?);
    Ok(())
}
