//! Su, Fang and Kasai (2023): Safe Screening for Unbalanced Optimal Transport.

mod errata;
mod properties;
mod sketches;
mod speed;
mod trace;

use ndarray::{Array1, Array2};
use ot_datasets::generators::{bell_histogram, gaussian_histogram};
use ot_records::refuse;
use ot_records::settings::Fault;
use ot_records::settings::values::{Count, NonNegative, Positive};
use ot_solvers::Problem;
use ot_solvers::unbalanced::{Method, Penalty, Rule, Settings, solve};
use rand::Rng;
use serde::{Deserialize, Serialize};

use crate::failure::Result;
use crate::study::{Context, Draw, Kind, SettingType};

pub(super) const KINDS: &[Kind] = &[
    errata::ERRATA,
    properties::COMBINATIONS,
    properties::DUALITY,
    sketches::REGIONS,
    sketches::SHIFTING,
    speed::SPEED,
    trace::TRACE,
];

#[derive(Clone, Copy, PartialEq, PartialOrd, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
enum PenaltyName {
    L2,
    Kl,
    Tv,
}

impl SettingType for PenaltyName {}
impl SettingType for Method {}
impl SettingType for Rule {}
impl SettingType for ot_solvers::unbalanced::Projection {}

impl PenaltyName {
    fn with(self, epsilon: Option<NonNegative>) -> Penalty {
        match self {
            Self::L2 => Penalty::L2,
            Self::Kl => Penalty::Kl { epsilon: epsilon.map_or(0.0, |epsilon| epsilon.0) },
            Self::Tv => Penalty::TotalVariation,
        }
    }
}

/// Refuses a penalty, optimiser and rules that do not go together, with the solver's reason.
fn check_combination(penalty: Penalty, optimiser: Method, rules: &[Rule]) -> Result<(), Fault> {
    let settings = Settings::new(penalty, 1.0).method(optimiser);
    settings.check().map_err(|error| Fault::at(&["optimiser"], error.to_string()))?;
    rules
        .iter()
        .try_for_each(|&rule| settings.clone().rule(rule).check())
        .map_err(|error| Fault::at(&["rules"], error.to_string()))
}

/// Two histograms and their cost.
struct Histograms {
    a: Array1<f64>,
    b: Array1<f64>,
    cost: Array2<f64>,
}

/// Where they come from: Gaussians with so many bins, or the rows of a data section, with its own cost if given.
#[derive(Clone, Copy)]
struct Source<'s> {
    bins: Option<Count>,
    /// Of both Gaussians; by default each has its own, at random.
    deviation: Option<Positive>,
    histograms: Option<&'s str>,
    cost: Option<&'s str>,
}

impl<'s> Source<'s> {
    fn check(self) -> Result<(), Fault> {
        match self {
            Self { bins: Some(bins), histograms: None, cost: None, deviation }
                if deviation.is_none_or(|width| width.0 * bins.0 as f64 >= 0.1)
                    && (2..=20_000).contains(&bins.0) =>
            {
                Ok(())
            }
            Self { bins: None, histograms: Some(_), deviation: None, .. } => Ok(()),
            _ => Err(Fault::at(
                &[],
                "give either bins (2 to 20000) for Gaussian histograms, perhaps with a deviation of at least a tenth of a bin, or histograms and perhaps cost",
            )),
        }
    }

    /// The effort of this many iterations; an unknown size counts as a 28 × 28 image.
    fn effort(self, iterations: f64) -> f64 {
        crate::study::clouds::passes(iterations, self.bins.or(Some(Count(784))))
    }

    /// Trial `k` takes the rows `2k` and `2k + 1`. Without a cost they are square images, and the cost
    /// is the squared distance of pixels over its maximum.
    fn draw(self, context: &Context) -> Result<Histograms> {
        let Some(section) = self.histograms else {
            return Ok(Histograms::gaussian(
                self.bins.map_or(2, |bins| bins.0),
                self.deviation,
                context,
            ));
        };
        let rows = &context.samples(section, "", Draw::All)?.points;
        let (first, bins, side) = (2 * context.sample_number(), rows.ncols(), rows.ncols().isqrt());
        if first + 2 > rows.nrows() {
            refuse!("[data.{section}] has {} histograms, but each trial needs two", rows.nrows());
        }
        let cost = match self.cost {
            Some(cost) => context.samples(cost, "", Draw::All)?.points.clone(),
            None if side * side == bins && side > 1 => {
                Array2::from_shape_fn((bins, bins), |(p, q)| {
                    ((p / side).abs_diff(q / side).pow(2) + (p % side).abs_diff(q % side).pow(2))
                        as f64
                        / (2 * (side - 1).pow(2)) as f64
                })
            }
            None => refuse!(
                "the rows of [data.{section}] are not square images, so the experiment needs a cost"
            ),
        };
        Ok(Histograms { a: rows.row(first).to_owned(), b: rows.row(first + 1).to_owned(), cost })
    }
}

impl Histograms {
    /// On `bins` points of `[0, 1]`, with squared distances.
    fn gaussian(bins: usize, deviation: Option<Positive>, context: &Context) -> Self {
        let mut rng = context.rng("histograms");
        let cost = Array2::from_shape_fn((bins, bins), |(i, j)| {
            (i.abs_diff(j) as f64 / (bins.max(2) - 1) as f64).powi(2)
        });
        let mut histogram = || match deviation {
            Some(deviation) => bell_histogram(bins, rng.random_range(0.2..0.8), deviation.0),
            None => gaussian_histogram(bins, &mut rng),
        };
        Self { a: histogram(), b: histogram(), cost }
    }

    fn problem(&self) -> Result<Problem<'_>> {
        Ok(Problem::new(self.cost.view())?.with_weights(self.a.view(), self.b.view())?)
    }

    /// The entries before screening: KL leaves out the empty bins.
    fn entries(&self, penalty: Penalty) -> usize {
        [&self.a, &self.b]
            .iter()
            .map(|weights| {
                weights.iter().filter(|&&weight| weight > 0.0 || penalty == Penalty::L2).count()
            })
            .product()
    }

    /// `P*`, by the exact solver.
    fn optimum(&self, exact: &Settings, context: &Context) -> Result<f64> {
        Ok(self.primal(exact, &solve(&self.problem()?, exact, &context.control())?.plan))
    }

    /// `D`, from the duals.
    fn dual(&self, settings: &Settings, solution: &ot_solvers::Solution) -> f64 {
        let nodes =
            solution.row_duals.iter().zip(&self.a).chain(solution.column_duals.iter().zip(&self.b));
        let counted =
            nodes.filter(|&(_, &y)| y > 0.0 || !matches!(settings.penalty, Penalty::Kl { .. }));
        counted.map(|(&theta, &y)| settings.penalty.dual_term(theta, y)).sum()
    }

    /// `P`, from the plan.
    fn primal(&self, settings: &Settings, plan: &ot_solvers::Plan) -> f64 {
        let (rows, columns) = plan.marginals();
        let nodes = rows
            .iter()
            .zip(&self.a)
            .chain(columns.iter().zip(&self.b))
            .filter(|&(_, &y)| y > 0.0 || !matches!(settings.penalty, Penalty::Kl { .. }));
        settings.lambda * crate::study::grading::transport_cost(&self.cost, plan)
            + nodes.map(|(&z, &y)| settings.penalty.value(z, y)).sum::<f64>()
    }
}
