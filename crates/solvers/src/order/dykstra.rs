//! Dykstra's method (13): the projection onto the order, non-negativity and the marginals together.
//!
//! A pair of sentences takes thousands of cycles on a tiny matrix, so the rows are padded to whole
//! vectors, and all that follows the order's projection in a cycle is one pass.

use super::projection::{marginal_shifts, onto_order};
use crate::control::Monitor;
use crate::kernels::{self, vectorised};

const MAX_CYCLES: usize = 10_000;
const LANES: usize = 8;
/// Keeps the padding below every level of the order, and at zero once it is clipped.
const FAR_BELOW: f64 = -1e300;

type Lanes = [f64; LANES];

pub(super) struct Dykstra<'p> {
    a: &'p [f64],
    b: &'p [f64],
    /// Their places in the padded matrix.
    pins: Vec<usize>,
    x: Vec<Lanes>,
    /// The marginals are an affine set, which needs no correction term.
    order_correction: Vec<Lanes>,
    sign_correction: Vec<Lanes>,
    /// The sums of the lines, and then what is added to them.
    rows: Vec<f64>,
    columns: Vec<Lanes>,
}

impl<'p> Dykstra<'p> {
    pub(super) fn new(a: &'p [f64], b: &'p [f64], pins: &[usize]) -> Self {
        let (m, vectors) = (b.len(), b.len().div_ceil(LANES));
        let zeros = || vec![[0.0; LANES]; a.len() * vectors];
        Self {
            a,
            b,
            pins: pins.iter().map(|pin| pin / m * vectors * LANES + pin % m).collect(),
            x: zeros(),
            order_correction: zeros(),
            sign_correction: zeros(),
            rows: vec![0.0; a.len()],
            columns: vec![[0.0; LANES]; vectors],
        }
    }

    /// It stops when its last move is below the tolerance; false if it was interrupted.
    pub(super) fn project(
        &mut self,
        plan: &mut [f64],
        tolerance: f64,
        monitor: &mut Monitor,
    ) -> bool {
        let (m, vectors) = (self.b.len(), self.columns.len());
        self.x.fill([FAR_BELOW; LANES]);
        for (padded, row) in self.x.chunks_exact_mut(vectors).zip(plan.chunks_exact(m)) {
            padded.as_flattened_mut()[..m].copy_from_slice(row);
        }
        self.order_correction.copy_from_slice(&self.x);
        self.sign_correction.fill([0.0; LANES]);
        let mut is_interrupted = false;
        for cycle in 1..=MAX_CYCLES {
            monitor.count(6 * plan.len());
            onto_order(self.x.as_flattened_mut(), &self.pins, f64::MIN);
            vectorised(
                #[inline(always)]
                || self.clip_and_sum(),
            );
            let squared_move = self.find_shifts();
            // Reading the clock takes as long as a tiny cycle.
            is_interrupted = (cycle % 16 == 0 || plan.len() > 1000) && monitor.is_interrupted();
            if squared_move < tolerance * tolerance || is_interrupted || cycle == MAX_CYCLES {
                break;
            }
            vectorised(
                #[inline(always)]
                || self.shift_and_correct(),
            );
        }
        for (row, padded) in plan.chunks_exact_mut(m).zip(self.x.chunks_exact(vectors)) {
            row.copy_from_slice(&padded.as_flattened()[..m]);
        }
        kernels::add_outer_sum(plan, &self.rows, &self.columns.as_flattened()[..m]);
        !is_interrupted
    }

    /// Ends the order's step, projects onto non-negativity, and sums the lines.
    #[inline(always)]
    fn clip_and_sum(&mut self) {
        let vectors = self.columns.len();
        self.columns.fill([0.0; LANES]);
        let corrections = self
            .order_correction
            .chunks_exact_mut(vectors)
            .zip(self.sign_correction.chunks_exact_mut(vectors));
        let lines = self.x.chunks_exact_mut(vectors).zip(corrections);
        for (row_sum, (row, (of_order, of_sign))) in self.rows.iter_mut().zip(lines) {
            let mut sums = [0.0; LANES];
            for v in 0..vectors {
                let ordered = row[v];
                let corrected = zipped(ordered, of_sign[v], |x, correction| x + correction);
                let clipped = corrected.map(|x| if x > 0.0 { x } else { 0.0 });
                of_order[v] = zipped(of_order[v], ordered, |before, after| before - after);
                of_sign[v] = zipped(corrected, clipped, |before, after| before - after);
                row[v] = clipped;
                sums = zipped(sums, clipped, |sum, x| sum + x);
                self.columns[v] = zipped(self.columns[v], clipped, |sum, x| sum + x);
            }
            let [s0, s1, s2, s3, s4, s5, s6, s7] = sums;
            *row_sum = ((s0 + s4) + (s2 + s6)) + ((s1 + s5) + (s3 + s7));
        }
    }

    /// Turns the sums into the shifts that project onto the marginals, and returns the squared distance of that move.
    fn find_shifts(&mut self) -> f64 {
        let (columns, padding) = self.columns.as_flattened_mut().split_at_mut(self.b.len());
        padding.fill(FAR_BELOW);
        marginal_shifts(&mut self.rows, columns, self.a, self.b)
    }

    /// Projects onto the marginals, and starts the order's next step.
    #[inline(always)]
    fn shift_and_correct(&mut self) {
        let vectors = self.columns.len();
        let lines =
            self.x.chunks_exact_mut(vectors).zip(self.order_correction.chunks_exact_mut(vectors));
        for ((row, of_order), &row_shift) in lines.zip(&self.rows) {
            for v in 0..vectors {
                let shifted = zipped(row[v], self.columns[v], |x, shift| x + (shift + row_shift));
                row[v] = zipped(shifted, of_order[v], |x, correction| x + correction);
                of_order[v] = row[v];
            }
        }
    }
}

#[inline(always)]
fn zipped(left: Lanes, right: Lanes, combine: impl Fn(f64, f64) -> f64) -> Lanes {
    std::array::from_fn(|lane| combine(left[lane], right[lane]))
}
