//! A try of `auto` on a kernel that needs no matrix, and may give up.

use crate::control::Monitor;
use crate::scaling::frame::Frame;
use crate::solution::plan::Factors;
use crate::solution::{Candidate, Measured, Requirement};
use crate::{Problem, Solution, Status, kernels};

#[derive(Clone, Copy)]
pub(super) struct Task<'t> {
    pub(super) problem: &'t Problem<'t>,
    pub(super) eta: f64,
    pub(super) tolerance: f64,
}

pub(super) enum Attempt {
    Solved(Box<Solution>),
    /// It suits another route better, with these column duals if they are worth starting from.
    Declined(Option<Vec<f64>>),
}

/// A plan in a frame, with the sums that a kernel has found for it.
pub(super) struct Framed {
    pub(super) status: Status,
    pub(super) f: Vec<f64>,
    pub(super) g: Vec<f64>,
    pub(super) marginal: Vec<f64>,
    pub(super) cost: f64,
    /// The L1 distance by which the kernel's marginals may miss the plan's.
    pub(super) error: f64,
}

impl Task<'_> {
    /// A plan that the check finds `Stalled` is left to the next route.
    pub(super) fn conclude(self, candidate: Candidate, monitor: &Monitor) -> Attempt {
        let rule = [Requirement::Marginals(self.tolerance)];
        let solution = candidate.checked(self.problem, &rule, monitor);
        if solution.status != Status::Stalled {
            return Attempt::Solved(Box::new(solution));
        }
        let has_plan = solution.objective.is_finite();
        Attempt::Declined(has_plan.then(|| solution.column_duals.to_vec()))
    }

    /// The column duals of the problem, from those of its frame.
    pub(super) fn unframed(self, frame: &Frame, g: &[f64]) -> Vec<f64> {
        let [_, mut duals] = frame.shifts(self.problem);
        kernels::add_scaled(&mut duals, 1.0, g);
        duals
    }

    /// The problem must lie between points.
    pub(super) fn conclude_framed(self, frame: &Frame, plan: Framed, monitor: &Monitor) -> Attempt {
        let Self { problem, eta, .. } = self;
        let Some(points) = problem.cost().points() else { return Attempt::Declined(None) };
        let (mass, [mut f, mut g]) = (problem.mass(), frame.shifts(problem));
        let mut columns = plan.marginal;
        kernels::scale_in_place(&mut columns, mass);
        let cost = mass * plan.cost + kernels::dot(problem.a(), &f) + kernels::dot(&columns, &g);
        f.iter_mut().zip(&plan.f).for_each(|(f, framed)| *f += framed + eta * mass.ln());
        kernels::add_scaled(&mut g, 1.0, &plan.g);

        let factors = Factors::of_duals(points.clone(), f.clone(), g.clone(), eta);
        let measured = Measured::by_formula(factors, problem.a().to_vec(), columns, cost);
        let measured = measured.within(mass * (plan.error + self.rounding(frame)));
        self.conclude(Candidate::of_gibbs_plan(plan.status, measured, f, g), monitor)
    }

    /// The share of the mass that may go astray because the frame's costs are rounded otherwise than the problem's.
    pub(super) fn rounding(self, frame: &Frame) -> f64 {
        let steps = 8.0 + (frame.dimension as f64).sqrt();
        steps * f64::EPSILON * frame.mean_cost() / self.eta
    }
}
