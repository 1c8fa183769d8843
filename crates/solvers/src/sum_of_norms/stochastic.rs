//! The paper's stochastic proximal-projection method, with the just-in-time update (E.1).
//!
//! The terms are the edges, the rows and the columns. Each has a memory on the entries that it touches,
//! and a draw takes the term's proximal step from the iterate plus that memory.

use ndarray::{Array2, ArrayView2, Axis, ShapeBuilder, Zip};
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;

use super::certificate::Certificate;
use super::model::Model;
use crate::control::Monitor;
use crate::control::route::Step;
use crate::{Result, Status, kernels};

/// The paper's ρ and α; it needs `α < 2 (1 - ρ)`.
const MEMORY_RATE: f64 = 0.8;
const AVERAGE_RATE: f64 = 0.3;

/// What all terms read and write.
struct Iterate {
    step: f64,
    plan: Array2<f64>,
    /// The sum of all memories.
    average: Array2<f64>,
}

impl Iterate {
    /// A draw takes longer on a line whose entries lie apart in memory. So the columns lie
    /// together, in place of the rows, where their edges are the larger part of an epoch.
    fn new(model: &Model, start: Vec<f64>) -> Self {
        let (n, m) = model.problem.shape();
        let [rows, columns] = &model.graphs;
        let shape = (n, m).set_f(columns.edge_entries() > rows.edge_entries());
        Self {
            step: 0.1 * model.mass / (model.cost_scale * (start.len() as f64).sqrt()),
            plan: Array2::from_shape_fn(shape, |(i, j)| start[i * m + j]),
            average: Array2::zeros(shape),
        }
    }

    /// Sets `point` to a line plus a step along `direction`.
    fn read(&self, side: usize, line: usize, direction: &[f64], point: &mut Vec<f64>) {
        let step = self.step;
        point.resize(direction.len(), 0.0);
        Zip::from(&mut point[..])
            .and(self.plan.index_axis(Axis(side), line))
            .and(direction)
            .for_each(|point, entry, direction| *point = entry + step * direction);
    }

    /// Moves a line to `point`, and updates its memory and the sum of memories.
    fn commit(&mut self, side: usize, line: usize, point: &[f64], memory: &mut [f64]) {
        let rate = MEMORY_RATE / self.step;
        Zip::from(self.plan.index_axis_mut(Axis(side), line))
            .and(self.average.index_axis_mut(Axis(side), line))
            .and(point)
            .and(memory)
            .for_each(|entry, average, &new, memory| {
                let change = rate * (*entry - new) - AVERAGE_RATE * *average;
                *entry = new;
                *memory += change;
                *average += change;
            });
    }
}

struct State<'m> {
    model: &'m Model<'m>,
    cost: ArrayView2<'m, f64>,
    iterate: Iterate,
    /// For each side: two lines for each edge, and one for each line's own term.
    edge_memories: [Vec<f64>; 2],
    line_memories: [Vec<f64>; 2],
    /// The lines of the drawn term.
    points: [Vec<f64>; 2],
}

impl State<'_> {
    fn draw_edge(&mut self, side: usize, edge: usize) {
        let graph = &self.model.graphs[side];
        let (l, k, weight) = graph.edges[edge];
        let len = graph.len;
        let memories = &mut self.edge_memories[side][2 * edge * len..][..2 * len];
        for ((point, line), memory) in
            self.points.iter_mut().zip([l, k]).zip(memories.chunks_exact(len))
        {
            self.iterate.read(side, line as usize, memory, point);
        }
        let [p, q] = &mut self.points;
        let approach =
            (self.iterate.step * weight / kernels::squared_distance(p, q).sqrt()).min(0.5);
        p.iter_mut()
            .zip(q.iter_mut())
            .for_each(|(p, q)| (*p, *q) = (*p + approach * (*q - *p), *q + approach * (*p - *q)));
        for ((point, line), memory) in
            self.points.iter().zip([l, k]).zip(memories.chunks_exact_mut(len))
        {
            self.iterate.commit(side, line as usize, point, memory);
        }
    }

    fn draw_line(&mut self, side: usize, line: usize) {
        let model = self.model;
        let step = self.iterate.step;
        let len = model.graphs[side].len;
        let memory = &mut self.line_memories[side][line * len..][..len];
        let [point, direction] = &mut self.points;
        let costs = self.cost.index_axis(Axis(side), line);
        direction.clear();
        direction.extend(memory.iter().zip(costs).map(|(memory, cost)| memory - 0.5 * cost));
        self.iterate.read(side, line, direction, point);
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
        self.iterate.commit(side, line, point, memory);
    }

    /// At a fixed point each edge's memory is a subgradient of its term.
    fn subgradient(&self) -> Vec<f64> {
        self.model.joined([0, 1].map(|side| {
            let graph = &self.model.graphs[side];
            let mut divergence = vec![0.0; self.cost.len()];
            for (&(l, k, weight), memories) in
                graph.edges.iter().zip(self.edge_memories[side].chunks_exact(2 * graph.len))
            {
                let (first, other) = memories.split_at(graph.len);
                let factor = (weight / kernels::squared_distance(first, other).sqrt()).min(0.5);
                let (gains, losses) = graph.pair_mut(&mut divergence, l, k);
                for (line, factor) in [(gains, factor), (losses, -factor)] {
                    kernels::add_scaled(line, factor, first);
                    kernels::add_scaled(line, -factor, other);
                }
            }
            divergence
        }))
    }
}

pub(super) fn run(
    model: &Model,
    start: Vec<f64>,
    seed: u64,
    certificate: &mut Certificate,
    monitor: &mut Monitor,
) -> Result<Status> {
    monitor.take(Step::Stochastic);
    let [rows, columns] = &model.graphs;
    let mut state = State {
        model,
        cost: ArrayView2::from_shape(model.problem.shape(), &model.cost)
            .expect("the model's cost has the problem's shape"),
        iterate: Iterate::new(model, start),
        edge_memories: [
            kernels::zeros(2 * rows.edges.len(), rows.len)?,
            kernels::zeros(2 * columns.edges.len(), columns.len)?,
        ],
        line_memories: [vec![0.0; model.cost.len()], vec![0.0; model.cost.len()]],
        points: Default::default(),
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
        monitor.count((model.pair_bytes() / 8) as usize + 2 * model.cost.len());
        let due = monitor.iterations + 1 >= next_check;
        let stop = if due { None } else { monitor.step(f64::NAN, 0.0) };
        if due || stop.is_some() {
            certificate.forget_plan();
            let plan = state.iterate.plan.iter().copied().collect();
            let gap = certificate.update(plan, state.subgradient(), monitor)?;
            next_check += 5.max(next_check / 10);
            if let Some(status) = stop.or_else(|| monitor.step(gap, certificate.tolerance)) {
                return Ok(status);
            }
        }
    }
}
