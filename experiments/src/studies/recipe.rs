//! Any of the ten problems by name, with its parameters: what `solve` and users' own experiments share.

use ot_datasets::Samples;
use ot_solvers::adaptation::{l1l2, lpl1};
use ot_solvers::entropic::screenkhorn::{self, Budget};
use ot_solvers::sum_of_norms::{self, Kernel};
use ot_solvers::unbalanced::{self, Penalty};
use ot_solvers::{Classes, Control, Problem, Solution, entropic, exact, group_sparse, order};
use serde::{Deserialize, Serialize};

use crate::config::Fault;
use crate::failure::{Failure, Result, refuse, unknown};

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize, clap::ValueEnum)]
#[serde(rename_all = "kebab-case")]
pub(crate) enum ProblemKind {
    /// Minimise <C, P>
    Exact,
    /// Minimise <C, P> + η Σ P log P
    Entropic,
    /// Sinkhorn's dual with floors, on a budget of rows and columns
    Screenkhorn,
    /// Entropic transport with the non-convex class penalty
    Lpl1,
    /// Entropic transport with the convex class penalty
    L1l2,
    /// A squared penalty and a sparse class penalty
    GroupSparse,
    /// Minimise λ <C, T> plus half the squared errors of the marginals
    UnbalancedL2,
    /// Minimise λ <C, T> plus the KL divergences of the marginals
    UnbalancedKl,
    /// Draw similar rows, and similar columns, of the plan together
    SumOfNorms,
    /// Exact transport in which given entries are the largest
    OrderConstrained,
}

impl ProblemKind {
    pub(crate) fn name(self) -> String {
        super::name_of(&self).as_str().unwrap_or_default().to_owned()
    }

    /// The parameters that it needs, and those that it may have.
    pub(crate) fn parameters(self) -> (&'static [&'static str], &'static [&'static str]) {
        match self {
            Self::Exact => (&[], &[]),
            Self::Entropic => (&["eta"], &[]),
            Self::Screenkhorn => (&["eta", "n_budget", "m_budget"], &[]),
            Self::Lpl1 => (&["eta", "lambda"], &["outer_iterations", "n_budget", "m_budget"]),
            Self::L1l2 => (&["eta", "lambda"], &[]),
            Self::GroupSparse => (&["gamma", "rho"], &[]),
            Self::UnbalancedL2 => (&["lambda"], &["rule", "projection"]),
            Self::UnbalancedKl => (&["lambda"], &["epsilon", "rule", "projection"]),
            Self::SumOfNorms => (
                &["lambda"],
                &["theta", "row_weight", "col_weight", "kernel_width", "neighbours", "seed"],
            ),
            Self::OrderConstrained => (&[], &["order"]),
        }
    }

    pub(crate) fn methods(self) -> Vec<String> {
        fn names<M: ToString>(methods: &[M]) -> Vec<String> {
            methods.iter().map(M::to_string).collect()
        }
        match self {
            Self::Exact => names(&["auto"]),
            Self::Entropic => names(entropic::Method::ALL),
            Self::Screenkhorn => names(screenkhorn::Method::ALL),
            Self::Lpl1 => {
                [names(entropic::Method::ALL), names(&["screenkhorn", "screenkhorn-lbfgsb"])]
                    .concat()
            }
            Self::L1l2 => names(l1l2::Method::ALL),
            Self::GroupSparse => names(group_sparse::Method::ALL),
            Self::UnbalancedL2 => names(&["auto", "fista", "cd", "lbfgsb"]),
            Self::UnbalancedKl => names(&["auto", "mm", "lbfgsb"]),
            Self::SumOfNorms => names(sum_of_norms::Method::ALL),
            Self::OrderConstrained => names(order::Method::ALL),
        }
    }

    pub(crate) fn needs_labels(self) -> bool {
        matches!(self, Self::Lpl1 | Self::L1l2 | Self::GroupSparse)
    }
}

