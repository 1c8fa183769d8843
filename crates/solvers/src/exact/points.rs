//! Clouds in few dimensions, without a matrix: from coarse to fine, and priced by trees of boxes.
//!
//! A level's optimal basis, split, is the next level's first one. Its duals, extended, choose the first
//! candidate arcs. This follows Schmitzer (2016), with bounds on boxes in place of his shielding, so that
//! it serves every metric and needs no grid.

use super::candidates::leaves_first;
use super::levels::{Cloud, split_columns, split_rows};
use super::outcome::{Flow, Outcome};
use super::simplex::{Arc, Simplex};
use super::{listed, units};
use crate::control::Monitor;
use crate::control::route::Step;
use crate::kernels::map_blocks;
use crate::problem::boxes::{Boxes, Distance, Point, spatial_order};
use crate::problem::gather;
use crate::{Problem, Result, Status};

/// The candidate arcs of each point at first, those that a search adds, and those that are kept of a node.
const FIRST_PER_POINT: usize = 8;
const ADDED_PER_POINT: usize = 4;
const KEPT_PER_NODE: usize = 6;

const POINTS_PER_TASK: usize = 256;

/// The flows are a basis, which hangs from the row of the first of them.
pub(super) fn solve(
    problem: &Problem,
    points: &[Vec<Point>; 2],
    distance: Distance,
    monitor: &mut Monitor,
) -> Outcome {
    monitor.take(Step::Multiscale);
    let ([rows, columns], orders) = in_spatial_order(problem, points);
    let level = Level { rows: &rows, columns: &columns, distance };
    let mut outcome = level.solve(monitor);
    let at_top = outcome.flows.iter().position(|flow| flow.row == 0);
    outcome.flows.swap(0, at_top.unwrap_or(0));
    outcome.reordered(&orders)
}

/// Starts from the plan of `imprecise` alone, and keeps the duals small.
pub(super) fn resolve_with_small_duals(
    problem: &Problem,
    points: &[Vec<Point>; 2],
    distance: Distance,
    imprecise: Outcome,
    monitor: &mut Monitor,
) -> Result<Outcome> {
    monitor.take(Step::SmallDuals);
    let ([rows, columns], orders) = in_spatial_order(problem, points);
    let level = Level { rows: &rows, columns: &columns, distance };
    let places = orders.each_ref().map(|order| {
        let mut places = vec![0; order.len()];
        order.iter().enumerate().for_each(|(place, &index)| places[index] = place);
        places
    });
    let used = imprecise.flows.iter().filter(|flow| flow.units > 0);
    let pairs =
        used.map(|flow| (places[0][flow.row as usize], places[1][flow.column as usize])).collect();
    let first: Vec<Arc> =
        leaves_first(pairs, problem.shape()).into_iter().map(|(i, j)| level.arc(i, j)).collect();
    let violated = |f: &[f64], g: &[f64], tolerance: f64, monitor: &mut Monitor| {
        level.cheapest([f, g], -2.0 * tolerance, ADDED_PER_POINT, monitor)
    };
    let ordered = problem.select(&orders[0], &orders[1])?;
    let price = listed::moderate_price(problem);
    let outcome = listed::run(&ordered, price, &first, first.clone(), violated, monitor);
    Ok(outcome.reordered(&orders))
}

/// The two clouds, and the index that each of their points had.
fn in_spatial_order(problem: &Problem, points: &[Vec<Point>; 2]) -> ([Cloud; 2], [Vec<usize>; 2]) {
    let orders: [Vec<usize>; 2] =
        rayon::join(|| spatial_order(&points[0]), || spatial_order(&points[1])).into();
    let units = units::balanced(problem);
    let cloud = |side: usize| Cloud {
        points: gather(&points[side], &orders[side]),
        units: gather(&units[side], &orders[side]),
    };
    ([0, 1].map(cloud), orders)
}

#[derive(Clone, Copy)]
struct Level<'l> {
    rows: &'l Cloud,
    columns: &'l Cloud,
    distance: Distance,
}

