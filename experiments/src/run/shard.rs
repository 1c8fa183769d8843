//! Dealing cells out to machines.

use std::collections::HashSet;

use crate::config::Cell;

/// Share `index` (from 1) of `count`.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Shard {
    pub(crate) index: usize,
    pub(crate) count: usize,
}

impl std::str::FromStr for Shard {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let parsed = text.split_once('/').and_then(|(index, count)| {
            Some(Self { index: index.parse().ok()?, count: count.parse().ok()? })
        });
        parsed
            .filter(|shard| (1..=shard.count).contains(&shard.index) && shard.count <= 1_000_000)
            .ok_or("write I/N with I from 1 to N, such as 2/8".into())
    }
}

impl Shard {
    /// The cells of each of `count` shards. The costliest cell goes to the least loaded shard, and so
    /// on; the deal depends on the config alone, not on what is stored or on the machine.
    pub(crate) fn deal<'c>(
        cells: impl Iterator<Item = Cell<'c>>,
        count: usize,
    ) -> Vec<Vec<Cell<'c>>> {
        let mut seen = HashSet::new();
        let mut cells: Vec<Cell> = cells.filter(|cell| seen.insert(cell.id())).collect();
        cells
            .sort_by(|p, q| q.study.effort().total_cmp(&p.study.effort()).then(p.id().cmp(q.id())));
        let (mut shards, mut loads) =
            (vec![Vec::new(); count], vec![0.0_f64; count.min(cells.len())]);
        for cell in cells {
            let lightest =
                (0..loads.len()).min_by(|&p, &q| loads[p].total_cmp(&loads[q])).unwrap_or(0);
            loads[lightest] += cell.study.effort();
            shards[lightest].push(cell);
        }
        shards
    }
}
