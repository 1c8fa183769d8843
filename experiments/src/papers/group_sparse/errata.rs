//! Counterexamples to printed statements.

use ot_datasets::generators::Mixture;
use ot_solvers::group_sparse::{self, Settings};
use ot_solvers::{Classes, Control, Problem};
use rand::SeedableRng;
use rand_chacha::ChaCha8Rng;

use crate::failure::Result;
use crate::study::clouds::{Normalize, squared_cost};
use crate::study::{Counterexample, errata};

errata! {
    /// A counterexample to a statement of the group-sparse paper, as printed and as repaired.
    "group-sparse-errata":
    RawCost => Counterexample {
        printed: optimum(20, Normalize::None)?,
        repaired: optimum(20, Normalize::Max)?,
    },
    // Both forms are about the same optimum, and differ in what they say of it.
    ConvergedValues => {
        let found = optimum(10, Normalize::Max)?;
        Counterexample { printed: found, repaired: found }
    },
}

/// Table 1's largest objective, which is at γ = 1000 and ρ = 0.8.
fn optimum(classes: usize, normalize: Normalize) -> Result<f64> {
    let mut rng = ChaCha8Rng::seed_from_u64(0);
    let source = Mixture::row_of_classes(classes, -5.0)?.sample(10 * classes, &mut rng);
    let target = Mixture::row_of_classes(classes, 5.0)?.sample(10 * classes, &mut rng);
    let cost = squared_cost(&source, &target, normalize)?;
    let problem = Problem::new(cost.view())?;
    let labels = Classes::new(&source.labels);
    Ok(group_sparse::solve(&problem, &labels, &Settings::new(1000.0, 0.8), &Control::default())?
        .objective)
}
