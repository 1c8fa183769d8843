//! A config's `[measures]`: users' functions that give each plan a number.

use std::cell::{OnceCell, RefCell};
use std::time::Instant;

use ot_records::Row;
use ot_solvers::Plan;

use super::instance::Instance;
use super::protocol;
use super::session::{NoPlan, Session};
use crate::study::account::say_once;
use crate::study::context::Context;
use crate::study::program::Program;

/// Those of a cell, on its problem. They are started for its first plan, and killed with this.
pub(crate) struct Measures<'m> {
    context: &'m Context<'m>,
    instance: Instance<'m>,
    sessions: OnceCell<Vec<RefCell<Result<Session, NoPlan>>>>,
}

impl<'m> Measures<'m> {
    pub(crate) fn new(context: &'m Context<'m>, instance: Instance<'m>) -> Self {
        Self { context, instance, sessions: OnceCell::new() }
    }

    /// Each measure may read the problem's `parameters` and the row so far. One that fails leaves its
    /// cause in the row, whose other numbers stand.
    pub(crate) fn add_to(&self, mut row: Row, plan: &Plan, parameters: &Row) -> Row {
        let programs = &self.context.trial.programs.measures;
        if programs.is_empty() {
            return row;
        }
        let started = Instant::now();
        for (program, session) in
            programs.iter().zip(self.sessions.get_or_init(|| self.start(programs)))
        {
            let given = parameters.clone().and(&row).and(&program.spec.parameters);
            let value = match &mut *session.borrow_mut() {
                Ok(session) => self.value(session, program, plan, &given),
                Err(cause) => Err(cause.clone()),
            };
            match value {
                Ok(value) => row.set(&program.name, value),
                Err(no_value) => {
                    let cause = format!("{}: {}", program.heading(), no_value.cause());
                    say_once(format!("warning: a plan has no value for {cause}"));
                    row.set("measure_failure", cause);
                }
            }
        }
        self.context.extend_deadline(started.elapsed());
        row
    }

    fn start(&self, programs: &[Program]) -> Vec<RefCell<Result<Session, NoPlan>>> {
        let load = self.instance.load_message(self.context.program_seed()).into();
        let start = |program| self.context.start(program, &load, self.instance.cost.dim());
        programs.iter().map(start).map(RefCell::new).collect()
    }

    /// `None` if the measure does not apply to this plan.
    fn value(
        &self,
        session: &mut Session,
        program: &Program,
        plan: &Plan,
        given: &Row,
    ) -> Result<Option<f64>, NoPlan> {
        match session.ask(protocol::measure(plan, given).into(), self.context.limit_of(program)) {
            Ok(reply) => Ok(reply.report.number("value")),
            Err(NoPlan::Skipped(_)) => Ok(None),
            Err(cause) => Err(cause),
        }
    }
}
