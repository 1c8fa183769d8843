//! Wasserstein discriminant analysis (Flamary, Cuturi, Courty and Rakotomamonjy 2018).

mod pair;

use ndarray::{Array2, ArrayView2};

use crate::control::Monitor;
use crate::entropic::screenkhorn::{self, Budget};
use crate::error::{require, require_entries, require_non_negative, require_positive};
use crate::kernels::arrays::{row_major, to_array};
use crate::kernels::linalg::{product, view};
use crate::macros::setters;
use crate::{Classes, Control, Error, Result, Status, kernels};
use pair::Pair;

/// How the plan between two classes is found, and how it is differentiated.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Inner {
    /// This many Sinkhorn iterations, with the gradient taken through all of them.
    Sinkhorn(usize),
    /// This many Sinkhorn iterations, with the plan held fixed in the gradient.
    SinkhornFixedPlan(usize),
    /// Screenkhorn with this decimation factor, stopped as in its paper, with the plan held fixed.
    Screenkhorn(screenkhorn::Method, f64),
}

/// The settings of [`evaluate`] and [`fit`].
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Settings {
    /// The weight η of the entropy.
    pub eta: f64,
    /// Default: 10 Sinkhorn iterations with the full gradient.
    pub inner: Inner,
    /// Whether each pair's cost is divided by its maximum. Default: false.
    pub normalize: bool,
    /// On the norm of the Riemannian gradient. Default: 1e-8.
    pub tolerance: f64,
}

impl Settings {
    /// The defaults, for a given η.
    pub fn new(eta: f64) -> Self {
        Self { eta, inner: Inner::Sinkhorn(10), normalize: false, tolerance: 1e-8 }
    }

    setters!(inner: Inner, normalize: bool, tolerance: f64);
}

/// The result of [`evaluate`].
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Evaluation {
    /// `J`.
    pub objective: f64,
    /// The Euclidean gradient of `J`, of the projection's shape.
    pub gradient: Array2<f64>,
}

/// The result of [`fit`].
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Fit {
    /// `stalled` means that no step lowers `J`, which is how the fixed-plan gradients usually end.
    pub status: Status,
    /// `d × p`, with orthonormal columns.
    pub projection: Array2<f64>,
    /// `J` at the projection.
    pub objective: f64,
    /// Descent steps.
    pub iterations: usize,
    /// Matrix entries processed.
    pub work: u64,
}

/// `J = Σ_k W_kk / Σ_{k<l} W_kl` and its gradient, where `W_kl` is the cost of the entropic plan
/// between classes `k` and `l` of `points · projection`, for squared distances and uniform weights.
/// Of two classes, the one that appears first gives the plan's rows.
///
/// # Errors
/// If a setting is out of range, the shapes clash, there are fewer than two classes, or the
/// projected classes all coincide.
pub fn evaluate(
    points: ArrayView2<f64>,
    classes: &Classes,
    projection: ArrayView2<f64>,
    settings: &Settings,
) -> Result<Evaluation> {
    let ratio = Ratio::new(points, classes, projection, settings)?;
    let mut monitor = Monitor::new(&Control::default(), 0);
    let state = ratio.forward(row_major(projection).into_owned(), &mut monitor)?;
    let objective = state.objective();
    Ok(Evaluation {
        objective,
        gradient: to_array(projection.dim(), ratio.gradient(&state, &mut monitor)),
    })
}

