//! Timing methods against each other.

use std::hint::black_box;
use std::time::{Duration, Instant};

use ot_records::error::contain;
use ot_records::{Row, Statistic};
use ot_solvers::Control;

use super::context::Context;
use super::stopwatch::{Lap, Stopwatch};
use crate::failure::{Failure, Result};

/// A warm-up is a solve that is stopped after this long.
const WARM_UP: Duration = Duration::from_millis(15);
/// Shorter solves are repeated until they have taken this long together.
const RESOLVABLE: Duration = Duration::from_millis(2);

/// One method in a race.
#[derive(Default)]
struct Lane {
    /// Solves that are timed together.
    batch: usize,
    seconds: Vec<f64>,
    /// For how long the process did not run, in the rounds that stayed disturbed.
    disturbance: Option<Duration>,
    graded: Row,
    failure: Option<Failure>,
}

/// A method from outside, which is timed and graded by other means, in its turn among the others.
pub(crate) trait External {
    fn warm_up(&mut self);
    fn run_round(&mut self);
    fn row(&self) -> Row;
}

impl Context<'_> {
    /// Times `solve` for each method, interleaved and after a warm-up, and returns a row for each: its
    /// `name`, what `grade` makes of its output off the clock, `round_seconds`, and their median `seconds`.
    ///
    /// A round during which other work had the processor is timed again. If that does not help, the row gets
    /// `disturbed_seconds`, and the race tries no more.
    ///
    /// A method that fails gets the cause in place of those, and the others go on.
    pub(crate) fn race<M, T>(
        &self,
        methods: &[M],
        name: impl Fn(&M) -> Row,
        solve: impl Fn(&M, &Control) -> Result<T>,
        grade: impl FnMut(&M, T) -> Result<Row>,
    ) -> Result<Vec<Row>> {
        self.race_with(Vec::new(), methods, name, solve, grade)
    }

    /// The same with external methods, whose rows come last.
    pub(crate) fn race_with<M, T>(
        &self,
        mut externals: Vec<Box<dyn External + '_>>,
        methods: &[M],
        name: impl Fn(&M) -> Row,
        solve: impl Fn(&M, &Control) -> Result<T>,
        mut grade: impl FnMut(&M, T) -> Result<Row>,
    ) -> Result<Vec<Row>> {
        externals.iter_mut().for_each(|external| external.warm_up());
        // Whoever runs first finds other things in the caches, so that changes with the trial.
        let count = methods.len() + externals.len();
        let order: Vec<usize> = (0..count).map(|k| (k + self.trial()) % count).collect();
        let mut lanes: Vec<Lane> = methods.iter().map(|_| Lane::default()).collect();
        for &k in order.iter().filter(|&&k| k < methods.len()) {
            let started = Instant::now();
            let warm_up = Control::default().time_limit(WARM_UP);
            lanes[k].failure = contain(|| solve(&methods[k], &warm_up).map(black_box)).err();
            let needed = RESOLVABLE.div_duration_f64(started.elapsed());
            lanes[k].batch = needed.clamp(1.0, 1000.0).ceil() as usize;
        }
        let mut is_machine_busy = false;
        for round in 0..self.trial.timing.map_or(1, |timing| timing.repeats) {
            for &k in &order {
                let Some(lane) = lanes.get_mut(k) else {
                    externals[k - methods.len()].run_round();
                    continue;
                };
                if lane.failure.is_some() {
                    continue;
                }
                let batch = lane.batch;
                let run = || {
                    let control = self.control();
                    let stopwatch = Stopwatch::start();
                    for _ in 1..batch {
                        black_box(solve(&methods[k], &control)?);
                    }
                    let output = solve(&methods[k], &control)?;
                    Result::<_>::Ok((stopwatch.stop(), output))
                };
                let outcome = contain(|| {
                    let (mut lap, output) = run()?;
                    if round == 0 {
                        lane.graded = grade(&methods[k], output)?;
                    }
                    if !is_machine_busy {
                        self.check_deadline()?;
                        let mut previous = lap;
                        lap = lap.or_retimed(|| {
                            // The cell's limit is for one try, and must not cut the next one short.
                            self.extend_deadline(previous.elapsed);
                            previous = run()?.0;
                            Result::<_>::Ok(previous)
                        })?;
                    }
                    lane.record(lap);
                    Ok(())
                });
                is_machine_busy |= lane.disturbance.is_some();
                lane.failure = outcome.err();
                self.check_deadline()?;
            }
        }
        let ours = methods.iter().zip(lanes).map(|(method, lane)| lane.into_row(name(method)));
        Ok(ours.chain(externals.iter().map(|external| external.row())).collect())
    }

    /// Gives each row its speed-up and work ratio against those of `baseline` and of the kind's rivals.
    pub(crate) fn add_ratios(&self, rows: &mut [Row], baseline: &str) {
        let rivals = self.trial.timing.map_or(&[][..], |timing| timing.rivals);
        add_ratios(rows, baseline, rivals);
    }
}

