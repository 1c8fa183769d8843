//! Entropic transport with the convex class penalty.

use ot_solvers::ndarray::array;
use ot_solvers::{Classes, Control, Problem, adaptation::l1l2};

fn main() -> ot_solvers::Result<()> {
    let cost = array![[0.0, 1.0, 4.0], [1.0, 0.0, 1.0], [2.0, 0.5, 0.5], [4.0, 1.0, 0.0]];
    let problem = Problem::new(cost.view())?;
    let classes = Classes::new(["oak", "oak", "pine", "pine"]);
    let solution =
        l1l2::solve(&problem, &classes, &l1l2::Settings::new(0.5, 1.0), &Control::default())?;
    println!("{}: objective {:.6}", solution.status, solution.objective);
    println!("{:.3}", solution.plan.into_dense()?);
    Ok(())
}
