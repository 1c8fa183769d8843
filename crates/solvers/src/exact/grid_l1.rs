//! The L1 distance on a grid. Mass then moves along the grid's own edges, so a flow on those few arcs
//! is optimal for all pairs (Ling and Okada 2007).

use super::outcome::{Flow, Outcome};
use super::simplex::{Arc, Simplex};
use super::units;
use crate::control::Monitor;
use crate::control::route::Step;
use crate::problem::boxes::{MOST_DIMENSIONS, Point};
use crate::problem::grid::{Grid, pooled};
use crate::tree::Tree;
use crate::{Problem, Status};

/// Smaller grids start from no coarser solution.
const COARSEST_CELLS: usize = 16;

pub(super) fn solve(
    problem: &Problem,
    grid: &Grid,
    points: &[Vec<Point>; 2],
    factor: f64,
    monitor: &mut Monitor,
) -> Outcome {
    monitor.take(Step::GridFlow);
    let cells = points
        .each_ref()
        .map(|side| side.iter().map(|point| grid.cell_of(point)).collect::<Vec<_>>());
    let units = units::balanced(problem);
    let [supply, demand] = [0, 1].map(|side| pooled(&units[side], &cells[side], grid.cells()));
    let surplus: Vec<i64> =
        supply.iter().zip(&demand).map(|(supply, demand)| supply - demand).collect();
    let Routing { status, flows, potential } = route(grid, &surplus, factor, monitor);
    Outcome {
        status,
        flows: pairs(flows, &cells, units, grid.cells()),
        f: cells[0].iter().map(|&cell| potential[cell]).collect(),
        g: cells[1].iter().map(|&cell| -potential[cell]).collect(),
    }
}

/// Flows between neighbouring cells, which form a tree.
struct Routing {
    status: Status,
    flows: Vec<Flow>,
    potential: Vec<f64>,
}

/// An edge from a cell to the next along an axis.
struct GridEdge {
    arc: Arc,
    axis: usize,
}

fn reversed(arc: Arc) -> Arc {
    Arc { row: arc.column, column: arc.row, cost: arc.cost }
}

fn route(grid: &Grid, surplus: &[i64], factor: f64, monitor: &mut Monitor) -> Routing {
    let grid_edge = |cell: usize, axis: usize| {
        let (next, place) = (grid.neighbour(cell, axis)?, grid.places(cell)[axis]);
        let cost = factor * (grid.axes[axis][place + 1] - grid.axes[axis][place]);
        Some(GridEdge { arc: Arc { row: cell as u32, column: next as u32, cost }, axis })
    };
    let of_cell = |cell| (0..MOST_DIMENSIONS).filter_map(move |axis| grid_edge(cell, axis));
    let mut grid_edges: Vec<GridEdge> = (0..grid.cells()).flat_map(of_cell).collect();
    let arcs: Vec<Arc> =
        grid_edges.iter().flat_map(|grid_edge| [grid_edge.arc, reversed(grid_edge.arc)]).collect();

    let mut status = Status::Converged;
    if grid.cells() > COARSEST_CELLS {
        let (coarse, parents) = grid.coarsened();
        let routing = route(&coarse, &pooled(surplus, &parents, coarse.cells()), factor, monitor);
        status = routing.status;
        // Edges within a merged cell come first, and then those that the coarse flow uses.
        let used: std::collections::HashSet<[usize; 2]> = routing
            .flows
            .iter()
            .map(|flow| [flow.row.min(flow.column) as usize, flow.row.max(flow.column) as usize])
            .collect();
        grid_edges.sort_by_cached_key(|grid_edge| {
            let ends = [grid_edge.arc.row, grid_edge.arc.column].map(|cell| parents[cell as usize]);
            (ends[0] != ends[1], !used.contains(&ends), grid_edge.axis)
        });
    }
    // Flow may run either way, so every spanning tree is a feasible basis.
    let mut simplex = Simplex::from_forest(0, grid.cells(), tree_flows(&grid_edges, surplus), 0);
    if status == Status::Converged {
        status = simplex.optimise(&arcs, monitor).unwrap_or(status);
    }
    Routing { status, flows: simplex.flows(), potential: simplex.potentials() }
}

/// The flows on the spanning tree of the earliest edges. An empty edge is there in both directions.
fn tree_flows(grid_edges: &[GridEdge], surplus: &[i64]) -> Vec<(Arc, i64)> {
    let edges = grid_edges
        .iter()
        .map(|GridEdge { arc, .. }| (arc.row as usize, arc.column as usize, arc.cost));
    let tree = Tree::of_forest(surplus.len(), edges.collect());
    // The grid is connected, so after the artificial root comes its one top.
    let (mut below, mut flows) = (surplus.to_vec(), Vec::new());
    for &cell in tree.subtree(tree.root())[2..].iter().rev() {
        let (parent, units) = (tree.parent(cell as usize), below[cell as usize]);
        let upward = Arc { row: cell, column: parent as u32, cost: tree.edge[cell as usize] };
        below[parent] += units;
        flows.extend((units >= 0).then_some((upward, units)));
        flows.extend((units <= 0).then_some((reversed(upward), -units)));
    }
    flows
}

/// Lists of items by their cell, each used up from its front.
struct Queues {
    first: Vec<Option<u32>>,
    next: Vec<Option<u32>>,
}

impl Queues {
    fn new(cells: impl Iterator<Item = usize>, count: usize) -> Self {
        let mut first = vec![None; count];
        let next = cells.zip(0..).map(|(cell, item)| first[cell].replace(item)).collect();
        Self { first, next }
    }

    /// The cell's first item that has units `left`.
    fn front(&mut self, cell: usize, left: impl Fn(usize) -> i64) -> Option<usize> {
        loop {
            let item = self.first[cell]? as usize;
            if left(item) > 0 {
                return Some(item);
            }
            self.first[cell] = self.next[item];
        }
    }
}

/// Follows each row's mass along the flows to the first column that still lacks some.
fn pairs(
    mut grid_edges: Vec<Flow>,
    [rows, columns]: &[Vec<usize>; 2],
    [supply, mut demand]: [Vec<i64>; 2],
    cells: usize,
) -> Vec<Flow> {
    let mut exits = Queues::new(grid_edges.iter().map(|grid_edge| grid_edge.row as usize), cells);
    let mut takers = Queues::new(columns.iter().copied(), cells);
    let (mut pairs, mut path, mut supply) = (Vec::new(), Vec::new(), supply);
    // Mass that need not move is placed first, so that no other takes its place.
    for may_move in [false, true] {
        for (row, &start) in rows.iter().enumerate() {
            while supply[row] > 0 {
                let (mut cell, mut units) = (start, supply[row]);
                path.clear();
                let column = loop {
                    let taker = takers.front(cell, |column| demand[column]);
                    let exit = exits.front(cell, |grid_edge| grid_edges[grid_edge].units);
                    let Some(grid_edge) = exit.filter(|_| taker.is_none() && may_move) else {
                        break taker;
                    };
                    path.push(grid_edge);
                    (cell, units) = (
                        grid_edges[grid_edge].column as usize,
                        units.min(grid_edges[grid_edge].units),
                    );
                };
                let Some(column) = column else { break };
                units = units.min(demand[column]);
                path.iter().for_each(|&grid_edge| grid_edges[grid_edge].units -= units);
                supply[row] -= units;
                demand[column] -= units;
                pairs.push(Flow { row: row as u32, column: column as u32, units });
            }
        }
    }
    pairs
}
