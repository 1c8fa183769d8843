//! The master problem of the cutting planes: a linear program in the pinned values and the cost.

use super::dual_simplex::Affine;
use crate::Status;
use crate::kernels::dot;
use crate::kernels::linalg::solve_small;

/// Minimises θ over `(x, θ)` subject to rows `normal · (x, θ) ≥ level`. All quantities are of order 1.
pub(super) struct Master {
    pins: usize,
    /// The upper bounds, the lower bounds, the order, then the cuts as they came.
    rows: Vec<(Vec<f64>, f64)>,
    first_cost_cut: Option<usize>,
}

impl Master {
    pub(super) fn new(upper: &[f64]) -> Self {
        let pins = upper.len();
        let normal = |entries: &[(usize, f64)]| {
            (0..=pins)
                .map(|k| entries.iter().find(|entry| entry.0 == k).map_or(0.0, |entry| entry.1))
                .collect()
        };
        let bounds = (0..pins)
            .map(|k| (normal(&[(k, -1.0)]), -upper[k]))
            .chain((0..pins).map(|k| (normal(&[(k, 1.0)]), 0.0)));
        Self {
            pins,
            rows: bounds
                .chain((1..pins).map(|k| (normal(&[(k - 1, 1.0), (k, -1.0)]), 0.0)))
                .collect(),
            first_cost_cut: None,
        }
    }

    /// `cut(x) ≤ θ` for a cost, or else `cut(x) ≤ 0`.
    pub(super) fn add(&mut self, cut: Affine, is_cost: bool) {
        if is_cost {
            self.first_cost_cut.get_or_insert(self.rows.len());
        }
        self.rows.push((
            cut.slopes.iter().map(|slope| -slope).chain([f64::from(is_cost)]).collect(),
            cut.constant,
        ));
    }

    /// `(x, θ)` with the lowest pin at `floor` or above, by the dual simplex method; `Ok(None)` if there
    /// is none, and an error if rounding keeps it from finishing.
    pub(super) fn solve(&mut self, floor: f64) -> Result<Option<Vec<f64>>, Status> {
        let (pins, size) = (self.pins, self.pins + 1);
        self.rows[2 * pins - 1].1 = floor;
        // One cost cut, with each x at the end of its range that lowers it, is dual feasible.
        let first = self.first_cost_cut.ok_or(Status::Stalled)?;
        let mut active: Vec<usize> = (0..pins)
            .map(|k| if self.rows[first].0[k] > 0.0 { k } else { pins + k })
            .chain([first])
            .collect();
        for step in 0..200 * self.rows.len() {
            let mut matrix: Vec<f64> =
                active.iter().flat_map(|&row| self.rows[row].0.iter().copied()).collect();
            let mut transposed = crate::kernels::transposed(&matrix, size);
            let mut point: Vec<f64> = active.iter().map(|&row| self.rows[row].1).collect();
            if !solve_small(&mut matrix, size, &mut point) {
                break;
            }
            let violation = |row: &usize| self.rows[*row].1 - dot(&self.rows[*row].0, &point);
            let mut violated =
                (0..self.rows.len()).filter(|row| !active.contains(row) && violation(row) > 5e-14);
            // Bland's rule takes over if the greedy one seems to cycle.
            let entering = if step < 4 * self.rows.len() {
                violated.max_by(|p, q| violation(p).total_cmp(&violation(q)))
            } else {
                violated.next()
            };
            let Some(entering) = entering else { return Ok(Some(point)) };

            // The multipliers of the active rows, and the entering row in terms of them.
            let mut both: Vec<f64> =
                (0..size).flat_map(|k| [f64::from(k == pins), self.rows[entering].0[k]]).collect();
            if !solve_small(&mut transposed, size, &mut both) {
                break;
            }
            let ratio = |k: &usize| both[2 * k].max(0.0) / both[2 * k + 1];
            let leaving = (0..size)
                .filter(|k| both[2 * k + 1] > 1e-9)
                .min_by(|p, q| ratio(p).total_cmp(&ratio(q)).then(active[*p].cmp(&active[*q])));
            let Some(leaving) = leaving else { return Ok(None) };
            active[leaving] = entering;
        }
        Err(Status::Stalled)
    }
}
