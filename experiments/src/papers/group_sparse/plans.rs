//! Figure 1: an entropic and a group-sparse plan, drawn as lines.

use ndarray::Axis;
use ot_records::Row;
use ot_records::settings::Fault;
use ot_records::settings::values::{Count, Positive};
use ot_solvers::{Classes, Problem, entropic, group_sparse};

use super::{Domains, Rho};
use crate::failure::Result;
use crate::study::clouds::{Normalize, plan_segments, scatter, squared_cost};
use crate::study::columns::{CLASS, METHOD, SIDE, column};
use crate::study::marks::position;
use crate::study::{Context, Kind, Section, Study, settings};

pub(super) const PLANS: Kind = Kind::new::<Plans>(
    "group-sparse-plans",
    &[
        METHOD,
        SIDE,
        CLASS,
        column(
            "mixed_share",
            "The share of the mass that targets get from other classes than their main one",
        ),
    ],
)
.drawing();

settings! {
    /// An entropic and a group-sparse plan, drawn as lines.
    struct Plans {
        /// The data section of the source points.
        source: Option<Section>,
        /// The data section of the target points.
        target: Option<Section>,
        /// The number of classes of the paper's Gaussians, in place of source and target.
        classes: Option<Count>,
        /// The points in each of those classes.
        class_size: Option<Count>,
        /// Whether the cost is divided by its largest entry.
        #[serde(default)]
        normalize: Normalize,
        /// The weight η of the entropy.
        eta: Positive,
        /// The weight γ of the regulariser.
        gamma: Positive,
        /// The share ρ of the class penalty in the regulariser.
        rho: Rho,
    }
}

impl Plans {
    fn domains(&self) -> Result<Domains<'_>, Fault> {
        Domains::new([&self.source, &self.target], [None; 2], self.classes, self.class_size)
    }
}

impl Study for Plans {
    fn check(&self) -> Result<(), Fault> {
        self.domains().map(drop)
    }

    fn run(&self, context: &Context) -> Result<Vec<Row>> {
        let [source, target] = self.domains()?.draw(context)?;
        let cost = squared_cost(&source, &target, self.normalize)?;
        let (problem, control) = (Problem::new(cost.view())?, context.control());
        let smooth = entropic::solve(&problem, &entropic::Settings::new(self.eta.0), &control)?;
        let settings = group_sparse::Settings::new(self.gamma.0, self.rho.0);
        let sparse =
            group_sparse::solve(&problem, &Classes::new(&source.labels), &settings, &control)?;
        let solutions = [("entropic", smooth), ("group-sparse", sparse)];
        let mut unlabelled = (*target).clone();
        unlabelled.labels.clear();
        let mut rows = Vec::new();
        for (method, solution) in solutions {
            let plan = solution.plan.into_dense()?;
            // The mass that the targets get from other classes than their main one.
            let received = |members: &Vec<usize>| plan.select(Axis(0), members).sum_axis(Axis(0));
            let by_class: Vec<_> = source.classes().values().map(received).collect();
            let main: f64 = (0..plan.ncols())
                .map(|j| by_class.iter().map(|masses| masses[j]).fold(0.0, f64::max))
                .sum();
            let mut of_method = vec![
                Row::new()
                    .with("mixed_share", (1.0 - main / plan.sum()).max(0.0))
                    .with("status", solution.status.name()),
            ];
            if context.trial() == 0 {
                of_method.extend(scatter(&source, &unlabelled));
                of_method.extend(plan_segments(&plan, |i, j| {
                    [position(source.points.view(), i), position(target.points.view(), j)]
                }));
            }
            rows.extend(of_method.into_iter().map(|row| row.with("method", method)));
        }
        Ok(rows)
    }
}
