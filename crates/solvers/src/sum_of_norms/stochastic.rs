//! The paper's stochastic proximal-projection method, with the just-in-time update (E.1).
//!
//! The terms are the edges, the rows and the columns. Each has a memory on the entries that it touches,
//! and a draw takes the term's proximal step from the iterate plus that memory.

use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;

use super::certificate::Certificate;
use super::model::Model;
use crate::control::Monitor;
use crate::{Result, Status, kernels};

/// The paper's ρ and α; it needs `α < 2 (1 - ρ)`.
const MEMORY_RATE: f64 = 0.8;
const AVERAGE_RATE: f64 = 0.3;

struct State<'m> {
    model: &'m Model<'m>,
    step: f64,
    plan: Vec<f64>,
    /// The sum of all memories.
    average: Vec<f64>,
    /// For each side: two lines for each edge, and one for each line's own term.
    edge_memories: [Vec<f64>; 2],
    line_memories: [Vec<f64>; 2],
    /// The lines of the drawn term.
    points: [Vec<f64>; 2],
}

/// The places of a line's entries in the row-major plan.
fn places(model: &Model, side: usize, line: usize) -> impl Iterator<Item = usize> + use<> {
    let (len, m) = (model.graphs[side].len, model.graphs[0].len);
    let (first, stride) = if side == 0 { (line * m, 1) } else { (line, m) };
    (0..len).map(move |k| first + k * stride)
}

impl State<'_> {
    fn draw_edge(&mut self, side: usize, edge: usize) {
        let (model, step) = (self.model, self.step);
        let ((l, k, weight), len) = (model.graphs[side].edges[edge], model.graphs[side].len);
        let memories = &mut self.edge_memories[side][2 * edge * len..][..2 * len];
        for ((point, line), memory) in
            self.points.iter_mut().zip([l, k]).zip(memories.chunks_exact(len))
        {
            point.clear();
            point.extend(
                places(model, side, line as usize)
                    .zip(memory)
                    .map(|(place, memory)| self.plan[place] + step * memory),
            );
        }
        let [p, q] = &mut self.points;
        let approach = (step * weight / kernels::squared_distance(p, q).sqrt()).min(0.5);
        p.iter_mut()
            .zip(q.iter_mut())
            .for_each(|(p, q)| (*p, *q) = (*p + approach * (*q - *p), *q + approach * (*p - *q)));
        for ((point, line), memory) in
            self.points.iter().zip([l, k]).zip(memories.chunks_exact_mut(len))
        {
            commit(
                places(model, side, line as usize),
                point,
                memory,
                step,
                &mut self.plan,
                &mut self.average,
            );
        }
    }

    fn draw_line(&mut self, side: usize, line: usize) {
        let (model, step, len) = (self.model, self.step, self.model.graphs[side].len);
        let (memory, point) =
            (&mut self.line_memories[side][line * len..][..len], &mut self.points[0]);
        point.clear();
        point.extend(
            places(model, side, line).zip(memory.iter()).map(|(place, memory)| {
                self.plan[place] + step * (memory - 0.5 * model.cost[place])
            }),
        );
        // Michelot's projection on the simplex, softened for penalised marginals.
        let (weight, softness) = (
            [model.problem.a(), model.problem.b()][side][line],
            model.theta.map_or(0.0, |theta| (step * theta).recip()),
        );
        let (mut count, mut level) =
            (len as f64, (kernels::sum(point) - weight) / (len as f64 + softness));
        loop {
            let (excess, above) = kernels::excess_above(point, level);
            if above >= count || above + softness == 0.0 {
                break;
            }
            (count, level) = (above, (excess + above * level - weight) / (above + softness));
        }
        point.iter_mut().for_each(|entry| *entry = (*entry - level).max(0.0));
        commit(places(model, side, line), point, memory, step, &mut self.plan, &mut self.average);
    }

    /// At a fixed point each edge's memory is a subgradient of its term.
    fn subgradient(&self) -> Vec<f64> {
        self.model.joined([0, 1].map(|side| {
            let graph = &self.model.graphs[side];
            let mut divergence = vec![0.0; self.plan.len()];
            for (&(l, k, weight), memories) in
                graph.edges.iter().zip(self.edge_memories[side].chunks_exact(2 * graph.len))
            {
                let (own, other) = memories.split_at(graph.len);
                let factor = (weight / kernels::squared_distance(own, other).sqrt()).min(0.5);
                let (gains, losses) = graph.pair_mut(&mut divergence, l, k);
                for (line, factor) in [(gains, factor), (losses, -factor)] {
                    kernels::add_scaled(line, factor, own);
                    kernels::add_scaled(line, -factor, other);
                }
            }
            divergence
        }))
    }
}

/// Moves a line to `point`, and updates its memory and the sum of memories.
fn commit(
    places: impl Iterator<Item = usize>,
    point: &[f64],
    memory: &mut [f64],
    step: f64,
    plan: &mut [f64],
    average: &mut [f64],
) {
    let rate = MEMORY_RATE / step;
    for ((place, &new), memory) in places.zip(point).zip(memory) {
        let change = rate * (plan[place] - new) - AVERAGE_RATE * average[place];
        (plan[place], *memory, average[place]) = (new, *memory + change, average[place] + change);
    }
}

pub(super) fn run(
    model: &Model,
    plan: Vec<f64>,
    seed: u64,
    certificate: &mut Certificate,
    monitor: &mut Monitor,
) -> Result<Status> {
    let [rows, columns] = &model.graphs;
    let mut state = State {
        model,
        step: 0.1 * model.mass / (model.cost_scale * (plan.len() as f64).sqrt()),
        average: vec![0.0; plan.len()],
        edge_memories: [
            kernels::zeros(2 * rows.edges.len(), rows.len)?,
            kernels::zeros(2 * columns.edges.len(), columns.len)?,
        ],
        line_memories: [vec![0.0; plan.len()], vec![0.0; plan.len()]],
        points: Default::default(),
        plan,
    };
    let ends = [rows.edges.len(), columns.edges.len(), rows.lines, columns.lines];
    let (terms, mut rng, mut next_check) =
        (ends.iter().sum::<usize>() as u64, ChaCha8Rng::seed_from_u64(seed), 10);
    loop {
        for _ in 0..terms {
            let (mut kind, mut index) = (0, rng.random_range(0..terms) as usize);
            while index >= ends[kind] {
                (index, kind) = (index - ends[kind], kind + 1);
            }
            if kind < 2 { state.draw_edge(kind, index) } else { state.draw_line(kind - 2, index) }
        }
        monitor.count((model.pair_bytes() / 8) as usize + 2 * state.plan.len());
        let due = monitor.iterations + 1 >= next_check;
        let stop = if due { None } else { monitor.step(f64::NAN, 0.0) };
        if due || stop.is_some() {
            certificate.forget_plan();
            let gap = certificate.update(state.plan.clone(), state.subgradient(), monitor)?;
            next_check += 5.max(next_check / 10);
            if let Some(status) = stop.or_else(|| monitor.step(gap, certificate.tolerance)) {
                return Ok(status);
            }
        }
    }
}
