//! The Gibbs kernel `K_ij = exp((f_i + g_j - C_ij) / η)`, stored, recomputed or on the pairs of a sparse cost.
//!
//! A large stored kernel is swept in single precision, with sums in double, in the memory that the plan will take.
//! It is built again in double precision for the last iterations, since its rounding alone moves the marginals by
//! about 1e-8.

use std::ops::Range;

use rayon::prelude::*;

use super::stored::{Block, Drift, Precision, Stored};
use crate::control::Monitor;
use crate::control::route::Step;
use crate::kernels::{self, Sweep};
use crate::problem::cost::Cost;
use crate::scaling::pairs::PairKernel;
use crate::solution::plan::Factors;
use crate::solution::{Candidate, Measured};
use crate::{Classes, Problem, Result, Status};

/// Costs within this many η of zero can be exponentiated and scaled as they are.
const SAFE_EXPONENT: f64 = 300.0;

/// With rows scaled to a largest entry of 1, smaller exponents only make slow subnormal products.
const NORMALISED_FLOOR: f64 = -400.0;

/// A kernel is kept while the class penalty changes it by no larger exponents than this.
const LARGEST_DRIFT: f64 = 10.0;
/// Smaller classes are not worth a sweep of their own.
const LEAST_MEAN_CLASS: usize = 32;

pub(crate) struct Gibbs<'a> {
    pub(crate) problem: &'a Problem<'a>,
    pub(crate) eta: f64,
    pub(crate) f: Vec<f64>,
    pub(crate) g: Vec<f64>,
    pub(crate) penalty: Option<ClassPenalty<'a>>,
    floor: f64,
    form: Form<'a>,
    /// The penalty when the kernel was last built; empty if there was none.
    built_penalty: Vec<f64>,
}

enum Form<'a> {
    Stored(Stored),
    Recomputed,
    Pairs(PairKernel<'a>),
}

/// An addition to the cost that depends on the column and on the row's class.
pub(crate) struct ClassPenalty<'a> {
    pub(crate) classes: &'a Classes,
    /// Classes by columns.
    pub(crate) values: Vec<f64>,
}

/// `P = diag(x) K diag(y)`, and how the search for it ended.
pub(crate) struct Scalings {
    pub(crate) x: Vec<f64>,
    pub(crate) y: Vec<f64>,
    pub(crate) status: Status,
}

/// `g` less the penalty, for each row.
struct ColumnTerms<'a> {
    values: Vec<f64>,
    class_of: Option<&'a [usize]>,
    m: usize,
}

impl ColumnTerms<'_> {
    fn of_row(&self, i: usize) -> &[f64] {
        &self.values[self.class_of.map_or(0, |class_of| class_of[i]) * self.m..][..self.m]
    }
}

impl<'a> Gibbs<'a> {
    /// An unbuilt kernel. It is a matrix unless `is_normalised`, which promises that it is built only by
    /// [`Self::build_normalised`] and has no penalty.
    pub(crate) fn new(problem: &'a Problem<'a>, eta: f64, is_normalised: bool) -> Result<Self> {
        let (n, m) = problem.shape();
        let form = match problem.cost() {
            Cost::Points(_) if is_normalised => Form::Recomputed,
            Cost::Sparse(pairs) if is_normalised => Form::Pairs(PairKernel::new(pairs)),
            _ => Form::Stored(Stored::new((n, m))?),
        };
        Ok(Self {
            problem,
            eta,
            f: vec![0.0; n],
            g: vec![0.0; m],
            penalty: None,
            floor: kernels::EXP_FLOOR,
            form,
            built_penalty: Vec::new(),
        })
    }

    fn stored(&self) -> Option<&Stored> {
        match &self.form {
            Form::Stored(stored) => Some(stored),
            Form::Recomputed | Form::Pairs(_) => None,
        }
    }

    /// The step that names a form other than a matrix.
    pub(super) fn step(&self) -> Option<Step> {
        match self.form {
            Form::Stored(_) => None,
            Form::Recomputed => Some(Step::RecomputedKernel),
            Form::Pairs(_) => Some(Step::SparseKernel),
        }
    }

    /// The stored entries; empty if the kernel is no matrix.
    pub(crate) fn values(&self) -> &[f64] {
        debug_assert!(!self.is_draft(), "a draft is read as the kernel");
        self.stored().map_or(&[], |stored| &stored.values)
    }

    pub(super) fn is_stored(&self) -> bool {
        self.stored().is_some()
    }

