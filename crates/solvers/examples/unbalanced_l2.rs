//! Unbalanced transport with the ℓ2 penalty, by FISTA with safe screening.

use ot_solvers::ndarray::array;
use ot_solvers::{Control, Problem, unbalanced};

fn main() -> ot_solvers::Result<()> {
    use unbalanced::{Method, Penalty, Rule, Settings};

    let cost = array![[0.0, 1.0, 4.0], [1.0, 0.0, 1.0], [2.0, 0.5, 0.5], [4.0, 1.0, 0.0]];
    let problem = Problem::new(cost.view())?;
    let settings = Settings::new(Penalty::L2, 0.1).method(Method::Fista).rule(Rule::SaCtp);
    let solution = unbalanced::solve(&problem, &settings, &Control::default())?;
    println!("{}: objective {:.6}", solution.status, solution.objective);
    println!("{:.3}", solution.plan.into_dense()?);
    Ok(())
}
