//! The paper's optimisers, with screening between periods of iterations (Algorithm 1).

use super::certificate::Certificate;
use super::entries::Entries;
use super::regions::Region;
use super::tolerance::Tolerance;
use super::{Found, Method, Nodes, Penalty, Settings};
use crate::control::Monitor;
use crate::control::route::Step;
use crate::kernels::{self, Accelerated};
use crate::optim::{Bounds, Lbfgsb};
use crate::{Result, Status};

/// MM's entries stay above this share of the mass, which keeps slow subnormal numbers out.
const FLOOR: f64 = 1e-100;

/// The entries of the widest vector, which cost no more together than one alone.
const VECTOR: usize = 8;

struct State<'n> {
    nodes: &'n Nodes,
    entries: Entries,
    plan: Vec<f64>,
    /// FISTA's extrapolated point, or MM's `exp(-k/2)`.
    extra: Vec<f64>,
    /// FISTA's `t`.
    clock: f64,
    surviving: usize,
}

pub(super) fn solve(
    cost: &[f64],
    nodes: &Nodes,
    settings: &Settings,
    tolerance: Tolerance,
    monitor: &mut Monitor,
) -> Result<Found> {
    monitor.take(match settings.method {
        Method::Fista => Step::Fista,
        Method::Mm => Step::MajorisationMinimisation,
        Method::CoordinateDescent => Step::CoordinateDescent,
        Method::Lbfgsb | Method::Auto => Step::PrimalLbfgsb,
    });
    let copies = if settings.method == Method::Lbfgsb { 32 } else { 4 };
    kernels::check_fits("this unbalanced method", 8 * copies * cost.len() as u128)?;
    let (entries, (a, b)) =
        (Entries::all(cost, nodes.n, settings.lambda), nodes.weights.split_at(nodes.n));
    let plan = if nodes.penalty == Penalty::L2 {
        vec![0.0; cost.len()]
    } else {
        kernels::independent_plan(a, b)
    };
    let extra = match settings.method {
        Method::Fista => plan.clone(),
        Method::Mm => entries.costs.iter().map(|k| (-0.5 * k).exp().max(FLOOR)).collect(),
        _ => Vec::new(),
    };
    let mut state = State { nodes, entries, plan, extra, clock: 1.0, surviving: cost.len() };
    let (mut best_gap, mut unchanged) = (f64::INFINITY, 0);
    loop {
        let interrupted = state.iterate(settings, monitor);
        let certificate = Certificate::new(nodes, &state.entries, &state.plan, settings.projection);
        monitor.count(state.entries.len());
        let tolerance = tolerance.at(certificate.primal);
        let goes_on = interrupted.is_none() && certificate.gap > tolerance;
        let screens =
            settings.rule.filter(|_| goes_on || monitor.is_observed()).is_some_and(|rule| {
                let region = Region::new(
                    rule,
                    settings.seed,
                    nodes,
                    &state.entries,
                    &state.plan,
                    &certificate,
                );
                state.screen(settings.method, &region)
            });

        // At the level of rounding the gap stops falling.
        unchanged = if certificate.gap < best_gap || certificate.gap > 1e-14 * nodes.scale {
            0
        } else {
            unchanged + 1
        };
        best_gap = best_gap.min(certificate.gap);
        let details = [("primal", certificate.primal), ("surviving", state.surviving as f64)];
        let stop = match interrupted {
            Some(_) if certificate.gap <= tolerance => Some(Status::Converged),
            Some(status) => Some(status),
            None => monitor.step_with(certificate.gap.max(f64::MIN_POSITIVE), tolerance, &details),
        };
        if let Some(status) = stop.or((unchanged > 200).then_some(Status::Stalled)) {
            let mut entries = Vec::new();
            state.entries.for_each(|p, u, v| {
                let is_positive = state.plan[p] > 2.0 * FLOOR * nodes.scale;
                entries.extend(is_positive.then_some((
                    u as u32,
                    (v - nodes.n) as u32,
                    state.plan[p],
                )))
            });
            if settings.rule.is_some() {
                state.entries.compact(1, &mut []);
            }
            return Ok(Found {
                status,
                entries,
                duals: certificate.feasible,
                survivors: state.entries.runs,
            });
        }
        if screens {
            // L-BFGS-B pays for each entry, and the others for each vector.
            let width = if settings.method == Method::Lbfgsb { 1 } else { VECTOR };
            state.entries.compact(width, &mut [&mut state.plan, &mut state.extra]);
        }
    }
}

