//! Shortest augmenting paths for a small assignment, which read whole rows.

use crate::control::Monitor;
use crate::{Status, kernels};

pub(super) const NONE: u32 = u32::MAX;

/// Each row's column and each column's row, or [`NONE`], with the duals.
pub(super) struct Matched {
    pub(super) status: Status,
    pub(super) f: Vec<f64>,
    pub(super) g: Vec<f64>,
    pub(super) column_of: Vec<u32>,
    pub(super) row_of: Vec<u32>,
}

/// `g` holds the first duals of the columns.
pub(super) fn solve(cost: &[f64], mut g: Vec<f64>, monitor: &mut Monitor) -> Matched {
    let n = g.len();
    let (mut f, mut column_of, mut row_of) = (vec![0.0; n], vec![NONE; n], vec![NONE; n]);
    // `least` is each column's distance plus its dual. `open` is the dual, or -∞ once the column is settled.
    let (mut least, mut previous, mut open) = (vec![0.0; n], vec![0.0; n], g.clone());
    let (mut settled, mut status) = (Vec::new(), Status::Converged);
    for start in 0..n {
        least.fill(f64::INFINITY);
        let (mut row, mut distance) = (start, 0.0_f64);
        let mut column = loop {
            let (costs, before) = (&cost[row * n..][..n], distance);
            let mut column;
            (column, distance) = kernels::track_and_find_least(
                &mut least,
                &mut previous,
                costs,
                f[row] - before,
                row,
                &open,
            );
            // Where costs tie, a free column may be as near.
            if distance == before {
                column = (column..n)
                    .find(|&j| row_of[j] == NONE && least[j] - open[j] == distance)
                    .unwrap_or(column);
            }
            if row_of[column] == NONE {
                break column;
            }
            // No later row may claim it, however the sums round.
            (open[column], least[column]) = (f64::NEG_INFINITY, f64::MIN);
            settled.push((column, distance));
            row = row_of[column] as usize;
        };
        monitor.count((settled.len() + 1) * n);
        f[start] = distance;
        for (column, reach) in settled.drain(..) {
            g[column] -= distance - reach;
            f[row_of[column] as usize] += distance - reach;
            open[column] = g[column];
        }
        while column != NONE as usize {
            let row = previous[column] as usize;
            row_of[column] = row as u32;
            column = std::mem::replace(&mut column_of[row], column as u32) as usize;
        }
        if let Some(end) = monitor.quick_step((n - 1 - start) as f64, 0.0) {
            status = end;
            break;
        }
    }
    Matched { status, f, g, column_of, row_of }
}