impl Level<'_> {
    fn solve(self, monitor: &mut Monitor) -> Outcome {
        if self.rows.len() + self.columns.len() == 2 {
            let flows = vec![Flow { row: 0, column: 0, units: self.rows.units[0] }];
            return Outcome {
                status: Status::Converged,
                flows,
                f: vec![self.arc(0, 0).cost],
                g: vec![0.0],
            };
        }
        let start = self.start(monitor);
        // A limit that has ended a coarser level leaves its plan, which is feasible here too.
        if start.status == Status::Converged { self.optimise(start, monitor) } else { start }
    }

    /// The solution of the next coarser level, carried up to this one. Only the larger side is halved where
    /// the two differ much.
    fn start(self, monitor: &mut Monitor) -> Outcome {
        let (n, m) = (self.rows.len(), self.columns.len());
        let rows = (2 * n > m && n > 1).then(|| self.rows.halved());
        let columns = (2 * m > n && m > 1).then(|| self.columns.halved());
        let coarse = Level {
            rows: rows.as_ref().unwrap_or(self.rows),
            columns: columns.as_ref().unwrap_or(self.columns),
            ..self
        };
        let mut start = coarse.solve(monitor);
        if rows.is_some() {
            start.flows = split_rows(&start.flows, self.rows, coarse.columns, self.distance);
            let ends = start.flows.iter().map(|flow| (flow.row, flow.column, flow.units));
            start.f = self.extended(&start.f, ends, [self.rows, coarse.rows, coarse.columns]);
        }
        if columns.is_some() {
            start.flows = split_columns(&start.flows, self.rows, self.columns, self.distance);
            let ends = start.flows.iter().map(|flow| (flow.column, flow.row, flow.units));
            start.g = self.extended(&start.g, ends, [self.columns, coarse.columns, self.rows]);
        }
        start
    }

    /// The duals of `coarse` at the points of `fine`. Their slope is that of the cost towards the partners
    /// that the merged point sends its mass to.
    fn extended(
        self,
        duals: &[f64],
        flows: impl Iterator<Item = (u32, u32, i64)>,
        [fine, coarse, partners]: [&Cloud; 3],
    ) -> Vec<f64> {
        let mut extended: Vec<f64> = (0..fine.len()).map(|point| duals[point / 2]).collect();
        for (point, partner, units) in flows {
            let (merged, partner) = (point as usize / 2, &partners.points[partner as usize]);
            let share = units as f64 / coarse.units[merged] as f64;
            let from_merged = self.distance.between(&coarse.points[merged], partner);
            for (dual, point) in extended.iter_mut().zip(&fine.points).skip(2 * merged).take(2) {
                *dual += share * (self.distance.between(point, partner) - from_merged);
            }
        }
        extended
    }

    fn arc(self, row: usize, column: usize) -> Arc {
        let cost = self.distance.between(&self.rows.points[row], &self.columns.points[column]);
        Arc { row: row as u32, column: column as u32, cost }
    }

    fn optimise(self, start: Outcome, monitor: &mut Monitor) -> Outcome {
        let (n, m) = (self.rows.len(), self.columns.len());
        let basis = start
            .flows
            .iter()
            .map(|flow| (self.arc(flow.row as usize, flow.column as usize), flow.units));
        let mut simplex = Simplex::from_forest(n, n + m, basis.collect(), 0);
        // Where the sides differ much, most points send all their mass to one partner.
        let count = (FIRST_PER_POINT * n.min(m) / n.max(m)).max(2);
        let mut arcs = self.cheapest([&start.f, &start.g], f64::INFINITY, count, monitor);
        // Twice the simplex's tolerance, so that it accepts these arcs however it rounds.
        let violated = |f: &[f64], g: &[f64], tolerance: f64, monitor: &mut Monitor| {
            self.cheapest([f, g], -2.0 * tolerance, ADDED_PER_POINT, monitor)
        };
        let status =
            listed::generate_arcs(&mut simplex, &mut arcs, KEPT_PER_NODE, &violated, monitor);
        simplex.outcome(status)
    }

    /// For each point of the larger side, the `count` arcs of least reduced cost, as far as that is below `bound`.
    fn cheapest(
        self,
        duals: [&[f64]; 2],
        bound: f64,
        count: usize,
        monitor: &mut Monitor,
    ) -> Vec<Arc> {
        let clouds = [self.rows, self.columns];
        let larger = usize::from(self.rows.len() < self.columns.len());
        let boxes = Boxes::new(&clouds[1 - larger].points, duals[1 - larger], self.distance);
        let search = |(task, points): (usize, &[Point])| {
            let (mut arcs, mut found, mut visited) = (Vec::new(), Vec::new(), 0);
            for (point, x) in (task * POINTS_PER_TASK..).zip(points) {
                visited += boxes.least(x, duals[larger][point] + bound, count, &mut found);
                let arc = |other: usize| {
                    if larger == 0 { self.arc(point, other) } else { self.arc(other, point) }
                };
                arcs.extend(found.iter().map(|found| arc(found.index)));
            }
            (arcs, visited)
        };
        let tasks = clouds[larger].points.chunks(POINTS_PER_TASK).enumerate();
        let (arcs, visited): (Vec<Vec<Arc>>, Vec<usize>) = map_blocks(tasks, search).unzip();
        monitor.count(visited.iter().sum());
        arcs.concat()
    }
}