impl State<'_> {
    /// Marks the entries that the region excludes; true if it finds new ones.
    fn screen(&mut self, method: Method, region: &Region) -> bool {
        let mut excluded = region.excluded(&self.entries, &self.plan);
        // Deleting a positive entry would disturb the iteration, but MM has no others.
        for values in [&self.plan, &self.extra].into_iter().filter(|_| method != Method::Mm) {
            excluded
                .iter_mut()
                .zip(values)
                .for_each(|(excluded, &value)| *excluded &= value == 0.0);
        }
        let before = self.surviving;
        let states = excluded.iter().zip(&self.entries.screened);
        self.surviving -= states.filter(|&(&now, &earlier)| now & !earlier).count();
        self.entries.screened.iter_mut().zip(excluded).for_each(|(screened, now)| *screened |= now);
        self.surviving < before
    }

    /// One period, all but whose last iteration are reported to the monitor; `Some` if it ends the solve.
    fn iterate(&mut self, settings: &Settings, monitor: &mut Monitor) -> Option<Status> {
        let Self { nodes, entries: Entries { runs, costs, .. }, plan, extra, clock, .. } = self;
        let mut repeat = |step: &mut dyn FnMut() -> usize| {
            (1..=settings.period).find_map(|done| {
                monitor.count(step() * costs.len());
                if done < settings.period { monitor.step(f64::NAN, 0.0) } else { None }
            })
        };
        let mut masses = vec![0.0; nodes.weights.len()];
        kernels::node_masses(
            runs,
            if settings.method == Method::Fista { extra } else { plan },
            &mut masses,
        );
        match settings.method {
            Method::Fista => repeat(&mut || {
                let previous = std::mem::replace(clock, 0.5 + (0.25 + *clock * *clock).sqrt());
                let state = Accelerated {
                    plan,
                    ahead: extra,
                    step: 1.0 / masses.len() as f64,
                    momentum: (previous - 1.0) / *clock,
                };
                kernels::fista_step(runs, costs, &nodes.duals(&masses), state, &mut masses);
                1
            }),
            Method::CoordinateDescent => {
                let mut theta = nodes.duals(&masses);
                repeat(&mut || {
                    kernels::coordinate_cycle(runs, costs, plan, &mut theta);
                    1
                })
            }
            Method::Mm => {
                let (mut factors, floor) =
                    (masses.clone(), nodes.penalty.epsilon().max(FLOOR * nodes.scale));
                repeat(&mut || {
                    factors
                        .iter_mut()
                        .zip(nodes.weights.iter().zip(&masses))
                        .for_each(|(factor, (y, z))| *factor = y / (z + floor));
                    kernels::sqrt_in_place(&mut factors);
                    let floor = FLOOR * nodes.scale;
                    kernels::multiplicative_step(runs, extra, &factors, floor, plan, &mut masses);
                    1
                })
            }
            Method::Lbfgsb | Method::Auto => {
                let evaluations = std::cell::Cell::new(0);
                let mut primal = |plan: &[f64], gradient: &mut [f64]| {
                    evaluations.set(evaluations.get() + 1);
                    kernels::node_masses(runs, plan, &mut masses);
                    kernels::slacks(runs, costs, &nodes.duals(&masses), gradient);
                    kernels::dot(costs, plan) + nodes.penalty_of(&masses)
                };
                let bounds =
                    Bounds { lower: vec![0.0; plan.len()], upper: vec![f64::INFINITY; plan.len()] };
                let (mut solver, mut moving) =
                    (Lbfgsb::new(&mut primal, std::mem::take(plan), Some(bounds), 5), true);
                let stop = repeat(&mut || {
                    moving = moving && solver.step(&mut primal);
                    evaluations.take()
                });
                *plan = solver.x;
                stop
            }
        }
    }
}
