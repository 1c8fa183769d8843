//! Alaya, Bérar, Gasso and Rakotomamonjy (2019): Screening Sinkhorn Algorithm for Regularized Optimal Transport.

mod accuracy;
mod adaptation;
mod errata;
mod features;
mod foreign_wda;
mod illustrations;
mod libraries;
mod wda;

use ot_records::Row;
use ot_records::settings::values::{AtLeastOne, Set};
use ot_solvers::entropic::screenkhorn::{self, Budget};
use ot_solvers::entropic::{self, Stopping};
use serde::{Deserialize, Serialize};

use crate::study::{Kind, SettingType};

pub(super) const KINDS: &[Kind] = &[
    accuracy::ACCURACY,
    adaptation::ADAPTATION,
    errata::ERRATA,
    illustrations::SCALINGS,
    illustrations::THRESHOLDS,
    libraries::LIBRARIES,
    wda::WDA,
];

/// The solvers of one entropic problem that the paper's experiments compare.
#[derive(Clone, Copy, Debug, PartialEq, PartialOrd, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
enum Solver {
    /// The paper's baseline: Sinkhorn with the stopping rule of POT 0.5.1.
    #[serde(rename = "sinkhorn-2019")]
    Sinkhorn2019,
    /// Sinkhorn, stopped as soon as it reaches the experiment's tolerance.
    Sinkhorn,
    /// One iteration of Sinkhorn, which costs what screening does.
    SinkhornOnce,
    Auto,
    Greenkhorn,
    /// The paper's method.
    Screenkhorn,
    /// Its solution, by clipped Sinkhorn.
    Clipped,
}

impl SettingType for Solver {}

/// How a solver is run: the library's method, its stopping rule and its iteration limit.
struct Recipe {
    method: Inner,
    stopping: Stopping,
    tolerance: f64,
    limit: usize,
}

#[derive(Clone, Copy)]
enum Inner {
    Whole(entropic::Method),
    Screened(screenkhorn::Method, Budget),
}

/// A solver, and its decimation factor if it screens.
#[derive(Clone, Copy)]
struct Variant(Solver, Option<f64>);

impl Variant {
    fn all(solvers: &[Solver], decimations: &Set<AtLeastOne>) -> Vec<Self> {
        let with_factors = |&solver: &Solver| match solver {
            Solver::Screenkhorn | Solver::Clipped => {
                decimations.iter().map(|factor| Self(solver, Some(factor.0))).collect()
            }
            _ => vec![Self(solver, None)],
        };
        solvers.iter().flat_map(with_factors).collect()
    }

    /// `tolerance` is for the solvers that have no published rule.
    fn recipe(self, tolerance: f64) -> Recipe {
        let screened = |method| Inner::Screened(method, Budget::Decimation(self.1.unwrap_or(1.0)));
        let published = |method, tolerance, limit| Recipe {
            method,
            stopping: Stopping::Published,
            tolerance,
            limit,
        };
        let modern = |method| Recipe {
            method: Inner::Whole(method),
            stopping: Stopping::MarginalError,
            tolerance,
            limit: 100_000,
        };
        match self.0 {
            Solver::Sinkhorn2019 => published(Inner::Whole(entropic::Method::Sinkhorn), 1e-9, 1000),
            Solver::Greenkhorn => {
                published(Inner::Whole(entropic::Method::Greenkhorn), 1e-9, 10_000)
            }
            Solver::Screenkhorn => published(screened(screenkhorn::Method::Lbfgsb), 1e-6, 100_000),
            Solver::Clipped => published(screened(screenkhorn::Method::Auto), 1e-6, 100_000),
            Solver::Sinkhorn => modern(entropic::Method::Sinkhorn),
            Solver::SinkhornOnce => Recipe { limit: 1, ..modern(entropic::Method::Sinkhorn) },
            Solver::Auto => modern(entropic::Method::Auto),
        }
    }

    fn row(self) -> Row {
        Row::new().with("method", crate::study::name_of(&self.0)).with("decimation", self.1)
    }
}
