//! Diagonally preconditioned PDHG with Halpern's anchoring, restarted in cycles.
//!
//! The state is the plan `X`, a vector `Y_e` for each edge, and the multipliers of the marginals. With
//! `T` one PDHG step, step `k` of a cycle is `z ← (k+1)/(k+2) (2T(z) - z) + z₀/(k+2)`, and the last is `T`.

use super::certificate::Certificate;
use super::model::{Graph, Model};
use crate::control::Monitor;
use crate::control::route::Step;
use crate::kernels::{self, EdgeStep};
use crate::{Result, Status};

/// Lighter lines than this share of the mean weight all get the same steps.
const LEAST_SIZE: f64 = 1e-6;

/// The edge duals of one side.
struct Side<'m> {
    graph: &'m Graph,
    /// An edge's scale is this times its weight.
    scale: f64,
    /// How large the entries of each line can be, from 0 to 1.
    sizes: &'m [f64],
    duals: Vec<f64>,
    anchor: Vec<f64>,
    /// Its part of `G`, by lines.
    divergence: Vec<f64>,
}

impl<'m> Side<'m> {
    /// With a `floor` on the distances, the duals start at the reweighted method's.
    fn new(
        graph: &'m Graph,
        sizes: &'m [f64],
        cost_scale: f64,
        lines: &[f64],
        floor: Option<f64>,
    ) -> Result<Self> {
        let scale = (1.5 * cost_scale * graph.lines as f64 / graph.total_weight()).min(1.0);
        let zeros = || kernels::zeros(graph.edges.len(), graph.len);
        let mut side = Self {
            graph,
            scale,
            sizes,
            duals: zeros()?,
            anchor: zeros()?,
            divergence: vec![0.0; lines.len()],
        };
        if let Some(floor) = floor {
            side.step(lines, floor.recip(), [1.0, 0.0, 0.0]);
            side.anchor.copy_from_slice(&side.duals);
        }
        Ok(side)
    }

    fn step(&mut self, lines: &[f64], step: f64, mix: [f64; 3]) {
        let step = EdgeStep {
            edges: &self.graph.edges,
            len: self.graph.len,
            lines,
            step,
            sizes: self.sizes,
            mix,
            anchor: &self.anchor,
        };
        kernels::edge_step(step, &mut self.duals, &mut self.divergence);
    }

    /// The sum of the scales of each line's edges.
    fn degrees(&self) -> Vec<f64> {
        let mut degrees = vec![0.0; self.graph.lines];
        self.graph.edges.iter().for_each(|&(l, k, weight)| {
            [l, k].into_iter().for_each(|line| degrees[line as usize] += self.scale * weight)
        });
        degrees
    }

    /// Anchors at the current duals, and returns how far they have moved in the method's norm.
    fn restart(&mut self) -> f64 {
        let pairs =
            self.duals.chunks_exact(self.graph.len).zip(self.anchor.chunks_exact(self.graph.len));
        let moved = pairs
            .zip(&self.graph.edges)
            .map(|((dual, anchor), edge)| {
                let size = self.sizes[edge.0 as usize].max(self.sizes[edge.1 as usize]);
                2.0 * size * kernels::squared_distance(dual, anchor)
                    / (self.scale * edge.2).max(1e-300)
            })
            .sum();
        self.anchor.copy_from_slice(&self.duals);
        moved
    }
}