/// Minimises the `J` of [`evaluate`] over projections with orthonormal columns, from `start`.
///
/// Steepest descent on the Stiefel manifold with a QR retraction and Armijo backtracking, as in the
/// code of the Screenkhorn paper. It stops at the tolerance, when no step lowers `J`, or after 1000
/// iterations.
///
/// # Errors
/// As [`evaluate`], and if the columns of `start` are linearly dependent.
pub fn fit(
    points: ArrayView2<f64>,
    classes: &Classes,
    start: ArrayView2<f64>,
    settings: &Settings,
    control: &Control,
) -> Result<Fit> {
    const ARMIJO: f64 = 1e-4;
    const HALVINGS: usize = 25;
    let ratio = Ratio::new(points, classes, start, settings)?;
    let p = start.ncols();
    let mut monitor = Monitor::new(control, 1000);
    let first = orthonormalised(row_major(start).into_owned(), p).ok_or_else(|| {
        Error::unsupported("the starting projection needs linearly independent columns")
    })?;
    let mut state = ratio.forward(first, &mut monitor)?;
    let mut previous = None;
    let (status, projection, objective) = 'descent: loop {
        let direction = tangent(&state.projection, ratio.gradient(&state, &mut monitor), p);
        // Dropping the kernels here halves the peak memory.
        let (objective, projection) = (state.objective(), state.into_projection());
        let length = kernels::norm(&direction);
        if length <= settings.tolerance {
            break (Status::Converged, projection, objective);
        }
        let mut step = previous.map_or(length.recip(), |previous: f64| {
            4.0 * (previous - objective) / (length * length)
        });
        let mut halvings = 0;
        state = loop {
            if halvings > HALVINGS || step * length < 1e-16 {
                break 'descent (Status::Stalled, projection, objective);
            }
            let mut moved = projection.clone();
            kernels::add_scaled(&mut moved, -step, &direction);
            let trial = orthonormalised(moved, p)
                .map(|moved| ratio.forward(moved, &mut monitor))
                .transpose()?;
            if let Some(trial) = trial
                .filter(|trial| trial.objective() <= objective - ARMIJO * step * length * length)
            {
                break trial;
            }
            step *= 0.5;
            halvings += 1;
        };
        previous = Some(objective);
        if let Some(status) = monitor.step(length, 0.0) {
            let objective = state.objective();
            break (status, state.into_projection(), objective);
        }
    };
    Ok(Fit {
        status,
        projection: to_array(start.dim(), projection),
        objective,
        iterations: monitor.iterations,
        work: monitor.work,
    })
}

/// The data, sorted by class.
struct Ratio<'a> {
    points: Vec<f64>,
    /// Class `k` has the rows `starts[k]..starts[k + 1]`.
    starts: Vec<usize>,
    shape: (usize, usize),
    settings: &'a Settings,
}

/// Everything that the gradient needs from an evaluation.
struct State {
    projection: Vec<f64>,
    projected: Vec<f64>,
    pairs: Vec<(usize, usize, Pair)>,
    within: f64,
    between: f64,
}

impl State {
    fn objective(&self) -> f64 {
        self.within / self.between
    }

    fn into_projection(self) -> Vec<f64> {
        self.projection
    }
}

impl<'a> Ratio<'a> {
    fn new(
        points: ArrayView2<f64>,
        classes: &Classes,
        projection: ArrayView2<f64>,
        settings: &'a Settings,
    ) -> Result<Self> {
        require_entries("the point matrix", points, "finite", f64::is_finite)?;
        require_entries("the projection", projection, "finite", f64::is_finite)?;
        classes.require_rows("the point matrix", points.dim())?;
        let count = classes.count();
        require(count >= 2, "the number of classes", count as f64, "at least 2")?;
        require_positive("eta", settings.eta)?;
        require_non_negative("the tolerance", settings.tolerance)?;
        let (d, p) = (points.ncols(), projection.ncols());
        if projection.nrows() != d || p > d {
            return Err(Error::Shape {
                what: "the projection",
                found: projection.dim(),
                expected: (d, p.min(d)),
            });
        }
        match settings.inner {
            Inner::Sinkhorn(count) | Inner::SinkhornFixedPlan(count) => {
                require(count > 0, "the number of inner iterations", 0.0, "at least 1")?
            }
            Inner::Screenkhorn(_, decimation) => {
                Budget::Decimation(decimation).check(points.dim())?
            }
        }
        kernels::check_fits("WDA", 16 * (points.nrows() as u128).pow(2))?;
        let by_class = classes.members().iter().flatten();
        let sorted = by_class.flat_map(|&i| points.row(i).into_iter().copied()).collect();
        let ends = classes.members().iter().scan(0, |end, members| {
            *end += members.len();
            Some(*end)
        });
        Ok(Self {
            points: sorted,
            starts: std::iter::once(0).chain(ends).collect(),
            shape: (d, p),
            settings,
        })
    }

