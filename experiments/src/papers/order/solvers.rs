//! The time and error of the three solvers on random problems.

use ot_records::Row;
use ot_records::settings::Fault;
use ot_records::settings::values::{Count, Set};
use ot_solvers::order::{self, Cell, Method, Settings};
use ot_solvers::{Control, Problem, Solution, Status};
use rand::seq::index::sample;

use crate::failure::{Failure, Result};
use crate::study::clouds::{Normalize, draw_cost, passes};
use crate::study::columns::{MARGINAL_ERROR, column};
use crate::study::grading::{evidence, transport_cost};
use crate::study::{Context, Kind, Section, SettingType, Study, settings};

pub(super) const SOLVERS: Kind = Kind::new::<Solvers>(
    "order-solvers",
    &[
        MARGINAL_ERROR,
        column("cost_error", "The relative error of <C, P> against the certified lower bound"),
    ],
)
.timed_against(&["auto"]);

impl SettingType for Method {}

settings! {
    /// The time and error of the order-constrained solvers on random pins.
    struct Solvers {
        /// The data section of the source points.
        source: Section,
        /// The data section of the target points.
        target: Section,
        /// Points drawn at random from each side.
        n: Count,
        /// Whether the cost is divided by its largest entry.
        #[serde(default)]
        normalize: Normalize,
        /// The number of pinned entries, drawn at random in different rows and columns.
        pins: Count,
        /// The methods that are compared.
        methods: Set<Method>,
        /// The steps of `subgradient`; by default the paper's 20.
        steps: Option<Count>,
    }
}

impl Study for Solvers {
    fn effort(&self) -> f64 {
        0.01 + passes(1e5, Some(self.n))
    }

    fn check(&self) -> Result<(), Fault> {
        if self.pins.0 <= self.n.0 {
            Ok(())
        } else {
            Err(Fault::at(&["pins"], "there can be at most n pins"))
        }
    }

    fn run(&self, context: &Context) -> Result<Vec<Row>> {
        let cost = draw_cost(context, &self.source, &self.target, Some(self.n), self.normalize)?;
        let (problem, mut rng) = (Problem::new(cost.view())?, context.rng("pins"));
        let order: Vec<Cell> = sample(&mut rng, self.n.0, self.pins.0)
            .into_iter()
            .zip(sample(&mut rng, self.n.0, self.pins.0))
            .collect();
        let optimum = order::solve(&problem, &order, &Settings::default(), &context.control())?;
        let Some(gap) = optimum.gap.filter(|_| optimum.status == Status::Converged) else {
            return Err(Failure::Run(format!("the exact solver ended as {}", optimum.status)));
        };

        let solve = |&method: &Method, control: &Control| {
            let settings = Settings::default().method(method);
            Ok(match method {
                // The defaults of the authors' code.
                Method::Admm => order::solve(
                    &problem,
                    &order,
                    &settings.rho(1.0).tolerance(1e-4),
                    &control.max_iterations(10_000),
                )?,
                Method::Subgradient => {
                    let steps = self.steps.map_or(20, |steps| steps.0);
                    order::solve(&problem, &order, &settings, &control.max_iterations(steps))?
                }
                _ => order::solve(&problem, &order, &settings, control)?,
            })
        };
        // Errors are against the certified lower bound, so that the exact solver's is not 0 by definition.
        let lower = optimum.objective - gap;
        let grade = |_: &Method, solution: Solution| {
            let error =
                (transport_cost(&cost, &solution.plan) / lower - 1.0).abs().max(f64::EPSILON);
            Ok(evidence(&problem, &solution).with("cost_error", error))
        };
        let name = |method: &Method| Row::new().with("method", method.name());
        let mut rows = context.race(&self.methods, name, solve, grade)?;
        context.add_ratios(&mut rows, "subgradient");
        Ok(rows)
    }
}
