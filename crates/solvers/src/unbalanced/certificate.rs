//! Feasible duals and the gap of a plan, over the surviving entries.

use super::entries::Entries;
use super::{Nodes, Projection};
use crate::kernels::{self, Divergence};

#[derive(Debug)]
pub(super) struct Certificate {
    pub(super) masses: Vec<f64>,
    /// θ, before the projection.
    pub(super) raw: Vec<f64>,
    /// θ̃.
    pub(super) feasible: Vec<f64>,
    pub(super) primal: f64,
    pub(super) gap: f64,
}

impl Certificate {
    pub(super) fn new(
        nodes: &Nodes,
        entries: &Entries,
        plan: &[f64],
        projection: Projection,
    ) -> Self {
        let mut masses = vec![0.0; nodes.weights.len()];
        kernels::node_masses(&entries.runs, plan, &mut masses);
        let raw = nodes.duals(&masses);
        let mut feasible = raw.clone();
        match projection {
            Projection::Shifting => {
                let mut worst = vec![0.0; raw.len()];
                kernels::node_violations(&entries.runs, &entries.costs, &raw, &mut worst);
                kernels::add_scaled(&mut feasible, -0.5, &worst);
            }
            Projection::Rescaling => {
                let mut factor = 1.0_f64;
                entries.for_each(|p, u, v| {
                    if factor * (raw[u] + raw[v]) > entries.costs[p] {
                        factor = entries.costs[p] / (raw[u] + raw[v]);
                    }
                });
                kernels::scale_in_place(&mut feasible, factor);
            }
        }
        let primal = kernels::dot(&entries.costs, plan) + nodes.penalty_of(&masses);
        Self { gap: primal - nodes.dual_value(&feasible), masses, raw, feasible, primal }
    }

    /// `G`: the gap with room for its rounding.
    pub(super) fn safe_gap(&self, nodes: &Nodes) -> f64 {
        self.gap.max(0.0) + 1e-14 * (nodes.scale + self.primal.abs())
    }

    /// The box of Theorem 9 for the KL penalty: lower and upper ends for each node's optimal dual.
    pub(super) fn dual_box(
        &self,
        nodes: &Nodes,
        entries: &Entries,
        plan: &[f64],
    ) -> (Vec<f64>, Vec<f64>) {
        let (y, z, epsilon, gap) =
            (&nodes.weights, &self.masses, nodes.penalty.epsilon(), self.safe_gap(nodes));
        let paid: Vec<f64> = (0..y.len()).map(|i| nodes.penalty.value(z[i], y[i])).collect();
        // How the primal changes when a node goes with its penalty and its entries.
        let mut removal: Vec<f64> = paid.iter().map(|paid| -paid).collect();
        // Far smaller entries are lost in the rounding that the gap allows for.
        let (least, penalty) =
            (1e-22 * nodes.scale, Divergence { weights: y, epsilon, paid: &paid });
        kernels::add_removal_changes(entries.listed(plan, z), penalty, least, &mut removal);
        let lowest = |i: usize| {
            let ratio = (y[i] - epsilon) / (y[i] - epsilon + gap + removal[i]);
            if y[i] > epsilon && ratio > 0.0 {
                ratio.ln().min(self.feasible[i])
            } else {
                f64::NEG_INFINITY
            }
        };
        let low: Vec<f64> = (0..y.len()).map(lowest).collect();
        let mut up: Vec<f64> = y.iter().map(|y| (y / epsilon).ln()).collect();
        for (u, columns, places) in kernels::spans(&entries.runs) {
            let costs = &entries.costs[places];
            up[u] = up[u].min(kernels::min_difference(costs, &low[columns.clone()]));
            kernels::lower_to(&mut up[columns], costs, low[u]);
        }
        // The curvature must be bounded all the way from θ̃ to the optimum.
        up.iter_mut().zip(&self.feasible).for_each(|(up, &feasible)| *up = up.max(feasible));
        (low, up)
    }
}
