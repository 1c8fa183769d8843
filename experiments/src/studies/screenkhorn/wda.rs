//! Figures 4 and 7: Wasserstein discriminant analysis with each inner solver.

use ot_datasets::generators::standard_normal;
use ot_solvers::adaptation::wda::{self, Fit, Inner};
use ot_solvers::entropic::screenkhorn;
use ot_solvers::{Classes, Control};
use serde::{Deserialize, Serialize};

use crate::cell::{Context, Draw, Row};
use crate::config::values::{AtLeastOne, Count, Positive, Set};
use crate::failure::{Result, refuse};
use crate::studies::clouds::{Normalize, passes};
use crate::studies::grading::accuracy;
use crate::studies::{Kind, Study, name_of};

pub(crate) const WDA: Kind =
    Kind::new::<Wda>("screenkhorn-wda", &["decimation", "objective", "accuracy"])
        .timed_against(&["fixed-plan"]);

#[derive(Clone, Copy, PartialEq, PartialOrd, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
enum Method {
    /// The paper's baseline, differentiated through its iterations.
    Sinkhorn,
    /// Sinkhorn with the gradient that the authors use for Screenkhorn.
    FixedPlan,
    Screenkhorn,
    Clipped,
}

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct Wda {
    train: String,
    /// A generator gives `n` new points; any other section is used whole.
    test: String,
    /// Training points: the first of each class, the same number from each.
    n: Option<Count>,
    /// Whether both sets are z-scored by the training points.
    #[serde(default)]
    standardize: bool,
    dimensions: Count,
    #[serde(default)]
    normalize: Normalize,
    eta: Positive,
    methods: Set<Method>,
    decimations: Set<AtLeastOne>,
    sinkhorn_iterations: Count,
    fixed_plan_iterations: Count,
    max_iterations: Count,
    neighbours: Count,
}

impl Wda {
    fn contenders(&self) -> Vec<(Method, Inner)> {
        let screened = |method| {
            self.decimations.iter().map(|factor| Inner::Screenkhorn(method, factor.0)).collect()
        };
        let inner = |method: Method| match method {
            Method::Sinkhorn => vec![Inner::Sinkhorn(self.sinkhorn_iterations.0)],
            Method::FixedPlan => vec![Inner::SinkhornFixedPlan(self.fixed_plan_iterations.0)],
            Method::Screenkhorn => screened(screenkhorn::Method::Lbfgsb),
            Method::Clipped => screened(screenkhorn::Method::Auto),
        };
        self.methods
            .iter()
            .flat_map(|&method| inner(method).into_iter().map(move |inner| (method, inner)))
            .collect()
    }
}

impl Study for Wda {
    fn data(&self) -> Vec<&str> {
        vec![&self.train, &self.test]
    }

    fn effort(&self) -> f64 {
        0.1 + passes(
            10.0 * (self.max_iterations.0.min(200) * self.contenders().len()) as f64,
            self.n,
        )
    }

    fn run(&self, context: &Context) -> Result<Vec<Row>> {
        let draw = self.n.map_or(Draw::All, |n| Draw::FirstOfEachClass(n.0));
        let mut train = (*context.labelled(&self.train, "train", draw)?).clone();
        let mut test = (*context.labelled(
            &self.test,
            "test",
            if context.is_generated(&self.test)? { draw } else { Draw::All },
        )?)
        .clone();
        let features = train.points.ncols();
        if test.points.ncols() != features || self.dimensions.0 > features {
            refuse!(
                "the training points have {features} features, so the test points need as many (they have {}) and dimensions at most as many",
                test.points.ncols()
            );
        }
        if self.standardize {
            let standardize = train.standardizer();
            standardize(&mut train.points);
            standardize(&mut test.points);
        }
        let (classes, start) = (
            Classes::new(&train.labels),
            standard_normal((features, self.dimensions.0), &mut context.rng("start")),
        );

        let solve = |&(_, inner): &(Method, Inner), control: &Control| {
            let settings = wda::Settings::new(self.eta.0)
                .inner(inner)
                .normalize(self.normalize == Normalize::Max);
            Ok(wda::fit(
                train.points.view(),
                &classes,
                start.view(),
                &settings,
                &control.max_iterations(self.max_iterations.0),
            )?)
        };
        let grade = |(method, inner): &(Method, Inner), fit: Fit| {
            let (known, unknown) =
                (train.points.dot(&fit.projection), test.points.dot(&fit.projection));
            let decimation =
                if let Inner::Screenkhorn(_, factor) = inner { Some(*factor) } else { None };
            let row = Row::new()
                .with("method", name_of(method))
                .with("decimation", decimation)
                .with("status", fit.status.name());
            let row = row
                .with("iterations", fit.iterations)
                .with("work", fit.work)
                .with("objective", fit.objective);
            Ok(row.with(
                "accuracy",
                accuracy(
                    known.view(),
                    &train.labels,
                    unknown.view(),
                    &test.labels,
                    self.neighbours.0,
                )?,
            ))
        };
        let mut rows = context.race(&self.contenders(), solve, grade)?;
        context.add_ratios(&mut rows, "sinkhorn");
        Ok(rows)
    }
}
