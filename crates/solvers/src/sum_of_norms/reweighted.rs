//! Iteratively reweighted least squares.
//!
//! Each round replaces `w |x_l - x_k|` by a square with conductance `w / max(distance, floor)`. That
//! quadratic is diagonal in the eigenbases of the two Laplacians, where ADMM against `X ≥ 0` takes only
//! matrix products. The floor halves each round.

use std::time::Duration;

use faer::{MatMut, MatRef};

use super::certificate::Certificate;
use super::model::{Model, centre};
use super::spectral::{Basis, Components, Float};
use crate::control::Monitor;
use crate::control::route::Step;
use crate::{Result, Status, kernels};

const ADMM_STEPS: usize = 10;
const RELAXATION: f64 = 1.7;
/// With fewer entries a round takes no time, and is finished whatever the limit.
const QUICK_ENTRIES: usize = 1 << 16;

/// How a round of ADMM ended.
#[derive(Clone, Copy, PartialEq)]
enum Round {
    Done,
    /// An eigendecomposition failed.
    Failed,
    Interrupted,
}

/// Where it ended, for PDHG to go on from.
pub(super) struct Point {
    pub(super) plan: Vec<f64>,
    pub(super) floors: [f64; 2],
}

/// ADMM's variables, with the lines in the order of the components.
struct Admm {
    /// Meets the marginals.
    x: Vec<f64>,
    /// Is non-negative.
    p: Vec<f64>,
    u: Vec<f64>,
    rho: f64,
    cost: Vec<f64>,
    /// The part of `x` that the marginals fix, as row and column terms.
    fixed: (Vec<f64>, Vec<f64>),
}

impl Admm {
    fn round<T: Float>(
        &mut self,
        model: &Model,
        components: &[Components; 2],
        conductances: &[Vec<f64>; 2],
        monitor: &Monitor,
    ) -> Round {
        let (n, m) = model.problem.shape();
        let basis = |side: usize| {
            Basis::<T>::new(&components[side], &model.graphs[side], &conductances[side])
        };
        let (Some(rows), Some(columns)) = rayon::join(|| basis(0), || basis(1)) else {
            return Round::Failed;
        };
        let (mut first, mut second) = (vec![T::default(); n * m], vec![T::default(); n * m]);
        let both = |first: &mut [T], second: &mut [T], back: bool| {
            let halfway = MatMut::from_row_major_slice_mut(second, n, m);
            rows.transform(MatRef::from_row_major_slice(first, n, m), halfway, back);
            let transformed = MatMut::from_column_major_slice_mut(first, m, n);
            columns.transform(MatRef::from_column_major_slice(second, m, n), transformed, back);
        };
        // In units of the mean entry, which single precision can hold.
        let unit = model.mass / (n * m) as f64;
        let mut moved = 0.0;
        for _ in 0..ADMM_STEPS {
            if monitor.is_interrupted() && n * m > QUICK_ENTRIES {
                return Round::Interrupted;
            }
            let Self { x, p, u, rho, cost, fixed } = self;
            let (inverse_unit, pull) = (unit.recip(), (unit * *rho).recip());
            x.iter_mut()
                .zip(p.iter().zip(u.iter()).zip(cost.iter()))
                .for_each(|(x, ((p, u), cost))| *x = (p - u) * inverse_unit - cost * pull);
            centre(x, m);
            first.iter_mut().zip(x.iter()).for_each(|(narrow, &x)| *narrow = T::narrow(x));
            both(&mut first, &mut second, false);
            for (line, eigenvalue) in first.chunks_exact_mut(m).zip(&rows.values) {
                line.iter_mut().zip(&columns.values).for_each(|(entry, other)| {
                    *entry = T::narrow(entry.widen() * *rho / (eigenvalue + other + *rho))
                });
            }
            both(&mut first, &mut second, true);
            x.iter_mut().zip(&first).for_each(|(x, narrow)| *x = narrow.widen() * unit);
            centre(x, m);
            kernels::add_outer_sum(x, &fixed.0, &fixed.1);
            kernels::add_scaled(u, RELAXATION, x);
            kernels::add_scaled(u, 1.0 - RELAXATION, p);
            let previous = std::mem::replace(p, u.clone());
            kernels::clamp_in_place(p, 0.0, f64::MAX);
            kernels::add_scaled(u, -1.0, p);
            moved = kernels::squared_distance(p, &previous).sqrt();
        }
        // Balance the two residuals.
        let (primal, dual) = (
            kernels::squared_distance(&self.x, &self.p).sqrt() / kernels::norm(&self.p),
            moved / kernels::norm(&self.u),
        );
        let factor = Some((primal / dual).powf(0.25))
            .filter(|factor| !factor.is_nan())
            .map_or(0.5, |factor| factor.clamp(0.5, 2.0));
        self.rho *= factor;
        kernels::scale_in_place(&mut self.u, factor.recip());
        Round::Done
    }
}

/// The least that a round's eigendecompositions, which cannot be interrupted, take on a fast CPU.
fn least_time(components: &[Components; 2]) -> Duration {
    const SECONDS_PER_CUBE: f64 = 5e-11;
    let largest = components.iter().flat_map(|side| &side.members).map(Vec::len).max();
    Duration::from_secs_f64(SECONDS_PER_CUBE * (largest.unwrap_or(0) as f64).powi(3))
}

