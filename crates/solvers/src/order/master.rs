//! The master problem of the cutting planes: a linear program in the pinned values and the cost.

use super::dual_simplex::Affine;
use crate::Status;
use crate::kernels::linalg::solve_small;
use crate::kernels::{self, dot};

/// Minimises θ over `(x, θ)`. All quantities are of order 1.
pub(super) struct Master {
    pins: usize,
    nodes: usize,
    /// The upper bounds, the lower bounds, the order, then the cuts as they came.
    rows: Vec<Row>,
    first_cost_cut: Option<usize>,
}

/// `normal · (x, θ) ≥ level`.
struct Row {
    normal: Vec<f64>,
    level: f64,
    /// The duals of the nodes that it follows from; empty if it needs none.
    duals: Vec<f64>,
}

/// A pinned value is at most the share of the mass that this node has.
#[derive(Clone, Copy)]
pub(super) struct Ceiling {
    pub(super) node: usize,
    pub(super) share: f64,
}

pub(super) struct Answer {
    /// `(x, θ)`, unless the rows contradict each other.
    pub(super) point: Option<Vec<f64>>,
    /// The rows that prove it, with their multipliers.
    proof: Vec<(usize, f64)>,
}

impl Master {
    pub(super) fn new(ceilings: &[Ceiling], nodes: usize) -> Self {
        let pins = ceilings.len();
        let row = |entries: &[(usize, f64)]| {
            let mut normal = vec![0.0; pins + 1];
            entries.iter().for_each(|&(k, value)| normal[k] = value);
            Row { normal, level: 0.0, duals: Vec::new() }
        };
        let mut rows = Vec::new();
        for (k, ceiling) in ceilings.iter().enumerate() {
            let mut duals = vec![0.0; nodes];
            duals[ceiling.node] = -1.0;
            rows.push(Row { level: -ceiling.share, duals, ..row(&[(k, -1.0)]) });
        }
        rows.extend((0..pins).map(|k| row(&[(k, 1.0)])));
        rows.extend((1..pins).map(|k| row(&[(k - 1, 1.0), (k, -1.0)])));
        Self { pins, nodes, rows, first_cost_cut: None }
    }

    /// `cut(x) ≤ θ` for a cost, or else `cut(x) ≤ 0`.
    pub(super) fn add(&mut self, cut: Affine, is_cost: bool) {
        if is_cost {
            self.first_cost_cut.get_or_insert(self.rows.len());
        }
        let normal = cut.slopes.iter().map(|slope| -slope).chain([f64::from(is_cost)]).collect();
        self.rows.push(Row { normal, level: cut.constant, duals: cut.duals });
    }

    /// The duals of the nodes behind an answer with no floor. Their product with the weights is θ, or for
    /// a contradiction is positive although they are feasible for a cost of zero.
    pub(super) fn duals(&self, answer: &Answer) -> Vec<f64> {
        let mut duals = vec![0.0; self.nodes];
        for &(row, multiplier) in
            answer.proof.iter().filter(|(row, _)| !self.rows[*row].duals.is_empty())
        {
            kernels::add_scaled(&mut duals, multiplier.max(0.0), &self.rows[row].duals);
        }
        duals
    }

    /// Solves with the lowest pin at `floor` or above, by the dual simplex method. It is an error if
    /// rounding keeps it from finishing.
    pub(super) fn solve(&mut self, floor: f64) -> Result<Answer, Status> {
        let (pins, size) = (self.pins, self.pins + 1);
        self.rows[2 * pins - 1].level = floor;
        let rows = &self.rows;
        // One cost cut, with each x at the end of its range that lowers it, is dual feasible.
        let first = self.first_cost_cut.ok_or(Status::Stalled)?;
        let mut active: Vec<usize> = (0..pins)
            .map(|k| if rows[first].normal[k] > 0.0 { k } else { pins + k })
            .chain([first])
            .collect();
        for step in 0..200 * rows.len() {
            let mut matrix: Vec<f64> =
                active.iter().flat_map(|&row| rows[row].normal.iter().copied()).collect();
            let mut transposed = kernels::transposed(&matrix, size);
            let mut point: Vec<f64> = active.iter().map(|&row| rows[row].level).collect();
            if !solve_small(&mut matrix, size, &mut point) {
                break;
            }
            let violation = |row: &usize| rows[*row].level - dot(&rows[*row].normal, &point);
            let mut violated =
                (0..rows.len()).filter(|row| !active.contains(row) && violation(row) > 5e-14);
            // Bland's rule takes over if the greedy one seems to cycle.
            let entering = if step < 4 * rows.len() {
                violated.max_by(|p, q| violation(p).total_cmp(&violation(q)))
            } else {
                violated.next()
            };

            // The multipliers of the active rows, and the entering row in terms of them.
            let normal = |k: usize| entering.map_or(0.0, |row| rows[row].normal[k]);
            let mut both: Vec<f64> =
                (0..size).flat_map(|k| [f64::from(k == pins), normal(k)]).collect();
            if !solve_small(&mut transposed, size, &mut both) {
                break;
            }
            let Some(entering) = entering else {
                let proof = (0..size).map(|k| (active[k], both[2 * k])).collect();
                return Ok(Answer { point: Some(point), proof });
            };
            let ratio = |k: &usize| both[2 * k].max(0.0) / both[2 * k + 1];
            let leaving = (0..size)
                .filter(|k| both[2 * k + 1] > 1e-9)
                .min_by(|p, q| ratio(p).total_cmp(&ratio(q)).then(active[*p].cmp(&active[*q])));
            let Some(leaving) = leaving else {
                let others = (0..size).map(|k| (active[k], -both[2 * k + 1]));
                return Ok(Answer {
                    point: None,
                    proof: others.chain([(entering, 1.0)]).collect(),
                });
            };
            active[leaving] = entering;
        }
        Err(Status::Stalled)
    }
}
