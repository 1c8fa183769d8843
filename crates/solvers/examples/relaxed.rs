//! Two ways to leave an outlier behind: a penalty on the marginals, and a cap on the mass that moves.

use ot_solvers::ndarray::array;
use ot_solvers::{Control, Problem, partial, unbalanced_entropic};

fn main() -> ot_solvers::Result<()> {
    let cost = array![[0.0, 1.0, 50.0], [1.0, 0.0, 40.0], [2.0, 1.0, 30.0]];
    let (problem, control) = (Problem::new(cost.view())?, Control::default());
    let penalised = unbalanced_entropic::Settings::new(0.1, [1.0, 1.0]);
    let capped = partial::Settings::default().mass(2.0 / 3.0);
    for solution in [
        unbalanced_entropic::solve(&problem, &penalised, &control)?,
        partial::solve(&problem, &capped, &control)?,
    ] {
        println!("{}: mass {:.3}", solution.status, solution.mass);
        println!("{:.3}", solution.plan.into_dense()?);
    }
    Ok(())
}
