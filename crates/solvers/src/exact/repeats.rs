//! Equal points, or equal rows and columns of a matrix, are solved as one with the sum of their weights.

use std::collections::HashMap;

use super::outcome::{Flow, Outcome};
use super::units::{self, UNITS, negligible_share};
use crate::problem::cost::Cost;
use crate::problem::gather;
use crate::{Problem, Result, kernels};

/// Merging ends the equal weights that an assignment needs, so it must leave at most this share of the pairs.
const MOST_PAIRS_LEFT: f64 = 0.5;

/// A smaller matrix is solved before its repeats would be found.
const LEAST_ENTRIES: usize = 1 << 16;
/// So many entries of each row and column show whether a matrix can have enough repeats.
const GLIMPSE: usize = 8;

/// The groups of equal rows, and of equal columns.
pub(super) struct Repeats {
    sides: [Groups; 2],
}

/// Indices, with those of one group together.
struct Groups {
    members: Vec<usize>,
    /// Where each group starts in `members`, and then their end.
    starts: Vec<usize>,
}

impl Repeats {
    /// `None` if there are too few to pay.
    pub(super) fn find(problem: &Problem) -> Option<Self> {
        let (n, m) = problem.shape();
        let sides = match problem.cost() {
            Cost::Points(cost) if cost.dimension() > 1 => {
                cost.coordinates().map(|points| Groups::of_rows(points, cost.dimension()))
            }
            Cost::Matrix { values, .. } if n * m >= LEAST_ENTRIES && may_repeat(values, (n, m)) => {
                let rows = Groups::of_rows(values, m);
                let columns = Groups::of_columns(values, m, &rows.firsts());
                [rows, columns]
            }
            _ => return None,
        };
        leaves_few_pairs([sides[0].len(), sides[1].len()], (n, m)).then_some(Self { sides })
    }

    /// The problem with a row or a column for each group.
    pub(super) fn merge(&self, problem: &Problem) -> Result<Problem<'static>> {
        let [rows, columns] = &self.sides;
        let merged = problem.select(&rows.firsts(), &columns.firsts())?;
        Ok(merged.with_summed_weights(rows.sums(problem.a()), columns.sums(problem.b())))
    }

    /// Shares each flow between two groups among their members, who all take their group's dual.
    pub(super) fn split(&self, problem: &Problem, merged: Outcome) -> Outcome {
        let [supply, demand] = units::rounded(problem);
        let mut rows = Shares::new(&self.sides[0], supply);
        let mut columns = Shares::new(&self.sides[1], demand);
        let mut flows = Vec::new();
        for Flow { row: row_group, column: column_group, mut units } in merged.flows {
            while units > 0
                && let Some(row) = rows.next_member(row_group)
                && let Some(column) = columns.next_member(column_group)
                && !is_crumb(units, rows.whole[row].min(columns.whole[column]))
            {
                let room = rows.left[row].min(columns.left[column]);
                // Equal weights then give a plan of equal entries.
                let moved =
                    if is_crumb((units - room).abs(), room) { room } else { units.min(room) };
                flows.push(Flow { row: row as u32, column: column as u32, units: moved });
                rows.left[row] -= moved;
                columns.left[column] -= moved;
                units -= moved;
            }
        }
        let f = self.sides[0].spread(&merged.f);
        let g = self.sides[1].spread(&merged.g);
        Outcome { status: merged.status, flows, f, g }
    }
}

fn leaves_few_pairs([rows, columns]: [usize; 2], (n, m): (usize, usize)) -> bool {
    rows as f64 * columns as f64 <= MOST_PAIRS_LEFT * n as f64 * m as f64
}

/// Lines that differ in their first entries are not equal, which spares most matrices a pass.
fn may_repeat(values: &[f64], (n, m): (usize, usize)) -> bool {
    let row_key = |row: &[f64]| key(row.iter().copied().take(GLIMPSE));
    let column_key = |j: usize| key(values[j..].iter().copied().step_by(m).take(GLIMPSE));
    let count_distinct = |mut keys: Vec<u64>| {
        keys.sort_unstable();
        keys.dedup();
        keys.len()
    };
    let rows = count_distinct(values.chunks_exact(m).map(row_key).collect());
    let columns = count_distinct((0..m).map(column_key).collect());
    leaves_few_pairs([rows, columns], (n, m))
}

