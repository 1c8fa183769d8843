//! Entropic transport with the convex ℓ1-ℓ2 class penalty (Courty, Flamary, Tuia and Rakotomamonjy 2017).

use crate::control::Monitor;
use crate::control::route::Step;
use crate::entropic::{self, Gibbs};
use crate::error::{require_non_negative, require_positive};
use crate::exact::Recentred;
use crate::interior::{self, Path, Regulariser};
use crate::macros::{named_enum, setters};
use crate::optim::Pace;
use crate::solution::{Candidate, Measured, Requirement};
use crate::{Classes, Control, Plan, Problem, Result, Solution, Status, exact, kernels};

/// As a share of the mass, whatever the tolerance.
const MOST_MARGINAL_ERROR: f64 = 1e-6;

named_enum! {
    /// An algorithm for [`solve`]. An iteration solves one entropic problem, or is one Newton step.
    #[derive(Default)]
    pub enum Method as "l1l2 method" {
        /// A damped iteration on the penalty's dual `U`, with warm starts. It needs some λ/η iterations, so
        /// an interior-point method takes over where that is quicker. The default limit is 20,000.
        #[default]
        Auto = "auto",
        /// Generalised conditional gradient from `a bᵀ`, with Armijo steps and at most 200 Sinkhorn
        /// iterations each. The default limit is the 10 steps of the sum-of-norms paper's baseline.
        ConditionalGradient = "conditional-gradient",
    }
}

/// The settings of [`solve`].
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Settings {
    /// The weight η of the entropy.
    pub eta: f64,
    /// The weight λ of the class penalty.
    pub lambda: f64,
    /// Default: [`Method::Auto`].
    pub method: Method,
    /// On the gap, relative to the objective. Default: 1e-9.
    pub tolerance: f64,
}

impl Settings {
    /// The defaults, for given weights.
    pub fn new(eta: f64, lambda: f64) -> Self {
        Self { eta, lambda, method: Method::Auto, tolerance: 1e-9 }
    }

    setters!(method: Method, tolerance: f64);
}

/// Minimises `<C, P> + η Σ P log P + λ Σ_lj |P_lj|₂`, where the block `P_lj` is the part of column `j` in class `l`.
///
/// For any `U` whose blocks have norm at most 1, entropic transport for `C + λU` is a lower bound. It
/// stops when the gap to that bound is within the tolerance; an objective that is smaller than η
/// times the mass counts as that large. It never stops on an inner solve that
/// missed the marginals by more than 1e-6.
///
/// # Errors
/// If a setting is out of range, a row has no label, or the masses differ.
pub fn solve(
    problem: &Problem,
    classes: &Classes,
    settings: &Settings,
    control: &Control,
) -> Result<Solution> {
    classes.require_rows("the cost", problem.shape())?;
    require_positive("eta", settings.eta)?;
    require_non_negative("lambda", settings.lambda)?;
    require_non_negative("the tolerance", settings.tolerance)?;
    let mut monitor =
        Monitor::new(control, if settings.method == Method::Auto { 20_000 } else { 10 });
    problem.stored()?.balanced()?.on_support(|problem, support| {
        match exact::obstacle(problem, &monitor)? {
            Some(status) => Ok(Solution::without_plan(problem, status, &monitor)),
            None => Objective {
                problem,
                cost: &problem.matrix()?,
                classes: &classes.select(&support.rows),
                settings,
            }
            .minimise(&mut monitor),
        }
    })
}

/// A plan with its objective, its relative gap and the duals that prove it.
struct Point {
    plan: Vec<f64>,
    value: f64,
    gap: f64,
    duals: (Vec<f64>, Vec<f64>),
}

struct Objective<'o> {
    problem: &'o Problem<'o>,
    cost: &'o [f64],
    classes: &'o Classes,
    settings: &'o Settings,
}

