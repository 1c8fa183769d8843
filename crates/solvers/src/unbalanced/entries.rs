//! The entries that screening has left.

use crate::kernels::{self, Run};

#[derive(Debug)]
pub(super) struct Entries {
    pub(super) runs: Vec<Run>,
    /// `k_p`.
    pub(super) costs: Vec<f64>,
}

impl Entries {
    /// Every entry of the row-major `cost`, which has `n` rows.
    pub(super) fn all(cost: &[f64], n: usize, lambda: f64) -> Self {
        let runs = (0..n as u32)
            .map(|row| Run { row, node: n as u32, len: (cost.len() / n) as u32 })
            .collect();
        Self { runs, costs: cost.iter().map(|cost| lambda * cost).collect() }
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

    /// Drops the entries that are not to be kept, here and in each of the other lists of values.
    pub(super) fn retain(&mut self, keep: &[bool], others: &mut [&mut Vec<f64>]) {
        let mut runs: Vec<Run> = Vec::new();
        self.for_each(|p, u, v| match runs.last_mut() {
            _ if !keep[p] => {}
            Some(run) if run.row as usize == u && (run.node + run.len) as usize == v => {
                run.len += 1
            }
            _ => runs.push(Run { row: u as u32, node: v as u32, len: 1 }),
        });
        self.runs = runs;
        for values in others
            .iter_mut()
            .map(|values| &mut **values)
            .chain([&mut self.costs])
            .filter(|values| !values.is_empty())
        {
            let mut keep = keep.iter();
            values.retain(|_| keep.next() == Some(&true));
        }
    }
}
