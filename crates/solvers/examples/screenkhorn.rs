//! Screenkhorn on a budget of three rows and two columns.

use ot_solvers::ndarray::array;
use ot_solvers::{Control, Problem, entropic::screenkhorn};

fn main() -> ot_solvers::Result<()> {
    let cost = array![[0.0, 1.0, 4.0], [1.0, 0.0, 1.0], [2.0, 0.5, 0.5], [4.0, 1.0, 0.0]];
    let problem = Problem::new(cost.view())?;
    let settings = screenkhorn::Settings::new(1.0, screenkhorn::Budget::Points(3, 2));
    let solution = screenkhorn::solve(&problem, &settings, &Control::default())?.solution;
    println!("marginal error {:.3}", solution.marginal_error);
    println!("{}: objective {:.6}", solution.status, solution.objective);
    println!("{:.3}", solution.plan.into_dense()?);
    Ok(())
}
