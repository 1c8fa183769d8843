//! Times a piece of work, and notices if something else had the processor meanwhile.

use std::time::{Duration, Instant};

/// An undisturbed process has the processor for at least this share of the time.
const LEAST_CPU_SHARE: f64 = 0.9;
/// So often a disturbed round is timed again.
const RETRIES: usize = 2;

pub(super) struct Stopwatch {
    started: Instant,
    cpu_before: Option<Duration>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Lap {
    pub(super) elapsed: Duration,
    /// Of all the process's threads; `None` where the system does not tell.
    cpu: Option<Duration>,
}

impl Stopwatch {
    pub(super) fn start() -> Self {
        Self { cpu_before: cpu_time(), started: Instant::now() }
    }

    pub(super) fn stop(self) -> Lap {
        let elapsed = self.started.elapsed();
        let cpu = cpu_time().zip(self.cpu_before).map(|(now, before)| now.saturating_sub(before));
        Lap { elapsed, cpu }
    }
}

impl Lap {
    /// The time for which the process did not run, if that is enough to spoil the lap.
    pub(super) fn disturbance(self) -> Option<Duration> {
        let cpu = self.cpu?;
        (cpu < self.elapsed.mul_f64(LEAST_CPU_SHARE)).then(|| self.elapsed - cpu)
    }

    /// This lap if it is undisturbed, and otherwise the first undisturbed or the shortest of those that `again` times.
    pub(super) fn or_retimed<E>(
        self,
        mut again: impl FnMut() -> Result<Self, E>,
    ) -> Result<Self, E> {
        let mut best = self;
        for _ in 0..RETRIES {
            if best.disturbance().is_none() {
                break;
            }
            let lap = again()?;
            if lap.disturbance().is_none() || lap.elapsed < best.elapsed {
                best = lap;
            }
        }
        Ok(best)
    }
}

#[cfg(unix)]
fn cpu_time() -> Option<Duration> {
    nix::time::ClockId::CLOCK_PROCESS_CPUTIME_ID.now().ok().map(Duration::from)
}

/// The CPU time of Windows advances in ticks, which are longer than most rounds.
#[cfg(not(unix))]
fn cpu_time() -> Option<Duration> {
    None
}

#[cfg(test)]
mod tests {
    use super::*;

    fn lap(elapsed: u64, cpu: u64) -> Lap {
        Lap { elapsed: Duration::from_millis(elapsed), cpu: Some(Duration::from_millis(cpu)) }
    }

    /// The lap that counts, and how many were not needed.
    fn retimed(laps: [Lap; 4]) -> (Lap, usize) {
        let mut later = laps[1..].iter();
        let counted = laps[0].or_retimed(|| later.next().copied().ok_or(())).unwrap();
        (counted, later.len())
    }

    #[test]
    fn only_a_disturbed_lap_is_timed_again_and_at_most_twice() {
        let (quiet, parallel) = (lap(100, 95), lap(50, 100));
        assert_eq!(retimed([quiet, parallel, parallel, parallel]), (quiet, 3));
        assert_eq!(retimed([parallel, quiet, quiet, quiet]), (parallel, 3));
        assert_eq!(retimed([lap(300, 100), quiet, parallel, parallel]), (quiet, 2));
        let (shortest, _) = retimed([lap(300, 100), lap(150, 100), lap(200, 100), quiet]);
        assert_eq!(shortest.disturbance(), Some(Duration::from_millis(50)));
    }
}
