//! A cloud at several resolutions, and carrying a basis from one to the next finer.

use super::outcome::Flow;
use crate::problem::boxes::{Distance, Point};

/// Points in spatial order, with their weights.
#[derive(Clone)]
pub(super) struct Cloud {
    pub(super) points: Vec<Point>,
    pub(super) units: Vec<i64>,
}

impl Cloud {
    pub(super) fn len(&self) -> usize {
        self.points.len()
    }

    /// Each two neighbours merged at their centre of mass.
    pub(super) fn halved(&self) -> Self {
        let merge = |(points, units): (&[Point], &[i64])| {
            let (last, total) = (points.len() - 1, units.iter().sum::<i64>());
            let share = units[last] as f64 / total as f64;
            (
                std::array::from_fn(|k| points[0][k] + share * (points[last][k] - points[0][k])),
                total,
            )
        };
        let (points, units) = self.points.chunks(2).zip(self.units.chunks(2)).map(merge).unzip();
        Self { points, units }
    }
}

/// Turns flows from the rows of `rows.halved()` into flows from `rows`, at the least cost for each pair
/// that was merged. A forest stays a forest, except that where a split is a tie there are two empty arcs, of which
/// a basis needs one.
pub(super) fn split_rows(
    flows: &[Flow],
    rows: &Cloud,
    columns: &Cloud,
    distance: Distance,
) -> Vec<Flow> {
    let mut sorted = flows.to_vec();
    sorted.sort_by_key(|flow| flow.row);
    let (mut split, mut ranked) = (Vec::with_capacity(flows.len() + rows.len()), Vec::new());
    for of_row in sorted.chunk_by(|p, q| p.row == q.row) {
        let (first, second) = (2 * of_row[0].row, 2 * of_row[0].row + 1);
        let Some(other) = rows.points.get(second as usize) else {
            split.extend(of_row.iter().map(|&flow| Flow { row: first, ..flow }));
            continue;
        };
        let preference = |flow: &Flow| {
            let partner = &columns.points[flow.column as usize];
            distance.between(&rows.points[first as usize], partner)
                - distance.between(other, partner)
        };
        ranked.clear();
        ranked.extend(of_row.iter().map(|flow| (preference(flow), *flow)));
        ranked.sort_by(|p, q| p.0.total_cmp(&q.0));

        let (mut left, mut last_filled) = (rows.units[first as usize], None);
        for &(_, flow) in &ranked {
            let units = flow.units.min(left);
            if left > 0 {
                split.push(Flow { row: first, units, ..flow });
            }
            if left == 0 || units < flow.units {
                split.push(Flow { row: second, units: flow.units - units, ..flow });
            }
            if flow.units > 0
                && let Some(column) = last_filled.take()
            {
                split.push(Flow { row: second, column, units: 0 });
                split.push(Flow { row: first, units: 0, ..flow });
            }
            if left > 0 && left == flow.units {
                last_filled = Some(flow.column);
            }
            left -= units;
        }
    }
    split
}

/// As [`split_rows`], for the columns.
pub(super) fn split_columns(
    flows: &[Flow],
    rows: &Cloud,
    columns: &Cloud,
    distance: Distance,
) -> Vec<Flow> {
    let mirrored = |flow: &Flow| Flow { row: flow.column, column: flow.row, units: flow.units };
    let flows: Vec<Flow> = flows.iter().map(mirrored).collect();
    split_rows(&flows, columns, rows, distance).iter().map(mirrored).collect()
}
