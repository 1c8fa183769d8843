//! A contender in a race: it is tried from loose tolerances to tight ones, and then timed.

use ot_records::{Row, Statistic};

use super::judge::Judge;
use super::roster::Contenders;
use super::session::NoPlan;
use crate::study::race::External;

const LADDER: [f64; 7] = [100.0, 10.0, 1.0, 0.1, 0.01, 1e-3, 1e-4];
/// A first solve of fewer seconds may have been mostly compiling, so it is measured again.
pub(super) const MAY_BE_COMPILING: f64 = 2.0;

/// How many solves of so many seconds are timed together, so that the time of a message does not count.
pub(super) fn batch_for(seconds: f64) -> usize {
    const RESOLVABLE: f64 = 0.02;
    (RESOLVABLE / seconds).clamp(1.0, 1000.0).ceil() as usize
}

/// One way of running a contender in a race.
pub(crate) struct Entry<'e, 'c> {
    /// Its place among the cell's contenders.
    pub(crate) solver: usize,
    /// The columns that tell its row from the others, beside `method`.
    pub(crate) name: Row,
    pub(crate) judge: &'e Judge<'c>,
    pub(crate) tolerance: f64,
}

impl<'c> Contenders<'c> {
    /// Each contender once, held to one tolerance.
    pub(crate) fn externals<'g>(
        &'g self,
        judge: Option<&'g Judge<'c>>,
        tolerance: f64,
        name: &Row,
    ) -> Vec<Box<dyn External + 'g>> {
        let Some(judge) = judge else { return Vec::new() };
        let entry = |solver| Entry { solver, name: name.clone(), judge, tolerance };
        (0..self.context.solvers().len()).map(|solver| self.external(entry(solver))).collect()
    }

    pub(crate) fn external<'g>(&'g self, entry: Entry<'g, 'c>) -> Box<dyn External + 'g> {
        Box::new(Lane {
            contenders: self,
            entry,
            pace: None,
            graded: Row::new(),
            seconds: Vec::new(),
            no_plan: None,
        })
    }
}

/// How a contender is run once it is known to reach the accuracy.
#[derive(Clone, Copy)]
struct Pace {
    tolerance: f64,
    batch: usize,
}

struct Lane<'l, 'c> {
    contenders: &'l Contenders<'c>,
    entry: Entry<'l, 'c>,
    pace: Option<Pace>,
    graded: Row,
    seconds: Vec<f64>,
    no_plan: Option<NoPlan>,
}

impl Lane<'_, '_> {
    fn solve(&self, tolerance: f64, count: usize) -> Result<f64, NoPlan> {
        self.contenders.solve(self.entry.solver, &self.entry.judge.parameters, tolerance, count)
    }

    /// Grades the last plan, and tells whether it reached the accuracy.
    fn grade(&mut self, given: f64) -> Result<bool, NoPlan> {
        let Entry { solver, name, judge, tolerance } = &self.entry;
        let known = name.clone().with("given_tolerance", given);
        self.graded = self.contenders.grade(*solver, judge, *tolerance, &known)?;
        Ok(*self.graded.get("reached") == true)
    }

    /// Finds the loosest tolerance at which it reaches the accuracy.
    fn find_tolerance(&mut self) -> Result<(), NoPlan> {
        let own = &self.contenders.solver(self.entry.solver).spec.ladder;
        let mut factors = own
            .as_ref()
            .map_or(LADDER.to_vec(), |ladder| ladder.iter().map(|factor| factor.0).collect());
        factors.sort_by(|p, q| q.total_cmp(p));
        for factor in factors {
            let tolerance = factor * self.entry.tolerance;
            let seconds = self.solve(tolerance, 1)?;
            if self.grade(tolerance)? {
                let warm =
                    if seconds < MAY_BE_COMPILING { self.solve(tolerance, 1)? } else { seconds };
                self.contenders.to_beat.iter().for_each(|best| best.set(best.get().min(warm)));
                self.pace = Some(Pace { tolerance, batch: batch_for(warm) });
                self.seconds.clear();
                return Ok(());
            }
            self.seconds = vec![seconds];
        }
        Ok(())
    }

    /// Every timed plan is graded, so that what is timed is what was accurate.
    fn time(&mut self, Pace { tolerance, batch }: Pace) -> Result<(), NoPlan> {
        self.seconds.push(self.solve(tolerance, batch)?);
        if !self.grade(tolerance)? {
            self.pace = None;
        }
        Ok(())
    }
}

impl External for Lane<'_, '_> {
    fn warm_up(&mut self) {
        self.no_plan = self.find_tolerance().err();
    }

    fn run_round(&mut self) {
        if let Some(pace) = self.pace.filter(|_| self.no_plan.is_none()) {
            self.no_plan = self.time(pace).err();
        }
    }

    fn row(&self) -> Row {
        let Entry { solver, name, .. } = &self.entry;
        if let Some(no_plan) = &self.no_plan {
            return self.contenders.row_of(*solver, no_plan).and(name);
        }
        self.contenders
            .name_of(*solver)
            .and(name)
            .with("status", if self.pace.is_some() { "reached" } else { "not reached" })
            .and(&self.graded)
            .with("seconds", Statistic::Median.of(&self.seconds))
            .with("round_seconds", self.seconds.clone())
    }
}
