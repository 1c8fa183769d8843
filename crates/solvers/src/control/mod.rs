//! Limits and the observer hook, which every solver obeys.

pub(crate) mod route;
pub(crate) mod status;

use std::ops::ControlFlow;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

use crate::Status;
use crate::macros::setters;
use route::{Route, Step};

/// What an [`Observer`] sees after each iteration.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Progress {
    /// Iterations so far.
    pub iterations: usize,
    /// The quantity that the solver compares with its tolerance; NaN between two checks of it.
    pub residual: f64,
    /// [`Solution::work`](crate::Solution::work) so far.
    pub work: u64,
    /// Time since the solve began.
    pub elapsed: Duration,
    /// Further values, by the names that the solver's documentation gives.
    details: [(&'static str, f64); MAX_DETAILS],
}

const MAX_DETAILS: usize = 3;

impl Progress {
    /// A value that only some solvers report; their documentation gives the names.
    pub fn detail(&self, name: &str) -> Option<f64> {
        self.details
            .iter()
            .find(|(known, _)| !known.is_empty() && *known == name)
            .map(|&(_, value)| value)
    }
}

/// Watches a solve; breaking ends it with [`Status::Cancelled`].
pub type Observer<'a> = &'a (dyn Fn(&Progress) -> ControlFlow<()> + Sync);

/// Limits on a solve. The default has no time limit and the solver's own iteration limit.
#[derive(Clone, Copy, Default)]
#[non_exhaustive]
pub struct Control<'a> {
    /// Replaces the solver's default limit. One iteration is always made.
    pub max_iterations: Option<usize>,
    /// Checked after each iteration, and within the long ones.
    pub time_limit: Option<Duration>,
    /// Called after each iteration.
    pub observer: Option<Observer<'a>>,
    /// Once another thread sets it, the solve ends with [`Status::Cancelled`]. Unlike an observer it
    /// costs no time, and also reaches the solves that a method makes to find its start.
    pub cancel: Option<&'a AtomicBool>,
}

impl<'a> Control<'a> {
    setters!(max_iterations: usize, time_limit: Duration, observer: Observer<'a>, cancel: &'a AtomicBool);

    /// The limits that are left after so much time has been spent.
    #[must_use]
    #[doc(hidden)]
    pub fn after(self, spent: Duration) -> Self {
        Self { time_limit: self.time_limit.map(|limit| limit.saturating_sub(spent)), ..self }
    }
}

impl std::fmt::Debug for Control<'_> {
    fn fmt(&self, formatter: &mut std::fmt::Formatter) -> std::fmt::Result {
        formatter
            .debug_struct("Control")
            .field("max_iterations", &self.max_iterations)
            .field("time_limit", &self.time_limit)
            .finish_non_exhaustive()
    }
}

/// Counts a solve's iterations and work, notes its route, and applies its [`Control`].
pub(crate) struct Monitor<'a> {
    control: Control<'a>,
    started: Instant,
    default_limit: usize,
    allowance: usize,
    limit: usize,
    pub(crate) iterations: usize,
    pub(crate) work: u64,
    pub(crate) route: Route,
}

impl<'a> Monitor<'a> {
    pub(crate) fn new(control: &Control<'a>, default_limit: usize) -> Self {
        let allowance = control.max_iterations.unwrap_or(default_limit);
        Self {
            control: *control,
            started: Instant::now(),
            default_limit,
            allowance,
            limit: allowance,
            iterations: 0,
            work: 0,
            route: Route::default(),
        }
    }

    /// Notes a step of the route.
    pub(crate) fn take(&mut self, step: Step) {
        self.route.add(step);
    }

    /// Grants the whole iteration limit again, for the next round of an outer loop.
    pub(crate) fn renew_limit(&mut self) {
        self.limit = self.iterations.saturating_add(self.allowance);
    }