/// The parameters of all problems; each takes only its own.
#[derive(Clone, Debug, Default, Serialize, Deserialize, clap::Args)]
#[command(next_help_heading = "Problem")]
pub(crate) struct Parameters {
    /// The weight η of the entropy
    #[arg(long, value_name = "X")]
    pub(crate) eta: Option<f64>,
    /// The weight λ of the class penalty, of the kernels, or (unbalanced) of the cost
    #[arg(long, value_name = "X")]
    lambda: Option<f64>,
    /// The rows that Screenkhorn optimises
    #[arg(long, value_name = "N")]
    n_budget: Option<usize>,
    /// The columns that Screenkhorn optimises
    #[arg(long, value_name = "N")]
    m_budget: Option<usize>,
    /// The number of rounds [default: 10]
    #[arg(long, value_name = "N")]
    outer_iterations: Option<usize>,
    /// The weight γ of the regulariser
    #[arg(long, value_name = "X")]
    gamma: Option<f64>,
    /// The share ρ of the class penalty in it, from 0 and below 1
    #[arg(long, value_name = "X")]
    rho: Option<f64>,
    /// Added to each marginal inside the divergence [default: 0]
    #[arg(long, value_name = "X")]
    epsilon: Option<f64>,
    /// Screen with gap, gap-ctp, (ℓ2) sa, sa-ctp, sa-ran, or (KL) ell, ell-ctp; not with auto
    #[arg(long, value_name = "NAME")]
    rule: Option<unbalanced::Rule>,
    /// shifting or rescaling [default: shifting]
    #[arg(long, value_name = "NAME")]
    projection: Option<unbalanced::Projection>,
    /// Penalise the marginals with this weight θ instead of enforcing them
    #[arg(long, value_name = "X")]
    theta: Option<f64>,
    /// A factor on the row kernel [default: 1]
    #[arg(long, value_name = "X")]
    row_weight: Option<f64>,
    /// A factor on the column kernel [default: 1]
    #[arg(long, value_name = "X")]
    col_weight: Option<f64>,
    /// Kernels built from points are exp(-distance² / width²) [default: 1]
    #[arg(long, value_name = "X")]
    kernel_width: Option<f64>,
    /// Build kernels from each point's N nearest neighbours only
    #[arg(long, value_name = "N")]
    neighbours: Option<usize>,
    /// Of the stochastic method [default: 0]
    #[arg(long, value_name = "N")]
    seed: Option<u64>,
    /// Pin the cell in row I and column J, from 0; repeat for more, the largest first
    #[arg(long, value_name = "I,J", value_parser = cell)]
    #[serde(default)]
    pub(crate) order: Vec<order::Cell>,
}

fn cell(text: &str) -> Result<order::Cell, &'static str> {
    text.split_once(',')
        .and_then(|(i, j)| i.trim().parse().ok().zip(j.trim().parse().ok()))
        .ok_or("write a row and a column from 0, such as 2,5")
}

impl Parameters {
    /// Each name, and whether it is given.
    pub(crate) fn listed(&self) -> Vec<(String, bool)> {
        let all = super::name_of(self);
        all.as_object()
            .into_iter()
            .flatten()
            .map(|(name, value)| {
                (
                    name.clone(),
                    !value.is_null() && value.as_array().is_none_or(|list| !list.is_empty()),
                )
            })
            .collect()
    }
}

/// What a problem may need beside its cost and weights.
#[derive(Default)]
pub(crate) struct Extras<'e> {
    pub(crate) labels: &'e [String],
    pub(crate) clouds: Option<[&'e Samples; 2]>,
    pub(crate) kernels: [Option<&'e ndarray::Array2<f64>>; 2],
}

#[derive(Clone, Copy)]
pub(crate) struct Recipe<'r> {
    pub(crate) problem: ProblemKind,
    pub(crate) parameters: &'r Parameters,
    pub(crate) method: &'r str,
    pub(crate) tolerance: Option<f64>,
}