impl Lane {
    fn record(&mut self, lap: Lap) {
        self.seconds.push(lap.elapsed.as_secs_f64() / self.batch as f64);
        if let Some(disturbance) = lap.disturbance() {
            *self.disturbance.get_or_insert_default() += disturbance;
        }
    }

    fn into_row(self, name: Row) -> Row {
        match self.failure {
            Some(failure) => name.failed(&failure.to_string()),
            None => name
                .and(&self.graded)
                .with("seconds", Statistic::Median.of(&self.seconds))
                .with("round_seconds", self.seconds)
                .with("disturbed_seconds", self.disturbance.map(|time| time.as_secs_f64())),
        }
    }
}

fn add_ratios(rows: &mut [Row], baseline: &str, rivals: &[&str]) {
    for rival in [None].into_iter().chain(rivals.iter().copied().map(Some)) {
        let is_reference = |row: &Row| row.text("method") == Some(rival.unwrap_or(baseline));
        let Some(reference) = rows.iter().find(|row| is_reference(row)).cloned() else {
            continue;
        };
        for row in rows.iter_mut().filter(|row| !is_reference(row)) {
            for (measure, ratio) in ["seconds", "work"].into_iter().zip(ratio_columns(rival)) {
                row.set(&ratio, row.gain_over(&reference, measure));
            }
        }
    }
}

/// Gives each row the share of the baseline's time that no skipping can save, and the speed-up that its work
/// ratio could then give at most (Amdahl's law).
pub(crate) fn add_shared_share(rows: &mut [Row], share: Option<f64>) {
    let share = share.map(|share| share.min(1.0));
    for row in rows {
        let ceiling = share
            .zip(row.number("work_ratio"))
            .map(|(share, work)| 1.0 / (share + (1.0 - share) / work));
        row.set("shared_share", share);
        row.set("speedup_ceiling", ceiling);
    }
}

/// Against a rival, or else the baseline.
pub(super) fn ratio_columns(rival: Option<&str>) -> [String; 2] {
    let suffix = rival.map_or(String::new(), |rival| format!("_vs_{}", rival.replace('-', "_")));
    [format!("speedup{suffix}"), format!("work_ratio{suffix}")]
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn with_half_the_time_shared_a_tenth_of_the_work_is_not_twice_as_fast() {
        let mut rows = [Row::new().with("work_ratio", 10.0)];
        add_shared_share(&mut rows, Some(0.5));
        assert_eq!(rows[0].number("speedup_ceiling"), Some(1.0 / 0.55));
    }

    #[test]
    fn a_ratio_is_the_references_time_or_work_over_the_methods() {
        let row = |method: &str, seconds: f64, work: u64| {
            Row::new().with("method", method).with("seconds", seconds).with("work", work)
        };
        let broken = Row::new().with("method", "broken").failed("no").with("seconds", 1.0);
        let mut rows = [row("old", 6.0, 100), row("new", 2.0, 20), row("a-rival", 1.0, 40), broken];
        add_ratios(&mut rows, "old", &["a-rival"]);
        let column = |name: &str| rows.each_ref().map(|row| row.number(name));
        assert_eq!(column("speedup"), [None, Some(3.0), Some(6.0), None]);
        assert_eq!(column("work_ratio"), [None, Some(5.0), Some(2.5), None]);
        assert_eq!(column("speedup_vs_a_rival"), [Some(1.0 / 6.0), Some(0.5), None, None]);
        assert_eq!(column("work_ratio_vs_a_rival"), [Some(0.4), Some(2.0), None, None]);
    }
}
