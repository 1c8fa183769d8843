//! The entries that screening has left.

use std::ops::Range;

use crate::kernels::{self, Listed, Run};

#[derive(Debug)]
pub(super) struct Entries {
    pub(super) runs: Vec<Run>,
    /// `k_p`.
    pub(super) costs: Vec<f64>,
    /// Whether an entry is known to be zero at the optimum, though it is still listed.
    pub(super) screened: Vec<bool>,
}

impl Entries {
    /// Every entry of the row-major `cost`, which has `n` rows.
    pub(super) fn all(cost: &[f64], n: usize, lambda: f64) -> Self {
        let runs = (0..n as u32)
            .map(|row| Run { row, node: n as u32, len: (cost.len() / n) as u32 })
            .collect();
        Self {
            runs,
            costs: cost.iter().map(|cost| lambda * cost).collect(),
            screened: vec![false; cost.len()],
        }
    }

    pub(super) fn len(&self) -> usize {
        self.costs.len()
    }

    /// Calls `visit(p, u, v)` with each entry's place and nodes.
    #[inline]
    pub(super) fn for_each(&self, mut visit: impl FnMut(usize, usize, usize)) {
        for (u, nodes, places) in kernels::spans(&self.runs) {
            places.zip(nodes).for_each(|(p, v)| visit(p, u, v));
        }
    }

    pub(super) fn listed<'a>(&'a self, plan: &'a [f64], masses: &'a [f64]) -> Listed<'a> {
        Listed { runs: &self.runs, costs: &self.costs, plan, masses }
    }

    /// Covers the survivors with stretches of `width` entries, and drops all others, here and in each
    /// of the other lists of values.
    pub(super) fn compact(&mut self, width: usize, others: &mut [&mut Vec<f64>]) {
        let (mut runs, mut parts) = (Vec::<Run>::new(), Vec::<Range<usize>>::new());
        for (row, nodes, places) in kernels::spans(&self.runs) {
            let (screened, mut end) = (&self.screened[places.clone()], 0);
            while let Some(skipped) = screened[end..].iter().position(|&screened| !screened) {
                let start = end + skipped;
                end = start;
                while let Some(next) = Some(screened.len().min(end + width))
                    .filter(|&next| screened[end..next].contains(&false))
                {
                    end = next;
                }
                runs.push(Run {
                    row: row as u32,
                    node: (nodes.start + start) as u32,
                    len: (end - start) as u32,
                });
                parts.push(places.start + start..places.start + end);
            }
        }
        self.runs = runs;
        keep_parts(&mut self.screened, &parts);
        keep_parts(&mut self.costs, &parts);
        others
            .iter_mut()
            .filter(|values| !values.is_empty())
            .for_each(|values| keep_parts(values, &parts));
    }
}

fn keep_parts<T: Copy>(values: &mut Vec<T>, parts: &[Range<usize>]) {
    let mut len = 0;
    for part in parts {
        if part.start != len {
            values.copy_within(part.clone(), len);
        }
        len += part.len();
    }
    values.truncate(len);
}
