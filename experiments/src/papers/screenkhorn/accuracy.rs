//! Figures 3 and 6: Screenkhorn's errors and time on one entropic problem.

use ndarray::Axis;
use ot_records::Row;
use ot_records::settings::keywords;
use ot_records::settings::values::{AtLeastOne, Count, Positive, Set};
use ot_solvers::entropic::{self, screenkhorn};
use ot_solvers::{Control, Problem, Solution};

use super::{Inner, Recipe, Solver, Variant};
use crate::failure::Result;
use crate::study::clouds::{Normalize, draw_cost, passes};
use crate::study::columns::{DECIMATION, MARGINAL_ERROR, column};
use crate::study::contenders::{Contenders, Instance, ProblemKind};
use crate::study::grading::{evidence, transport_cost, violations};
use crate::study::{Context, Kind, Section, Study, settings};

pub(super) const ACCURACY: Kind = Kind::new::<Accuracy>(
    "screenkhorn",
    &[
        DECIMATION,
        MARGINAL_ERROR,
        column("row_violation", "The L1 error of the row sums"),
        column("column_violation", "The L1 error of the column sums"),
        column("cost_error", "The relative error of <C, P> against Sinkhorn's optimum"),
        column(
            "cost_error_first_row",
            "The same against that plan's first row, as in the authors' script",
        ),
    ],
)
.open_to_contenders()
.timed_against(&["sinkhorn", "sinkhorn-once", "auto", "greenkhorn"]);

settings! {
    /// The errors and times of Screenkhorn and its rivals on one entropic problem.
    struct Accuracy {
        /// The data section of the source points.
        source: Section,
        /// The data section of the target points.
        target: Section,
        /// Points drawn at random from each side; by default all.
        n: Option<Count>,
        /// Whether the cost is divided by its largest entry.
        #[serde(default)]
        normalize: Normalize,
        /// The weight η of the entropy.
        eta: Positive,
        /// The methods that are compared.
        methods: Set<Solver>,
        /// Screenkhorn keeps one point in so many; it runs once for each.
        decimations: Set<AtLeastOne>,
        /// The marginal error at which `sinkhorn` and `auto` stop, and that contenders must reach.
        tolerance: Positive,
    }
}

impl Accuracy {
    /// From the cost to the dense plan, which these solvers return.
    fn solve(&self, problem: &Problem, variant: Variant, control: &Control) -> Result<Solution> {
        let Recipe { method, stopping, tolerance, limit } = variant.recipe(self.tolerance.0);
        let (eta, control) = (self.eta.0, control.max_iterations(limit));
        Ok(match method {
            Inner::Whole(method) => entropic::solve(
                problem,
                &entropic::Settings::new(eta)
                    .method(method)
                    .stopping(stopping)
                    .tolerance(tolerance),
                &control,
            )?,
            Inner::Screened(method, budget) => {
                let settings = screenkhorn::Settings::new(eta, budget).method(method);
                let settings = settings.stopping(stopping).tolerance(tolerance);
                screenkhorn::solve(problem, &settings, &control)?.solution
            }
        })
    }
}

impl Study for Accuracy {
    fn built_in_methods(&self) -> Vec<&str> {
        keywords::<Solver>().to_vec()
    }

    fn effort(&self) -> f64 {
        passes(40.0 * Variant::all(&self.methods, &self.decimations).len() as f64, self.n)
    }

    fn run(&self, context: &Context) -> Result<Vec<Row>> {
        let cost = draw_cost(context, &self.source, &self.target, self.n, self.normalize)?;
        let problem = Problem::new(cost.view())?;
        let precise = entropic::Settings::new(self.eta.0).tolerance(1e-12);
        let optimum = entropic::solve(&problem, &precise, &context.control())?.plan;
        let true_cost = transport_cost(&cost, &optimum);
        // The authors' script compares with the optimum's first row, copied to every row.
        let first_row_cost = cost.sum_axis(Axis(0)).dot(&optimum.into_dense()?.row(0));

        let grade = |_: &Variant, solution: Solution| {
            let ((rows, columns), found) =
                (violations(&problem, &solution.plan), transport_cost(&cost, &solution.plan));
            let row = evidence(&problem, &solution)
                .with("row_violation", rows)
                .with("column_violation", columns);
            Ok(row
                .with("cost_error", (found / true_cost - 1.0).abs())
                .with("cost_error_first_row", (found / first_row_cost - 1.0).abs()))
        };
        let contenders = Contenders::new(context, Instance::new(&problem, cost.view()));
        let parameters = Row::new().with("eta", self.eta.0);
        let judge = contenders.judge(ProblemKind::Entropic, &parameters, self.tolerance.0)?;
        let externals = contenders.externals(judge.as_ref(), self.tolerance.0, &Row::new());
        let variants = Variant::all(&self.methods, &self.decimations);
        let solve = |&variant: &Variant, control: &Control| self.solve(&problem, variant, control);
        let mut rows = context.race_with(externals, &variants, |it| it.row(), solve, grade)?;
        context.add_ratios(&mut rows, "sinkhorn-2019");
        Ok(rows)
    }
}
