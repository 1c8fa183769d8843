//! The best feasible plan and the best lower bound so far.
//!
//! For edge vectors with `|Y_e| ≤ w_e`, let `G` add `Y_e` to line `l` and take it from line `k`. Then
//! `<G, X>` is at most the regulariser, so transport for the cost `C + G` bounds `F` from below.

use super::model::Model;
use crate::control::Monitor;
use crate::solution::{Candidate, Measured, Requirement};
use crate::{Plan, Problem, Result, Solution, Status, exact, kernels};

pub(super) struct Certificate<'m> {
    model: &'m Model<'m>,
    pub(super) tolerance: f64,
    plan: Vec<f64>,
    upper: f64,
    /// The least objective of an iterate, which a transport plan may lie below.
    iterates_upper: f64,
    lower: f64,
    /// Those of the best bound.
    pub(super) duals: (Vec<f64>, Vec<f64>),
    last_transport: Option<Solution>,
    /// How often its plan was offered, and the offer at which it is next tried.
    offers: usize,
    next_try: usize,
}

impl<'m> Certificate<'m> {
    pub(super) fn new(model: &'m Model<'m>, tolerance: f64) -> Self {
        let (n, m) = model.problem.shape();
        Self {
            model,
            tolerance,
            plan: Vec::new(),
            upper: f64::INFINITY,
            iterates_upper: f64::INFINITY,
            lower: f64::NEG_INFINITY,
            duals: (vec![0.0; n], vec![0.0; m]),
            last_transport: None,
            offers: 0,
            next_try: 0,
        }
    }

    /// The relative gap. An objective near zero is measured against the cost's scale instead.
    pub(super) fn gap(&self) -> f64 {
        self.gap_of(self.upper)
    }

    /// The gap of the best iterate, which shows whether a method still makes progress.
    pub(super) fn iterates_gap(&self) -> f64 {
        self.gap_of(self.iterates_upper)
    }

    fn gap_of(&self, upper: f64) -> f64 {
        let least_size = 1e-8 * self.model.cost_scale * self.model.mass;
        (upper - self.lower).max(0.0) / upper.abs().max(least_size)
    }

    pub(super) fn has_plan(&self) -> bool {
        !self.plan.is_empty()
    }

    /// Takes a feasible plan with its objective, where there is no time for a bound.
    pub(super) fn keep(&mut self, plan: Vec<f64>, objective: f64) {
        self.plan = plan;
        self.upper = objective;
    }

    /// Makes the next plan count even if an earlier one was better.
    pub(super) fn forget_plan(&mut self) {
        self.upper = f64::INFINITY;
    }

    /// Takes in an iterate and a `G`, and returns the gap.
    pub(super) fn update(
        &mut self,
        mut plan: Vec<f64>,
        mut shifted: Vec<f64>,
        monitor: &mut Monitor,
    ) -> Result<f64> {
        let (model, problem) = (self.model, self.model.problem);
        match model.theta {
            None if model.has_outliers => round_cheaply(problem, &mut plan, monitor)?,
            None => kernels::round_to_marginals(&mut plan, problem.a(), problem.b()),
            Some(_) => kernels::clamp_in_place(&mut plan, 0.0, f64::MAX),
        }
        kernels::add_scaled(&mut shifted, 1.0, &model.cost);
        let value = model.objective(&plan);
        let bound = match model.theta {
            None => self.transport_bound(shifted, monitor)?,
            Some(theta) => Some(self.penalised_bound(&plan, shifted, theta)),
        };
        if let Some((bound, duals)) = bound.filter(|(bound, _)| *bound > self.lower) {
            (self.lower, self.duals) = (bound, duals);
        }
        self.iterates_upper = self.iterates_upper.min(value);
        if value < self.upper || self.plan.is_empty() {
            (self.upper, self.plan) = (value, plan);
        }
        Ok(self.gap())
    }

    /// Tries the plan of the last bound, which is optimal where the regulariser is weak. A try
    /// costs a pass over the edges, so tries grow rare while that plan is far from the best.
    pub(super) fn try_transport_plan(&mut self) -> Result<()> {
        const FAR_SHARE: f64 = 0.1;
        self.offers += 1;
        let Some(transport) = &self.last_transport else { return Ok(()) };
        if self.offers < self.next_try || transport.status != Status::Converged {
            return Ok(());
        }
        let plan = transport.plan.to_dense()?.into_raw_vec_and_offset().0;
        let value = self.model.objective(&plan);
        if value < self.upper {
            (self.upper, self.plan) = (value, plan);
        } else if value - self.upper > FAR_SHARE * self.upper.abs() {
            self.next_try = 2 * self.offers + 4;
        }
        Ok(())
    }

