//! Convergence curves of the methods of one problem.

use ot_records::Row;
use ot_records::settings::Fault;
use ot_records::settings::values::{Count, Positive, Set};
use ot_solvers::named::{Kind as ProblemKind, Stopping};
use ot_solvers::{Control, Solution, Status};

use super::inputs::Inputs;
use super::lineup::Lineup;
use super::parameters::Parameters;
use crate::failure::Result;
use crate::study::checkpoints::{self, PADDING, State, follow};
use crate::study::columns::{GAP, column};
use crate::study::contenders::{AGAINST_EXACT, Contenders};
use crate::study::{Context, Kind, Study, settings};

pub(super) const CONVERGENCE: Kind = Kind::new::<Convergence>(
    "convergence",
    &[
        column(
            "checkpoint",
            "The iteration limit; for a contender that takes none, the number of its tolerance",
        ),
        column("given_tolerance", "The tolerance that a contender was given"),
        column("status", "How the run ended, in the row where it did"),
        column("reached", "It is never set here, since a curve is held to no accuracy"),
        PADDING,
        GAP,
    ],
)
.with_columns(AGAINST_EXACT)
.measured()
.open_to_contenders()
.timed();

/// Each checkpoint has so many times the iterations of the one before, so a curve costs three runs to its end.
const SPACING: f64 = 1.5;
const DEFAULT_ITERATIONS: usize = 1000;

settings! {
    /// The errors, work and time of several methods after more and more iterations. Each point is a run of its own.
    struct Convergence {
        /// The problem, as in `experiments solve`.
        problem: ProblemKind,
        /// Its data.
        #[serde(flatten)]
        inputs: Inputs,
        /// The methods that are followed: the problem's own, and any of `[solvers]`.
        methods: Set<String>,
        /// The last checkpoint; by default 1000.
        max_iterations: Option<Count>,
        /// A curve ends once its work is past this.
        max_work: Option<Positive>,
        /// A curve ends once it is within this; by default 1e-6 for a relative gap, and otherwise 1e-9.
        tolerance: Option<Positive>,
        /// The problem's own.
        #[serde(flatten)]
        parameters: Parameters,
    }
}

impl Convergence {
    fn lineup(&self) -> Lineup<'_> {
        let Self { problem, inputs, methods, parameters, .. } = self;
        Lineup { problem: *problem, inputs, methods, parameters }
    }

    fn tolerance(&self) -> f64 {
        let is_relative = self.problem.spec().stopping == Stopping::RelativeGap;
        self.tolerance.map_or(if is_relative { 1e-6 } else { 1e-9 }, |tolerance| tolerance.0)
    }

    fn is_spent(&self, row: &Row) -> bool {
        row.number("work").zip(self.max_work).is_some_and(|(work, most)| work >= most.0)
    }

    /// Of one of our methods, from its row.
    fn state(&self, row: Row) -> State {
        let row = row.without("reached");
        if row.failure().is_some() {
            State::Fails(row)
        } else if row.text("status") != Some(Status::IterationLimit.name()) {
            State::Ends(row)
        } else if self.is_spent(&row) {
            State::Ends(row.without("status"))
        } else {
            State::GoesOn(row.without("status"))
        }
    }
}

impl Study for Convergence {
    fn contenders(&self) -> Vec<&str> {
        self.lineup().contenders()
    }

    fn built_in_methods(&self) -> Vec<&str> {
        self.problem.methods()
    }

    fn takes_grid_of(&self, _: &str) -> bool {
        true
    }

    fn check(&self) -> Result<(), Fault> {
        self.lineup().check()
    }

    fn run(&self, context: &Context) -> Result<Vec<Row>> {
        let (lineup, tolerance) = (self.lineup(), self.tolerance());
        let drawn = self.inputs.draw(context)?;
        let problem = drawn.problem(&lineup.recipe("auto", None)?)?;
        let instance = drawn.instance(&problem);
        let judge = lineup.judge(context, instance, tolerance, None)?;
        let last = self.max_iterations.map_or(DEFAULT_ITERATIONS, |count| count.0);
        let limits = checkpoints::up_to(last, SPACING);

        let mut rows = Vec::new();
        for method in lineup.built_in() {
            let recipe = lineup.recipe(method, Some(tolerance))?;
            let name = |_: &usize| Row::new().with("method", method);
            let solve = |&limit: &usize, control: &Control| {
                lineup.solve(&drawn, &problem, &recipe, Some(Count(limit)), control)
            };
            let grade =
                |limit: &usize, solution: Solution| judge.of_ours(name(limit), solution, tolerance);
            let state_at = |limit: usize| {
                Ok(self.state(context.race(&[limit], name, solve, grade)?.remove(0)))
            };
            rows.extend(follow(&limits, |limit| Row::new().with("checkpoint", limit), state_at)?);
        }
        let contenders = Contenders::new(context, instance);
        for solver in 0..context.solvers().len() {
            rows.extend(
                contenders.curve(solver, &judge, &limits, tolerance, |row| self.is_spent(row))?,
            );
        }
        Ok(rows)
    }
}
