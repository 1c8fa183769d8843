//! A tree of boxes round a cloud, which finds the least of `c(x, y_j) - g_j` without visiting every `j`.
//!
//! In each box `g` lies below a fitted plane. Optimal duals are smooth, so that bound is nearly tight, where
//! the largest `g` alone would be loose by the box's width times the distance that the mass moves.

use std::ops::Range;

use rayon::prelude::*;

use super::metric::Metric;
use crate::kernels::{greater, lesser};

/// Boxes prune well only in few dimensions.
pub(crate) const MOST_DIMENSIONS: usize = 3;

const LEAF_POINTS: usize = 16;

/// Coordinates beyond a cloud's dimension are zero.
pub(crate) type Point = [f64; MOST_DIMENSIONS];

/// A metric times a positive factor.
#[derive(Clone, Copy)]
pub(crate) struct Distance {
    pub(crate) metric: Metric,
    pub(crate) factor: f64,
}

impl Distance {
    #[inline(always)]
    pub(crate) fn between(self, x: &Point, y: &Point) -> f64 {
        self.of(std::array::from_fn(|k| x[k] - y[k]))
    }

    /// Points for the cosine have length 1, where it is half their squared distance.
    #[inline(always)]
    fn of(self, [x, y, z]: Point) -> f64 {
        self.factor
            * match self.metric {
                Metric::L1 => x.abs() + y.abs() + z.abs(),
                Metric::Euclidean => (x * x + y * y + z * z).sqrt(),
                Metric::SquaredEuclidean | Metric::Cosine => x * x + y * y + z * z,
            }
    }
}

#[derive(Clone, Copy, Default)]
struct Bounds {
    centre: Point,
    /// Half the widths.
    reach: Point,
}

impl Bounds {
    fn round<'p>(points: impl Iterator<Item = &'p Point>) -> Self {
        let (mut low, mut high) =
            ([f64::INFINITY; MOST_DIMENSIONS], [f64::NEG_INFINITY; MOST_DIMENSIONS]);
        for point in points {
            for k in 0..MOST_DIMENSIONS {
                (low[k], high[k]) = (lesser(low[k], point[k]), greater(high[k], point[k]));
            }
        }
        let centre: Point = std::array::from_fn(|k| 0.5 * (low[k] + high[k]));
        // The centre is rounded, so it may lie nearer to one side.
        Self {
            centre,
            reach: std::array::from_fn(|k| greater(high[k] - centre[k], centre[k] - low[k])),
        }
    }

    fn widest_axis(&self) -> usize {
        (0..MOST_DIMENSIONS)
            .fold(0, |best, k| if self.reach[k] > self.reach[best] { k } else { best })
    }
}

/// Orders points so that each run which [`halves`] gives, again and again, fills a compact box.
pub(crate) fn spatial_order(points: &[Point]) -> Vec<usize> {
    order_in_boxes(points, 2)
}

/// The same, down to runs of `leaf` points, which is a power of two.
pub(crate) fn order_in_boxes(points: &[Point], leaf: usize) -> Vec<usize> {
    fn arrange(part: &mut [(Point, usize)], leaf: usize) {
        if part.len() <= leaf {
            return;
        }
        let axis = Bounds::round(part.iter().map(|(point, _)| point)).widest_axis();
        let middle = halves(0..part.len())[1].start;
        // The other coordinates break ties, so that a grid is cut along a line.
        let key = |point: &Point| [0, 1, 2].map(|k| point[(axis + k) % MOST_DIMENSIONS]);
        part.select_nth_unstable_by(middle, |p, q| {
            key(&p.0).partial_cmp(&key(&q.0)).unwrap_or(std::cmp::Ordering::Equal)
        });
        let (left, right) = part.split_at_mut(middle);
        if middle >= 1024 {
            rayon::join(|| arrange(left, leaf), || arrange(right, leaf));
        } else {
            arrange(left, leaf);
            arrange(right, leaf);
        }
    }
    let mut numbered: Vec<(Point, usize)> = points.iter().copied().zip(0..).collect();
    arrange(&mut numbered, leaf);
    numbered.into_iter().map(|(_, index)| index).collect()
}

/// The first half has a power of two, so that neighbouring pairs, merged, are in spatial order again.
#[inline(always)]
fn halves(run: Range<usize>) -> [Range<usize>; 2] {
    let middle = run.start + run.len().next_power_of_two() / 2;
    [run.start..middle, middle..run.end]
}

#[derive(Clone, Copy, Default)]
struct Node {
    bounds: Bounds,
    /// `g_j ≤ height + slope · (y_j - centre)` for the points within.
    slope: Point,
    height: f64,
    largest: f64,
}

/// Points in spatial order, each with a finite value `g_j`.
pub(crate) struct Boxes<'p> {
    points: &'p [Point],
    values: &'p [f64],
    distance: Distance,
    /// The children of node `k` are `2k` and `2k + 1`, and the root is 1.
    nodes: Vec<Node>,
}