/// With `impatient`, it reports a stall as soon as the gap falls slowly.
pub(super) fn run(
    model: &Model,
    start: Vec<f64>,
    warm: bool,
    impatient: bool,
    certificate: &mut Certificate,
    monitor: &mut Monitor,
) -> Result<(Status, Point)> {
    monitor.take(Step::Reweighted);
    let ((n, m), a, b) = (model.problem.shape(), model.problem.a(), model.problem.b());
    let components = model.graphs.each_ref().map(|graph| {
        Components::new(
            graph.lines,
            graph.edges.iter().map(|edge| (edge.0 as usize, edge.1 as usize)),
        )
    });
    let squares =
        components.iter().flat_map(|side| &side.members).map(|lines| (lines.len() as u128).pow(2));
    let entries = 10 * (n * m) as u128 + 6 * squares.sum::<u128>();
    kernels::check_fits("the reweighted method", 8 * entries)?;
    let [rows, columns] = components.each_ref().map(|components| components.members.concat());
    let sorted = |matrix: &[f64]| crate::problem::submatrix(matrix, m, &rows, &columns);
    let unsorted = |matrix: &[f64]| {
        let mut out = vec![0.0; n * m];
        matrix.chunks_exact(m).zip(&rows).for_each(|(line, i)| {
            line.iter().zip(&columns).for_each(|(&value, j)| out[i * m + j] = value)
        });
        out
    };
    let fixed = (
        rows.iter().map(|&i| (a[i] - model.mass / n as f64) / m as f64).collect(),
        columns.iter().map(|&j| b[j] / n as f64).collect(),
    );
    let rho = 0.1 * model.cost_scale * (n * m) as f64 / model.mass;
    let mut admm = Admm {
        x: vec![0.0; n * m],
        p: sorted(&start)?,
        u: vec![0.0; n * m],
        rho,
        cost: sorted(&model.cost)?,
        fixed,
    };

    let lengths = [kernels::norm(b) / n as f64, kernels::norm(a) / m as f64];
    let mut distances = if warm { model.distances(&start) } else { model.independent_distances() };
    let mut share = if warm { 0.25 } else { 1.0 };
    let mut gaps = Vec::new();
    // Single precision is twice as fast, and enough until the gap is small.
    let mut single = true;
    let mut round = 0;
    loop {
        round += 1;
        let floors = lengths.map(|length| share * length);
        let conductances: [Vec<f64>; 2] = [0, 1].map(|side| {
            let edges = model.graphs[side].edges.iter().zip(&distances[side]);
            edges.map(|(edge, distance)| edge.2 / distance.max(floors[side])).collect()
        });
        let ending = if n * m > QUICK_ENTRIES && !monitor.has_time_for(least_time(&components)) {
            Round::Interrupted
        } else if single {
            admm.round::<f32>(model, &components, &conductances, monitor)
        } else {
            admm.round::<f64>(model, &components, &conductances, monitor)
        };
        if ending == Round::Interrupted {
            if round == 1 && !warm {
                certificate.keep(start.clone(), model.objective_with(&start, &distances));
            } else if !certificate.has_plan() {
                let plan = if round == 1 { start.clone() } else { unsorted(&admm.p) };
                certificate.update(plan, vec![0.0; n * m], monitor)?;
            }
            return Ok((monitor.interruption(), Point { plan: start, floors }));
        }
        let solved = ending == Round::Done;
        let plan = if solved { unsorted(&admm.x) } else { start.clone() };
        distances = model.distances(&plan);
        share = (0.5 * share).max(if single { 1e-4 } else { 1e-6 });
        monitor.count(2 * ADMM_STEPS * n * m * (n + m) / 16);

        let due = round % 3 == 0 || certificate.gap() < 3.0 * certificate.tolerance || !solved;
        let stop = if due { None } else { monitor.step(f64::NAN, 0.0) };
        if !due && stop.is_none() {
            continue;
        }
        let lines = model.lines(&plan);
        let subgradient = [0, 1].map(|side| {
            let graph = &model.graphs[side];
            let capped: Vec<f64> = (0..graph.edges.len())
                .map(|e| conductances[side][e].min(graph.edges[e].2 / distances[side][e]))
                .collect();
            components[side].apply(graph, &capped, &lines[side])
        });
        certificate.update(unsorted(&admm.p), model.joined(subgradient), monitor)?;
        // A weak regulariser leaves nearly a linear program, on which ADMM is slow.
        certificate.try_transport_plan()?;
        let gap = certificate.iterates_gap();
        gaps.push((round, gap));
        let slow = |rounds: usize, factor: f64| {
            gaps.iter()
                .rfind(|(earlier, _)| earlier + rounds <= round)
                .is_some_and(|(_, earlier)| round > 12 && gap > factor * earlier)
        };
        let stalled = !solved || (!single && if impatient { slow(9, 0.6) } else { slow(30, 0.95) });
        if let Some(status) = stop
            .or_else(|| monitor.step(certificate.gap(), certificate.tolerance))
            .or(stalled.then_some(Status::Stalled))
        {
            return Ok((status, Point { plan, floors }));
        }
        if single && (gap < 5e-4 || slow(6, 0.7)) {
            single = false;
            gaps.clear();
        }
    }
}