impl Recipe<'_> {
    /// Refuses an unknown method, a missing parameter, and one of another problem.
    pub(crate) fn check(&self) -> Result<(), Fault> {
        let (problem, (needed, optional)) = (self.problem.name(), self.problem.parameters());
        if !self.problem.methods().iter().any(|known| known == self.method) {
            return Err(Fault::at(
                &["method"],
                unknown(&format!("method of {problem},"), self.method, self.problem.methods()),
            ));
        }
        for (name, given) in self.parameters.listed() {
            let budget = self.problem == ProblemKind::Lpl1 && name.ends_with("_budget");
            let is_needed = if budget {
                self.method.starts_with("screenkhorn")
            } else {
                needed.contains(&name.as_str())
            };
            if is_needed && !given {
                return Err(Fault::at(
                    &[&name],
                    format!("{problem} needs a finite {name} for its method {}", self.method),
                ));
            }
            if given && !is_needed && !optional.contains(&name.as_str()) {
                return Err(Fault::at(&[&name], format!("{problem} takes no {name}")));
            }
        }
        Ok(())
    }

    /// For a recipe that has passed [`Self::check`].
    pub(crate) fn solve(
        &self,
        problem: &Problem,
        extras: &Extras,
        control: &Control,
    ) -> Result<Solution> {
        /// Settings with the recipe's method, and its tolerance if it has one.
        macro_rules! tuned {
            ($settings:expr) => {{
                let settings = $settings.method(self.method.parse()?);
                match self.tolerance {
                    Some(tolerance) => settings.tolerance(tolerance),
                    None => settings,
                }
            }};
        }
        let p = self.parameters;
        let [eta, lambda, gamma, rho] =
            [p.eta, p.lambda, p.gamma, p.rho].map(Option::unwrap_or_default);
        let (budget, classes) = (
            Budget::Points(p.n_budget.unwrap_or_default(), p.m_budget.unwrap_or_default()),
            Classes::new(extras.labels),
        );
        if self.problem.needs_labels() && extras.labels.is_empty() {
            refuse!("{} needs the labels of the source points", self.problem.name());
        }
        Ok(match self.problem {
            ProblemKind::Exact => exact::solve(problem, &Default::default(), control)?,
            ProblemKind::Entropic => {
                entropic::solve(problem, &tuned!(entropic::Settings::new(eta)), control)?
            }
            ProblemKind::Screenkhorn => {
                screenkhorn::solve(
                    problem,
                    &tuned!(screenkhorn::Settings::new(eta, budget)),
                    control,
                )?
                .solution
            }
            ProblemKind::Lpl1 => {
                let mut settings = lpl1::Settings::new(eta, lambda).inner(match self.method {
                    "screenkhorn" => lpl1::Inner::Screenkhorn(screenkhorn::Method::Auto, budget),
                    "screenkhorn-lbfgsb" => {
                        lpl1::Inner::Screenkhorn(screenkhorn::Method::Lbfgsb, budget)
                    }
                    other => lpl1::Inner::Entropic(other.parse()?),
                });
                (settings.rounds, settings.tolerance) = (
                    p.outer_iterations.unwrap_or(settings.rounds),
                    self.tolerance.unwrap_or(settings.tolerance),
                );
                lpl1::solve(problem, &classes, &settings, control)?
            }
            ProblemKind::L1l2 => {
                l1l2::solve(problem, &classes, &tuned!(l1l2::Settings::new(eta, lambda)), control)?
            }
            ProblemKind::GroupSparse => group_sparse::solve(
                problem,
                &classes,
                &tuned!(group_sparse::Settings::new(gamma, rho)),
                control,
            )?,
            ProblemKind::UnbalancedL2 | ProblemKind::UnbalancedKl => {
                let penalty = if self.problem == ProblemKind::UnbalancedL2 {
                    Penalty::L2
                } else {
                    Penalty::Kl { epsilon: p.epsilon.unwrap_or(0.0) }
                };
                let mut settings = unbalanced::Settings::new(penalty, lambda)
                    .projection(p.projection.unwrap_or_default());
                // Among several methods, a rule is for those that can screen.
                settings.rule = p.rule.filter(|_| self.method != "auto");
                unbalanced::solve(problem, &tuned!(settings), control)?
            }
            ProblemKind::SumOfNorms => {
                let mut settings = sum_of_norms::Settings::new(lambda).seed(p.seed.unwrap_or(0));
                settings.theta = p.theta;
                sum_of_norms::solve(
                    problem,
                    &self.kernel(0, problem, extras)?,
                    &self.kernel(1, problem, extras)?,
                    &tuned!(settings),
                    control,
                )?
            }
            ProblemKind::OrderConstrained => {
                order::solve(problem, &p.order, &tuned!(order::Settings::default()), control)?
            }
        })
    }

    /// The given kernel of a side, or else one built from its points; labels mask the rows'.
    fn kernel(&self, side: usize, problem: &Problem, extras: &Extras) -> Result<Kernel> {
        let p = self.parameters;
        let (weight, width) =
            ([p.row_weight, p.col_weight][side].unwrap_or(1.0), p.kernel_width.unwrap_or(1.0));
        let kernel = match (
            extras.kernels[side],
            extras.clouds.map(|clouds| clouds[side].points.view()),
            p.neighbours,
        ) {
            (Some(matrix), ..) => Kernel::from_matrix(matrix.view())?,
            (None, Some(points), Some(count)) if weight != 0.0 => {
                Kernel::nearest(points, width, count)?
            }
            (None, Some(points), None) if weight != 0.0 => Kernel::gaussian(points, width)?,
            (None, None, _) if extras.kernels[1 - side].is_none() => {
                return Err(Failure::Input(
                    "sum-of-norms needs a row or a column kernel, or points to build them from"
                        .into(),
                ));
            }
            _ => Kernel::zero(<[usize; 2]>::from(problem.shape())[side]),
        };
        let kernel = if side == 0 && !extras.labels.is_empty() {
            kernel.within(&Classes::new(extras.labels))?
        } else {
            kernel
        };
        Ok(kernel.scaled(weight)?)
    }
}
