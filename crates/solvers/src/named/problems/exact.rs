//! Exact transport.

use super::prelude::*;
use crate::exact::{self, LEAST_ENTRIES_FOR_CLOUDS, Settings};

pub(crate) static SPEC: Spec = Spec {
    summary: "Minimise <C, P>",
    parameters: &[],
    methods: || vec!["auto"],
    iteration: |_| "a pivot of the simplex, or an augmenting path",
    tolerance: || "nothing here, since the method is exact".into(),
    stopping: Stopping::RelativeGap,
    uses: Uses { pairs: true, ..Uses::NOTHING },
    example: "{weighted} --plan plan.csv",
    remark: None,
    solver,
};

fn solver(_: &Given) -> Result<Box<dyn Solver>> {
    Ok(Box::new(Settings::default()))
}

impl Solver for Settings<'static> {
    fn solve(&self, problem: &Problem, _: &Extras, control: &Control) -> Result<Solution> {
        exact::solve(problem, self, control)
    }

    fn grade(&self, plan: &Graded) -> Result<Grade> {
        plan.as_coupling(plan.cost())
    }

    fn is_symmetric(&self) -> bool {
        true
    }

    fn is_direct(&self) -> bool {
        true
    }

    fn takes_singles(&self) -> bool {
        true
    }

    fn prefers_points(&self, points: &PointCost) -> Option<bool> {
        let (n, m) = points.shape();
        Some(n.saturating_mul(m) >= LEAST_ENTRIES_FOR_CLOUDS)
    }
}
