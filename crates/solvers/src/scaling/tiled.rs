//! The kernel of a squared distance, computed anew in each sweep: in single precision, and near the end in double.

use rayon::prelude::*;

use super::frame::Frame;
use super::{Goal, Kernel, Stage, coarse, converge, sinkhorn_step};
use crate::Status;
use crate::control::Monitor;
use crate::control::route::Step;
use crate::kernels::{self, Real, STRIP, Tile};

/// The error to which a stage is solved that only starts another.
pub(crate) const STAGE_TOLERANCE: f64 = 2e-2;
/// Clouds with at least so many points start from a subsample.
const LEAST_THINNED: usize = 1600;
const THINNING: usize = 4;
/// Weights are multiplied by this, so that their products stay normal numbers in single precision.
const WEIGHT_UNIT: f64 = 1e18;
/// Single precision does not see a column with a smaller share.
const FAINT: f64 = 1e-20;

/// What one sweep finds for some column duals.
pub(crate) struct Swept {
    pub(crate) g: Vec<f64>,
    pub(crate) f: Vec<f64>,
    pub(crate) marginal: Vec<f64>,
    /// `Σ P log P`; only from double precision.
    pub(crate) entropy: f64,
    /// A row of column sums for each group of rows.
    group_sums: Vec<f64>,
    is_double: bool,
}

/// A frame with its rows in groups, which are also the blocks that threads share.
pub(crate) struct Tiled<'f> {
    frame: &'f Frame,
    groups: Vec<Vec<usize>>,
    eta: f64,
    /// Sweeps are in double precision once the error is expected to be below this.
    sharp_below: f64,
    /// Of the last two sweeps.
    errors: [f64; 2],
    last: Option<Swept>,
}

impl<'f> Tiled<'f> {
    pub(crate) fn new(frame: &'f Frame) -> Self {
        let groups = coarse::groups(&frame.points[0], frame.dimension);
        Self { frame, groups, eta: 1.0, sharp_below: 0.0, errors: [f64::INFINITY; 2], last: None }
    }

    /// Only the duals are wanted, so single precision serves if it can reach the tolerance.
    pub(crate) fn rough(&mut self, g: &[f64], eta: f64, monitor: &mut Monitor) -> Option<Stage> {
        let noise = self.noise(eta);
        self.converge(
            g,
            eta,
            STAGE_TOLERANCE,
            if noise < STAGE_TOLERANCE { 0.0 } else { noise },
            monitor,
        )
    }

    /// The last sweeps are in double precision.
    pub(crate) fn sharp(
        &mut self,
        g: &[f64],
        eta: f64,
        tolerance: f64,
        monitor: &mut Monitor,
    ) -> Option<Stage> {
        self.converge(g, eta, tolerance, tolerance.max(self.noise(eta)), monitor)
    }

    /// For duals that are expected to meet the tolerance: every sweep is in double precision.
    pub(crate) fn confirm(
        &mut self,
        g: &[f64],
        eta: f64,
        tolerance: f64,
        monitor: &mut Monitor,
    ) -> Option<Stage> {
        self.converge(g, eta, tolerance, f64::INFINITY, monitor)
    }

    fn converge(
        &mut self,
        g: &[f64],
        eta: f64,
        tolerance: f64,
        sharp_below: f64,
        monitor: &mut Monitor,
    ) -> Option<Stage> {
        (self.eta, self.sharp_below) = (eta, sharp_below);
        (self.errors, self.last) = ([f64::INFINITY; 2], None);
        let goal = Goal { eta, tolerance, patience: 15, gain: 0.5 };
        let frame = self.frame;
        converge(self, &frame.shares[1], g, goal, monitor)
    }

    /// An error that the rounding of single precision does not yet disturb.
    fn noise(&self, eta: f64) -> f64 {
        <f32 as Real>::EPSILON * (20.0 + self.frame.mean_cost() / eta)
    }

    /// The sweep in double precision for these duals, which is often the last one made.
    pub(crate) fn measure(mut self, g: &[f64], eta: f64, monitor: &mut Monitor) -> Swept {
        let last = self.last.take().filter(|last| last.is_double && last.g == g && self.eta == eta);
        last.unwrap_or_else(|| sweep::<f64>(self.frame, &self.groups, g, eta, Vec::new(), monitor))
    }

    fn error_of(&self, swept: &Swept) -> f64 {
        kernels::l1_distance(&swept.marginal, &self.frame.shares[1])
    }
}

impl Kernel for Tiled<'_> {
    fn marginal(&mut self, g: &[f64], monitor: &mut Monitor) -> Option<Vec<f64>> {
        let [before, last] = self.errors;
        let expected =
            if before.is_finite() { last * (1.3 * last / before).min(1.0) } else { last };
        let (was_double, mut room) =
            self.last.take().map_or((false, Vec::new()), |last| (last.is_double, last.group_sums));
        let draft = (!was_double && expected > self.sharp_below)
            .then(|| {
                sweep::<f32>(
                    self.frame,
                    &self.groups,
                    g,
                    self.eta,
                    std::mem::take(&mut room),
                    monitor,
                )
            })
            .filter(|draft| self.error_of(draft) > self.sharp_below);
        let swept = draft
            .unwrap_or_else(|| sweep::<f64>(self.frame, &self.groups, g, self.eta, room, monitor));
        self.errors = [last, self.error_of(&swept)];
        Some(self.last.insert(swept).marginal.clone())
    }

    fn step(&mut self, b: &[f64], marginal: &[f64]) -> Vec<f64> {
        let mut step = sinkhorn_step(b, marginal);
        if let Some(last) = &mut self.last {
            let unseen = step.iter_mut().zip(b).filter(|&(_, &b)| !last.is_double && b < FAINT);
            unseen.for_each(|(step, _)| *step = 0.0);
            coarse::correct(&mut step, &mut last.group_sums, marginal);
        }
        step
    }
}