    /// Runs a part of a solve for at most so many iterations, and says whether those, and not the solve's limit, ran out.
    pub(crate) fn within<T>(
        &mut self,
        iterations: usize,
        part: impl FnOnce(&mut Self) -> T,
    ) -> (T, bool) {
        let (limit, end) = (self.limit, self.iterations.saturating_add(iterations));
        self.limit = limit.min(end);
        let found = part(self);
        self.limit = limit;
        (found, (end..limit).contains(&self.iterations))
    }

    /// The control for an auxiliary solve: the remaining time and the flag, but no observer.
    pub(crate) fn auxiliary(&self) -> Control<'a> {
        Control { time_limit: self.time_left(), cancel: self.control.cancel, ..Control::default() }
    }

    fn time_left(&self) -> Option<Duration> {
        self.control.after(self.started.elapsed()).time_limit
    }

    /// For the middle of a long iteration: whether the time is up or the caller has cancelled.
    pub(crate) fn is_interrupted(&self) -> bool {
        !self.has_time_for(Duration::ZERO)
    }

    /// Whether to start a step that takes about so long and cannot be interrupted.
    pub(crate) fn has_time_for(&self, step: Duration) -> bool {
        !self.is_cancelled() && self.time_left().is_none_or(|left| left > step)
    }

    /// Why an auxiliary solve or an iteration ended early.
    pub(crate) fn interruption(&self) -> Status {
        if self.is_cancelled() { Status::Cancelled } else { Status::TimeLimit }
    }

    fn is_cancelled(&self) -> bool {
        self.control.cancel.is_some_and(|flag| flag.load(Ordering::Relaxed))
    }

    pub(crate) fn is_observed(&self) -> bool {
        self.control.observer.is_some()
    }

    /// Whether the next step reaches the iteration limit.
    pub(crate) fn is_last_iteration(&self) -> bool {
        self.iterations + 1 >= self.limit
    }

    /// What the solver's own limit would leave. A caller's limit must not change the iterates.
    pub(crate) fn default_iterations_left(&self) -> usize {
        let round_start = self.limit - self.allowance;
        self.default_limit.saturating_sub(self.iterations.saturating_sub(round_start))
    }

    pub(crate) fn count(&mut self, entries: usize) {
        self.work += entries as u64;
    }

    /// Ends an iteration; `Some` if the solve must stop.
    pub(crate) fn step(&mut self, residual: f64, tolerance: f64) -> Option<Status> {
        self.step_with(residual, tolerance, &[])
    }

    /// As [`Self::step`], for an iteration that takes little longer than a look at the clock.
    #[inline]
    pub(crate) fn quick_step(&mut self, residual: f64, tolerance: f64) -> Option<Status> {
        const BETWEEN_LOOKS: usize = 16;
        let may_end = residual <= tolerance || self.is_last_iteration() || self.is_observed();
        if may_end || self.iterations.is_multiple_of(BETWEEN_LOOKS) {
            return self.step(residual, tolerance);
        }
        self.iterations += 1;
        None
    }

    /// As [`Self::step`], with details for the observer.
    pub(crate) fn step_with(
        &mut self,
        residual: f64,
        tolerance: f64,
        known: &[(&'static str, f64)],
    ) -> Option<Status> {
        self.iterations += 1;
        let watched = self.control.observer.is_some() || self.control.time_limit.is_some();
        let elapsed = if watched { self.started.elapsed() } else { Duration::ZERO };
        let cancelled = self.control.observer.is_some_and(|observer| {
            let mut details = [("", 0.0); MAX_DETAILS];
            details[..known.len()].copy_from_slice(known);
            observer(&Progress {
                iterations: self.iterations,
                residual,
                work: self.work,
                elapsed,
                details,
            })
            .is_break()
        });
        if cancelled || self.is_cancelled() {
            Some(Status::Cancelled)
        } else if residual <= tolerance {
            Some(Status::Converged)
        } else if self.iterations >= self.limit {
            Some(Status::IterationLimit)
        } else if self.control.time_limit.is_some_and(|limit| elapsed >= limit) {
            Some(Status::TimeLimit)
        } else {
            None
        }
    }
}
