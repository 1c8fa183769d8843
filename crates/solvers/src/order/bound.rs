//! The repaired lower bound: each row, or each column, transports its mass on its own.

use super::Cell;
use crate::control::Monitor;
use crate::kernels;

pub(super) struct Relaxation {
    sides: [Side; 2],
}

/// The rows, or the columns.
struct Side {
    weights: Vec<f64>,
    /// Each line's costs with their positions, cheapest first.
    sorted: Vec<Vec<(f64, usize)>>,
    /// The values of the lowest pin at which a line needs one cell fewer, ascending.
    kinks: Vec<f64>,
}

impl Relaxation {
    /// `None` if the monitor interrupts the sorting.
    pub(super) fn new(cost: &[f64], a: &[f64], b: &[f64], monitor: &Monitor) -> Option<Self> {
        let rows = Side::new(cost, a, monitor)?;
        let columns = Side::new(&kernels::transposed(cost, b.len()), b, monitor)?;
        Some(Self { sides: [rows, columns] })
    }

    pub(super) fn bound(&self, order: &[Cell]) -> f64 {
        let [rows, columns] = &self.sides;
        let highest = order
            .iter()
            .map(|&(i, j)| rows.weights[i].min(columns.weights[j]))
            .fold(f64::INFINITY, f64::min);
        let swapped: Vec<Cell> = order.iter().map(|&(i, j)| (j, i)).collect();
        rows.bound(order, highest).max(columns.bound(&swapped, highest))
    }
}

impl Side {
    fn new(cost: &[f64], weights: &[f64], monitor: &Monitor) -> Option<Self> {
        let len = cost.len() / weights.len();
        let sort = |line: &[f64]| {
            let mut sorted: Vec<(f64, usize)> = line.iter().copied().zip(0..).collect();
            sorted.sort_by(|p, q| p.0.total_cmp(&q.0));
            (!monitor.is_interrupted()).then_some(sorted)
        };
        let sorted = cost.chunks_exact(len).map(sort).collect::<Option<_>>()?;
        let mut distinct = weights.to_vec();
        distinct.dedup();
        let mut kinks: Vec<f64> = distinct
            .iter()
            .flat_map(|weight| (1..=len).map(move |cells| weight / cells as f64))
            .collect();
        kinks.sort_unstable_by(f64::total_cmp);
        kinks.dedup_by(|later, earlier| *later <= *earlier * (1.0 + 1e-13));
        Some(Self { weights: weights.to_vec(), sorted, kinks })
    }

    /// The least, over the lowest pin's value, of a convex function with the known kinks.
    fn bound(&self, order: &[Cell], highest: f64) -> f64 {
        let higher = &order[..order.len() - 1];
        let capped = (0..self.weights.len()).filter(|&line| higher.iter().all(|pin| pin.0 != line));
        let lowest = capped
            .map(|line| self.weights[line] / self.sorted[line].len() as f64)
            .fold(0.0, f64::max);
        if lowest > highest * (1.0 + 1e-12) {
            return f64::INFINITY;
        }
        let inside = self.kinks.iter().copied().filter(|&kink| lowest < kink && kink < highest);
        let points: Vec<f64> =
            [lowest.min(highest)].into_iter().chain(inside).chain([highest]).collect();
        let value = |&x: &f64| {
            (0..self.weights.len()).map(|line| self.line_cost(line, order, x)).sum::<f64>()
        };
        let mut range = &points[..];
        while range.len() > 3 {
            let (left, right) = (range.len() / 3, 2 * range.len() / 3);
            range = if value(&range[left]) <= value(&range[right]) {
                &range[..right]
            } else {
                &range[left + 1..]
            };
        }
        range.iter().map(value).fold(f64::INFINITY, f64::min)
    }

    /// A pin takes `x` first; then the cheapest cells take `x` each, or a higher pin all that is left.
    fn line_cost(&self, line: usize, order: &[Cell], x: f64) -> f64 {
        let pin = order.iter().position(|pin| pin.0 == line);
        let (mut left, mut total) = (self.weights[line] - pin.map_or(0.0, |_| x), 0.0);
        for &(cost, place) in &self.sorted[line] {
            let (given, room) = match pin.filter(|&rank| order[rank].1 == place) {
                None => (0.0, x),
                Some(rank) => (x, if rank + 1 < order.len() { f64::INFINITY } else { 0.0 }),
            };
            let taken = left.min(room).max(0.0);
            total += cost * (given + taken);
            left -= taken;
            if left <= 0.0 && pin.is_none() {
                break;
            }
        }
        total
    }
}
