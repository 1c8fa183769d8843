//! The kernel of a squared distance in the plane, in time and memory linear in the number of points.
//!
//! `exp(-|p - q|² / η)` is a constant times the integral of `exp(-2|p - z|² / η) exp(-2|z - q|² / η)` over `z`. The
//! trapezoidal rule on a grid gives every entry to the same relative accuracy, with terms that are all positive. Each
//! of the two legs splits by axis, and a block of near points needs only a window of the grid.

use std::ops::Range;

use rayon::prelude::*;

use super::frame::Frame;
use super::{Kernel, absorbed};
use crate::control::Monitor;
use crate::kernels::linalg::{add_product, product_into, view, view_mut};
use crate::kernels::{self, greater};
use crate::problem::boxes::{Point, order_in_boxes};

const BLOCK: usize = 128;
/// The windows are chosen again once a log-scaling has moved so far.
const LARGEST_DRIFT: f64 = 8.0;
/// With column scalings of at most 1 and row scalings below this, what underflows carries less than 1e-40 of the mass.
const LARGEST_ROW_SCALING: f64 = 1e260;
/// The share of the tolerance that the rule and the windows may take.
pub(crate) const ERROR_SHARE: f64 = 0.26;

/// The nodes of the rule.
pub(crate) struct Grid {
    axes: [Vec<f64>; 2],
    eta: f64,
    /// The weight of a node.
    weight: f64,
    /// A window leaves out the terms that are below `exp(-depth)` of a point's sum.
    depth: f64,
}

impl Grid {
    /// For marginals within [`ERROR_SHARE`] of the tolerance; `None` if that takes so many nodes that pairs are cheaper.
    pub(crate) fn new(frame: &Frame, eta: f64, tolerance: f64) -> Option<Self> {
        const NODES_PER_PAIR_OF_A_POINT: f64 = 12.0;
        const MOST_NODES: f64 = 1e6;
        // On each axis the spacing errs by 2 exp(-digits), and the ends by less than exp(-digits). Two axes and two
        // marginals make that 12 exp(-digits), a quarter of the tolerance.
        let digits = (48.0 / tolerance.min(0.1)).ln();
        let spacing = std::f64::consts::FRAC_PI_2 * (eta / digits).sqrt();
        let margin = 0.5 * (eta * digits).sqrt();
        // The integrand is a Gaussian round the midpoint of a pair.
        let midpoints = |axis: usize| {
            let [source, target] = [0, 1]
                .map(|side| kernels::extent(&coordinates(frame, side, axis).collect::<Vec<_>>()));
            0.5 * (source.min + target.min) - margin..0.5 * (source.max + target.max) + margin
        };
        let spans: Vec<Range<f64>> = (0..frame.dimension).map(midpoints).collect();
        let count = |span: &Range<f64>| ((span.end - span.start) / spacing).floor() + 1.0;
        let nodes: f64 = spans.iter().map(count).product();
        let (n, m) = frame.shape();
        let most = NODES_PER_PAIR_OF_A_POINT * n as f64 * m as f64 / (n + m) as f64;
        let axis = |axis: usize| match spans.get(axis) {
            Some(span) => {
                (0..count(span) as usize).map(|k| span.start + k as f64 * spacing).collect()
            }
            None => vec![0.0],
        };
        (nodes <= most.min(MOST_NODES)).then(|| Self {
            axes: [0, 1].map(axis),
            eta,
            weight: (2.0 * spacing / (std::f64::consts::PI * eta).sqrt())
                .powi(frame.dimension as i32),
            // Each of two legs may miss every node, in each of two marginals: a hundredth of the tolerance.
            depth: (400.0 * nodes / tolerance.min(0.1)).ln(),
        })
    }

    fn width(&self) -> usize {
        self.axes[1].len()
    }

    fn nodes(&self) -> usize {
        self.axes[0].len() * self.width()
    }

    fn whole(&self) -> Window {
        [0..self.axes[0].len(), 0..self.width()]
    }
}

fn coordinates(frame: &Frame, side: usize, axis: usize) -> impl Iterator<Item = f64> {
    frame.points[side]
        .chunks_exact(frame.dimension)
        .map(move |point| point.get(axis).copied().unwrap_or(0.0))
}

