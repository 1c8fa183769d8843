//! Screenkhorn's speed-up over Sinkhorn, in our code and in another library's.

use ot_records::Row;
use ot_records::settings::values::{AtLeastOne, Count, Positive, Set};
use ot_solvers::entropic::screenkhorn::{self, Budget};
use ot_solvers::entropic::{self, Stopping};
use ot_solvers::{Control, Problem, Solution};

use crate::failure::Result;
use crate::study::clouds::{Normalize, draw_cost};
use crate::study::columns::{DECIMATION, column};
use crate::study::contenders::{Contenders, Entry, Instance, Judge, ProblemKind};
use crate::study::grading::evidence;
use crate::study::{Context, Kind, Section, Study, settings};

pub(super) const LIBRARIES: Kind = Kind::new::<Libraries>(
    "screenkhorn-libraries",
    &[column("library", "Whose code ran: ours or theirs"), DECIMATION],
)
.open_to_contenders()
.timed_against(&[]);

settings! {
    /// The speed-up of Screenkhorn over Sinkhorn, once with ours and once with another library's, on one problem.
    struct Libraries {
        /// The data section of the source points.
        source: Section,
        /// The data section of the target points.
        target: Section,
        /// Points drawn at random from each side.
        n: Count,
        /// Whether the cost is divided by its largest entry.
        #[serde(default)]
        normalize: Normalize,
        /// The weight η of the entropy.
        eta: Positive,
        /// Screenkhorn keeps one point in so many; it runs once for each.
        decimations: Set<AtLeastOne>,
        /// The other library's Sinkhorn, among `[solvers]`.
        their_sinkhorn: String,
        /// Its Screenkhorn, among `[solvers]`.
        their_screenkhorn: String,
        /// The accuracy that its plans must have, as in the kind `methods`.
        tolerance: Positive,
    }
}

impl Libraries {
    fn budget(&self, decimation: f64) -> usize {
        ((self.n.0 as f64 / decimation).ceil() as usize).clamp(1, self.n.0)
    }

    /// Both stop as in the paper's Figure 3.
    fn solve(
        &self,
        problem: &Problem,
        decimation: Option<f64>,
        control: &Control,
    ) -> Result<Solution> {
        let Some(budget) = decimation.map(|factor| self.budget(factor)) else {
            let settings = entropic::Settings::new(self.eta.0).method(entropic::Method::Sinkhorn);
            let settings = settings.stopping(Stopping::Published).tolerance(1e-9);
            return Ok(entropic::solve(problem, &settings, &control.max_iterations(1000))?);
        };
        let settings = screenkhorn::Settings::new(self.eta.0, Budget::Points(budget, budget))
            .method(screenkhorn::Method::Lbfgsb)
            .stopping(Stopping::Published)
            .tolerance(1e-6);
        Ok(screenkhorn::solve(problem, &settings, control)?.solution)
    }

    fn judge<'t>(
        &self,
        instance: Instance<'t>,
        decimation: Option<f64>,
        control: &Control,
    ) -> Result<Judge<'t>> {
        let budget = decimation.map(|factor| self.budget(factor));
        let parameters =
            Row::new().with("eta", self.eta.0).with("n_budget", budget).with("m_budget", budget);
        let problem =
            if budget.is_some() { ProblemKind::Screenkhorn } else { ProblemKind::Entropic };
        Judge::new(instance, problem, &parameters, self.tolerance.0, control)
    }
}

impl Study for Libraries {
    fn contenders(&self) -> Vec<&str> {
        vec![&self.their_sinkhorn, &self.their_screenkhorn]
    }

    fn effort(&self) -> f64 {
        3.0
    }

    fn run(&self, context: &Context) -> Result<Vec<Row>> {
        let cost = draw_cost(context, &self.source, &self.target, Some(self.n), self.normalize)?;
        let problem = Problem::new(cost.view())?;
        let instance = Instance::new(&problem, cost.view());
        // Sinkhorn has no decimation, and comes first.
        let factors = self.decimations.iter().map(|factor| Some(factor.0));
        let decimations: Vec<Option<f64>> = [None].into_iter().chain(factors).collect();
        let judges = decimations
            .iter()
            .map(|&decimation| self.judge(instance, decimation, &context.control()));
        let judges: Vec<Judge> = judges.collect::<Result<_>>()?;
        let contenders = Contenders::new(context, instance);
        let screening = usize::from(self.their_screenkhorn != self.their_sinkhorn);
        let external = |(decimation, judge): (&Option<f64>, _)| {
            contenders.external(Entry {
                solver: decimation.map_or(0, |_| screening),
                name: Row::new().with("library", "theirs").with("decimation", *decimation),
                judge,
                tolerance: self.tolerance.0,
            })
        };
        let name = |decimation: &Option<f64>| {
            let method = decimation.map_or("sinkhorn-2019", |_| "screenkhorn");
            Row::new()
                .with("method", method)
                .with("library", "ours")
                .with("decimation", *decimation)
        };
        let theirs = decimations.iter().zip(&judges).map(external).collect();
        let solve = |&factor: &_, control: &Control| self.solve(&problem, factor, control);
        let grade = |_: &_, solution| Ok(evidence(&problem, &solution));
        let mut rows = context.race_with(theirs, &decimations, name, solve, grade)?;
        for library in rows.chunks_mut(decimations.len()) {
            let [sinkhorn, screened @ ..] = library else { continue };
            screened
                .iter_mut()
                .for_each(|row| row.set("speedup", row.gain_over(sinkhorn, "seconds")));
        }
        Ok(rows)
    }
}
