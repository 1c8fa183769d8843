//! What screening sees at one plan, for pictures and checks.

use super::certificate::Certificate;
use super::entries::Entries;
use super::regions::Region;
use super::{Nodes, Penalty, Rule, Settings, with_usable_costs};
use crate::{Error, Plan, Problem, Result};

/// The duals, the gap and the safe regions of a plan, over all entries. Vectors of duals hold the
/// rows and then the columns.
#[derive(Debug)]
pub struct Snapshot {
    settings: Settings,
    nodes: Nodes,
    entries: Entries,
    plan: Vec<f64>,
    certificate: Certificate,
}

impl Snapshot {
    /// Uses the penalty, λ, projection and seed of the settings.
    ///
    /// # Errors
    /// As [`solve`](super::solve), and if the plan has another shape or a negative entry, the penalty is
    /// TV, or it is KL and a weight is zero.
    pub fn new(problem: &Problem, plan: &Plan, settings: &Settings) -> Result<Self> {
        settings.check()?;
        let problem = &with_usable_costs(problem, false)?;
        if plan.shape() != problem.shape() {
            return Err(Error::Shape {
                what: "the plan",
                found: plan.shape(),
                expected: problem.shape(),
            });
        }
        let (nodes, plan) = (Nodes::new(problem, settings.penalty), plan.to_dense()?);
        crate::error::require_entries("the plan", plan.view(), "at least 0", |mass| mass >= 0.0)?;
        if settings.penalty == Penalty::TotalVariation
            || (settings.penalty != Penalty::L2 && nodes.weights.contains(&0.0))
        {
            return Err(Error::unsupported(
                "safe regions need the ℓ2 penalty, or KL with positive weights",
            ));
        }
        let (entries, plan) = (
            Entries::all(&problem.matrix()?, nodes.n, settings.lambda),
            plan.into_raw_vec_and_offset().0,
        );
        Ok(Self {
            certificate: Certificate::new(&nodes, &entries, &plan, settings.projection),
            settings: settings.clone(),
            nodes,
            entries,
            plan,
        })
    }

    /// θ, the duals of the plan's masses.
    pub fn duals(&self) -> &[f64] {
        &self.certificate.raw
    }

    /// θ̃, their projection.
    pub fn feasible_duals(&self) -> &[f64] {
        &self.certificate.feasible
    }

    /// `P - D(θ̃)`.
    pub fn gap(&self) -> f64 {
        self.certificate.gap
    }

    /// With KL, the lower and upper ends of the box of Theorem 9.
    pub fn dual_box(&self) -> Option<(Vec<f64>, Vec<f64>)> {
        (self.settings.penalty != Penalty::L2)
            .then(|| self.certificate.dual_box(&self.nodes, &self.entries, &self.plan))
    }

    /// A rule's region.
    ///
    /// # Errors
    /// If the rule does not go with the penalty.
    pub fn region(&self, rule: Rule) -> Result<SafeRegion<'_>> {
        self.settings.check_rule(rule)?;
        Ok(SafeRegion {
            snapshot: self,
            region: Region::new(
                rule,
                self.settings.seed,
                &self.nodes,
                &self.entries,
                &self.plan,
                &self.certificate,
            ),
        })
    }
}

/// The region of one rule. Its planes may depend on the entry `(row, column)` under test.
#[derive(Debug)]
pub struct SafeRegion<'s> {
    snapshot: &'s Snapshot,
    region: Region,
}

impl SafeRegion<'_> {
    /// The largest `θ_row + θ_column` in the region, in closed form.
    ///
    /// # Panics
    /// If the entry is outside the matrix.
    pub fn maximum(&self, (i, j): (usize, usize)) -> f64 {
        let Snapshot { nodes, entries, plan, .. } = self.snapshot;
        let p = i * (nodes.weights.len() - nodes.n) + j;
        self.region.maximum(i, nodes.n + j, entries.costs[p], plan[p])
    }

    /// Whether `theta` lies in the region, from its definition.
    ///
    /// # Panics
    /// If `theta` does not have a value for each node.
    pub fn contains(&self, (i, j): (usize, usize), theta: &[f64]) -> bool {
        let (Snapshot { nodes, entries, plan, .. }, region) = (self.snapshot, &self.region);
        let distance: f64 = (0..nodes.weights.len())
            .map(|node| (theta[node] - region.centre[node]).powi(2) / region.weights[node])
            .sum();
        let mut excess = [0.0; 2];
        entries.for_each(|p, u, v| {
            if let Some(first) = region.in_first_set((i, nodes.n + j), (u, v)) {
                excess[usize::from(first)] += plan[p] * (theta[u] + theta[v] - entries.costs[p]);
            }
        });
        distance <= region.radius * region.radius
            && excess.iter().all(|&excess| excess <= 1e-15 * nodes.scale)
    }
}
