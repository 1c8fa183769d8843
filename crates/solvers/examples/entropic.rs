//! Entropic transport between two clouds, without storing their cost.

use ot_solvers::ndarray::array;
use ot_solvers::{Control, Metric, PointCost, Problem, entropic};

fn main() -> ot_solvers::Result<()> {
    let source = array![[0.0, 0.0], [0.2, 0.0], [3.0, 0.0], [3.2, 0.0]];
    let target = array![[0.0, 1.0], [0.3, 1.0], [3.0, 1.0], [3.3, 1.0]];
    let problem = Problem::from_points(PointCost::new(
        source.view(),
        target.view(),
        Metric::SquaredEuclidean,
    )?);
    let solution = entropic::solve(&problem, &entropic::Settings::new(0.1), &Control::default())?;
    println!("{}: objective {:.6}", solution.status, solution.objective);
    println!("{:.3}", solution.plan.into_dense()?);
    Ok(())
}
