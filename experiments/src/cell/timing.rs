//! Timing methods against each other.

use std::hint::black_box;
use std::time::{Duration, Instant};

use ot_solvers::Control;
use serde::Serialize;

use super::{Context, Row};
use crate::failure::Result;
use crate::results::Statistic;

/// A warm-up is a solve that is stopped after this long.
const WARM_UP: Duration = Duration::from_millis(15);
/// Shorter solves are repeated until they have taken this long together.
const RESOLVABLE: Duration = Duration::from_millis(2);

#[derive(Clone, Copy, Debug, Serialize)]
pub(crate) struct Timing {
    /// By default, the run's.
    pub(crate) threads: Option<usize>,
    /// Rounds over all methods, of which each method's median counts.
    pub(crate) repeats: usize,
}

impl Context<'_> {
    /// Times `solve` for each method, interleaved and after a warm-up, and returns a row for each:
    /// what `grade` makes of its output, off the clock, and `seconds`.
    pub(crate) fn race<M, T>(
        &self,
        methods: &[M],
        solve: impl Fn(&M, &Control) -> Result<T>,
        mut grade: impl FnMut(&M, T) -> Result<Row>,
    ) -> Result<Vec<Row>> {
        // Whoever runs first finds other things in the caches, so that changes with the trial.
        let order: Vec<usize> =
            (0..methods.len()).map(|k| (k + self.trial()) % methods.len()).collect();
        let mut batches = vec![1; methods.len()];
        for &k in &order {
            let started = Instant::now();
            black_box(solve(&methods[k], &Control::default().time_limit(WARM_UP))?);
            batches[k] =
                RESOLVABLE.div_duration_f64(started.elapsed()).clamp(1.0, 1000.0).ceil() as usize;
        }
        let (mut seconds, mut rows) =
            (vec![Vec::new(); methods.len()], vec![Row::new(); methods.len()]);
        for round in 0..self.cell.timing.map_or(1, |timing| timing.repeats) {
            for &k in &order {
                let (control, started) = (self.control(), Instant::now());
                for _ in 1..batches[k] {
                    black_box(solve(&methods[k], &control)?);
                }
                let output = solve(&methods[k], &control)?;
                seconds[k].push(started.elapsed().as_secs_f64() / batches[k] as f64);
                self.check_deadline()?;
                if round == 0 {
                    rows[k] = grade(&methods[k], output)?;
                }
            }
        }
        Ok(rows
            .into_iter()
            .zip(seconds)
            .map(|(row, seconds)| row.with("seconds", Statistic::Median.of(&seconds)))
            .collect())
    }

    /// Gives each row its speed-up and work ratio against those of `baseline` and of the kind's rivals.
    pub(crate) fn add_ratios<'r>(
        &self,
        rows: impl IntoIterator<Item = &'r mut Row>,
        baseline: &str,
    ) {
        let mut rows: Vec<&mut Row> = rows.into_iter().collect();
        let rivals = self.cell.kind.rivals.into_iter().flatten().map(|&rival| Some(rival));
        for rival in [None].into_iter().chain(rivals) {
            let is_reference = |row: &Row| row.text("method") == Some(rival.unwrap_or(baseline));
            let Some(reference) =
                rows.iter().find(|row| is_reference(row)).map(|row| Row::clone(row))
            else {
                continue;
            };
            for row in rows.iter_mut().filter(|row| !is_reference(row)) {
                for (measure, ratio) in ["seconds", "work"].into_iter().zip(ratio_columns(rival)) {
                    let both = reference.number(measure).zip(row.number(measure));
                    row.set(&ratio, both.map(|(reference, own)| reference / own));
                }
            }
        }
    }
}

/// Against a rival, or else the baseline.
fn ratio_columns(rival: Option<&str>) -> [String; 2] {
    let suffix = rival.map_or(String::new(), |rival| format!("_vs_{}", rival.replace('-', "_")));
    [format!("speedup{suffix}"), format!("work_ratio{suffix}")]
}

/// The columns that every timed kind has.
pub(crate) fn timed_columns(rivals: &[&str]) -> impl Iterator<Item = String> {
    let ratios = rivals.iter().copied().map(Some).chain([None]).flat_map(ratio_columns);
    ["method", "iterations", "work", "seconds"].map(String::from).into_iter().chain(ratios)
}