/// The nodes of each axis that a block uses.
type Window = [Range<usize>; 2];

/// Near points of one cloud.
pub(crate) struct Block {
    members: Vec<usize>,
    coordinates: [Vec<f64>; 2],
}

/// The source and the target in blocks.
pub(crate) fn blocks(frame: &Frame) -> [Vec<Block>; 2] {
    [0, 1].map(|side| {
        let pairs = coordinates(frame, side, 0).zip(coordinates(frame, side, 1));
        let points: Vec<Point> = pairs.map(|(x, y)| [x, y, 0.0]).collect();
        let block = |members: &[usize]| Block {
            members: members.to_vec(),
            coordinates: [0, 1].map(|axis| members.iter().map(|&i| points[i][axis]).collect()),
        };
        order_in_boxes(&points, BLOCK).chunks(BLOCK).map(block).collect()
    })
}

/// `exp(-2 (x - z)² / η)` for each axis: a row of a block's points for each node of its window.
#[derive(Default)]
struct Leg {
    window: Window,
    factors: [Vec<f64>; 2],
}

impl Leg {
    fn build(&mut self, block: &Block, grid: &Grid, window: Window) {
        let sharpness = -2.0 / grid.eta;
        for (axis, factors) in self.factors.iter_mut().enumerate() {
            let (nodes, points) =
                (&grid.axes[axis][window[axis].clone()], &block.coordinates[axis]);
            factors.clear();
            factors.reserve_exact(nodes.len() * points.len());
            for z in nodes {
                factors.extend(points.iter().map(|x| sharpness * (x - z) * (x - z)));
            }
            kernels::exp_in_place(factors);
        }
        self.window = window;
    }

    /// Adds the block's `values` to the field on the grid.
    fn spread(
        &self,
        block: &Block,
        values: &[f64],
        field: &mut [f64],
        width: usize,
        scratch: &mut Vec<f64>,
    ) {
        let ([rows, columns], count) = (&self.window, block.members.len());
        let values = crate::problem::gather(values, &block.members);
        scratch.resize(self.factors[0].len(), 0.0);
        kernels::vectorised(
            #[inline(always)]
            || {
                for (out, factors) in
                    scratch.chunks_exact_mut(count).zip(self.factors[0].chunks_exact(count))
                {
                    for ((out, factor), value) in out.iter_mut().zip(factors).zip(&values) {
                        *out = factor * value;
                    }
                }
            },
        );
        let part = view_mut(field, width).submatrix_mut(
            rows.start,
            columns.start,
            rows.len(),
            columns.len(),
        );
        add_product(part, view(scratch, count), view(&self.factors[1], count).transpose());
    }

    /// The field's sum for each point of the block.
    fn collect(
        &self,
        block: &Block,
        field: &[f64],
        width: usize,
        scratch: &mut Vec<f64>,
    ) -> Vec<f64> {
        let ([rows, columns], count) = (&self.window, block.members.len());
        let part =
            view(field, width).submatrix(rows.start, columns.start, rows.len(), columns.len());
        scratch.resize(self.factors[0].len(), 0.0);
        product_into(scratch, 1.0, part, view(&self.factors[1], count));
        let mut sums = vec![0.0; count];
        kernels::vectorised(
            #[inline(always)]
            || {
                for (terms, factors) in
                    scratch.chunks_exact(count).zip(self.factors[0].chunks_exact(count))
                {
                    for ((sum, factor), term) in sums.iter_mut().zip(factors).zip(terms) {
                        *sum += factor * term;
                    }
                }
            },
        );
        sums
    }
}

