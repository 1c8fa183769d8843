//! Entropic transport with the non-convex class penalty.

use ot_solvers::ndarray::array;
use ot_solvers::{Classes, Control, Problem, adaptation::lpl1};

fn main() -> ot_solvers::Result<()> {
    let cost = array![[0.0, 1.0, 4.0], [1.0, 0.0, 1.0], [2.0, 0.5, 0.5], [4.0, 1.0, 0.0]];
    let problem = Problem::new(cost.view())?;
    let classes = Classes::new(["oak", "oak", "pine", "pine"]);
    let solution =
        lpl1::solve(&problem, &classes, &lpl1::Settings::new(0.5, 0.2), &Control::default())?;
    println!("{}: objective {:.6}", solution.status, solution.objective);
    println!("{:.3}", solution.plan.into_dense()?);
    Ok(())
}
