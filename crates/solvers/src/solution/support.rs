//! Solving on the rows and columns that have weight.

use ndarray::ArrayView1;

use crate::{Error, Problem, Result, Solution};

/// The indices of the rows and columns of positive weight.
pub(crate) struct Support {
    pub(crate) rows: Vec<usize>,
    pub(crate) columns: Vec<usize>,
}

impl Problem<'_> {
    pub(crate) fn support(&self) -> Support {
        let positive = |weights: &[f64]| (0..weights.len()).filter(|&k| weights[k] > 0.0).collect();
        Support { rows: positive(self.a()), columns: positive(self.b()) }
    }

    /// The same problem with no weight on the points that have no allowed pair with a point of positive weight.
    pub(crate) fn reachable(&self) -> Problem<'_> {
        let has_two_sides = self.mass() > 0.0 && self.b().iter().any(|&b| b > 0.0);
        if has_two_sides && self.allows_all_pairs() {
            return self.borrowed();
        }
        let [f, g] = [self.a(), self.b()].map(|weights| {
            weights
                .iter()
                .map(|&weight| if weight > 0.0 { 0.0 } else { f64::NEG_INFINITY })
                .collect::<Vec<_>>()
        });
        let kept = |weights: &[f64], least: Vec<f64>| {
            weights
                .iter()
                .zip(least)
                .map(|(&weight, least)| if least.is_finite() { weight } else { 0.0 })
                .collect()
        };
        let (a, b) = (
            kept(self.a(), self.cost().row_minima(&g)),
            kept(self.b(), self.cost().column_minima(&f)),
        );
        self.borrowed().with_summed_weights(a, b)
    }

    /// Runs `solve` on the rows and columns of positive weight and puts the result back in place.
    ///
    /// A left-out row or column gets the largest dual that keeps `f_i + g_j ≤ C_ij`.
    pub(crate) fn on_support(
        &self,
        solve: impl FnOnce(&Problem, &Support) -> Result<Solution>,
    ) -> Result<Solution> {
        let support = self.support();
        let (n, m) = self.shape();
        if (support.rows.len(), support.columns.len()) == (n, m) {
            return solve(self, &support);
        }
        let renumber = |mut error| {
            if let Error::Underflow { side, index, .. } = &mut error {
                *index = if *side == "row" { &support.rows } else { &support.columns }[*index];
            }
            error
        };
        let mut solution =
            solve(&self.select(&support.rows, &support.columns)?, &support).map_err(renumber)?;
        solution.plan = solution.plan.embed((n, m), &support.rows, &support.columns)?;
        let complete = |mut all: Vec<f64>, kept: &[usize], known: ArrayView1<f64>| {
            all.iter_mut().filter(|dual| **dual == f64::INFINITY).for_each(|dual| *dual = 0.0);
            kept.iter().zip(known).for_each(|(&k, &dual)| all[k] = dual);
            all
        };
        let g =
            complete(vec![f64::NEG_INFINITY; m], &support.columns, solution.column_duals.view());
        let f = complete(self.cost().row_minima(&g), &support.rows, solution.row_duals.view());
        solution.column_duals =
            complete(self.cost().column_minima(&f), &support.columns, solution.column_duals.view())
                .into();
        solution.row_duals = f.into();
        Ok(solution)
    }
}