pub(super) fn run(
    model: &Model,
    mut plan: Vec<f64>,
    floors: Option<&[f64; 2]>,
    certificate: &mut Certificate,
    monitor: &mut Monitor,
) -> Result<Status> {
    monitor.take(Step::Pdhg);
    let ((n, m), scale) = (model.problem.shape(), model.cost_scale);
    let sizes = [model.problem.a(), model.problem.b()].map(|weights| line_sizes(model, weights));
    let side = |k: usize| {
        let floor = floors.map(|floors| floors[k]);
        Side::new(&model.graphs[k], &sizes[k], scale, &model.lines(&plan)[k], floor)
    };
    let (mut rows, mut columns) = (side(0)?, side(1)?);
    let mut curvature = vec![2.0 * scale; n * m];
    kernels::add_outer_sum(&mut curvature, &rows.degrees(), &columns.degrees());
    // With equal steps for all, the multiplier of a light line would take a million steps to move.
    let entry_sizes: Vec<f64> =
        sizes[0].iter().flat_map(|row| sizes[1].iter().map(|column| row.min(*column))).collect();
    curvature.iter_mut().zip(&entry_sizes).for_each(|(curvature, size)| *curvature /= size);
    let node_sizes = <[_; 2]>::from(kernels::marginals(&entry_sizes, m)).concat();
    drop(entry_sizes);
    let weights = [model.problem.a(), model.problem.b()].concat();
    if model.has_outliers && floors.is_none() {
        certificate.update(plan.clone(), vec![0.0; n * m], monitor)?;
    }
    let has_duals = model.has_outliers || floors.is_some();
    let mut multipliers = starting_multipliers(model, has_duals.then_some(&certificate.duals));
    let (mut balance, mut steps, mut idle, mut least_gap) =
        (3.0 * ((n * m) as f64).sqrt() / model.mass, 0, 0, f64::INFINITY);
    let parallel = model.pair_bytes() > 1 << 20;
    loop {
        let (plan_anchor, multiplier_anchor) = (plan.clone(), multipliers.clone());
        // Short cycles suit most problems, but an ill-conditioned one gains nothing within them.
        let length = (3 * steps / 10).clamp(20, 100).max(steps / 10);
        let mut stop = None;
        for k in 0..length {
            let pull = 1.0 / (k + 2) as f64;
            let last = k + 1 == length || monitor.is_last_iteration() || stop.is_some();
            let mix = if last { [1.0, 0.0, 0.0] } else { [2.0 - 2.0 * pull, pull - 1.0, pull] };
            let mut ahead = model.joined([rows.divergence.clone(), columns.divergence.clone()]);
            kernels::add_outer_sum(&mut ahead, &multipliers[..n], &multipliers[n..]);
            for (((ahead, x), anchor), (cost, curvature)) in ahead
                .iter_mut()
                .zip(&mut plan)
                .zip(&plan_anchor)
                .zip(model.cost.iter().zip(&curvature))
            {
                let moved = *x - (*ahead + cost) * 0.99 / (balance * curvature);
                let next = if moved > 0.0 { moved } else { 0.0 };
                (*ahead, *x) = (2.0 * next - *x, mix[0] * next + mix[1] * *x + mix[2] * anchor);
            }
            let [by_rows, by_columns] = model.lines(&ahead);
            let mut step_rows = || rows.step(&by_rows, 0.5 * balance * rows.scale, mix);
            let mut step_columns = || columns.step(&by_columns, 0.5 * balance * columns.scale, mix);
            if parallel {
                rayon::join(step_rows, step_columns)
            } else {
                (step_rows(), step_columns())
            };
            let sums = <[_; 2]>::from(kernels::marginals(&ahead, m)).concat();
            for (node, multiplier) in multipliers.iter_mut().enumerate() {
                let sigma = balance * scale / node_sizes[node];
                let next = (*multiplier + sigma * (sums[node] - weights[node]))
                    / (1.0 + model.theta.map_or(0.0, |theta| sigma / theta));
                *multiplier =
                    mix[0] * next + mix[1] * *multiplier + mix[2] * multiplier_anchor[node];
            }
            monitor.count((model.pair_bytes() / 16) as usize + 4 * n * m);
            steps += 1;
            if last {
                break;
            }
            // Only a plain step leaves the duals in their balls, so one more follows a stop.
            stop = monitor.step(f64::NAN, 0.0);
        }

        let divergence = model.joined([rows.divergence.clone(), columns.divergence.clone()]);
        certificate.update(plan.clone(), divergence, monitor)?;
        certificate.try_transport_plan()?;
        let gap = certificate.gap();
        idle = if gap < 0.999 * least_gap || gap > 1e-11 { 0 } else { idle + 1 };
        least_gap = least_gap.min(gap);
        if let Some(status) = stop
            .or_else(|| monitor.step(gap, certificate.tolerance))
            .or((idle > 10).then_some(Status::Stalled))
        {
            return Ok(status);
        }
        // Balance the steps by how far the primal and the dual have moved.
        let primal: f64 =
            (0..n * m).map(|p| curvature[p] * (plan[p] - plan_anchor[p]).powi(2)).sum();
        let moved =
            |node: usize| node_sizes[node] * (multipliers[node] - multiplier_anchor[node]).powi(2);
        let dual = rows.restart() + columns.restart() + (0..n + m).map(moved).sum::<f64>() / scale;
        if primal > 0.0 && dual > 0.0 {
            balance *= ((dual / primal).sqrt() / balance).sqrt().clamp(0.5, 2.0);
        }
    }
}

/// Each weight over their mean, up to 1. Penalised marginals do not bound a line's mass, so all are 1.
fn line_sizes(model: &Model, weights: &[f64]) -> Vec<f64> {
    let mean = model.mass / weights.len() as f64;
    let size = |weight: &f64| {
        if model.theta.is_some() { 1.0 } else { (weight / mean).clamp(LEAST_SIZE, 1.0) }
    };
    weights.iter().map(size).collect()
}

/// Minus the given duals, or else those that centre the cost.
fn starting_multipliers(model: &Model, duals: Option<&(Vec<f64>, Vec<f64>)>) -> Vec<f64> {
    let (n, m) = model.problem.shape();
    match duals {
        Some((f, g)) => f.iter().chain(g).map(|dual| -dual).collect(),
        None if model.theta.is_some() => vec![0.0; n + m],
        None => {
            let (rows, columns) = kernels::marginals(&model.cost, m);
            let mean = kernels::sum(&rows) / (n * m) as f64;
            rows.iter()
                .map(|sum| mean - sum / m as f64)
                .chain(columns.iter().map(|sum| -sum / n as f64))
                .collect()
        }
    }
}
