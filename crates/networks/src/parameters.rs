//! A network's numbers are one vector, in which each layer has its places. So is its gradient.

use ndarray::{ArrayView2, ArrayViewMut2};
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;

use crate::matrix::Real;

/// Where one matrix lies.
#[derive(Clone, Copy)]
pub(crate) struct Slot {
    start: usize,
    rows: usize,
    columns: usize,
}

impl Slot {
    pub(crate) fn entries(self, all: &[Real]) -> &[Real] {
        &all[self.start..][..self.rows * self.columns]
    }

    pub(crate) fn entries_mut(self, all: &mut [Real]) -> &mut [Real] {
        &mut all[self.start..][..self.rows * self.columns]
    }

    pub(crate) fn of(self, all: &[Real]) -> ArrayView2<'_, Real> {
        ArrayView2::from_shape((self.rows, self.columns), self.entries(all))
            .expect("it has as many entries")
    }

    pub(crate) fn of_mut(self, all: &mut [Real]) -> ArrayViewMut2<'_, Real> {
        ArrayViewMut2::from_shape((self.rows, self.columns), self.entries_mut(all))
            .expect("it has as many entries")
    }
}

/// Hands out slots, and draws their first values.
pub(crate) struct Builder {
    pub(crate) values: Vec<Real>,
    rng: ChaCha8Rng,
}

impl Builder {
    pub(crate) fn new(seed: u64) -> Self {
        Self { values: Vec::new(), rng: ChaCha8Rng::seed_from_u64(seed) }
    }

    /// Uniform around 0, with a variance for each column.
    pub(crate) fn uniform(
        &mut self,
        rows: usize,
        columns: usize,
        variance: impl Fn(usize) -> Real,
    ) -> Slot {
        let start = self.values.len();
        for entry in 0..rows * columns {
            let reach = (3.0 * variance(entry % columns)).sqrt();
            self.values.push(reach * self.rng.random_range(-1.0..1.0));
        }
        Slot { start, rows, columns }
    }
}

/// The random numbers of one use within a training, which are the same after it resumes.
pub(crate) fn stream(seed: u64, number: usize) -> ChaCha8Rng {
    let mut rng = ChaCha8Rng::seed_from_u64(seed);
    rng.set_stream(1 + number as u64);
    rng
}