impl Block {
    /// The window outside which every term of every point is below `exp(-depth)` of its sum. `heights` is `-ln` of the field.
    fn window(&self, grid: &Grid, heights: &[f64]) -> Window {
        let extents = self.coordinates.each_ref().map(|points| kernels::extent(points));
        // The exponent of a leg from the block's centre.
        let mut legs = [0, 1].map(|axis| {
            let centre = 0.5 * (extents[axis].min + extents[axis].max);
            grid.axes[axis]
                .iter()
                .map(|z| -2.0 / grid.eta * (z - centre).powi(2))
                .collect::<Vec<_>>()
        });
        let lines = || heights.chunks_exact(grid.width());
        let lowest = |legs: &[Vec<f64>; 2]| -> Vec<f64> {
            lines()
                .zip(&legs[0])
                .map(|(line, leg)| kernels::min_difference(line, &legs[1]) - leg)
                .collect()
        };
        let of_lines = lowest(&legs);
        let row = least_place(of_lines.iter().copied());
        let column = least_place(
            heights[row * grid.width()..].iter().zip(&legs[1]).map(|(height, leg)| height - leg),
        );
        let limit = of_lines[row] + grid.depth;

        // Beside the centre's largest term, another grows by at most this as the point moves through the block.
        for (axis, peak) in [row, column].into_iter().enumerate() {
            let (nodes, slope) =
                (&grid.axes[axis], 2.0 / grid.eta * (extents[axis].max - extents[axis].min));
            legs[axis]
                .iter_mut()
                .zip(nodes)
                .for_each(|(leg, z)| *leg += slope * (z - nodes[peak]).abs());
        }
        let mut of_columns = vec![f64::INFINITY; grid.width()];
        lines()
            .zip(&legs[0])
            .for_each(|(line, &leg)| kernels::lower_to(&mut of_columns, line, leg));
        kernels::add_scaled(&mut of_columns, -1.0, &legs[1]);
        [lowest(&legs), of_columns].map(|lowest| {
            let matters = |height: &f64| *height <= limit;
            lowest.iter().position(matters).unwrap_or(0)
                ..lowest.iter().rposition(matters).map_or(1, |last| last + 1)
        })
    }
}

fn least_place(values: impl Iterator<Item = f64>) -> usize {
    values.enumerate().min_by(|p, q| p.1.total_cmp(&q.1)).map_or(0, |(place, _)| place)
}

/// One cloud with its legs to the grid.
struct Side<'q> {
    blocks: &'q [Block],
    legs: Vec<Leg>,
    points: usize,
}

impl Side<'_> {
    /// Blocks that share an accumulator of the whole grid.
    fn blocks_per_task(&self) -> usize {
        self.blocks.len().div_ceil(32).max(8)
    }

    /// With `is_whole`, no window limits the legs.
    fn spread(&self, grid: &Grid, values: &[f64], is_whole: bool) -> Vec<f64> {
        let per_task = self.blocks_per_task();
        let tasks = self.blocks.chunks(per_task).zip(self.legs.chunks(per_task));
        kernels::sum_over_blocks(tasks, grid.nodes(), |(blocks, legs), field| {
            let (mut scratch, mut whole) = (Vec::new(), Leg::default());
            for (block, mut leg) in blocks.iter().zip(legs) {
                if is_whole && leg.window != grid.whole() {
                    whole.build(block, grid, grid.whole());
                    leg = &whole;
                }
                leg.spread(block, values, field, grid.width(), &mut scratch);
            }
        })
    }

    fn collect(&self, grid: &Grid, field: &[f64]) -> Vec<f64> {
        let parts = self.blocks.par_iter().zip(&self.legs).with_min_len(self.blocks_per_task());
        let of_block = |scratch: &mut Vec<f64>, (block, leg): (&Block, &Leg)| {
            leg.collect(block, field, grid.width(), scratch)
        };
        let found: Vec<Vec<f64>> = parts.map_init(Vec::new, of_block).collect();
        let mut sums = vec![0.0; self.points];
        for (block, found) in self.blocks.iter().zip(found) {
            block.members.iter().zip(found).for_each(|(&i, sum)| sums[i] = grid.weight * sum);
        }
        sums
    }

    /// Builds each leg again whose window does not cover what this field needs; `None` if memory is short.
    fn cover(&mut self, grid: &Grid, field: &[f64]) -> Option<()> {
        let heights: Vec<f64> = field.iter().map(|value| -value.ln()).collect();
        let windows: Vec<Window> =
            self.blocks.par_iter().map(|block| block.window(grid, &heights)).collect();
        let size = |window: &Window| window[0].len() + window[1].len();
        let growth = windows
            .iter()
            .zip(&self.legs)
            .map(|(window, leg)| size(window).saturating_sub(size(&leg.window)));
        kernels::check_matrices("a kernel by quadrature", 1, (growth.sum(), BLOCK)).ok()?;
        let parts = self.legs.par_iter_mut().zip(self.blocks).zip(windows);
        parts.for_each(|((leg, block), window)| {
            let is_covered = |axis: usize| {
                leg.window[axis].start <= window[axis].start
                    && window[axis].end <= leg.window[axis].end
            };
            if !(is_covered(0) && is_covered(1)) {
                leg.build(block, grid, window);
            }
        });
        Some(())
    }

    /// Multiply-adds of one product.
    fn work(&self) -> usize {
        self.legs.iter().map(|leg| leg.factors[0].len() * leg.window[1].len()).sum()
    }
}

