//! What each of the exact methods returns.

use super::units::UNITS;
use crate::control::Monitor;
use crate::solution::{Candidate, Measured, Requirement};
use crate::{Plan, Problem, Solution, Status, kernels};

/// Units of mass on one pair.
#[derive(Clone, Copy)]
pub(super) struct Flow {
    pub(super) row: u32,
    pub(super) column: u32,
    pub(super) units: i64,
}

pub(super) struct Outcome {
    pub(super) status: Status,
    /// Each pair at most once.
    pub(super) flows: Vec<Flow>,
    pub(super) f: Vec<f64>,
    pub(super) g: Vec<f64>,
}

impl Outcome {
    /// For an assignment, from each row's column.
    pub(super) fn of_matching(status: Status, column_of: &[u32], f: Vec<f64>, g: Vec<f64>) -> Self {
        let units = (UNITS / column_of.len() as f64) as i64;
        let flow = |(&column, row): (&u32, u32)| Flow { row, column, units };
        Self { status, flows: column_of.iter().zip(0..).map(flow).collect(), f, g }
    }

    /// For rows and columns that were taken in these orders, in their own places again.
    pub(super) fn reordered(mut self, [rows, columns]: &[Vec<usize>; 2]) -> Self {
        for flow in &mut self.flows {
            (flow.row, flow.column) =
                (rows[flow.row as usize] as u32, columns[flow.column as usize] as u32);
        }
        let placed = |duals: Vec<f64>, places: &[usize]| {
            let mut placed = vec![0.0; duals.len()];
            places.iter().zip(duals).for_each(|(&place, dual)| placed[place] = dual);
            placed
        };
        Self { f: placed(self.f, rows), g: placed(self.g, columns), ..self }
    }

    pub(super) fn transposed(mut self) -> Self {
        self.flows.iter_mut().for_each(|flow| std::mem::swap(&mut flow.row, &mut flow.column));
        Self { f: self.g, g: self.f, ..self }
    }

    /// The largest dual, which sets the rounding of every reduced cost.
    pub(super) fn dual_size(&self) -> f64 {
        kernels::max_abs(&self.f).max(kernels::max_abs(&self.g))
    }

    pub(super) fn into_solution(self, problem: &Problem, monitor: &Monitor) -> Solution {
        let dual_size = self.dual_size();
        let Self { status, flows, mut f, mut g } = self;
        if status == Status::Infeasible {
            return Solution::without_plan(problem, status, monitor);
        }
        let (a, b, mass) = (problem.a(), problem.b(), problem.mass());
        let shift = (kernels::dot(&f, a) - kernels::dot(&g, b)) / (2.0 * mass);
        f.iter_mut().for_each(|f| *f -= shift);
        g.iter_mut().for_each(|g| *g += shift);
        let bound = kernels::dot(&f, a) + kernels::dot(&g, b);
        let entries = flows
            .into_iter()
            .map(|flow| (flow.row, flow.column, flow.units as f64 * (mass / UNITS)));
        let plan = Plan::sparse(problem.shape(), entries.collect());
        let measured = Measured::by(plan, |i, j| problem.cost().entry(i, j));
        let gap = (status == Status::Converged).then_some(measured.cost() - bound);
        let rounding = 1e-12 + f64::EPSILON * (a.len() + b.len()) as f64;
        let rule =
            [Requirement::exact_marginals(problem), Requirement::Gap(rounding * mass * dual_size)];
        Candidate { gap, ..Candidate::new(status, measured, f, g) }.checked(problem, &rule, monitor)
    }
}
