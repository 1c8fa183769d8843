//! The penalties on the marginals, with their duals (Table 2 of the paper).

/// What a node pays for having mass `z` where its weight is `y`.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Penalty {
    /// `(z - y)² / 2`, with the dual term `y θ - θ² / 2`.
    L2,
    /// `(z + ε) ln((z + ε) / y) - (z + ε) + y`, with the dual term `y (1 - e^-θ) - ε θ`.
    Kl {
        /// Keeps the logarithm finite at an empty node; it may be 0.
        epsilon: f64,
    },
    /// `|z - y|`, with the dual term `y θ` on `[-1, 1]`.
    TotalVariation,
}

/// With ε = 0, an empty node counts as having this share of its weight, so that its dual is finite.
const NEARLY_EMPTY: f64 = 1e-200;

impl Penalty {
    pub(super) fn epsilon(self) -> f64 {
        if let Self::Kl { epsilon } = self { epsilon } else { 0.0 }
    }

    /// The penalty of one node.
    pub fn value(self, z: f64, y: f64) -> f64 {
        match self {
            Self::L2 => 0.5 * (z - y) * (z - y),
            // Near the weight, the plain formula would round to far more than the penalty.
            Self::Kl { epsilon } if (z + epsilon - y).abs() < 1e-3 * y => {
                let excess = z + epsilon - y;
                (z + epsilon) * (excess / y).ln_1p() - excess
            }
            Self::Kl { epsilon } => y - (z + epsilon) * (1.0 + self.dual_of(z, y)),
            Self::TotalVariation => (z - y).abs(),
        }
    }

    /// The term of one node in the dual objective.
    pub fn dual_term(self, theta: f64, y: f64) -> f64 {
        match self {
            Self::L2 => theta * (y - 0.5 * theta),
            // For a subnormal `y` the exponential alone overflows.
            Self::Kl { epsilon } if theta < -700.0 => y - (y.ln() - theta).exp() - epsilon * theta,
            Self::Kl { epsilon } => -y * (-theta).exp_m1() - epsilon * theta,
            Self::TotalVariation if theta.abs() > 1.0 => f64::NEG_INFINITY,
            Self::TotalVariation => y * theta,
        }
    }

    /// Minus the penalty's derivative.
    pub(super) fn dual_of(self, z: f64, y: f64) -> f64 {
        match self {
            Self::L2 => y - z,
            Self::Kl { epsilon } => match (z + epsilon) / y {
                f64::INFINITY => y.ln() - (z + epsilon).ln(),
                ratio => -ratio.max(NEARLY_EMPTY).ln(),
            },
            Self::TotalVariation => (y - z).signum(),
        }
    }
}
