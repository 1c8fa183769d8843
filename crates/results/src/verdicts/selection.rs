//! The rows that a measure is about, and what it means when one of them lacks its value.

use std::collections::{HashMap, HashSet};

use ot_records::Row;

use crate::columns::is_ratio;
use crate::filter::Filter;

/// A row, with the number of the cell that it came from.
#[derive(Clone, Copy)]
pub(super) struct Source<'r> {
    pub(super) row: &'r Row,
    pub(super) cell: usize,
}

pub(super) struct Group<'r> {
    pub(super) key: Row,
    pub(super) sources: Vec<Source<'r>>,
}

/// The row of a failed method lacks most columns, so it is selected if it could have been.
pub(super) fn select<'r>(sources: &[Source<'r>], filter: &Filter) -> Vec<Source<'r>> {
    let is_wanted =
        |row: &Row| filter.accepts(row) || (row.failure().is_some() && filter.may_accept(row));
    sources.iter().copied().filter(|source| is_wanted(source.row)).collect()
}

/// The rows of each combination of the columns' values, in order of appearance.
pub(super) fn groups<'r>(sources: &[Source<'r>], columns: &[String]) -> Vec<Group<'r>> {
    let mut groups: Vec<Group> = Vec::new();
    let mut places = HashMap::new();
    for &source in sources {
        let values: Vec<_> = columns.iter().map(|column| source.row.get(column)).collect();
        let place = *places.entry(values).or_insert_with(|| {
            let with = |key: Row, column: &String| key.with(column, source.row.get(column).clone());
            groups.push(Group { key: columns.iter().fold(Row::new(), with), sources: Vec::new() });
            groups.len() - 1
        });
        groups[place].sources.push(source);
    }
    groups
}

/// What a row gives for a column.
pub(super) enum Entry {
    Value(f64),
    /// Its method gets no speed-up.
    Miss,
    /// It should have had a value.
    Gap,
    /// It is another kind of row, such as a baseline's or a picture's.
    Unrelated,
}

/// Where in an experiment a column has values.
pub(super) struct Coverage<'r> {
    column: &'r str,
    cells: HashSet<usize>,
    methods: HashSet<Option<&'r str>>,
    /// How many methods missed in each cell.
    misses: HashMap<usize, usize>,
}

impl<'r> Coverage<'r> {
    pub(super) fn new(column: &'r str, all: &[Source<'r>]) -> Self {
        let valued = all.iter().filter(|source| source.row.number(column).is_some());
        let mut misses = HashMap::new();
        for source in all.iter().filter(|source| source.row.has_missed()) {
            *misses.entry(source.cell).or_default() += 1;
        }
        Self {
            column,
            cells: valued.clone().map(|source| source.cell).collect(),
            methods: valued.map(|source| source.row.text("method")).collect(),
            misses,
        }
    }

    /// The entry of each row of one group.
    pub(super) fn entries(&self, group: &[Source]) -> Vec<Entry> {
        let valued = group.iter().filter(|source| source.row.number(self.column).is_some());
        let valued: HashSet<usize> = valued.map(|source| source.cell).collect();
        let entry = |&Source { row, cell }: &Source| {
            if let Some(value) = row.number(self.column) {
                return Entry::Value(value);
            }
            if row.has_missed() {
                // If the baseline missed too, nothing is known of the two.
                let has_baseline = self.cells.contains(&cell) || self.misses[&cell] == 1;
                return if is_ratio(self.column) && has_baseline {
                    Entry::Miss
                } else {
                    Entry::Gap
                };
            }
            let lacks_its_baseline = is_ratio(self.column)
                && self.misses.contains_key(&cell)
                && self.methods.contains(&row.text("method"));
            let lacks_this_trial = !valued.is_empty() && !valued.contains(&cell);
            if lacks_its_baseline || lacks_this_trial || !self.cells.contains(&cell) {
                Entry::Gap
            } else {
                Entry::Unrelated
            }
        };
        group.iter().map(entry).collect()
    }
}
