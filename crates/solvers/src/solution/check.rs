//! The one way out of every solver: the check that owns the word `converged`.

use super::{Measured, Solution};
use crate::control::Monitor;
use crate::{Plan, Problem, Status, kernels};

/// What a route hands back.
pub(crate) struct Candidate {
    /// The route's own word, of which `Converged` is only a claim.
    pub(crate) status: Status,
    pub(crate) measured: Measured,
    pub(crate) objective: f64,
    /// As it was computed, so that neither a NaN nor a bound above the objective is hidden.
    pub(crate) gap: Option<f64>,
    pub(crate) row_duals: Vec<f64>,
    pub(crate) column_duals: Vec<f64>,
}

/// A part of a problem's stopping rule.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Requirement {
    /// The marginal error is at most this share of the mass.
    Marginals(f64),
    /// There is a gap, and it is at most this large.
    Gap(f64),
    /// A residual that the problem has computed from the measured plan.
    Residual { found: f64, limit: f64 },
}

impl Requirement {
    /// For a method that meets the marginals exactly. Plain sums drift with their length.
    pub(crate) fn exact_marginals(problem: &Problem) -> Self {
        let (n, m) = problem.shape();
        Self::Marginals(1e-11 + f64::EPSILON * (n + m) as f64)
    }
}

impl Candidate {
    /// With the transport cost as its objective, and no gap.
    pub(crate) fn new(
        status: Status,
        measured: Measured,
        row_duals: Vec<f64>,
        column_duals: Vec<f64>,
    ) -> Self {
        Self { status, objective: measured.cost(), measured, gap: None, row_duals, column_duals }
    }

    /// For the plan `exp((f_i + g_j - C_ij) / η)`, whose duals give its objective `<C, P> + η Σ P log P`.
    pub(crate) fn of_gibbs_plan(
        status: Status,
        measured: Measured,
        f: Vec<f64>,
        g: Vec<f64>,
    ) -> Self {
        let objective = kernels::dot(measured.rows(), &f) + kernels::dot(measured.columns(), &g);
        Self { objective, ..Self::new(status, measured, f, g) }
    }

    /// The empty plan at an infinite objective, for a run that found no other.
    pub(crate) fn without_plan(problem: &Problem, status: Status) -> Self {
        let (n, m) = problem.shape();
        let measured = Measured::new(Plan::sparse((n, m), Vec::new()), &[]);
        Self { objective: f64::INFINITY, ..Self::new(status, measured, vec![0.0; n], vec![0.0; m]) }
    }

    /// A claim of convergence that the plan does not bear out becomes `Stalled`. A plan with an entry that
    /// is negative or not finite, or without a finite objective, is not returned at all.
    pub(crate) fn checked(
        mut self,
        problem: &Problem,
        requirements: &[Requirement],
        monitor: &Monitor,
    ) -> Solution {
        if self.status == Status::Converged && !self.meets(problem, requirements) {
            self.status = Status::Stalled;
        }
        if !self.has_usable_plan() {
            let empty = Self::without_plan(problem, self.status);
            // The duals of an infeasible problem may be its proof.
            self = if self.status == Status::Infeasible {
                Self { row_duals: self.row_duals, column_duals: self.column_duals, ..empty }
            } else {
                empty
            };
        }
        Solution {
            status: self.status,
            objective: self.objective,
            transport_cost: self.measured.cost(),
            mass: self.measured.mass(),
            marginal_error: self.measured.marginal_error(problem),
            gap: self.gap.filter(|gap| gap.is_finite()).map(|gap| gap.max(0.0)),
            iterations: monitor.iterations,
            work: monitor.work,
            row_duals: self.row_duals.into(),
            column_duals: self.column_duals.into(),
            plan: self.measured.into_plan(),
            route: monitor.route,
        }
    }

    fn has_usable_plan(&self) -> bool {
        let sums = [self.objective, self.measured.cost(), self.measured.mass()];
        sums.iter().all(|sum| sum.is_finite())
    }

    /// Each comparison is false for a NaN.
    fn meets(&self, problem: &Problem, requirements: &[Requirement]) -> bool {
        let is_met = |requirement: &Requirement| match *requirement {
            Requirement::Marginals(share) => {
                self.measured.marginal_error(problem) <= share * problem.mass()
            }
            Requirement::Gap(limit) => self.gap.is_some_and(|gap| gap.abs() <= limit),
            Requirement::Residual { found, limit } => found <= limit,
        };
        let mut evidence = self.row_duals.iter().chain(&self.column_duals).chain(&self.gap);
        self.has_usable_plan()
            && evidence.all(|value| value.is_finite())
            && requirements.iter().all(is_met)
    }
}

impl Solution {
    /// For a run that ends before it has a plan.
    pub(crate) fn without_plan(problem: &Problem, status: Status, monitor: &Monitor) -> Self {
        Candidate::without_plan(problem, status).checked(problem, &[], monitor)
    }
}

#[cfg(test)]
mod tests {
    use std::sync::Arc;

    use ndarray::array;

    use super::*;
    use crate::solution::plan::Factors;
    use crate::{Control, Metric, PointCost};

