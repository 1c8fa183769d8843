//! Exact transport with order constraints.

use ndarray::Array2;

use super::prelude::*;
use crate::order::first_order::{ADMM_TOLERANCE, DYKSTRA_TOLERANCE};
use crate::order::{self, Cell, Method, Settings};

pub(crate) static SPEC: Spec = Spec {
    summary: "Exact transport in which given entries are the largest",
    parameters: &[Parameter::optional(
        "order",
        Cells,
        "The pinned entries, as row and column from 0, the largest first",
    )],
    methods: Method::names,
    iteration: |method| match method.parse().unwrap_or_default() {
        Method::Auto => "a pivot, or a pass over many leaves",
        Method::Subgradient => "a step, with its projection by Dykstra's method",
        Method::Admm => "a projection onto the marginals and one onto the order",
    },
    tolerance: || {
        let admm = bounds("ADMM's residuals", ADMM_TOLERANCE);
        format!("{admm} or {}", bounds("Dykstra's last move", DYKSTRA_TOLERANCE))
    },
    stopping: Stopping::RelativeGap,
    uses: Uses { search: true, ..Uses::NOTHING },
    example: "{cost} --order 2,5 --order 7,1 --top 5",
    remark: None,
    solver,
};

#[derive(Debug)]
struct Ordered {
    settings: Settings,
    order: Vec<Cell>,
}

fn solver(given: &Given) -> Result<Box<dyn Solver>> {
    let mut settings = Settings::default().method(given.method.parse()?);
    settings.tolerance = given.tolerance;
    let order = given.optional("order", Given::cells)?.unwrap_or_default();
    Ok(Box::new(Ordered { settings, order }))
}

impl Solver for Ordered {
    fn solve(&self, problem: &Problem, _: &Extras, control: &Control) -> Result<Solution> {
        order::solve(problem, &self.order, &self.settings, control)
    }

    fn grade(&self, plan: &Graded) -> Result<Grade> {
        let violation = plan.marginal_error()? + order_violation(&plan.masses, &self.order);
        Ok(plan.grade(plan.cost(), violation))
    }

    fn has_duals(&self) -> bool {
        self.settings.method == Method::Auto
    }

    fn order(&self) -> &[Cell] {
        &self.order
    }
}

/// By how much an entry exceeds one that the order puts above it.
fn order_violation(plan: &Array2<f64>, order: &[Cell]) -> f64 {
    let pinned = order.iter().map(|&cell| plan.get(cell).copied().unwrap_or(f64::NEG_INFINITY));
    let free = plan.indexed_iter().filter(|(cell, _)| !order.contains(cell));
    let chain: Vec<f64> =
        pinned.chain([free.fold(0.0, |most, (_, &mass)| mass.max(most))]).collect();
    chain.windows(2).map(|pair| pair[1] - pair[0]).fold(0.0, f64::max)
}