pub(crate) struct Quadrature<'q> {
    frame: &'q Frame,
    grid: Grid,
    source: Side<'q>,
    target: Side<'q>,
    /// The duals for which the windows were chosen.
    covered: Vec<f64>,
    /// The plan of the last marginal is `diag(x) K diag(y)`, where `y = exp((g - top) / η)`.
    x: Vec<f64>,
    y: Vec<f64>,
    top: f64,
}

impl<'q> Quadrature<'q> {
    pub(crate) fn new(frame: &'q Frame, blocks: &'q [Vec<Block>; 2], grid: Grid) -> Self {
        let [source, target] = [0, 1].map(|side| Side {
            blocks: &blocks[side],
            legs: blocks[side].iter().map(|_| Leg::default()).collect(),
            points: frame.shares[side].len(),
        });
        Self {
            frame,
            grid,
            source,
            target,
            covered: Vec::new(),
            x: Vec::new(),
            y: Vec::new(),
            top: 0.0,
        }
    }

    /// The marginal within the grid's error, which holds only for windows that were chosen for these very duals.
    pub(crate) fn bounded_marginal(
        &mut self,
        g: &[f64],
        monitor: &mut Monitor,
    ) -> Option<Vec<f64>> {
        self.covered.clear();
        self.marginal(g, monitor)
    }

    /// Of the last marginal.
    pub(crate) fn row_duals(&self) -> Vec<f64> {
        absorbed(&vec![-self.top; self.x.len()], self.grid.eta, &self.x)
    }

    /// `Σ P_ij p_i · q_j` for the plan of the last marginal.
    pub(crate) fn mean_product(&self) -> f64 {
        let of_axis = |axis: usize| {
            let [rows, columns] = [(0, &self.x), (1, &self.y)].map(|(side, scalings)| {
                coordinates(self.frame, side, axis)
                    .zip(scalings)
                    .map(|(x, scaling)| x * scaling)
                    .collect::<Vec<_>>()
            });
            let fields = [
                self.source.spread(&self.grid, &rows, false),
                self.target.spread(&self.grid, &columns, false),
            ];
            self.grid.weight * kernels::dot(&fields[0], &fields[1])
        };
        (0..self.frame.dimension).map(of_axis).sum()
    }
}

impl Kernel for Quadrature<'_> {
    fn marginal(&mut self, g: &[f64], monitor: &mut Monitor) -> Option<Vec<f64>> {
        let (grid, eta) = (&self.grid, self.grid.eta);
        let drift =
            g.iter().zip(&self.covered).map(|(g, covered)| (g - covered).abs()).fold(0.0, greater);
        let renews = self.covered.is_empty() || drift > LARGEST_DRIFT * eta;
        self.top = kernels::extent(g).max;
        self.y = g.iter().map(|g| (g - self.top) / eta).collect();
        kernels::exp_in_place(&mut self.y);

        let field = self.target.spread(grid, &self.y, renews);
        if renews {
            self.covered = g.to_vec();
            self.source.cover(grid, &field)?;
        }
        self.x = kernels::quotients(&self.frame.shares[0], &self.source.collect(grid, &field));
        if !self.x.iter().all(|&x| x <= LARGEST_ROW_SCALING) {
            return None;
        }
        let field = self.source.spread(grid, &self.x, false);
        if renews {
            self.target.cover(grid, &field)?;
        }
        monitor.count(self.source.work() + self.target.work());
        Some(kernels::products(&self.target.collect(grid, &field), &self.y))
    }
}