    const COST: [f64; 4] = [0.0, 1.0, 1.0, 0.0];
    const RULE: [Requirement; 2] = [Requirement::Marginals(1e-9), Requirement::Gap(1e-9)];

    fn points() -> PointCost {
        let points = array![[0.0], [1.0]];
        PointCost::new(points.view(), points.view(), Metric::L1).unwrap()
    }

    fn problem() -> Problem<'static> {
        Problem::from_points(points())
    }

    fn claim(measured: Measured) -> Candidate {
        let candidate = Candidate::new(Status::Converged, measured, vec![0.0; 2], vec![0.0; 2]);
        Candidate { gap: Some(0.0), ..candidate }
    }

    fn dense(entries: [f64; 4]) -> Candidate {
        claim(Measured::new(Plan::dense((2, 2), entries.to_vec()), &COST))
    }

    fn sound() -> Candidate {
        dense([0.5, 0.0, 0.0, 0.5])
    }

    fn check(candidate: Candidate, rule: &[Requirement]) -> Solution {
        candidate.checked(&problem(), rule, &Monitor::new(&Control::default(), 1))
    }

    /// At this η the kernel is the identity.
    fn factors(x: [f64; 2], shift: f64) -> Factors {
        let duals = Factors::of_duals(Arc::new(points()), vec![shift; 2], vec![-shift; 2], 1e-3);
        Factors { x: x.to_vec(), ..duals }
    }

    /// The plan `diag(x)`, in each form.
    fn diagonals(x: [f64; 2]) -> [Candidate; 4] {
        let sparse = Plan::sparse((2, 2), vec![(0, 0, x[0]), (1, 1, x[1])]);
        [
            dense([x[0], 0.0, 0.0, x[1]]),
            claim(Measured::new(sparse, &COST)),
            claim(Measured::of_scaled_kernel(&problem(), vec![1.0, 0.0, 0.0, 1.0], &x, &[1.0; 2])),
            claim(Measured::of_factors(&problem(), factors(x, 0.0))),
        ]
    }

    #[test]
    fn a_sound_plan_converges_in_every_form() {
        for candidate in diagonals([0.5, 0.5]) {
            let solution = check(candidate, &RULE);
            assert_eq!((solution.status, solution.mass), (Status::Converged, 1.0));
        }
    }

    #[test]
    fn a_plan_off_its_marginals_is_returned_as_stalled_with_its_own_error() {
        for candidate in diagonals([0.5, 0.25]) {
            let solution = check(candidate, &RULE);
            assert_eq!((solution.status, solution.marginal_error), (Status::Stalled, 0.5));
            assert_eq!(solution.plan.to_dense().unwrap(), array![[0.5, 0.0], [0.0, 0.25]]);
        }
    }

    #[test]
    fn a_plan_with_an_impossible_entry_is_not_returned() {
        for entry in [f64::NAN, f64::INFINITY, -0.5] {
            for candidate in diagonals([0.5, entry]) {
                let solution = check(candidate, &[]);
                assert_eq!((solution.status, solution.objective), (Status::Stalled, f64::INFINITY));
                assert_eq!((solution.mass, solution.gap), (0.0, None));
            }
        }
        // These entries have the right sums.
        assert_eq!(check(dense([0.6, -0.1, -0.1, 0.6]), &RULE).status, Status::Stalled);
    }

    #[test]
    fn evidence_that_is_missing_or_broken_proves_nothing() {
        let broken = [
            Candidate { objective: f64::NAN, ..sound() },
            Candidate { objective: f64::INFINITY, ..sound() },
            Candidate { gap: None, ..sound() },
            Candidate { gap: Some(f64::NAN), ..sound() },
            Candidate { gap: Some(2e-9), ..sound() },
            Candidate { gap: Some(-2e-9), ..sound() },
            Candidate { row_duals: vec![0.0, f64::NAN], ..sound() },
            Candidate { column_duals: vec![f64::INFINITY, 0.0], ..sound() },
        ];
        for candidate in broken {
            let solution = check(candidate, &RULE);
            assert_eq!(solution.status, Status::Stalled);
            assert!(!solution.objective.is_nan() && !solution.gap.is_some_and(f64::is_nan));
        }
        for found in [2.0, f64::NAN] {
            let rule = [Requirement::Residual { found, limit: 1.0 }];
            assert_eq!(check(sound(), &rule).status, Status::Stalled);
        }
    }

    #[test]
    fn sums_from_a_formula_count_only_while_the_duals_keep_their_digits() {
        let status = |shift: f64| {
            let factors = factors([0.5, 0.5], shift);
            let measured = Measured::by_formula(factors, vec![0.5; 2], vec![0.5; 2], 0.0);
            check(claim(measured), &RULE).status
        };
        assert_eq!([status(1.0), status(1e9)], [Status::Converged, Status::Stalled]);
    }

    #[test]
    fn a_limit_keeps_its_name() {
        let cut_short = Candidate { status: Status::TimeLimit, ..dense([f64::NAN; 4]) };
        let solution = check(cut_short, &RULE);
        assert_eq!((solution.status, solution.objective), (Status::TimeLimit, f64::INFINITY));
    }
}