    fn transport_bound(&mut self, cost: Vec<f64>, monitor: &mut Monitor) -> Result<Option<Bound>> {
        let problem = self.model.problem.with_matrix(cost);
        let settings =
            exact::Settings { warm_start: self.last_transport.as_ref(), ..Default::default() };
        // The bound is worth finishing even when the time is up.
        let transport = exact::solve(&problem, &settings, &crate::Control::default())?;
        monitor.work += transport.work;
        let bound = transport.gap.map(|gap| {
            (
                transport.objective - gap,
                (transport.row_duals.to_vec(), transport.column_duals.to_vec()),
            )
        });
        self.last_transport = Some(transport);
        Ok(bound)
    }

    /// `aᵀf + bᵀg - (|f|² + |g|²) / 2θ` for `f_i + g_j ≤ cost_ij`, by coordinate ascent from the plan's own duals.
    fn penalised_bound(&self, plan: &[f64], cost: Vec<f64>, theta: f64) -> Bound {
        let problem = self.model.problem.with_matrix(cost);
        let (a, b) = (problem.a(), problem.b());
        let best_below = |limits: Vec<f64>, weights: &[f64]| -> Vec<f64> {
            limits.iter().zip(weights).map(|(limit, weight)| limit.min(theta * weight)).collect()
        };
        let masses = kernels::marginals(plan, b.len()).0;
        let f: Vec<f64> = masses.iter().zip(a).map(|(mass, a)| theta * (a - mass)).collect();
        let g = best_below(problem.cost().column_minima(&f), b);
        let f = best_below(problem.cost().row_minima(&g), a);
        (
            kernels::dot(a, &f) + kernels::dot(b, &g)
                - (kernels::dot(&f, &f) + kernels::dot(&g, &g)) / (2.0 * theta),
            (f, g),
        )
    }

    pub(super) fn into_solution(self, status: Status, monitor: &Monitor) -> Solution {
        let (gap, problem) = (self.gap(), self.model.problem);
        let status = if gap <= self.tolerance && status != Status::Cancelled {
            Status::Converged
        } else {
            status
        };
        let measured = Measured::new(Plan::dense(problem.shape(), self.plan), &self.model.cost);
        let candidate = Candidate {
            objective: self.upper,
            gap: Some(gap),
            ..Candidate::new(status, measured, self.duals.0, self.duals.1)
        };
        let mut rule = vec![Requirement::Gap(self.tolerance)];
        if self.model.theta.is_none() {
            rule.push(Requirement::exact_marginals(problem));
        }
        candidate.checked(problem, &rule, monitor)
    }
}

/// Rounds onto the marginals without touching huge costs: what is missing goes by exact transport.
fn round_cheaply(problem: &Problem, plan: &mut [f64], monitor: &mut Monitor) -> Result<()> {
    /// So many times the missing mass is taken off the whole plan, which leaves that mass a choice of routes.
    const ROOM: f64 = 10.0;
    let (a, b) = (problem.a(), problem.b());
    let missing = kernels::sum(&kernels::shrink_to_marginals(plan, a, b).0);
    kernels::scale_in_place(plan, (1.0 - ROOM * missing / problem.mass() - 1e-13).max(0.0));
    let (rows, mut columns) = kernels::shrink_to_marginals(plan, a, b);
    let factor = kernels::sum(&rows) / kernels::sum(&columns);
    kernels::scale_in_place(&mut columns, factor);
    let rest =
        problem.with_matrix(problem.matrix()?).with_weights((&rows).into(), (&columns).into())?;
    let transport = exact::solve(&rest, &Default::default(), &crate::Control::default())?;
    monitor.work += transport.work;
    transport.plan.for_each_entry(|i, j, mass| plan[i * b.len() + j] += mass);
    Ok(())
}

/// A lower bound with its duals.
type Bound = (f64, (Vec<f64>, Vec<f64>));