    pub(super) fn is_draft(&self) -> bool {
        self.stored().is_some_and(Stored::is_draft)
    }

    pub(super) fn is_single(&self) -> bool {
        self.stored().is_some_and(|stored| stored.precision == Precision::Single)
    }

    /// Whether the built kernel has followed a change of the penalty.
    pub(super) fn has_drifted(&self) -> bool {
        self.stored().is_some_and(|stored| stored.drift.is_some())
    }

    /// The kernel must then be built again, and in single precision only by [`Self::build_normalised`].
    pub(super) fn set_precision(&mut self, precision: Precision) {
        if let Form::Stored(stored) = &mut self.form {
            stored.precision = precision;
            stored.drift = None;
        }
    }

    /// Makes the built kernel a draft for the present penalty, if that is cheaper than building it again.
    pub(super) fn follow_penalty(&mut self) {
        let (Form::Stored(stored), Some(penalty)) = (&mut self.form, &self.penalty) else { return };
        let built = self.built_penalty.iter().chain(std::iter::repeat(&0.0));
        let mut factors: Vec<f64> =
            penalty.values.iter().zip(built).map(|(now, built)| (built - now) / self.eta).collect();
        let is_worthwhile = kernels::max_abs(&factors) <= LARGEST_DRIFT
            && LEAST_MEAN_CLASS * penalty.classes.count() <= self.f.len();
        stored.drift = is_worthwhile.then(|| {
            kernels::exp_in_place(&mut factors);
            Drift::new(penalty.classes, factors)
        });
    }

    /// The mass that each class sends to each column, from a stored kernel.
    pub(crate) fn class_masses(&self, scalings: &Scalings, classes: &Classes) -> Vec<f64> {
        let stored = self.stored().expect("a kernel with classes is stored");
        let Scalings { x, y, .. } = scalings;
        let mut masses = vec![0.0; classes.count() * y.len()];
        let classes_per_task = (1 << 16) * classes.count() / self.entries() + 1;
        let tasks = masses.par_chunks_mut(y.len()).zip(classes.members()).enumerate();
        tasks.with_min_len(classes_per_task).for_each(|(class, (masses, members))| {
            stored.sweep_class(class, members, y, masses, &|i, _| x[i]);
            masses.iter_mut().zip(y).for_each(|(mass, y)| *mass *= y);
        });
        masses
    }

    pub(crate) fn entries(&self) -> usize {
        match &self.form {
            Form::Pairs(pairs) => pairs.entries(),
            Form::Stored(_) | Form::Recomputed => self.f.len() * self.g.len(),
        }
    }