/// A point's index, with its `c(x, y_j) - g_j`.
#[derive(Clone, Copy)]
pub(crate) struct Found {
    pub(crate) value: f64,
    pub(crate) index: usize,
}

impl<'p> Boxes<'p> {
    pub(crate) fn new(points: &'p [Point], values: &'p [f64], distance: Distance) -> Self {
        let count = 2 * points.len().div_ceil(LEAF_POINTS).next_power_of_two();
        let mut runs = vec![0..0; count];
        runs[1] = 0..points.len();
        for node in 1..count / 2 {
            if runs[node].len() > LEAF_POINTS {
                [runs[2 * node], runs[2 * node + 1]] = halves(runs[node].clone());
            }
        }
        let fit = |run: Range<usize>| Node::fit(&points[run.clone()], &values[run]);
        Self {
            points,
            values,
            distance,
            nodes: runs.into_par_iter().with_min_len(64).map(fit).collect(),
        }
    }

    /// At most `c(x, y_j) - g_j` for every point of the node.
    #[inline(always)]
    fn lower_bound(&self, node: usize, x: &Point) -> f64 {
        let Node { bounds: Bounds { centre, reach }, slope, height, largest } = &self.nodes[node];
        let factor = self.distance.factor;
        let offset: Point = std::array::from_fn(|k| x[k] - centre[k]);
        let within = |k: usize, place: f64| greater(lesser(place, reach[k]), -reach[k]);
        let mut sum = -height;
        match self.distance.metric {
            Metric::SquaredEuclidean | Metric::Cosine => {
                let half = 0.5 / factor;
                for k in 0..MOST_DIMENSIONS {
                    let best = within(k, offset[k] + half * slope[k]);
                    sum += factor * (best - offset[k]) * (best - offset[k]) - slope[k] * best;
                }
                return sum;
            }
            Metric::L1 => {
                for k in 0..MOST_DIMENSIONS {
                    let best = if slope[k].abs() > factor {
                        reach[k].copysign(slope[k])
                    } else {
                        within(k, offset[k])
                    };
                    sum += factor * (best - offset[k]).abs() - slope[k] * best;
                }
            }
            // The distance is convex, so it lies above its tangent at the centre.
            Metric::Euclidean => {
                let to_centre = self.distance.of(offset);
                let scale = if to_centre > 0.0 { factor * factor / to_centre } else { 0.0 };
                sum += to_centre;
                for k in 0..MOST_DIMENSIONS {
                    sum -= (scale * offset[k] + slope[k]).abs() * reach[k];
                }
            }
        }
        greater(
            sum,
            self.distance.of(std::array::from_fn(|k| offset[k] - within(k, offset[k]))) - largest,
        )
    }

    /// Leaves in `found` the `count` least `c(x, y_j) - g_j` below `bound`, ascending. Returns the number of
    /// boxes and points that it looked at.
    pub(crate) fn least(
        &self,
        x: &Point,
        bound: f64,
        count: usize,
        found: &mut Vec<Found>,
    ) -> usize {
        found.clear();
        let mut search = Search { x: *x, bound, count, found, visited: 0 };
        self.descend(1, 0..self.points.len(), &mut search);
        search.visited
    }

    fn descend(&self, node: usize, run: Range<usize>, search: &mut Search) {
        if run.len() <= LEAF_POINTS {
            search.visited += run.len();
            for (index, (point, g)) in
                run.clone().zip(self.points[run.clone()].iter().zip(&self.values[run]))
            {
                let value = self.distance.between(&search.x, point) - g;
                if value < search.bound {
                    search.keep(Found { value, index });
                }
            }
            return;
        }
        search.visited += 2;
        let bounds =
            [self.lower_bound(2 * node, &search.x), self.lower_bound(2 * node + 1, &search.x)];
        let (halves, nearer) = (halves(run), usize::from(bounds[1] < bounds[0]));
        for half in [nearer, 1 - nearer] {
            if bounds[half] < search.bound {
                self.descend(2 * node + half, halves[half].clone(), search);
            }
        }
    }

    /// The largest distance from `x`, or `known` if that is larger.
    pub(crate) fn farthest(&self, x: &Point, known: f64) -> f64 {
        self.farthest_in(1, 0..self.points.len(), x, known)
    }

    fn farthest_in(&self, node: usize, run: Range<usize>, x: &Point, known: f64) -> f64 {
        let Bounds { centre, reach } = self.nodes[node].bounds;
        if self.distance.of(std::array::from_fn(|k| (x[k] - centre[k]).abs() + reach[k])) <= known {
            return known;
        }
        if run.len() <= LEAF_POINTS {
            return self.points[run]
                .iter()
                .map(|point| self.distance.between(x, point))
                .fold(known, greater);
        }
        let [left, right] = halves(run);
        self.farthest_in(2 * node + 1, right, x, self.farthest_in(2 * node, left, x, known))
    }
}

