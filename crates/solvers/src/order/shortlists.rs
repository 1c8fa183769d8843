//! Each row's cheapest open cells, so that a ratio test need not read the whole row.
//!
//! Pivots only lower the columns' duals. The value at which a list ended therefore stays a bound on the rest of
//! its row, less whatever has raised a dual since.

use crate::kernels;

const LISTED: usize = 20;

#[derive(Clone)]
pub(super) struct Shortlists {
    rows: Vec<Shortlist>,
    /// The sum of the largest rises of a column's dual.
    risen: f64,
}

#[derive(Clone)]
struct Shortlist {
    /// With the cost of each.
    columns: Vec<(usize, f64)>,
    /// At most `cost - v + risen` for every other open cell.
    rest: f64,
}

impl Shortlists {
    pub(super) fn new(rows: usize) -> Self {
        Self {
            rows: vec![Shortlist { columns: Vec::new(), rest: f64::NEG_INFINITY }; rows],
            risen: 0.0,
        }
    }

    pub(super) fn columns(&self, row: usize) -> &[(usize, f64)] {
        &self.rows[row].columns
    }

    /// At most `cost - v` for each open cell of the row that is not listed.
    pub(super) fn rest(&self, row: usize) -> f64 {
        self.rows[row].rest - self.risen
    }

    pub(super) fn note_rise(&mut self, rise: f64) {
        self.risen += rise.max(0.0);
    }

    /// Follows a change of a cell's cost.
    pub(super) fn set(&mut self, row: usize, column: usize, cost: f64) {
        let columns = &mut self.rows[row].columns;
        columns.retain(|arc| arc.0 != column);
        columns.extend(cost.is_finite().then_some((column, cost)));
    }

    /// From the row's costs, which are +∞ where a cell is not open, and the columns' duals.
    pub(super) fn renew(&mut self, row: usize, costs: &[f64], v: &[f64]) {
        let mut best = Vec::with_capacity(LISTED);
        kernels::smallest_differences(costs, v, f64::INFINITY, LISTED, &mut best);
        let rest = best.get(LISTED - 1).map_or(f64::INFINITY, |last| last.0 + self.risen);
        self.rows[row] = Shortlist {
            columns: best.iter().map(|&(_, column)| (column, costs[column])).collect(),
            rest,
        };
    }
}
