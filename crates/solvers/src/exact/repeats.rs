//! Equal points are solved as one with the sum of their weights.

use std::cmp::Ordering;

use super::outcome::{Flow, Outcome};
use super::units::{self, UNITS, negligible_share};
use crate::cost_forms::Cost;
use crate::problem::gather;
use crate::{Problem, Result, kernels};

/// Merging ends the equal weights that an assignment needs, so it must leave at most this share of the pairs.
const MOST_PAIRS_LEFT: f64 = 0.5;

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
        let sides = match problem.cost() {
            Cost::Points(cost) if cost.dimension() > 1 => {
                cost.coordinates().map(|points| Groups::of_rows(points, cost.dimension()))
            }
            _ => return None,
        };
        let (n, m) = problem.shape();
        let pairs_left = sides[0].len() as f64 * sides[1].len() as f64;
        (pairs_left <= MOST_PAIRS_LEFT * n as f64 * m as f64).then_some(Self { sides })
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

/// Whether so few units, beside a weight of `whole`, come from rounding the groups' weights.
fn is_crumb(units: i64, whole: i64) -> bool {
    units as f64 <= (0.1 * negligible_share(0) * UNITS).min(1e-6 * whole as f64)
}

impl Groups {
    /// The equal rows of a row-major matrix.
    fn of_rows(values: &[f64], width: usize) -> Self {
        let row = |i: usize| &values[i * width..][..width];
        let probe: Vec<f64> = (0..width).map(kernels::scattered).collect();
        let keys = values.chunks_exact(width).map(|row| kernels::dot(row, &probe));
        Self::by_keys(keys, |p, q| row(p).partial_cmp(row(q)).unwrap_or(Ordering::Equal))
    }

    /// Equal items have equal keys, so only those with one key need to be compared.
    fn by_keys(
        keys: impl Iterator<Item = f64>,
        compare: impl Fn(usize, usize) -> Ordering,
    ) -> Self {
        let mut keyed: Vec<(u64, usize)> = keys.map(|key| (key + 0.0).to_bits()).zip(0..).collect();
        keyed.sort_unstable_by_key(|&(key, _)| key);
        let mut starts = vec![0];
        for run in keyed.chunk_by_mut(|p, q| p.0 == q.0) {
            run.sort_by(|p, q| compare(p.1, q.1));
            for group in run.chunk_by(|p, q| compare(p.1, q.1).is_eq()) {
                starts.push(starts[starts.len() - 1] + group.len());
            }
        }
        Self { members: keyed.into_iter().map(|(_, index)| index).collect(), starts }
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
