//! The name of the way by which a solve went.

use std::fmt;

macro_rules! steps {
    ($($variant:ident = $name:literal,)+) => {
        /// An algorithm, or a choice within one that depends on the input. The sweep must take each.
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        pub(crate) enum Step {
            $($variant,)+
        }

        const NAMES: &[&str] = &[$($name),+];
    };
}

// In the order in which a route lists them.
steps! {
    // Exact transport.
    SlackPoints = "slack-points",
    MergedRepeats = "merged-repeats",
    Sorting = "sorting",
    GridFlow = "grid-flow",
    Thresholded = "thresholded",
    LowRank = "low-rank",
    Multiscale = "multiscale",
    SmallDuals = "small-duals",
    Transposed = "transposed",
    SingleCosts = "single-costs",
    Auction = "auction",
    DensePaths = "dense-paths",
    ListedPaths = "listed-paths",
    WarmStart = "warm-start",
    SubsampleStart = "subsample-start",
    EntropicStart = "entropic-start",
    TiledSimplex = "tiled-simplex",
    SmallSimplex = "small-simplex",
    SparseSimplex = "sparse-simplex",
    DenseSimplex = "dense-simplex",
    Refinement = "refinement",
    // Entropic transport, Screenkhorn and lpl1.
    SeparableKernel = "separable-kernel",
    QuadratureKernel = "quadrature-kernel",
    TiledKernel = "tiled-kernel",
    TruncatedKernel = "truncated-kernel",
    SparseKernel = "sparse-kernel",
    SharedKernel = "shared-kernel",
    RecomputedKernel = "recomputed-kernel",
    SingleKernel = "single-kernel",
    KeptKernel = "kept-kernel",
    ShiftedDuals = "shifted-duals",
    DecreasingEta = "decreasing-eta",
    Anderson = "anderson",
    SparseNewton = "sparse-newton",
    DenseNewton = "dense-newton",
    ExactDuals = "exact-duals",
    Sinkhorn = "sinkhorn",
    StabilisedSinkhorn = "stabilised-sinkhorn",
    Greenkhorn = "greenkhorn",
    ClippedSinkhorn = "clipped-sinkhorn",
    ScreenedLbfgsb = "screened-lbfgsb",
    ProjectedNewton = "projected-newton",
    // l1l2.
    DampedDual = "damped-dual",
    InteriorPoint = "interior-point",
    ConditionalGradient = "conditional-gradient",
    // Group-sparse transport.
    SemiDual = "semi-dual",
    SemiDualNewton = "semi-dual-newton",
    InteriorStart = "interior-start",
    DualLbfgs = "dual-lbfgs",
    // Unbalanced transport.
    EmptySide = "empty-side",
    TransportStart = "transport-start",
    ActiveSet = "active-set",
    ExactRerouting = "exact-rerouting",
    Fista = "fista",
    MajorisationMinimisation = "mm",
    CoordinateDescent = "cd",
    PrimalLbfgsb = "primal-lbfgsb",
    SlackTransport = "slack-transport",
    // Sum-of-norms.
    Reweighted = "reweighted",
    Pdhg = "pdhg",
    Stochastic = "stochastic",
    // Order constraints.
    CuttingPlanes = "cutting-planes",
    PrimalRestart = "primal-restart",
    Shortlists = "shortlists",
    LeafBatches = "leaf-batches",
    Subgradient = "subgradient",
    Admm = "admm",
}

const _: () = assert!(NAMES.len() <= u128::BITS as usize);

/// The algorithms that a solve used, shown as their names joined by `+`, or as `none` if it ended before the first.
///
/// It is for people to read: the names change as the solvers do.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub struct Route {
    /// A bit for each [`Step`].
    steps: u128,
}

impl Route {
    /// The route with every step.
    #[doc(hidden)]
    pub const EVERY_STEP: Self = Self { steps: u128::MAX >> (u128::BITS as usize - NAMES.len()) };

    pub(crate) fn add(&mut self, step: Step) {
        self.steps |= 1 << step as u32;
    }
}

impl fmt::Display for Route {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        let (mut left, mut names) = (self.steps, String::new());
        while left != 0 {
            names += if names.is_empty() { "" } else { "+" };
            names += NAMES[left.trailing_zeros() as usize];
            left &= left - 1;
        }
        formatter.pad(if names.is_empty() { "none" } else { &names })
    }
}

impl fmt::Debug for Route {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        fmt::Display::fmt(self, formatter)
    }
}