    /// Where class `k` lies in a row-major matrix of projected points.
    fn span(&self, k: usize) -> std::ops::Range<usize> {
        self.starts[k] * self.shape.1..self.starts[k + 1] * self.shape.1
    }

    fn forward(&self, projection: Vec<f64>, monitor: &mut Monitor) -> Result<State> {
        let (d, p) = self.shape;
        let projected = product(view(&self.points, d), view(&projection, p));
        let mut state =
            State { projection, projected, pairs: Vec::new(), within: 0.0, between: 0.0 };
        for k in 0..self.starts.len() - 1 {
            for l in k..self.starts.len() - 1 {
                let [first, second] = [k, l].map(|class| &state.projected[self.span(class)]);
                let pair = Pair::new(first, second, p, self.settings, monitor)?;
                *(if k == l { &mut state.within } else { &mut state.between }) += pair.value;
                state.pairs.push((k, l, pair));
            }
        }
        if state.objective().is_finite() {
            Ok(state)
        } else {
            Err(Error::unsupported(
                "the projected classes coincide, so WDA's ratio is undefined; choose another projection",
            ))
        }
    }

    fn gradient(&self, state: &State, monitor: &mut Monitor) -> Vec<f64> {
        let (d, p) = self.shape;
        let mut by_point = vec![0.0; state.projected.len()];
        for &(k, l, ref pair) in &state.pairs {
            let weight = if k == l { 1.0 } else { -state.objective() } / state.between;
            let [first, second] = [k, l].map(|class| &state.projected[self.span(class)]);
            let (left, right) = pair.gradient(first, second, self.settings, monitor);
            kernels::add_scaled(&mut by_point[self.span(k)], weight, &left);
            kernels::add_scaled(&mut by_point[self.span(l)], weight, &right);
        }
        product(view(&self.points, d).transpose(), view(&by_point, p))
    }
}

/// `G - Q sym(Qᵀ G)`.
fn tangent(q: &[f64], mut gradient: Vec<f64>, p: usize) -> Vec<f64> {
    let inner = product(view(q, p).transpose(), view(&gradient, p));
    let symmetric: Vec<f64> =
        (0..p * p).map(|entry| 0.5 * (inner[entry] + inner[entry % p * p + entry / p])).collect();
    kernels::add_scaled(&mut gradient, -1.0, &product(view(q, p), view(&symmetric, p)));
    gradient
}

/// The Q of a QR factorisation with a positive diagonal, by Gram–Schmidt applied twice.
fn orthonormalised(mut matrix: Vec<f64>, p: usize) -> Option<Vec<f64>> {
    let mut basis: Vec<Vec<f64>> = Vec::new();
    for k in 0..p {
        let mut column: Vec<f64> = matrix.iter().skip(k).step_by(p).copied().collect();
        let original = kernels::norm(&column);
        for earlier in basis.iter().chain(&basis) {
            let overlap = kernels::dot(earlier, &column);
            kernels::add_scaled(&mut column, -overlap, earlier);
        }
        let length = Some(kernels::norm(&column)).filter(|&length| length > 1e-12 * original)?;
        kernels::scale_in_place(&mut column, length.recip());
        let entries = matrix.iter_mut().skip(k).step_by(p);
        entries.zip(&column).for_each(|(entry, &value)| *entry = value);
        basis.push(column);
    }
    Some(matrix)
}