/// The tile whose scores are `(g_j - C_ij + |p_i|²) / η`.
pub(super) fn tile_of<T: Real>(frame: &Frame, g: &[f64], eta: f64) -> (Tile<T>, Vec<f64>) {
    // Both clouds are measured in the same unit, so that neither leaves the range of single precision.
    let unit = (2.0 / eta).sqrt();
    let mut tile = Tile::new(&frame.points[1], frame.dimension, unit);
    let offsets = g.iter().zip(&frame.squares[1]).map(|(g, square)| (g - square) / eta);
    tile.set_offsets(&offsets.collect::<Vec<_>>());
    (tile, frame.points[0].iter().map(|x| unit * x).collect())
}

/// `group_sums` is only memory to use again.
fn sweep<T: Real>(
    frame: &Frame,
    groups: &[Vec<usize>],
    g: &[f64],
    eta: f64,
    mut group_sums: Vec<f64>,
    monitor: &mut Monitor,
) -> Swept {
    let ((n, m), a) = (frame.shape(), &frame.shares[0]);
    let (tile, sources) = tile_of::<T>(frame, g, eta);
    group_sums.resize(groups.len() * m, 0.0);
    let sweep_group = |strip: &mut kernels::Strip<T>, (members, out): (&Vec<usize>, &mut [f64])| {
        let (mut sums, mut duals, mut entropy) = (tile.zero_sums(), Vec::new(), 0.0);
        for rows in members.chunks(STRIP) {
            tile.fill(strip, &sources, rows);
            let mut factors = [T::rounded(0.0); STRIP];
            for (k, &i) in rows.iter().enumerate() {
                let row = strip.exponentiate(k);
                let scaling = a[i] / row.mass;
                factors[k] = T::rounded(WEIGHT_UNIT * scaling);
                duals.push(frame.squares[0][i] + eta * (scaling.ln() - strip.tops[k]));
                entropy += scaling * row.entropy + a[i] * scaling.ln();
            }
            strip.add_to(&mut sums, factors);
        }
        out.iter_mut().zip(sums.iter()).for_each(|(out, &sum)| *out = sum.into() / WEIGHT_UNIT);
        (duals, entropy)
    };
    let parts = groups.par_iter().zip(group_sums.par_chunks_exact_mut(m));
    let found: Vec<(Vec<f64>, f64)> = parts.map_init(|| tile.strip(), sweep_group).collect();
    monitor.count(n * m);

    let (mut f, mut marginal) = (vec![0.0; n], vec![0.0; m]);
    for (members, (duals, _)) in groups.iter().zip(&found) {
        members.iter().zip(duals).for_each(|(&i, &dual)| f[i] = dual);
    }
    group_sums.chunks_exact(m).for_each(|sums| kernels::add_scaled(&mut marginal, 1.0, sums));
    let entropy = found.iter().map(|(_, entropy)| entropy).sum();
    let is_double = size_of::<T>() == size_of::<f64>();
    Swept { g: g.to_vec(), f, marginal, entropy, group_sums, is_double }
}

/// Duals for an η that allows a cold start: from a subsample of large clouds, and otherwise from the weights alone.
pub(crate) fn start(frame: &Frame, eta: f64, monitor: &mut Monitor) -> Option<Stage> {
    let (n, m) = frame.shape();
    if n.min(m) < LEAST_THINNED {
        return Some(Stage::converged(frame.cold_duals(eta)));
    }
    monitor.take(Step::SubsampleStart);
    let [rows, columns] = [n, m].map(|len| (0..len).step_by(THINNING).collect::<Vec<_>>());
    let thinned = frame.select([&rows, &columns]);
    let mut stage = start(&thinned, eta, monitor)?;
    let mut tiled = Tiled::new(&thinned);
    if stage.status == Status::Converged {
        stage = tiled.rough(&stage.g, eta, monitor)?;
    }
    // The sampled rows' duals give a dual for every column.
    let f = sweep::<f32>(&thinned, &tiled.groups, &stage.g, eta, Vec::new(), monitor).f;
    let all: Vec<usize> = (0..m).collect();
    let towards_rows = frame.select([&rows, &all]).transposed();
    let blocks: Vec<Vec<usize>> = all.chunks(32 * STRIP).map(<[usize]>::to_vec).collect();
    let g = sweep::<f32>(&towards_rows, &blocks, &f, eta, Vec::new(), monitor).f;
    let status = if stage.status == Status::Stalled { Status::Converged } else { stage.status };
    Some(Stage { g, status })
}
