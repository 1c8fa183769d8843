//! A race between the methods of one problem.

use ot_records::Row;
use ot_records::settings::Fault;
use ot_records::settings::values::{Count, Positive, Set};
use ot_solvers::named::{Kind as ProblemKind, Recipe};
use ot_solvers::{Control, Solution};

use super::inputs::Inputs;
use super::lineup::Lineup;
use super::parameters::Parameters;
use crate::failure::Result;
use crate::study::columns::{GAP, column};
use crate::study::contenders::{AGAINST_EXACT, Contenders};
use crate::study::{Context, Kind, Study, settings};

pub(super) const METHODS: Kind = Kind::new::<Methods>(
    "methods",
    &[column("tolerance", "The tolerance that the method ran to"), GAP],
)
.with_columns(AGAINST_EXACT)
.measured()
.open_to_contenders()
.timed_against(&["auto"]);

settings! {
    /// Several methods of one problem, each run to each tolerance.
    struct Methods {
        /// The problem, as in `experiments solve`.
        problem: ProblemKind,
        /// Its data.
        #[serde(flatten)]
        inputs: Inputs,
        /// The methods that are compared: the problem's own, and any of `[solvers]`.
        methods: Set<String>,
        /// The one of the methods that speed-ups are measured against.
        baseline: String,
        /// Each method runs to each of these.
        tolerances: Set<Positive>,
        /// The iteration limit of each solve, which contenders get too.
        max_iterations: Option<Count>,
        /// The problem's own.
        #[serde(flatten)]
        parameters: Parameters,
    }
}

impl Methods {
    fn lineup(&self) -> Lineup<'_> {
        let Self { problem, inputs, methods, parameters, .. } = self;
        Lineup { problem: *problem, inputs, methods, parameters }
    }
}

impl Study for Methods {
    fn contenders(&self) -> Vec<&str> {
        self.lineup().contenders()
    }

    fn built_in_methods(&self) -> Vec<&str> {
        self.problem.methods()
    }

    fn takes_grid_of(&self, contender: &str) -> bool {
        contender != self.baseline
    }

    fn check(&self) -> Result<(), Fault> {
        if !self.methods.contains(&self.baseline) {
            let message = format!("the baseline '{}' is not listed in methods", self.baseline);
            return Err(Fault::at(&["baseline"], message));
        }
        self.lineup().check()
    }

    fn run(&self, context: &Context) -> Result<Vec<Row>> {
        let lineup = self.lineup();
        let drawn = self.inputs.draw(context)?;
        let problem = drawn.problem(&lineup.recipe("auto", None)?)?;
        let instance = drawn.instance(&problem);
        let judge = lineup.judge(context, instance, self.tolerances[0].0, self.max_iterations)?;
        let contenders = Contenders::new(context, instance);

        let mut all = Vec::new();
        for &Positive(tolerance) in self.tolerances.iter().rev() {
            let with_recipe = |method| Ok((method, lineup.recipe(method, Some(tolerance))?));
            let recipes: Vec<(&str, Recipe)> =
                lineup.built_in().into_iter().map(with_recipe).collect::<Result<_>>()?;
            let shared = Row::new().with("tolerance", tolerance);
            let name =
                |(method, _): &(&str, Recipe)| Row::new().with("method", *method).and(&shared);
            let solve = |(_, recipe): &(&str, Recipe), control: &Control| {
                lineup.solve(&drawn, &problem, recipe, self.max_iterations, control)
            };
            let grade = |method: &(&str, Recipe), solution: Solution| {
                judge.of_ours(name(method), solution, tolerance)
            };
            let externals = contenders.externals(Some(&judge), tolerance, &shared);
            let mut rows = context.race_with(externals, &recipes, name, solve, grade)?;
            context.add_ratios(&mut rows, &self.baseline);
            all.extend(rows);
        }
        Ok(all)
    }
}
