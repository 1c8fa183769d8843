//! The Gibbs kernel between two grids, as one narrow factor for each axis.
//!
//! The cost is a sum over the axes, so a sum over all cells is one along the last axis, then one along the
//! axis before it, and so on. Each factor holds the duals that it was built for, and each of its rows sums to 1.
//! So nothing overflows at any η, and a row can leave out all that is far below its largest entry.

use std::ops::Range;

use rayon::prelude::*;

use crate::problem::boxes::Distance;
use crate::problem::grid::Grid;
use crate::{Result, kernels};

/// Rows are stored in whole groups of so many entries.
const GROUP: usize = 4;

/// Less work than this many entries is not worth another thread.
const ENTRIES_PER_TASK: usize = 1 << 15;

/// What a kernel is built for.
#[derive(Clone, Copy)]
pub(super) struct Geometry<'g> {
    pub(super) source: &'g Grid,
    pub(super) target: &'g Grid,
    pub(super) distance: Distance,
    pub(super) eta: f64,
}

/// The rows of one line of cells, one for each of the source's coordinates.
#[derive(Default)]
struct Line {
    /// The target's coordinates that each row covers.
    spans: Vec<Range<u32>>,
    entries: Vec<f64>,
}

impl Line {
    fn rows(&self) -> impl Iterator<Item = (Range<usize>, &[f64])> {
        let mut rest = &self.entries[..];
        self.spans.iter().map(move |span| {
            let row = rest.split_off(..span.len()).unwrap_or_default();
            (span.start as usize..span.end as usize, row)
        })
    }
}

/// Sums along the last axis, and makes the source's version of that axis the first.
struct Factor {
    lines: Vec<Line>,
    /// The source's coordinates by the target's, padded to whole groups.
    costs: Vec<f64>,
    inputs: usize,
    outputs: usize,
    lines_per_task: usize,
}

impl Factor {
    /// Returns `η log Σ exp((duals - cost) / η)` too. Entries below `exp(-depth)` of their row's largest are dropped.
    fn new(geometry: Geometry, axis: usize, duals: &[f64], depth: f64) -> Result<(Self, Vec<f64>)> {
        let (xs, ys, eta) =
            (&geometry.source.axes[axis], &geometry.target.axes[axis], geometry.eta);
        let (inputs, width) = (ys.len(), ys.len().next_multiple_of(GROUP));
        let cost = |x: f64, place: usize| {
            ys.get(place)
                .map_or(0.0, |&y| geometry.distance.between(&[x, 0.0, 0.0], &[y, 0.0, 0.0]))
        };
        let costs: Vec<f64> =
            xs.iter().flat_map(|&x| (0..width).map(move |place| cost(x, place))).collect();
        let build = |duals: &[f64]| {
            let mut padded = duals.to_vec();
            padded.resize(width, f64::NEG_INFINITY);
            let (mut line, mut sums) = (Line::default(), Vec::with_capacity(xs.len()));
            for costs in costs.chunks_exact(width) {
                sums.push(line.add_row(costs, &padded, eta, depth));
            }
            line.entries.shrink_to_fit();
            (line, sums)
        };
        let sample = duals
            .chunks_exact(inputs)
            .step_by(duals.len() / inputs / 4 + 1)
            .filter(|_| duals.len() > 1 << 16);
        let longest = sample.map(|duals| build(duals).0.entries.len()).max().unwrap_or(0);
        let shape = (longest, duals.len() / inputs);
        kernels::check_matrices("the kernel between two grids", 1, shape)?;

        let (lines, sums): (Vec<Line>, Vec<Vec<f64>>) =
            duals.par_chunks_exact(inputs).with_min_len(8).map(build).unzip();
        let entries: usize = lines.iter().map(|line| line.entries.len()).sum();
        let lines_per_task = (ENTRIES_PER_TASK * lines.len()).div_ceil(entries.max(1));
        let sums = kernels::transposed(&sums.concat(), xs.len());
        Ok((Self { lines, costs, inputs, outputs: xs.len(), lines_per_task }, sums))
    }

    fn width(&self) -> usize {
        self.inputs.next_multiple_of(GROUP)
    }

    fn times(&self, values: &[f64]) -> Vec<f64> {
        let mut sums = vec![0.0; self.lines.len() * self.outputs];
        let lines = self.lines.par_iter().zip(values.par_chunks_exact(self.inputs));
        let parts = lines.zip(sums.par_chunks_exact_mut(self.outputs));
        parts.with_min_len(self.lines_per_task).for_each_init(
            || vec![0.0; self.width()],
            |padded, ((line, values), sums)| {
                padded[..self.inputs].copy_from_slice(values);
                kernels::vectorised(
                    #[inline(always)]
                    || {
                        for ((span, row), sum) in line.rows().zip(sums) {
                            let mut parts = [0.0; GROUP];
                            for (entries, values) in row
                                .as_chunks::<GROUP>()
                                .0
                                .iter()
                                .zip(padded[span].as_chunks::<GROUP>().0)
                            {
                                (0..GROUP).for_each(|k| parts[k] += entries[k] * values[k]);
                            }
                            *sum = (parts[0] + parts[2]) + (parts[1] + parts[3]);
                        }
                    },
                );
            },
        );
        kernels::transposed(&sums, self.outputs)
    }

