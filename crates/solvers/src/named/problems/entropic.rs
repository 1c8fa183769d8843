//! Entropic transport.

use ndarray::ArrayView2;

use super::prelude::*;
use crate::entropic::{self, Method, Settings};
use crate::kernels::is_storable;

pub(crate) static SPEC: Spec = Spec {
    summary: "Minimise <C, P> + η Σ P log P",
    parameters: &[ETA],
    methods: Method::names,
    iteration,
    tolerance: || bounds("the L1 marginal error", Settings::new(1.0).tolerance),
    stopping: Stopping::Marginals,
    uses: Uses { pairs: true, matrix_free: true, ..Uses::NOTHING },
    example: "{clouds} --eta 0.1 --plot plan.png",
    remark: None,
    solver,
};

fn iteration(method: &str) -> &'static str {
    match method.parse().unwrap_or_default() {
        Method::Auto => "an accelerated update of all rows and columns, or a Newton step",
        Method::Sinkhorn | Method::Stabilised => "an update of all rows and all columns",
        Method::Greenkhorn => "an update of one row or one column",
    }
}

fn solver(given: &Given) -> Result<Box<dyn Solver>> {
    let mut settings = Settings::new(given.number("eta")?).method(given.method.parse()?);
    settings.tolerance = given.tolerance.unwrap_or(settings.tolerance);
    Ok(Box::new(settings))
}

impl Solver for Settings<'static> {
    fn solve(&self, problem: &Problem, _: &Extras, control: &Control) -> Result<Solution> {
        entropic::solve(problem, self, control)
    }

    fn grade(&self, plan: &Graded) -> Result<Grade> {
        plan.as_coupling(plan.entropic_cost(self.eta))
    }

    fn is_symmetric(&self) -> bool {
        true
    }

    fn solve_together(
        &self,
        problem: &Problem,
        histograms: ArrayView2<f64>,
        control: &Control,
    ) -> Vec<Option<Solution>> {
        entropic::solve_together(problem, self, histograms, control)
    }

    fn prefers_points(&self, points: &PointCost) -> Option<bool> {
        let (n, m) = points.shape();
        let is_too_large = !is_storable(n.saturating_mul(m));
        match self.method {
            Method::Auto => Some(is_too_large || entropic::has_route_for(points)),
            Method::Stabilised => Some(is_too_large),
            Method::Sinkhorn | Method::Greenkhorn => None,
        }
    }
}
