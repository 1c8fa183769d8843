//! Figures 4 and 7: Wasserstein discriminant analysis with each inner solver.

use ndarray::Array2;
use ot_datasets::generators::standard_normal;
use ot_records::settings::values::{AtLeastOne, Count, Positive, Set};
use ot_records::{Row, refuse};
use ot_solvers::adaptation::wda::{self, Fit, Inner};
use ot_solvers::entropic::screenkhorn;
use ot_solvers::{Classes, Control};
use serde::{Deserialize, Serialize};

use super::foreign_wda::{self, ForeignFit};
use crate::failure::Result;
use crate::study::clouds::{Normalize, passes};
use crate::study::columns::{ACCURACY, DECIMATION, SHARED_SHARE, column};
use crate::study::grading::accuracy;
use crate::study::{Context, Draw, Kind, Section, SettingType, Study, name_of, settings};

pub(super) const WDA: Kind = Kind::new::<Wda>(
    "screenkhorn-wda",
    &[
        DECIMATION,
        column(
            "objective",
            "The ratio of the costs within and between classes, as the fit reports it",
        ),
        ACCURACY,
        SHARED_SHARE,
    ],
)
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

impl SettingType for Method {}

settings! {
    /// The time and accuracy of Wasserstein discriminant analysis with each inner solver.
    struct Wda {
        /// The data section to train on.
        train: Section,
        /// The data section to test on. A generator gives `n` new points; any other is used whole.
        test: Section,
        /// Training points: the first of each class, the same number from each.
        n: Option<Count>,
        /// Whether both sets are z-scored by the training points.
        #[serde(default)]
        standardize: bool,
        /// The dimensions of the subspace.
        dimensions: Count,
        /// Whether the cost is divided by its largest entry.
        #[serde(default)]
        normalize: Normalize,
        /// The weight η of the entropy.
        eta: Positive,
        /// The methods that are compared.
        methods: Set<Method>,
        /// Screenkhorn keeps one point in so many; it runs once for each.
        decimations: Set<AtLeastOne>,
        /// The inner iterations of `sinkhorn`.
        sinkhorn_iterations: Count,
        /// The inner iterations of `fixed-plan`.
        fixed_plan_iterations: Count,
        /// The iteration limit of each fit.
        max_iterations: Count,
        /// The nearest neighbours that vote on a test point's class.
        neighbours: Count,
        /// A solver among `[solvers]` that runs every method in place of ours, like the paper's `wda.py`.
        library: Option<String>,
    }
}

impl Wda {
    fn foreign_fit(&self, name: Row, inner: Inner) -> ForeignFit {
        let iterations = match inner {
            Inner::Sinkhorn(count) | Inner::SinkhornFixedPlan(count) => Some(count),
            _ => None,
        };
        let parameters = Row::new()
            .with("eta", self.eta.0)
            .with("normalize", self.normalize == Normalize::Max)
            .with("inner_iterations", iterations)
            .with("max_iterations", self.max_iterations.0);
        ForeignFit { parameters: parameters.and(&name), name }
    }

    fn variants(&self) -> Vec<(Method, Inner)> {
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
    fn contenders(&self) -> Vec<&str> {
        Vec::from_iter(self.library.as_deref())
    }

    fn effort(&self) -> f64 {
        0.1 + passes(10.0 * (self.max_iterations.0.min(200) * self.variants().len()) as f64, self.n)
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

        let settings = |inner| {
            wda::Settings::new(self.eta.0).inner(inner).normalize(self.normalize == Normalize::Max)
        };
        let solve = |&(_, inner): &(Method, Inner), control: &Control| {
            let control = control.max_iterations(self.max_iterations.0);
            Ok(wda::fit(train.points.view(), &classes, start.view(), &settings(inner), &control)?)
        };
        let name = |(method, inner): &(Method, Inner)| {
            let decimation =
                if let Inner::Screenkhorn(_, factor) = inner { Some(*factor) } else { None };
            Row::new().with("method", name_of(method)).with("decimation", decimation)
        };
        let score = |projection: &Array2<f64>| {
            let [known, unknown] = [&train, &test].map(|samples| samples.points.dot(projection));
            accuracy(known.view(), &train.labels, unknown.view(), &test.labels, self.neighbours.0)
        };
        if self.library.is_some() {
            let fits: Vec<_> = self
                .variants()
                .iter()
                .map(|variant| self.foreign_fit(name(variant), variant.1))
                .collect();
            let mut rows =
                foreign_wda::race(context, &train.points, &classes, &start, &fits, score)?;
            context.add_ratios(&mut rows, "sinkhorn");
            return Ok(rows);
        }
        let grade = |_: &(Method, Inner), fit: Fit| {
            let row =
                Row::new().with("status", fit.status.name()).with("iterations", fit.iterations);
            Ok(row
                .with("work", fit.work)
                .with("objective", fit.objective)
                .with("accuracy", score(&fit.projection)?))
        };
        let mut rows = context.race(&self.variants(), name, solve, grade)?;
        context.add_ratios(&mut rows, "sinkhorn");

        // One Sinkhorn iteration leaves what every method does: the costs, their exponentials, the plan and its gradient.
        let step = |&inner: &Inner, _: &Control| {
            Ok(wda::evaluate(train.points.view(), &classes, start.view(), &settings(inner))?)
        };
        let inners = [Inner::SinkhornFixedPlan(1), Inner::Sinkhorn(self.sinkhorn_iterations.0)];
        let steps = context.race(&inners, |_| Row::new(), step, |_, _| Ok(Row::new()))?;
        let shared = steps[0]
            .number("seconds")
            .zip(steps[1].number("seconds"))
            .map(|(least, whole)| (least / whole).min(1.0));
        Ok(rows.into_iter().map(|row| row.with("shared_share", shared)).collect())
    }
}
