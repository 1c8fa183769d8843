//! A cost that allows only the pairs which it lists.

use std::ops::Range;

use super::admission::{USABLE_COST, forbids, is_usable_cost};
use crate::error::Role;
use crate::kernels::arrays::add_up_pairs;
use crate::kernels::{Extent, greater, lesser};
use crate::{Error, Result};

/// The costs of some pairs; all others are forbidden.
#[derive(Clone, Debug)]
pub struct SparseCost {
    shape: (usize, usize),
    /// Sorted by row, then column.
    entries: Vec<Entry>,
    /// Where each row starts in `entries`, and then their end.
    starts: Vec<usize>,
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Entry {
    pub(crate) row: u32,
    pub(crate) column: u32,
    pub(crate) cost: f64,
}

impl SparseCost {
    /// Checks `(row, column, cost)` triples, counted from 0. Costs given for one pair add up, as in SciPy.
    ///
    /// # Errors
    /// If the shape is empty, a pair lies outside it, or a cost is not one that [`Problem::new`](crate::Problem::new) takes.
    pub fn new(
        shape: (usize, usize),
        triples: impl IntoIterator<Item = (usize, usize, f64)>,
    ) -> Result<Self> {
        if shape.0 == 0 || shape.1 == 0 {
            return Err(Error::Empty { what: Role::Cost.what() });
        }
        crate::kernels::check_fits(
            "the weights and duals",
            64 * (shape.0 as u128 + shape.1 as u128),
        )?;
        let triples = triples.into_iter();
        let mut entries = Vec::with_capacity(triples.size_hint().0.min(1 << 24));
        let [n, m] = [shape.0, shape.1].map(|len| len.min(u32::MAX as usize));
        let mut has_forbidden = false;
        for (row, column, cost) in triples {
            let requirement = if row >= n || column >= m {
                "within the cost's shape"
            } else if is_usable_cost(cost) {
                has_forbidden |= forbids(cost);
                let cost = if forbids(cost) { f64::INFINITY } else { cost };
                entries.push(Entry { row: row as u32, column: column as u32, cost });
                continue;
            } else {
                USABLE_COST
            };
            return Err(Error::Entry {
                what: Role::Cost.what(),
                index: vec![row, column],
                value: cost,
                requirement,
            });
        }
        let given = entries.len();
        add_up_pairs(&mut entries, |entry| [entry.row, entry.column], |entry| &mut entry.cost);
        if has_forbidden || entries.len() < given {
            entries.retain(|entry| entry.cost.is_finite());
        }
        Ok(Self::of_sorted(shape, entries))
    }

    /// [`Self::new`] is compiled with its caller, so a caller that is not optimised needs this one.
    #[doc(hidden)]
    #[inline(never)]
    pub fn from_slice(shape: (usize, usize), triples: &[(usize, usize, f64)]) -> Result<Self> {
        Self::new(shape, triples.iter().copied())
    }

    /// From finite costs of distinct pairs, sorted by row and then by column.
    pub(crate) fn of_sorted(shape: (usize, usize), entries: Vec<Entry>) -> Self {
        let mut starts = vec![0; shape.0 + 1];
        for (place, entry) in entries.iter().enumerate() {
            starts[entry.row as usize + 1] = place + 1;
        }
        (0..shape.0).for_each(|row| starts[row + 1] = starts[row + 1].max(starts[row]));
        Self { shape, entries, starts }
    }

    /// Divides the costs by their largest magnitude, unless that is 0.
    pub(crate) fn normalized(mut self) -> Self {
        let Extent { min, max, .. } = self.extent();
        let largest = max.max(-min);
        if largest > 0.0 {
            self.entries.iter_mut().for_each(|entry| entry.cost /= largest);
        }
        self
    }

    pub(crate) fn shape(&self) -> (usize, usize) {
        self.shape
    }

    pub(crate) fn entries(&self) -> &[Entry] {
        &self.entries
    }

    /// Where these rows lie among the entries.
    pub(crate) fn places(&self, rows: Range<usize>) -> Range<usize> {
        self.starts[rows.start]..self.starts[rows.end]
    }

    pub(crate) fn row(&self, i: usize) -> &[Entry] {
        &self.entries[self.places(i..i + 1)]
    }

    /// The same pairs at no cost.
    pub(crate) fn free(&self) -> Self {
        let entries = self.entries.iter().map(|&entry| Entry { cost: 0.0, ..entry });
        Self { shape: self.shape, entries: entries.collect(), starts: self.starts.clone() }
    }

    pub(crate) fn extent(&self) -> Extent {
        let (mut min, mut max) = (f64::INFINITY, f64::NEG_INFINITY);
        for entry in &self.entries {
            min = lesser(min, entry.cost);
            max = greater(max, entry.cost);
        }
        let bounded = self.shape.0.checked_mul(self.shape.1) == Some(self.entries.len());
        Extent { min, max, bounded }
    }

    /// Whether some row or column has no pair.
    pub(crate) fn has_isolated_point(&self) -> bool {
        let mut has_pair = vec![false; self.shape.1];
        self.entries.iter().for_each(|entry| has_pair[entry.column as usize] = true);
        has_pair.contains(&false) || self.starts.windows(2).any(|ends| ends[0] == ends[1])
    }

    pub(crate) fn entry(&self, row: usize, column: usize) -> f64 {
        let entries = self.row(row);
        let place = entries.binary_search_by_key(&column, |entry| entry.column as usize);
        place.map_or(f64::INFINITY, |place| entries[place].cost)
    }

    pub(crate) fn for_each_row(&self, rows: Range<usize>, mut visit: impl FnMut(usize, &[f64])) {
        let mut costs = vec![f64::INFINITY; self.shape.1];
        for row in rows {
            self.row(row).iter().for_each(|entry| costs[entry.column as usize] = entry.cost);
            visit(row, &costs);
            self.row(row).iter().for_each(|entry| costs[entry.column as usize] = f64::INFINITY);
        }
    }

    /// `min_j (C_ij - g_j)`.
    pub(crate) fn row_minimum(&self, i: usize, g: &[f64]) -> f64 {
        let reduced = self.row(i).iter().map(|entry| entry.cost - g[entry.column as usize]);
        reduced.fold(f64::INFINITY, lesser)
    }

    pub(crate) fn row_minima(&self, g: &[f64]) -> Vec<f64> {
        (0..self.shape.0).map(|i| self.row_minimum(i, g)).collect()
    }

    /// `min_i (C_ij - f_i)` for each column.
    pub(crate) fn column_minima(&self, f: &[f64]) -> Vec<f64> {
        let mut least = vec![f64::INFINITY; self.shape.1];
        for &Entry { row, column, cost } in &self.entries {
            least[column as usize] = least[column as usize].min(cost - f[row as usize]);
        }
        least
    }

    /// `rows` and `columns` are distinct, and in any order.
    pub(crate) fn select(&self, rows: &[usize], columns: &[usize]) -> Self {
        let places = |kept: &[usize], len: usize| {
            let mut places = vec![None; len];
            kept.iter().enumerate().for_each(|(place, &index)| places[index] = Some(place as u32));
            places
        };
        let (row_places, column_places) =
            (places(rows, self.shape.0), places(columns, self.shape.1));
        let moved = |entry: &Entry| {
            Some(Entry {
                row: row_places[entry.row as usize]?,
                column: column_places[entry.column as usize]?,
                cost: entry.cost,
            })
        };
        let mut entries: Vec<Entry> = self.entries.iter().filter_map(moved).collect();
        entries.sort_by_key(|entry| [entry.row, entry.column]);
        Self::of_sorted((rows.len(), columns.len()), entries)
    }
}
