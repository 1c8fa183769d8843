//! Exact transport with given weights.

use ot_solvers::ndarray::array;
use ot_solvers::{Control, Problem, exact};

fn main() -> ot_solvers::Result<()> {
    let cost = array![[0.0, 1.0, 4.0], [1.0, 0.0, 1.0], [2.0, 0.5, 0.5], [4.0, 1.0, 0.0]];
    let (a, b) = (array![0.1, 0.2, 0.3, 0.4], array![0.5, 0.25, 0.25]);
    let problem = Problem::new(cost.view())?.with_weights(a.view(), b.view())?;
    let solution = exact::solve(&problem, &exact::Settings::default(), &Control::default())?;
    println!("{}: objective {:.6}", solution.status, solution.objective);
    println!("{:.3}", solution.plan.into_dense()?);
    Ok(())
}
