//! The arrays of a problem, as a contender gets them.

use ndarray::{Array1, ArrayView2, ArrayViewD, aview1};
use ot_solvers::named::Extras;
use ot_solvers::{Classes, Problem};

use super::protocol;

#[derive(Clone, Copy)]
pub(crate) struct Instance<'t> {
    pub(crate) problem: &'t Problem<'t>,
    pub(crate) cost: ArrayView2<'t, f64>,
    pub(crate) extras: Extras<'t>,
}

impl<'t> Instance<'t> {
    pub(crate) fn new(problem: &'t Problem<'t>, cost: ArrayView2<'t, f64>) -> Self {
        Self { problem, cost, extras: Extras::default() }
    }

    pub(super) fn load_message(&self, seed: u32) -> Vec<u8> {
        let numbered =
            |classes: &Classes| classes.of_points().iter().map(|&class| class as f64).collect();
        let labels: Option<Array1<f64>> = self.extras.classes.map(numbered);
        let vectors = [
            ("a", Some(aview1(self.problem.a()))),
            ("b", Some(aview1(self.problem.b()))),
            ("labels", labels.as_ref().map(|labels| labels.view())),
        ];
        let matrices = [
            ("cost", Some(self.cost)),
            ("source", self.extras.points.map(|[source, _]| source)),
            ("target", self.extras.points.map(|[_, target]| target)),
            ("row_kernel", self.extras.kernels[0]),
            ("col_kernel", self.extras.kernels[1]),
        ];
        let mut arrays = Vec::new();
        let vectors = vectors.iter().filter_map(|(name, vector)| Some((*name, vector.as_ref()?)));
        arrays.extend(vectors.map(|(name, vector)| (name, vector.view().into_dyn())));
        let matrices = matrices.iter().filter_map(|(name, matrix)| Some((*name, matrix.as_ref()?)));
        arrays.extend(matrices.map(|(name, matrix)| (name, matrix.view().into_dyn())));
        protocol::load(&arrays, seed)
    }
}

/// What a cell asks of its contenders.
#[derive(Clone, Copy)]
pub(super) enum Task<'t> {
    Transport(Instance<'t>),
    Matrix { arrays: &'t [(&'t str, ArrayViewD<'t, f64>)], shape: (usize, usize) },
}

impl Task<'_> {
    pub(super) fn load_message(&self, seed: u32) -> Vec<u8> {
        match self {
            Self::Transport(instance) => instance.load_message(seed),
            Self::Matrix { arrays, .. } => protocol::load(arrays, seed),
        }
    }

    /// That of the result.
    pub(super) fn shape(&self) -> (usize, usize) {
        match self {
            Self::Transport(instance) => instance.cost.dim(),
            Self::Matrix { shape, .. } => *shape,
        }
    }
}
