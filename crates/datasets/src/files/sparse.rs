//! A matrix that lists only some of its entries.

use super::numbers;
use crate::error::Parsed;

pub(crate) struct Sparse {
    pub(super) shape: [usize; 2],
    /// Those at one place add up.
    entries: Vec<Entry>,
}

struct Entry {
    row: usize,
    column: usize,
    value: f64,
}

fn damaged() -> String {
    "its sparse matrix is damaged".to_owned()
}

impl Sparse {
    pub(super) fn new(shape: [usize; 2]) -> Self {
        Self { shape, entries: Vec::new() }
    }

    /// `place` counts from 0.
    pub(super) fn add(&mut self, place: [f64; 2], value: f64) -> Parsed<()> {
        let is_within = |k: usize| (0.0..self.shape[k] as f64).contains(&place[k]);
        if !(0..2).all(|k| is_within(k) && place[k].fract() == 0.0) {
            return Err(format!(
                "an entry lies outside its {}×{} matrix",
                self.shape[0], self.shape[1]
            ));
        }
        self.entries.push(Entry { row: place[0] as usize, column: place[1] as usize, value });
        Ok(())
    }

    /// From compressed sparse columns, or rows if `by_rows`.
    pub(super) fn compressed(
        shape: [usize; 2],
        by_rows: bool,
        starts: &[f64],
        indices: &[f64],
        values: &[f64],
    ) -> Parsed<Self> {
        let lines = shape[usize::from(!by_rows)];
        if starts.len().checked_sub(1) != Some(lines) || !starts.is_sorted() {
            return Err(damaged());
        }
        numbers::storable(&[3, indices.len()])?;
        let mut matrix = Self::new(shape);
        for (line, ends) in starts.windows(2).enumerate() {
            let range = ends[0] as usize..ends[1] as usize;
            let indices = indices.get(range.clone()).ok_or_else(damaged)?;
            for (&index, &value) in indices.iter().zip(values.get(range).ok_or_else(damaged)?) {
                let line = line as f64;
                matrix.add(if by_rows { [line, index] } else { [index, line] }, value)?;
            }
        }
        Ok(matrix)
    }

    pub(super) fn triples(&self) -> Vec<(usize, usize, f64)> {
        self.entries.iter().map(|entry| (entry.row, entry.column, entry.value)).collect()
    }

    /// The number of places without an entry.
    pub(super) fn absent(&self) -> usize {
        let mut places: Vec<[usize; 2]> =
            self.entries.iter().map(|entry| [entry.row, entry.column]).collect();
        places.sort_unstable();
        places.dedup();
        self.shape[0].saturating_mul(self.shape[1]) - places.len()
    }

    /// In row-major order, with `fill` at the places without an entry.
    pub(super) fn values(&self, fill: f64) -> Parsed<Vec<f64>> {
        let mut values = vec![fill; numbers::storable(&self.shape)?];
        let place = |entry: &Entry| entry.row * self.shape[1] + entry.column;
        self.entries.iter().for_each(|entry| values[place(entry)] = 0.0);
        self.entries.iter().for_each(|entry| values[place(entry)] += entry.value);
        Ok(values)
    }
}
