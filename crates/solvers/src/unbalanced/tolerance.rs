//! The duality gap at which a method stops.

use super::nodes::Nodes;
use super::{Method, Penalty, Settings};
use crate::Problem;

/// By default the gap is never more than this share of the objective, however small that is beside the penalty.
const MOST_RELATIVE_GAP: f64 = 1e-6;

#[derive(Clone, Copy)]
pub(super) struct Tolerance {
    absolute: f64,
    /// What is left of the tolerance for an objective of 0; +∞ if the caller has set it.
    floor: f64,
    /// The size of the objective's terms.
    scale: f64,
}

impl Tolerance {
    pub(super) fn new(problem: &Problem, nodes: &Nodes, settings: &Settings) -> Self {
        let scale = nodes.scale;
        if let Some(absolute) = settings.tolerance {
            return Self { absolute, floor: f64::INFINITY, scale };
        }
        let absolute = scale * if settings.method == Method::Auto { 1e-11 } else { 1e-13 };
        let of_costs = 1e-9 * settings.lambda * problem.ordinary_spread() * problem.mass();
        // The penalty of marginals that are right to 11 digits.
        let of_marginals = 1e-22 * scale;
        let of_light_nodes = match nodes.penalty {
            Penalty::Kl { .. } => {
                let is_light = |weight: &&f64| **weight < 2.0 * nodes.negligible_mass();
                nodes.weights.iter().filter(is_light).count() as f64 * nodes.negligible_mass()
            }
            Penalty::L2 => 0.0,
            Penalty::TotalVariation => 1e-14 * scale,
        };
        Self { absolute, floor: of_costs + of_marginals + of_light_nodes, scale }
    }

    /// For a plan with this objective.
    pub(super) fn at(self, objective: f64) -> f64 {
        self.absolute.min(self.relative(objective))
    }

    /// The same, with room for adding up the plan and the duals anew.
    pub(super) fn with_rounding(self, objective: f64) -> f64 {
        let absolute = self.absolute + 1e-15 * (self.scale + objective);
        absolute.min(1.01 * self.relative(objective))
    }

    fn relative(self, objective: f64) -> f64 {
        MOST_RELATIVE_GAP * objective + self.floor
    }
}
