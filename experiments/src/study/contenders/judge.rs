//! Whether a plan is as accurate as a tolerance asks. What its solver says of it does not count.

use ndarray::Array2;
use ot_records::{Row, doubles};
use ot_solvers::named::{Arguments, Grade, Kind, Recipe, Stopping, Takes, Value};
use ot_solvers::{Control, Plan, Problem, Solution};

use super::instance::Instance;
use super::scores::Scores;
use crate::failure::Result;
use crate::study::grading::{evidence, transport_cost, violations};

/// Of the mass and of the objective, for the rounding of the grade itself.
const ROUNDING: f64 = 1e-11;

/// A problem with the best solution that we can find.
pub(crate) struct Judge<'t> {
    stopping: Stopping,
    recipe: Recipe,
    pub(super) instance: Instance<'t>,
    /// With `problem`, and the defaults of those that were not given.
    pub(super) parameters: Row,
    best: Array2<f64>,
    best_grade: Grade,
    /// What the objective can change by when a unit of mass is misplaced.
    price: f64,
    /// For the problems that stop on their marginals, how far off `a bᵀ` is.
    independent: Option<Distance>,
    scores: Option<Scores<'t>>,
}

/// From the best plan.
#[derive(Clone, Copy)]
struct Distance {
    objective: f64,
    /// In the L1 norm.
    plan: f64,
}

/// The parameters as a contender gets them.
pub(crate) fn with_defaults(problem: Kind, given: &Row) -> Row {
    let mut all = Row::new().with("problem", problem.name());
    for parameter in problem.parameters() {
        let number = |text| serde_json::from_str::<serde_json::Value>(text).unwrap_or(text.into());
        all.set(parameter.name, parameter.default.map(number));
    }
    all.and(given)
}

fn arguments(kind: Kind, parameters: &Row) -> Arguments {
    let read = |name: &str, takes| {
        let given = parameters.get(name);
        match takes {
            Takes::Count => given.as_u64().map(Value::Count),
            Takes::Word => given.as_str().map(|word| Value::Word(word.into())),
            Takes::Cells => serde_json::from_value(given.clone()).ok().map(Value::Cells),
            Takes::Pair => takes.parse(&given.to_string().replace(['[', ']', '"'], "")),
            _ => given.as_f64().map(Value::Number),
        }
    };
    let each = kind.parameters().iter();
    each.filter_map(|parameter| {
        Some((parameter.name.to_owned(), read(parameter.name, parameter.takes)?))
    })
    .collect()
}

/// The L1 distances of two plans.
struct PlanDistance {
    entries: f64,
    marginals: f64,
}

impl PlanDistance {
    fn between(plan: &Plan, other: &Array2<f64>) -> Self {
        let mut distance = Self { entries: 0.0, marginals: 0.0 };
        let mut columns = vec![0.0; other.ncols()];
        plan.for_each_row(|i, row| {
            let difference = doubles::add_difference(&mut columns, row, &other.row(i).to_vec());
            distance.entries += difference.size;
            distance.marginals += difference.sum.abs();
        });
        distance.marginals += columns.iter().map(|sum| sum.abs()).sum::<f64>();
        distance
    }
}

/// `a bᵀ` over the mass, in which each row spreads itself as `b` does.
fn product_plan(problem: &Problem) -> Array2<f64> {
    let (a, b) = (problem.a(), problem.b());
    let mass: f64 = a.iter().sum();
    let mut masses = b.repeat(a.len());
    masses.chunks_mut(b.len()).zip(a).for_each(|(row, a)| doubles::scale(row, a / mass));
    Array2::from_shape_vec(problem.shape(), masses).expect("it has a row for each weight")
}

/// Each point keeps the mass that both sides have at its index.
fn diagonal_plan(problem: &Problem) -> Array2<f64> {
    let (a, b) = (problem.a(), problem.b());
    let mut plan = empty_plan(problem);
    plan.diag_mut().indexed_iter_mut().for_each(|(i, mass)| *mass = a[i].min(b[i]));
    plan
}

fn empty_plan(problem: &Problem) -> Array2<f64> {
    Array2::zeros(problem.shape())
}

impl<'t> Judge<'t> {
    /// Solves the problem to a hundredth of the `tightest` tolerance that it will judge.
    pub(crate) fn new(
        instance: Instance<'t>,
        kind: Kind,
        parameters: &Row,
        tightest: f64,
        control: &Control,
    ) -> Result<Self> {
        let recipe =
            Recipe::new(kind, "auto", Some(0.01 * tightest), &arguments(kind, parameters))?;
        let best = recipe.solve(instance.problem, &instance.extras, control)?;
        let duals = best.row_duals.iter().chain(&best.column_duals);
        let price = 2.0 * duals.fold(0.0, |largest, dual| dual.abs().max(largest));
        let best_grade = recipe.grade(instance.problem, &instance.extras, &best.plan)?;
        let parameters = with_defaults(kind, parameters);
        let best = best.plan.into_dense()?;
        let mut independent = None;
        let stopping = kind.spec().stopping;
        if stopping == Stopping::Marginals {
            let plan: Plan = product_plan(instance.problem).view().try_into()?;
            let grade = recipe.grade(instance.problem, &instance.extras, &plan)?;
            let objective = grade.objective - best_grade.objective;
            let plan = PlanDistance::between(&plan, &best).entries;
            independent = Some(Distance { objective, plan });
        }
        Ok(Self {
            stopping,
            recipe,
            instance,
            parameters,
            best,
            best_grade,
            price,
            independent,
            scores: None,
        })
    }

