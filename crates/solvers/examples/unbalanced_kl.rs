//! Unbalanced transport with the KL penalty, between unequal masses.

use ot_solvers::ndarray::array;
use ot_solvers::{Control, Problem, unbalanced};

fn main() -> ot_solvers::Result<()> {
    let cost = array![[0.0, 1.0, 4.0], [1.0, 0.0, 1.0], [2.0, 0.5, 0.5], [4.0, 1.0, 0.0]];
    let problem = Problem::new(cost.view())?.with_column_weights(array![1.0, 0.0, 2.0].view())?;
    let settings = unbalanced::Settings::new(unbalanced::Penalty::Kl { epsilon: 0.0 }, 1.0);
    let solution = unbalanced::solve(&problem, &settings, &Control::default())?;
    println!("{}: objective {:.6}", solution.status, solution.objective);
    println!("{:.3}", solution.plan.into_dense()?);
    Ok(())
}
