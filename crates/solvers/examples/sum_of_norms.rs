//! Sum-of-norms transport, whose plan falls into blocks.

use ot_solvers::ndarray::array;
use ot_solvers::{Control, Metric, Problem, cost_matrix, sum_of_norms};

fn main() -> ot_solvers::Result<()> {
    use sum_of_norms::{Kernel, Settings};

    let source = array![[0.0, 0.0], [0.2, 0.0], [3.0, 0.0], [3.2, 0.0]];
    let target = array![[0.0, 1.0], [0.3, 1.0], [3.0, 1.0], [3.3, 1.0]];
    let cost = cost_matrix(source.view(), target.view(), Metric::SquaredEuclidean)?;
    let (rows, columns) =
        (Kernel::gaussian(source.view(), 1.0)?, Kernel::gaussian(target.view(), 1.0)?);
    let solution = sum_of_norms::solve(
        &Problem::new(cost.view())?,
        &rows,
        &columns,
        &Settings::new(1.0),
        &Control::default(),
    )?;
    println!("{}: objective {:.6}", solution.status, solution.objective);
    println!("{:.3}", solution.plan.into_dense()?);
    Ok(())
}
