//! A cost that allows only the pairs which it lists.

use std::ops::Range;

use super::admission::{USABLE_COST, forbids, is_usable_cost};
use crate::error::Role;
use crate::kernels::Extent;
use crate::kernels::arrays::add_up_pairs;
use crate::{Error, Result};

/// The costs of some pairs; all others are forbidden.
#[derive(Clone, Debug)]
pub struct SparseCost {
    shape: (usize, usize),
    /// Sorted by row, then column.
    entries: Vec<Entry>,
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Entry {
    pub(crate) row: usize,
    pub(crate) column: usize,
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
        let mut entries = Vec::new();
        for (row, column, cost) in triples {
            let requirement = if row >= shape.0 || column >= shape.1 {
                "within the cost's shape"
            } else if is_usable_cost(cost) {
                let cost = if forbids(cost) { f64::INFINITY } else { cost };
                entries.push(Entry { row, column, cost });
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
        add_up_pairs(&mut entries, |entry| [entry.row, entry.column], |entry| &mut entry.cost);
        entries.retain(|entry| entry.cost.is_finite());
        Ok(Self { shape, entries })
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

    pub(crate) fn extent(&self) -> Extent {
        let costs = || self.entries.iter().map(|entry| entry.cost);
        Extent {
            min: costs().fold(f64::INFINITY, f64::min),
            max: costs().fold(f64::NEG_INFINITY, f64::max),
            bounded: self.shape.0.checked_mul(self.shape.1) == Some(self.entries.len()),
        }
    }

    pub(crate) fn entry(&self, row: usize, column: usize) -> f64 {
        let place =
            self.entries.binary_search_by_key(&[row, column], |entry| [entry.row, entry.column]);
        place.map_or(f64::INFINITY, |place| self.entries[place].cost)
    }

    pub(crate) fn for_each_row(&self, rows: Range<usize>, mut visit: impl FnMut(usize, &[f64])) {
        let mut costs = vec![f64::INFINITY; self.shape.1];
        let start = |row: usize| self.entries.partition_point(|entry| entry.row < row);
        for row in rows {
            let entries = &self.entries[start(row)..start(row + 1)];
            entries.iter().for_each(|entry| costs[entry.column] = entry.cost);
            visit(row, &costs);
            entries.iter().for_each(|entry| costs[entry.column] = f64::INFINITY);
        }
    }

    /// `min_j (C_ij - g_j)` for each row.
    pub(crate) fn row_minima(&self, g: &[f64]) -> Vec<f64> {
        let mut least = vec![f64::INFINITY; self.shape.0];
        self.entries.iter().for_each(|entry| {
            least[entry.row] = least[entry.row].min(entry.cost - g[entry.column])
        });
        least
    }

    /// `min_i (C_ij - f_i)` for each column.
    pub(crate) fn column_minima(&self, f: &[f64]) -> Vec<f64> {
        let mut least = vec![f64::INFINITY; self.shape.1];
        self.entries.iter().for_each(|entry| {
            least[entry.column] = least[entry.column].min(entry.cost - f[entry.row])
        });
        least
    }

    /// `rows` and `columns` are distinct, and in any order.
    pub(crate) fn select(&self, rows: &[usize], columns: &[usize]) -> Self {
        let places = |kept: &[usize], len: usize| {
            let mut places = vec![None; len];
            kept.iter().enumerate().for_each(|(place, &index)| places[index] = Some(place));
            places
        };
        let (row_places, column_places) =
            (places(rows, self.shape.0), places(columns, self.shape.1));
        let moved = |entry: &Entry| {
            Some(Entry {
                row: row_places[entry.row]?,
                column: column_places[entry.column]?,
                cost: entry.cost,
            })
        };
        let mut entries: Vec<Entry> = self.entries.iter().filter_map(moved).collect();
        entries.sort_by_key(|entry| [entry.row, entry.column]);
        Self { shape: (rows.len(), columns.len()), entries }
    }
}