    fn transposed_times(&self, values: &[f64]) -> Vec<f64> {
        let values = kernels::transposed(values, self.lines.len());
        let mut sums = vec![0.0; self.lines.len() * self.inputs];
        let lines = self.lines.par_iter().zip(values.par_chunks_exact(self.outputs));
        let parts = lines.zip(sums.par_chunks_exact_mut(self.inputs));
        parts.with_min_len(self.lines_per_task).for_each_init(
            || vec![0.0; self.width()],
            |padded, ((line, values), sums)| {
                padded.fill(0.0);
                kernels::vectorised(
                    #[inline(always)]
                    || {
                        for ((span, row), value) in line.rows().zip(values) {
                            for (entries, sums) in row
                                .as_chunks::<GROUP>()
                                .0
                                .iter()
                                .zip(padded[span].as_chunks_mut::<GROUP>().0)
                            {
                                *sums = std::array::from_fn(|k| sums[k] + entries[k] * value);
                            }
                        }
                    },
                );
                sums.copy_from_slice(&padded[..self.inputs]);
            },
        );
        sums
    }

    /// What it costs to move `masses` along this axis.
    fn cost(&self, masses: &[f64]) -> f64 {
        let mut total = 0.0;
        for (place, line) in self.lines.iter().enumerate() {
            for (output, ((span, row), costs)) in
                line.rows().zip(self.costs.chunks_exact(self.width())).enumerate()
            {
                total +=
                    masses[output * self.lines.len() + place] * kernels::dot(row, &costs[span]);
            }
        }
        total
    }
}

impl Line {
    fn add_row(&mut self, costs: &[f64], duals: &[f64], eta: f64, depth: f64) -> f64 {
        let least = kernels::min_difference(costs, duals);
        let matters = |(costs, duals): (&[f64; GROUP], &[f64; GROUP])| {
            (0..GROUP).fold(false, |any, k| any | (costs[k] - duals[k] < least + depth * eta))
        };
        let groups = || costs.as_chunks().0.iter().zip(duals.as_chunks().0);
        let (Some(first), Some(last)) = (groups().position(matters), groups().rposition(matters))
        else {
            self.spans.push(0..0);
            return -least;
        };
        let (span, start) = (GROUP * first..GROUP * (last + 1), self.entries.len());
        self.spans.push(span.start as u32..span.end as u32);
        self.entries.resize(start + span.len(), 0.0);
        let row = &mut self.entries[start..];
        let sum =
            kernels::gibbs_row(row, &costs[span.clone()], least, &duals[span], eta, -2.0 * depth);
        kernels::scale_in_place(row, sum.recip());
        eta * sum.ln() - least
    }
}

/// `K_ij = exp((f_i + g_j - C_ij) / η)`, where `f` makes each row sum to 1.
pub(super) struct Kernel {
    factors: Vec<Factor>,
    pub(super) f: Vec<f64>,
}

impl Kernel {
    /// An empty cell has a `g` of -∞.
    pub(super) fn new(geometry: Geometry, g: &[f64], depth: f64) -> Result<Self> {
        let (mut factors, mut sums) = (Vec::new(), g.to_vec());
        let is_flat = |axis: usize| {
            geometry.source.axes[axis].len() == 1
                && geometry.source.axes[axis] == geometry.target.axes[axis]
        };
        for axis in (0..geometry.source.axes.len()).rev().filter(|&axis| !is_flat(axis)) {
            let factor;
            (factor, sums) = Factor::new(geometry, axis, &sums, depth)?;
            factors.push(factor);
        }
        Ok(Self { factors, f: sums.iter().map(|sum| -sum).collect() })
    }

    pub(super) fn entries(&self) -> usize {
        self.factors.iter().flat_map(|factor| &factor.lines).map(|line| line.entries.len()).sum()
    }

    pub(super) fn times(&self, y: Vec<f64>) -> Vec<f64> {
        self.factors.iter().fold(y, |values, factor| factor.times(&values))
    }

    pub(super) fn transposed_times(&self, x: Vec<f64>) -> Vec<f64> {
        self.factors.iter().rfold(x, |values, factor| factor.transposed_times(&values))
    }

    /// `<C, diag(a) K>`.
    pub(super) fn cost(&self, a: &[f64]) -> f64 {
        let (mut masses, mut total) = (a.to_vec(), 0.0);
        for factor in self.factors.iter().rev() {
            total += factor.cost(&masses);
            masses = factor.transposed_times(&masses);
        }
        total
    }
}