    /// Gives every plan these scores too.
    pub(crate) fn scoring(self, scores: Scores<'t>) -> Self {
        Self { scores: Some(scores), ..self }
    }

    /// The name of a plan that ignores the cost and still reaches the tolerance.
    pub(crate) fn trivial_plan(&self, tolerance: f64) -> Result<Option<&'static str>> {
        let plans = [product_plan, diagonal_plan, empty_plan];
        for (name, plan) in ["product", "diagonal", "empty"].into_iter().zip(plans) {
            let plan = plan(self.instance.problem).view().try_into()?;
            if self.foreign_row(plan, tolerance)?.get("reached") == true {
                return Ok(Some(name));
            }
        }
        Ok(None)
    }

    /// The row of one of our methods, of which `known` is the beginning.
    pub(crate) fn of_ours(&self, known: Row, solution: Solution, tolerance: f64) -> Result<Row> {
        let known =
            known.and(&evidence(self.instance.problem, &solution)).with("gap", solution.gap);
        Ok(self.scored(known, &solution.plan)?.and(&self.row(solution.plan, tolerance)?))
    }

    /// The same for a contender's plan.
    pub(super) fn of_foreign(&self, known: Row, plan: Plan, tolerance: f64) -> Result<Row> {
        let (rows, columns) = violations(self.instance.problem, &plan);
        let scored = self.scored(known.with("marginal_error", rows + columns), &plan)?;
        Ok(scored.and(&self.foreign_row(plan, tolerance)?))
    }

    fn scored(&self, known: Row, plan: &Plan) -> Result<Row> {
        let row = known.with("transport_cost", transport_cost(&self.instance.cost, plan));
        match &self.scores {
            Some(scores) => scores.add_to(row, plan, &self.parameters),
            None => Ok(row),
        }
    }

    /// As [`Self::row`]. Others scale Screenkhorn's plan as they like, so it is first given our mass.
    fn foreign_row(&self, plan: Plan, tolerance: f64) -> Result<Row> {
        let mass = plan.marginals().0.sum();
        if self.stopping != Stopping::ScreenedMarginals || !(mass.is_normal() && mass > 0.0) {
            return self.row(plan, tolerance);
        }
        let scaled = plan.into_dense()? * (self.best.sum() / mass);
        self.row(scaled.view().try_into()?, tolerance)
    }

    /// The columns `objective`, `objective_error`, `objective_gap`, `violation`, `plan_error` and `reached`.
    pub(crate) fn row(&self, plan: Plan, tolerance: f64) -> Result<Row> {
        let Grade { objective, violation, .. } =
            self.recipe.grade(self.instance.problem, &self.instance.extras, &plan)?;
        let distance = PlanDistance::between(&plan, &self.best);
        let best = self.best_grade.objective;
        let mass: f64 = self.instance.problem.a().iter().sum();
        let allowed_mass = (tolerance + ROUNDING) * mass;
        let allowed_excess = match self.stopping {
            Stopping::AbsoluteGap => tolerance,
            // An objective near zero is no scale.
            Stopping::RelativeGap => tolerance * best.abs().max(0.01 * self.price * mass),
            Stopping::Marginals | Stopping::OwnMarginals | Stopping::ScreenedMarginals => {
                tolerance * (best.abs() + self.price * mass)
            }
        };
        let is_feasible =
            if matches!(self.stopping, Stopping::OwnMarginals | Stopping::ScreenedMarginals) {
                // The solution's marginals can be off too.
                distance.marginals <= 10.0 * allowed_mass * (self.best.sum() / mass).max(1.0)
            } else {
                violation <= allowed_mass
            };
        // A comparison with NaN is false, so such a plan reaches nothing.
        let is_optimal = objective - best <= allowed_excess + ROUNDING * best.abs();
        // A strong regulariser makes the objective so large that even `a bᵀ` is within the tolerance of it.
        let (plan_error, share) = (distance.entries, tolerance.sqrt());
        let is_informed = self.independent.is_none_or(|independent| {
            (objective - best).abs() <= share * independent.objective
                || plan_error <= (share * independent.plan).max(10.0 * allowed_mass)
        });
        Ok(Row::new()
            .with("objective", objective)
            .with("objective_error", objective - best)
            .with("objective_gap", (objective - best).abs())
            .with("violation", violation)
            .with("plan_error", plan_error)
            .with("reached", is_feasible && is_optimal && is_informed))
    }
}