struct Search<'s> {
    x: Point,
    /// What a point must beat.
    bound: f64,
    count: usize,
    found: &'s mut Vec<Found>,
    visited: usize,
}

impl Search<'_> {
    fn keep(&mut self, new: Found) {
        if self.found.len() < self.count {
            self.found.push(new);
        }
        let mut place = self.found.len() - 1;
        while place > 0 && self.found[place - 1].value > new.value {
            self.found[place] = self.found[place - 1];
            place -= 1;
        }
        self.found[place] = new;
        if self.found.len() == self.count {
            self.bound = self.found[self.count - 1].value;
        }
    }
}

impl Node {
    fn fit(points: &[Point], values: &[f64]) -> Self {
        if points.is_empty() {
            return Self::default();
        }
        let bounds = Bounds::round(points.iter());
        let offset =
            |point: &Point| -> Point { std::array::from_fn(|k| point[k] - bounds.centre[k]) };
        let slope = least_squares_slope(
            points.iter().map(offset).zip(values).step_by(points.len() / 64 + 1),
        );
        let (mut height, mut largest) = (f64::NEG_INFINITY, f64::NEG_INFINITY);
        for (point, &value) in points.iter().zip(values) {
            let [x, y, z] = offset(point);
            height = greater(height, value - (slope[0] * x + slope[1] * y + slope[2] * z));
            largest = greater(largest, value);
        }
        // Room for rounding, where a box reaches far beyond the costs that matter.
        height += 4.0
            * f64::EPSILON
            * (0..MOST_DIMENSIONS).map(|k| slope[k].abs() * bounds.reach[k]).sum::<f64>();
        Self { bounds, slope, height, largest }
    }
}

/// Any slope gives a valid bound, so axes along which the points hardly differ simply get none.
fn least_squares_slope<'v>(samples: impl Iterator<Item = (Point, &'v f64)> + Clone) -> Point {
    const SIZE: usize = MOST_DIMENSIONS + 1;
    let base = samples.clone().next().map_or(0.0, |(_, &value)| value);
    let mut equations = [[0.0; SIZE + 1]; SIZE];
    for ([x, y, z], value) in samples {
        let terms = [1.0, x, y, z, value - base];
        for (equation, term) in equations.iter_mut().zip(terms) {
            equation.iter_mut().zip(terms).for_each(|(sum, other)| *sum += term * other);
        }
    }
    let spreads: [f64; SIZE] = std::array::from_fn(|k| equations[k][k]);
    let mut is_fitted = [false; SIZE];
    for pivot in 0..SIZE {
        is_fitted[pivot] = equations[pivot][pivot] > 1e-6 * spreads[pivot];
        let pivot_row = equations[pivot];
        for other in (0..SIZE).filter(|&other| other != pivot && is_fitted[pivot]) {
            let ratio = equations[other][pivot] / pivot_row[pivot];
            equations[other]
                .iter_mut()
                .zip(pivot_row)
                .for_each(|(entry, pivot_entry)| *entry -= ratio * pivot_entry);
        }
    }
    let slope = |k: usize| {
        Some(equations[k][SIZE] / equations[k][k]).filter(|slope| is_fitted[k] && slope.is_finite())
    };
    std::array::from_fn(|k| slope(k + 1).unwrap_or(0.0))
}

/// `min_j c(x_i, y_j) - g_j` for each `x_i`. The `y_j` may come in any order, and a `g_j` of -∞ leaves one out.
pub(crate) fn minima(xs: &[Point], ys: &[Point], g: &[f64], distance: Distance) -> Vec<f64> {
    let kept: Vec<usize> = (0..ys.len()).filter(|&j| g[j].is_finite()).collect();
    let ys: Vec<Point> = kept.iter().map(|&j| ys[j]).collect();
    let (ys, g): (Vec<Point>, Vec<f64>) =
        spatial_order(&ys).into_iter().map(|k| (ys[k], g[kept[k]])).unzip();
    let boxes = Boxes::new(&ys, &g, distance);
    let least = |found: &mut Vec<Found>, x: &Point| {
        boxes.least(x, f64::INFINITY, 1, found);
        found.first().map_or(f64::INFINITY, |best| best.value)
    };
    xs.par_iter().with_min_len(256).map_init(Vec::new, least).collect()
}

/// The least and the largest distance between two clouds.
pub(crate) fn extremes(xs: &[Point], ys: &[Point], distance: Distance) -> [f64; 2] {
    let ys: Vec<Point> = spatial_order(ys).into_iter().map(|j| ys[j]).collect();
    let zeros = vec![0.0; ys.len()];
    let boxes = Boxes::new(&ys, &zeros, distance);
    let (mut least, mut largest, mut found) = (f64::INFINITY, 0.0, Vec::new());
    for x in xs {
        boxes.least(x, least, 1, &mut found);
        least = found.first().map_or(least, |best| best.value);
        largest = boxes.farthest(x, largest);
    }
    [least, largest]
}
