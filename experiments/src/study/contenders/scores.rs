//! What the general kinds find out about a plan beside its accuracy.

use ot_records::Row;
use ot_solvers::named::{Arguments, Kind, Recipe};
use ot_solvers::{Plan, Status};

use super::instance::Instance;
use super::measures::Measures;
use crate::failure::Result;
use crate::study::columns::{Column, column};
use crate::study::context::Context;
use crate::study::grading::transport_cost;

pub(crate) const AGAINST_EXACT: &[Column] = &[
    column("exact_cost", "The cost of exact transport, if the two masses are equal"),
    column("cost_error", "The distance of <C, P> from that cost, as a share of it"),
    column("rounded_cost", "<C, P> once the plan is rounded onto the marginals, off the clock"),
    column("rounded_cost_error", "Its distance from the exact cost, as a share of that"),
];

/// A smaller share of the cost is the rounding of its sum.
const ROUNDING: f64 = 1e-12;

pub(crate) struct Scores<'s> {
    instance: Instance<'s>,
    measures: Measures<'s>,
    exact_cost: Option<f64>,
}

impl<'s> Scores<'s> {
    /// The config's measures.
    pub(crate) fn new(context: &'s Context<'s>, instance: Instance<'s>) -> Self {
        Self { instance, measures: Measures::new(context, instance), exact_cost: None }
    }

    /// Those, and the columns [`AGAINST_EXACT`] if exact transport has a solution.
    pub(crate) fn against_exact(context: &'s Context<'s>, instance: Instance<'s>) -> Result<Self> {
        let recipe = Recipe::new(Kind::Exact, "auto", None, &Arguments::new())?;
        let exact = recipe.solve(instance.problem, &instance.extras, &context.control()).ok();
        let exact = exact.filter(|exact| exact.status == Status::Converged);
        let exact_cost = exact.map(|exact| transport_cost(&instance.cost, &exact.plan));
        Ok(Self { exact_cost, ..Self::new(context, instance) })
    }

    /// `row` has the plan's `transport_cost`, and `parameters` are the problem's.
    pub(super) fn add_to(&self, mut row: Row, plan: &Plan, parameters: &Row) -> Result<Row> {
        if let Some(exact) = self.exact_cost {
            let error = |cost: f64| {
                let share = ((cost - exact) / exact).abs();
                if share < ROUNDING || cost == exact { 0.0 } else { share }
            };
            let rounded =
                transport_cost(&self.instance.cost, &plan.rounded(self.instance.problem)?);
            row.set("exact_cost", exact);
            row.set("cost_error", row.number("transport_cost").map(error));
            row.set("rounded_cost", rounded);
            row.set("rounded_cost_error", error(rounded));
        }
        Ok(self.measures.add_to(row, plan, parameters))
    }
}
