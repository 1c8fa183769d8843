//! A contender's convergence curve, for which it is run once for each point.

use ot_records::{Row, Statistic};

use super::judge::Judge;
use super::lane::{MAY_BE_COMPILING, batch_for};
use super::roster::Contenders;
use super::session::NoPlan;
use crate::failure::Result;
use crate::study::checkpoints::{State, follow};

/// A contender whose plans under these two limits are the same ignores the limit.
const PROBED_LIMITS: [usize; 2] = [1, 50];
/// Such a contender must end by itself, so it is not asked for much.
const PROBED_TOLERANCE: f64 = 1e-6;
/// It gets so many tolerances for each power of ten, from 0.1 down.
const TOLERANCES_PER_DECADE: f64 = 2.0;

/// How one point of a curve is asked for.
struct Request {
    limit: Option<usize>,
    tolerance: f64,
}

impl Contenders<'_> {
    /// Its rows at `checkpoints`, or at falling tolerances if it takes no iteration limit. It ends where it
    /// has reached the `tolerance`, or where `is_spent` says so of a row.
    pub(crate) fn curve(
        &self,
        solver: usize,
        judge: &Judge,
        checkpoints: &[usize],
        tolerance: f64,
        is_spent: impl Fn(&Row) -> bool,
    ) -> Result<Vec<Row>> {
        let place = |checkpoint: usize| Row::new().with("checkpoint", checkpoint);
        let state = |request: Request| {
            Ok(match self.point(solver, judge, &request, tolerance) {
                Err(no_plan) => State::Fails(self.row_of(solver, &no_plan)),
                Ok(row) if *row.get("reached") == true => {
                    State::Ends(row.without("reached").with("status", "converged"))
                }
                Ok(row) if is_spent(&row) => State::Ends(row.without("reached")),
                Ok(row) => State::GoesOn(row.without("reached")),
            })
        };
        if self.takes_limit(solver, judge, tolerance) {
            return follow(checkpoints, place, |limit| {
                state(Request { limit: Some(limit), tolerance })
            });
        }
        let steps = (TOLERANCES_PER_DECADE * (0.1 / tolerance).log10()).ceil().max(0.0) as usize;
        let at_step = |step: usize| {
            let given = 0.1 * 10_f64.powf((1.0 - step as f64) / TOLERANCES_PER_DECADE);
            state(Request { limit: None, tolerance: given.max(tolerance) })
        };
        follow(&Vec::from_iter(1..=steps + 1), place, at_step)
    }

    /// Neither a program nor a function with `**parameters` says what it reads, so it is tried.
    fn takes_limit(&self, solver: usize, judge: &Judge, tolerance: f64) -> bool {
        let [first, later] = PROBED_LIMITS.map(|limit| {
            let request =
                Request { limit: Some(limit), tolerance: tolerance.max(PROBED_TOLERANCE) };
            self.run(solver, judge, &request, 1).ok()?;
            self.last_plan(solver).ok()?.into_dense().ok()
        });
        first.is_none() || first != later
    }

    fn run(
        &self,
        solver: usize,
        judge: &Judge,
        request: &Request,
        count: usize,
    ) -> Result<f64, NoPlan> {
        let parameters =
            self.all_parameters(solver, &judge.parameters).with("max_iterations", request.limit);
        self.solve_with(solver, &parameters, request.tolerance, count)
    }

    fn point(
        &self,
        solver: usize,
        judge: &Judge,
        request: &Request,
        tolerance: f64,
    ) -> Result<Row, NoPlan> {
        let first = self.run(solver, judge, request, 1)?;
        let known =
            Row::new().with("given_tolerance", request.tolerance).with("iterations", request.limit);
        let row = self.grade(solver, judge, tolerance, &known)?;
        let mut seconds = Vec::from_iter((first >= MAY_BE_COMPILING).then_some(first));
        while seconds.len() < self.context.trial.timing.map_or(1, |timing| timing.repeats) {
            seconds.push(self.run(solver, judge, request, batch_for(first))?);
        }
        Ok(row.with("seconds", Statistic::Median.of(&seconds)).with("round_seconds", seconds))
    }
}