fn key(entries: impl Iterator<Item = f64>) -> u64 {
    entries.fold(0, |key, entry| {
        (key ^ entry.to_bits()).wrapping_mul(0x9E37_79B9_7F4A_7C15).rotate_left(23)
    })
}

/// For each index, the first that has the same key.
fn first_with_key(keys: &[f64]) -> Vec<usize> {
    let mut firsts = HashMap::new();
    let first = |(index, key): (usize, &f64)| *firsts.entry((key + 0.0).to_bits()).or_insert(index);
    keys.iter().enumerate().map(first).collect()
}

/// Whether so few units, beside a weight of `whole`, come from rounding the groups' weights.
fn is_crumb(units: i64, whole: i64) -> bool {
    units as f64 <= (0.1 * negligible_share(0) * UNITS).min(1e-6 * whole as f64)
}

impl Groups {
    /// The equal rows of a row-major matrix.
    fn of_rows(values: &[f64], width: usize) -> Self {
        let row = |i: usize| &values[i * width..][..width];
        let probe: Vec<f64> = (0..width).map(kernels::scattered).collect();
        let keys: Vec<f64> =
            values.chunks_exact(width).map(|row| kernels::dot(row, &probe)).collect();
        let mut leaders = first_with_key(&keys);
        for (i, leader) in leaders.iter_mut().enumerate() {
            if *leader != i && row(*leader) != row(i) {
                *leader = i;
            }
        }
        Self::led_by(&leaders)
    }

    /// The columns that are equal in the given rows.
    fn of_columns(values: &[f64], width: usize, rows: &[usize]) -> Self {
        let row = |i: usize| &values[i * width..][..width];
        let mut keys = vec![0.0; width];
        for &i in rows {
            kernels::add_scaled(&mut keys, kernels::scattered(i), row(i));
        }
        let mut leaders = first_with_key(&keys);
        let followers: Vec<usize> = (0..width).filter(|&j| leaders[j] != j).collect();
        for row in rows.iter().map(|&i| row(i)) {
            for &j in &followers {
                if row[j] != row[leaders[j]] {
                    leaders[j] = j;
                }
            }
        }
        Self::led_by(&leaders)
    }

    /// A group for each leader, with the indices that it leads.
    fn led_by(leaders: &[usize]) -> Self {
        let mut members: Vec<usize> = (0..leaders.len()).collect();
        members.sort_by_key(|&member| leaders[member]);
        let mut starts = vec![0];
        for group in members.chunk_by(|&p, &q| leaders[p] == leaders[q]) {
            starts.push(starts[starts.len() - 1] + group.len());
        }
        Self { members, starts }
    }

    fn len(&self) -> usize {
        self.starts.len() - 1
    }

    fn iter(&self) -> impl Iterator<Item = &[usize]> {
        self.starts.windows(2).map(|ends| &self.members[ends[0]..ends[1]])
    }

    fn firsts(&self) -> Vec<usize> {
        self.iter().map(|group| group[0]).collect()
    }

    fn sums(&self, weights: &[f64]) -> Vec<f64> {
        self.iter().map(|group| kernels::accurate_sum(gather(weights, group))).collect()
    }

    /// Each member's value is its group's.
    fn spread(&self, of_groups: &[f64]) -> Vec<f64> {
        let mut values = vec![0.0; self.members.len()];
        for (group, &value) in self.iter().zip(of_groups) {
            group.iter().for_each(|&member| values[member] = value);
        }
        values
    }
}

/// The units of one side's members, as they are used up.
struct Shares {
    whole: Vec<i64>,
    left: Vec<i64>,
    /// For each group, the members that are not yet served. The lightest is last, so that rounding falls on the heaviest.
    waiting: Vec<Vec<usize>>,
}

impl Shares {
    fn new(groups: &Groups, whole: Vec<i64>) -> Self {
        let heaviest_first = |group: &[usize]| {
            let mut members = group.to_vec();
            members.sort_unstable_by_key(|&member| std::cmp::Reverse((whole[member], member)));
            members
        };
        let waiting = groups.iter().map(heaviest_first).collect();
        Self { left: whole.clone(), whole, waiting }
    }

    fn next_member(&mut self, group: u32) -> Option<usize> {
        let waiting = &mut self.waiting[group as usize];
        while waiting.pop_if(|member| is_crumb(self.left[*member], self.whole[*member])).is_some() {
        }
        waiting.last().copied()
    }
}