    fn column_terms(&self) -> ColumnTerms<'a> {
        let m = self.g.len();
        match &self.penalty {
            None => ColumnTerms { values: self.g.clone(), class_of: None, m },
            Some(ClassPenalty { classes, values }) => {
                let with_duals = values.iter().zip(self.g.iter().cycle());
                let values = with_duals.map(|(penalty, g)| g - penalty).collect();
                ColumnTerms { values, class_of: Some(classes.of_points()), m }
            }
        }
    }

    /// The least and largest penalised cost, or bounds on them.
    pub(crate) fn cost_bounds(&self) -> (f64, f64) {
        let extent = self.problem.extent();
        let penalty = self.penalty.as_ref().map(|penalty| kernels::extent(&penalty.values));
        (extent.min + penalty.map_or(0.0, |p| p.min), extent.max + penalty.map_or(0.0, |p| p.max))
    }

    /// The problem with the penalty added to its cost.
    pub(crate) fn penalised_problem(&self) -> Result<Problem<'a>> {
        let Some(ClassPenalty { classes, values }) = &self.penalty else {
            return match self.form {
                Form::Pairs(_) => Ok(self.problem.borrowed()),
                Form::Stored(_) | Form::Recomputed => self.problem.stored(),
            };
        };
        let (n, m) = self.problem.shape();
        let mut cost = kernels::zeros(n, m)?;
        self.problem.cost().for_each_row(0..n, |i, costs| {
            let row = &mut cost[i * m..][..m];
            row.copy_from_slice(costs);
            kernels::add_scaled(row, 1.0, &values[classes.of_points()[i] * m..][..m]);
        });
        Ok(self.problem.with_matrix(cost))
    }

    /// Takes a kernel that was computed elsewhere for these duals.
    pub(crate) fn replace(&mut self, f: Vec<f64>, g: Vec<f64>, values: Vec<f64>) {
        (self.f, self.g) = (f, g);
        let Form::Stored(stored) = &mut self.form else {
            unreachable!("only a matrix is replaced")
        };
        stored.values = values;
    }

    /// Builds the kernel for the current `f` and `g`, and sweeps it with `y = 1` in the same pass.
    pub(crate) fn build(&mut self, scale: impl Fn(usize, f64) -> f64 + Sync) -> Sweep {
        self.build_rows(false, scale)
    }

    /// As [`Self::build`], after setting `f` so that the largest entry of each row is 1.
    pub(crate) fn build_normalised(&mut self, scale: impl Fn(usize, f64) -> f64 + Sync) -> Sweep {
        self.build_rows(true, scale)
    }

    /// Builds `exp(-C/η)` and returns `K 1` and `Kᵀ x` for `x = 1/n`.
    ///
    /// Where that kernel could vanish or overflow, its rows and columns are first shifted to a
    /// largest entry of 1, and `x` with them, which leaves Sinkhorn's iterates as they were.
    pub(crate) fn build_for_uniform_start(&mut self) -> (Vec<f64>, Sweep) {
        let (least, largest) = self.cost_bounds();
        let n = self.f.len();
        self.f.fill(0.0);
        self.g.fill(0.0);
        if least.abs().max(largest.abs()) > SAFE_EXPONENT * self.eta {
            self.g = self.column_minima(&self.f);
            self.f = self.row_minima();
        }
        let x: Vec<f64> = self.f.iter().map(|f| (-f / self.eta).exp() / n as f64).collect();
        let sweep = self.build(|i, _| x[i]);
        (x, sweep)
    }

    fn build_rows(&mut self, normalise: bool, scale: impl Fn(usize, f64) -> f64 + Sync) -> Sweep {
        let (n, m) = self.problem.shape();
        self.floor = match (normalise, self.is_single()) {
            (true, true) => kernels::SINGLE_FLOOR,
            (true, false) => NORMALISED_FLOOR,
            (false, _) => kernels::EXP_FLOOR,
        };
        self.built_penalty = self.penalty.as_ref().map_or(Vec::new(), |it| it.values.clone());
        let (terms, cost, eta, floor) =
            (self.column_terms(), self.problem.cost(), self.eta, self.floor);
        let height = kernels::block_rows(n, m);
        let mut rows = vec![0.0; n];
        let storage = match &mut self.form {
            Form::Stored(stored) => stored.blocks(),
            Form::Recomputed => (0..n.div_ceil(height)).map(|_| Block::Unstored).collect(),
            Form::Pairs(pairs) => {
                pairs.build(&mut self.f, &self.g, eta);
                return pairs.sweep(&vec![1.0; m], scale);
            }
        };
        let blocks = kernels::row_blocks(n, m)
            .zip(storage)
            .zip(self.f.chunks_mut(height))
            .zip(rows.chunks_mut(height));
        let columns =
            kernels::sum_over_blocks(blocks, m, |(((range, mut storage), f), sums), columns| {
                let (first, mut scratch) = (range.start, vec![0.0; m]);
                cost.for_each_row(range, |i, costs| {
                    let (k, g) = (i - first, terms.of_row(i));
                    if normalise {
                        f[k] = kernels::min_difference(costs, g);
                    }
                    let fill =
                        |row: &mut [f64]| kernels::gibbs_row(row, costs, f[k], g, eta, floor);
                    let (row, sum) = storage.write(k, &mut scratch, fill);
                    sums[k] = sum;
                    kernels::add_scaled(columns, scale(i, sum), row);
                });
            });
        Sweep { rows, columns }
    }

    /// Visits the columns `j` of each row at which `K_ij y_j` is above `least(i)`, with those products.
    pub(super) fn for_large_entries(
        &self,
        rows: Range<usize>,
        y: &[f64],
        least: impl Fn(usize) -> f64,
        mut visit: impl FnMut(usize, &[u32], &[f64]),
    ) {
        let (mut columns, mut products) = (Vec::new(), Vec::new());
        if let Form::Pairs(pairs) = &self.form {
            for i in rows {
                let ((listed, values), least) = (pairs.row(i), least(i));
                let all = listed.iter().zip(values).map(|(&j, value)| (j, value * y[j as usize]));
                (columns, products) = all.filter(|&(_, product)| product > least).unzip();
                visit(i, &columns, &products);
            }
            return;
        }
        self.for_each_row(rows, |i, row| {
            columns.clear();
            products.clear();
            kernels::products_above(row, y, least(i), &mut columns);
            products.extend(columns.iter().map(|&j| row[j as usize] * y[j as usize]));
            visit(i, &columns, &products);
        });
    }

    /// Visits rows of the kernel as it was built.
    pub(crate) fn for_each_row(&self, rows: Range<usize>, mut visit: impl FnMut(usize, &[f64])) {
        let m = self.g.len();
        if let Some(stored) = self.stored() {
            return rows.for_each(|i| visit(i, &stored.row(i)));
        }
        let (terms, mut row) = (self.column_terms(), vec![0.0; m]);
        self.problem.cost().for_each_row(rows, |i, costs| {
            kernels::gibbs_row(&mut row, costs, self.f[i], terms.of_row(i), self.eta, self.floor);
            visit(i, &row);
        });
    }

    /// [`kernels::sweep`] on the built kernel.
    pub(crate) fn sweep(&self, y: &[f64], scale: impl Fn(usize, f64) -> f64 + Sync) -> Sweep {
        match &self.form {
            Form::Stored(stored) => return stored.sweep(y, scale),
            Form::Pairs(pairs) => return pairs.sweep(y, &scale),
            Form::Recomputed => {}
        }
        let (n, m) = self.problem.shape();
        let mut rows = vec![0.0; n];
        let blocks = kernels::row_blocks(n, m).zip(rows.chunks_mut(kernels::block_rows(n, m)));
        let columns = kernels::sum_over_blocks(blocks, m, |(range, dots), columns| {
            let first = range.start;
            self.for_each_row(range, |i, row| {
                dots[i - first] = kernels::dot(row, y);
                kernels::add_scaled(columns, scale(i, dots[i - first]), row);
            });
        });
        Sweep { rows, columns }
    }

    /// `min_i (C_ij + penalty - f_i)` for each column.
    pub(crate) fn column_minima(&self, f: &[f64]) -> Vec<f64> {
        let Some(ClassPenalty { classes, values }) = &self.penalty else {
            return self.problem.cost().column_minima(f);
        };
        let m = self.g.len();
        let (mut least, mut row) = (vec![f64::INFINITY; m], vec![0.0; m]);
        self.problem.cost().for_each_row(0..f.len(), |i, costs| {
            row.copy_from_slice(costs);
            kernels::add_scaled(&mut row, 1.0, &values[classes.of_points()[i] * m..][..m]);
            kernels::lower_to(&mut least, &row, f[i]);
        });
        least
    }

    fn row_minima(&self) -> Vec<f64> {
        let (terms, mut least) = (self.column_terms(), Vec::new());
        self.problem.cost().for_each_row(0..self.f.len(), |i, costs| {
            least.push(kernels::min_difference(costs, terms.of_row(i)))
        });
        least
    }

    /// The duals `(f + η ln x, g + η ln y)` of a scaled kernel.
    pub(crate) fn duals(&self, Scalings { x, y, .. }: &Scalings) -> (Vec<f64>, Vec<f64>) {
        let absorb = |duals: &[f64], scaling: &[f64]| {
            let logarithms = scaling.iter().map(|factor| factor.max(f64::MIN_POSITIVE).ln());
            duals.iter().zip(logarithms).map(|(dual, log)| dual + self.eta * log).collect()
        };
        (absorb(&self.f, x), absorb(&self.g, y))
    }

    /// Forms the plan in place. The objective is `<C + penalty, P> + η Σ P log P`.
    pub(crate) fn into_candidate(self, scalings: Scalings, monitor: &mut Monitor) -> Candidate {
        monitor.count(self.entries());
        let (row_duals, column_duals) = self.duals(&scalings);
        let Self { problem, eta, f, g, floor, form, penalty, .. } = self;
        let class_of = penalty.map_or(&[][..], |penalty| penalty.classes.of_points());
        let Scalings { x, y, status } = scalings;
        let measured = match (form, problem.cost()) {
            (Form::Stored(stored), _) => {
                Measured::of_scaled_kernel(problem, stored.into_values(class_of), &x, &y)
            }
            (Form::Pairs(kernel), Cost::Sparse(pairs)) => {
                Measured::of_scaled_pairs(pairs, kernel.values(), &x, &y)
            }
            (_, cost) => {
                let cost =
                    cost.points().expect("only a kernel between points is recomputed").clone();
                Measured::of_factors(problem, Factors { cost, f, g, x, y, eta, floor })
            }
        };
        Candidate::of_gibbs_plan(status, measured, row_duals, column_duals)
    }
}
