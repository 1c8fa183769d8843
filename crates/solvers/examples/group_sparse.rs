//! Group-sparse transport by the paper's method.

use ot_solvers::ndarray::array;
use ot_solvers::{Classes, Control, Problem, group_sparse};

fn main() -> ot_solvers::Result<()> {
    let cost = array![[0.0, 1.0, 4.0], [1.0, 0.0, 1.0], [2.0, 0.5, 0.5], [4.0, 1.0, 0.0]];
    let problem = Problem::new(cost.view())?;
    let classes = Classes::new(["oak", "oak", "pine", "pine"]);
    let settings = group_sparse::Settings::new(1.0, 0.8).method(group_sparse::Method::Fast);
    let solution = group_sparse::solve(&problem, &classes, &settings, &Control::default())?;
    println!("{}: objective {:.6}", solution.status, solution.objective);
    println!("{:.3}", solution.plan.into_dense()?);
    Ok(())
}