impl Objective<'_> {
    /// The plan with each block divided by its norm, and the sum of the norms.
    fn normalised(&self, plan: &[f64]) -> (Vec<f64>, f64) {
        let (m, of_row) = (self.problem.shape().1, self.classes.of_points());
        let norms = self.classes.block_norms(plan);
        let mut directions = plan.to_vec();
        for (row, class) in directions.chunks_exact_mut(m).zip(of_row) {
            row.iter_mut()
                .zip(&norms[class * m..][..m])
                .for_each(|(mass, norm)| *mass /= norm + 1e-150);
        }
        (directions, kernels::sum(&norms))
    }

    fn value(&self, plan: &[f64]) -> f64 {
        kernels::entropic_cost(plan, self.cost, self.settings.eta)
            + self.settings.lambda * self.normalised(plan).1
    }

    /// Entropic transport for `C + λU`.
    fn linearised(
        &self,
        directions: &[f64],
        start: Option<Vec<f64>>,
        monitor: &mut Monitor,
    ) -> Result<Candidate> {
        let mut cost = self.cost.to_vec();
        kernels::add_scaled(&mut cost, self.settings.lambda, directions);
        let (problem, settings) =
            (self.problem.with_matrix(cost), entropic::Settings::new(self.settings.eta));
        let (settings, limit) = match self.settings.method {
            Method::Auto => (settings.tolerance(self.marginal_tolerance()), 10_000),
            Method::ConditionalGradient => (settings.method(entropic::Method::Sinkhorn), 200),
        };
        let (mut gibbs, mut inner) =
            (Gibbs::new(&problem, settings.eta, false)?, Monitor::new(&monitor.auxiliary(), limit));
        let scalings =
            entropic::scale(&mut gibbs, &settings, start, entropic::Purpose::Plan, &mut inner);
        let candidate = gibbs.into_candidate(scalings, &mut inner);
        monitor.work += inner.work;
        Ok(candidate)
    }

    /// `value - lower`, relative to the objective.
    fn gap(&self, value: f64, lower: f64) -> f64 {
        (value - lower).max(0.0) / self.size(value)
    }

    fn size(&self, value: f64) -> f64 {
        value.abs().max(self.settings.eta * self.problem.mass())
    }

    /// The dual value of duals whose Gibbs plan has the given mass. It is a bound however inexact they are.
    fn bound(&self, row_duals: &[f64], column_duals: &[f64], mass: f64) -> f64 {
        kernels::dot(self.problem.a(), row_duals)
            + kernels::dot(self.problem.b(), column_duals)
            + self.settings.eta * (self.problem.mass() - mass)
    }

    fn solution(&self, point: Point, status: Status, monitor: &Monitor) -> Solution {
        let measured = Measured::new(Plan::dense(self.problem.shape(), point.plan), self.cost);
        let candidate = Candidate {
            objective: point.value,
            gap: Some(point.gap),
            ..Candidate::new(status, measured, point.duals.0, point.duals.1)
        };
        let rule = [
            Requirement::Marginals(MOST_MARGINAL_ERROR),
            Requirement::Gap(self.settings.tolerance),
        ];
        candidate.checked(self.problem, &rule, monitor)
    }

    fn minimise(&self, monitor: &mut Monitor) -> Result<Solution> {
        let (problem, &Settings { eta, lambda, method, tolerance }) = (self.problem, self.settings);
        kernels::check_matrices("l1l2", 5, problem.shape())?;
        monitor.take(if method == Method::Auto {
            Step::DampedDual
        } else {
            Step::ConditionalGradient
        });
        let mut plan = kernels::independent_plan(problem.a(), problem.b());
        let mut value = self.value(&plan);
        let mut directions =
            if method == Method::Auto { vec![0.0; plan.len()] } else { self.normalised(&plan).0 };
        let (mut lower, mut start) = (f64::NEG_INFINITY, None);
        let mut pace = (method == Method::Auto).then(Pace::default);
        loop {
            let inner = self.linearised(&directions, start.take(), monitor)?;
            let duals = (inner.row_duals, inner.column_duals);
            let error = inner.measured.marginal_error(problem);
            let exact = error <= MOST_MARGINAL_ERROR * problem.mass();
            let target = inner.measured.into_plan().into_dense()?.into_raw_vec_and_offset().0;
            let bound = self.bound(&duals.0, &duals.1, kernels::sum(&target));
            lower = lower.max(bound);
            let mut moved = true;
            if method == Method::Auto {
                let (normalised, norms) = self.normalised(&target);
                value = inner.objective + lambda * (norms - kernels::dot(&directions, &target));
                plan = target;
                kernels::scale_in_place(&mut directions, lambda / (eta + lambda));
                kernels::add_scaled(&mut directions, eta / (eta + lambda), &normalised);
                start = Some(duals.1.clone());
            } else {
                moved = self.descend(&mut plan, &mut value, &target, bound);
                directions = self.normalised(&plan).0;
            }
            monitor.count(3 * plan.len());
            let gap = self.gap(value, lower);
            let stop = monitor.step(if exact { gap } else { f64::NAN }, tolerance);
            if let Some(status) = stop.or((!moved).then_some(Status::Stalled)) {
                return Ok(self.solution(Point { plan, value, gap, duals }, status, monitor));
            }

            let work_left = pace.as_mut().and_then(|pace| pace.work_left(gap, tolerance, monitor));
            if work_left
                .is_some_and(|left| left > interior::usual_work(problem.shape(), self.classes))
            {
                pace = None;
                let size = self.size(lower.max(0.0).min(value.abs()));
                // Without the memory for it, or if it stalls, the damped iteration goes on.
                if let Ok(Some(solution)) = self.by_interior_points(size, monitor) {
                    return Ok(solution);
                }
            }
        }
    }

    /// `size` is about that of the objective.
    fn by_interior_points(&self, size: f64, monitor: &mut Monitor) -> Result<Option<Solution>> {
        const MAX_CENTRING_STEPS: usize = 30;
        let &Settings { eta, lambda, tolerance, .. } = self.settings;
        let Some(recentred) = Recentred::new(self.problem, monitor)? else { return Ok(None) };
        let regulariser = Regulariser { entropy: eta, squares: 0.0, norms: lambda };
        let goal = 0.1 * tolerance.max(1e-14) * size;
        let mut path = Path::new(self.problem, &recentred.cost, self.classes, regulariser, goal)?;
        monitor.take(Step::InteriorPoint);
        let mut centring_steps = 0;
        while centring_steps <= MAX_CENTRING_STEPS && path.advance() {
            centring_steps += usize::from(path.is_at_end());
            monitor.count(interior::step_work(self.problem.shape(), self.classes));
            let point = self.certified(&path, &recentred);
            let (rows, columns) = kernels::marginals(&point.plan, self.problem.shape().1);
            let error = kernels::l1_distance(&rows, self.problem.a())
                + kernels::l1_distance(&columns, self.problem.b());
            let is_feasible = error <= self.marginal_tolerance() * self.problem.mass();
            let residual = if is_feasible && path.is_at_end() { point.gap } else { f64::NAN };
            if let Some(status) = monitor.step(residual, tolerance) {
                return Ok(Some(self.solution(point, status, monitor)));
            }
        }
        Ok(None)
    }

    /// The path's plan, with the bound of its duals and its own directions `U`.
    fn certified(&self, path: &Path, recentred: &Recentred) -> Point {
        let &Settings { eta, lambda, .. } = self.settings;
        let plan = path.plan();
        let (mut f, mut g) = (path.row_duals(), path.column_duals());
        let mut exponents = recentred.cost.clone();
        kernels::add_scaled(&mut exponents, lambda, &self.normalised(&plan).0);
        kernels::scale_in_place(&mut exponents, -1.0);
        kernels::add_outer_sum(&mut exponents, &f, &g);
        let mass = exponents.iter().map(|exponent| (exponent / eta).exp()).sum();
        kernels::add_scaled(&mut f, 1.0, &recentred.row_duals);
        kernels::add_scaled(&mut g, 1.0, &recentred.column_duals);
        let value = self.value(&plan);
        Point { gap: self.gap(value, self.bound(&f, &g, mass)), plan, value, duals: (f, g) }
    }

    fn marginal_tolerance(&self) -> f64 {
        (0.01 * self.settings.tolerance).clamp(1e-13, MOST_MARGINAL_ERROR)
    }

    /// Moves the plan towards `target` by Armijo's rule; false if no step lowers the objective.
    fn descend(&self, plan: &mut Vec<f64>, value: &mut f64, target: &[f64], bound: f64) -> bool {
        for step in (0..30).map(|halvings| 0.5_f64.powi(halvings)) {
            let moved = |(mass, target): (&f64, &f64)| mass + step * (target - mass);
            let trial: Vec<f64> = plan.iter().zip(target).map(moved).collect();
            let trial_value = self.value(&trial);
            if trial_value < *value - 1e-4 * step * (*value - bound).max(0.0) || value.is_infinite()
            {
                (*plan, *value) = (trial, trial_value);
                return true;
            }
        }
        false
    }
}
