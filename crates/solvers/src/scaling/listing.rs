//! Finds the pairs of a frame that are nearly tight, by one pass in single precision.

use std::ops::Range;

use super::frame::Frame;
use super::tiled::tile_of;
use crate::kernels::{self, Real, STRIP};

/// Scores in single precision, with a bound on their rounding.
pub(crate) struct Scores<'f> {
    frame: &'f Frame,
    tile: kernels::Tile<f32>,
    sources: Vec<f64>,
    unit: f64,
    /// No `C_ij - g_j` is further from its estimate.
    pub(crate) rounding: f64,
}

/// What a row's columns are measured against.
pub(crate) struct Row<'s> {
    pub(crate) index: usize,
    /// The estimate of `min_j (C_ij - g_j)`.
    pub(crate) least: f64,
    scores: &'s [f32],
    square: f64,
    unit: f64,
}

impl Row<'_> {
    /// Appends the columns for which the estimate of `C_ij - g_j` is at most `bound`.
    pub(crate) fn columns_within(&self, bound: f64, columns: &mut Vec<u32>) {
        let score = (((self.square - bound) / self.unit) as f32).next_down();
        kernels::places_from(self.scores, score, columns);
    }

    pub(crate) fn estimate(&self, column: u32) -> f64 {
        self.square - self.unit * f64::from(self.scores[column as usize])
    }
}

/// What a pass has found.
pub(crate) struct Listing<T> {
    /// In the order of the rows.
    pub(crate) found: Vec<T>,
    /// For each column, the row of least estimated `C_ij - f_i`.
    pub(crate) best_rows: Vec<u32>,
}

impl<'f> Scores<'f> {
    pub(crate) fn new(frame: &'f Frame, g: &[f64]) -> Self {
        let unit = frame.mean_cost().max(f64::MIN_POSITIVE);
        let (tile, sources) = tile_of(frame, g, unit);
        let [source_radius, target_radius] = frame.radii();
        let largest = kernels::max_abs(g) + target_radius * (2.0 * source_radius + target_radius);
        // Each of the sums and each of the three kinds of input is rounded once.
        let rounding = (frame.dimension + 4) as f64 * 0.5 * <f32 as Real>::EPSILON * largest;
        Self { frame, tile, sources, unit, rounding }
    }

    /// Visits these rows, on one thread.
    pub(crate) fn for_each_row(&self, rows: &[usize], mut visit: impl FnMut(&Row)) {
        let mut strip = self.tile.strip();
        for rows in rows.chunks(STRIP) {
            self.tile.fill(&mut strip, &self.sources, rows);
            for (k, &index) in rows.iter().enumerate() {
                let (square, unit) = (self.frame.squares[0][index], self.unit);
                let least = square - unit * strip.tops[k];
                visit(&Row { index, least, scores: strip.row(k), square, unit });
            }
        }
    }

    /// `choose` adds what it keeps of a row, and returns the row's dual `f_i`.
    pub(crate) fn list<T: Send>(
        &self,
        choose: impl Fn(&Row, &mut Vec<T>) -> f64 + Sync,
    ) -> Listing<T> {
        let (n, m) = self.frame.shape();
        let list_block = |rows: Range<usize>| {
            let (mut found, mut tops, mut best_rows) = (Vec::new(), vec![f32::MIN; m], vec![0; m]);
            self.for_each_row(&rows.collect::<Vec<_>>(), |row| {
                let shift = ((choose(row, &mut found) - row.square) / row.unit) as f32;
                kernels::track_tops(&mut tops, &mut best_rows, row.scores, shift, row.index as u32);
            });
            (Listing { found, best_rows }, tops)
        };
        let blocks = kernels::map_blocks(kernels::row_blocks(n, m), list_block);
        let merged = blocks.reduce(|(mut listing, mut tops), (later, later_tops)| {
            listing.found.extend(later.found);
            for j in 0..m {
                if later_tops[j] > tops[j] {
                    (tops[j], listing.best_rows[j]) = (later_tops[j], later.best_rows[j]);
                }
            }
            (listing, tops)
        });
        merged.expect("a frame has rows").0
    }
}
