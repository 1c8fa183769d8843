//! Rahbar, Panahi, Haghir Chehreghani, Dubhashi and Krim: Recovery Bounds on Class-Based Optimal
//! Transport, a Sum-of-Norms Regularization Framework.

mod accuracy;
mod errata;
mod leads;
mod moved;
mod polygon;
mod recovery;
mod scaling;
mod toy;

use ndarray::{Array1, Array2};
use ot_datasets::Samples;
use ot_solvers::adaptation::{l1l2, lpl1};
use ot_solvers::sum_of_norms::{self, Kernel};
use ot_solvers::{Classes, Control, Problem, Solution, entropic};
use serde::{Deserialize, Serialize};

use crate::failure::Result;
use crate::study::clouds::{Normalize, squared_cost};
use crate::study::{Kind, SettingType};

pub(super) const KINDS: &[Kind] = &[
    accuracy::GRID_SEARCH,
    errata::ERRATA,
    recovery::GEOMETRY,
    recovery::RECOVERY,
    scaling::SCALING,
    toy::TOY,
];

/// The paper's four models, in the order of its figures. The baselines weigh the entropy by λ1 and the
/// classes by λ2; OT-SON weighs its row kernel by λ1 and its column kernel by λ2.
#[derive(Clone, Copy, Debug, PartialEq, PartialOrd, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
enum Model {
    /// Ten conditional-gradient steps, as the paper ran it.
    L1l2,
    /// To a relative gap of 1e-4, within 500 iterations.
    L1l2Converged,
    Lpl1,
    Sinkhorn,
    Son,
    /// OT-SON by the paper's own solver, for a number of epochs.
    SonStochastic,
}

impl SettingType for Model {}

impl Model {
    fn is_son(self) -> bool {
        matches!(self, Self::Son | Self::SonStochastic)
    }
}

/// The epochs for which the paper ran its solver.
const PAPER_EPOCHS: usize = 20;

/// A labelled source and a target, with what all models share.
struct Setup {
    cost: Array2<f64>,
    classes: Classes,
    kernels: [Kernel; 2],
    /// By default uniform.
    weights: Option<[Array1<f64>; 2]>,
}

impl Setup {
    /// Unless `supervised`, every model sees one class.
    fn new(source: &Samples, target: &Samples, supervised: bool) -> Result<Self> {
        let classes = Classes::new(source.labels.iter().map(|label| supervised.then_some(label)));
        let rows = Kernel::gaussian(source.points.view(), 1.0)?.within(&classes)?;
        let kernels = [rows, Kernel::gaussian(target.points.view(), 1.0)?];
        Ok(Self {
            cost: squared_cost(source, target, Normalize::None)?,
            classes,
            kernels,
            weights: None,
        })
    }

    fn problem(&self) -> Result<Problem<'_>> {
        let problem = Problem::new(self.cost.view())?;
        Ok(match &self.weights {
            Some([a, b]) => problem.with_weights(a.view(), b.view())?,
            None => problem,
        })
    }

    /// What the paper's solver stores: two lines for each pair of lines with a kernel value.
    fn stochastic_bytes(&self) -> u64 {
        let (n, m) = self.cost.dim();
        16 * (self.kernels[0].pair_count() * m + self.kernels[1].pair_count() * n) as u64
    }

    /// `sinkhorn` solves the baselines' entropic problems, and `son` has OT-SON's other settings.
    fn solve(
        &self,
        model: Model,
        (first, second): (f64, f64),
        sinkhorn: entropic::Method,
        son: &sum_of_norms::Settings,
        control: &Control,
    ) -> Result<Solution> {
        let (problem, classes) = (self.problem()?, &self.classes);
        // The paper's baselines stop plain Sinkhorn at POT's limits.
        let limited = |limit| {
            if sinkhorn == entropic::Method::Sinkhorn {
                control.max_iterations(limit)
            } else {
                *control
            }
        };
        Ok(match model {
            Model::Sinkhorn => entropic::solve(
                &problem,
                &entropic::Settings::new(first).method(sinkhorn),
                &limited(1000),
            )?,
            Model::Lpl1 => lpl1::solve(
                &problem,
                classes,
                &lpl1::Settings::new(first, second).inner(lpl1::Inner::Entropic(sinkhorn)),
                &limited(200),
            )?,
            Model::L1l2 => l1l2::solve(
                &problem,
                classes,
                &l1l2::Settings::new(first, second).method(l1l2::Method::ConditionalGradient),
                control,
            )?,
            Model::L1l2Converged => l1l2::solve(
                &problem,
                classes,
                &l1l2::Settings::new(first, second).tolerance(1e-4),
                &control.max_iterations(500),
            )?,
            Model::Son | Model::SonStochastic => sum_of_norms::solve(
                &problem,
                &self.kernels[0].scaled(first)?,
                &self.kernels[1].scaled(second)?,
                &match model {
                    Model::SonStochastic => {
                        son.clone().method(sum_of_norms::Method::Stochastic).memory_limit(u64::MAX)
                    }
                    _ => son.clone(),
                },
                control,
            )?,
        })
    }
}
