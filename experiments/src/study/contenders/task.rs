//! The arrays of a problem, as a contender gets them.

use ndarray::{Array1, ArrayView2, aview1};
use ot_solvers::named::Extras;
use ot_solvers::{Classes, Problem};

use super::protocol;

#[derive(Clone, Copy)]
pub(crate) struct Task<'t> {
    pub(crate) problem: &'t Problem<'t>,
    pub(crate) cost: ArrayView2<'t, f64>,
    pub(crate) classes: Option<&'t Classes>,
    /// The source and the target.
    pub(crate) points: Option<[ArrayView2<'t, f64>; 2]>,
    /// Of the rows and of the columns.
    pub(crate) kernels: [Option<ArrayView2<'t, f64>>; 2],
}

impl<'t> Task<'t> {
    pub(crate) fn new(problem: &'t Problem<'t>, cost: ArrayView2<'t, f64>) -> Self {
        Self { problem, cost, classes: None, points: None, kernels: [None; 2] }
    }

    pub(crate) fn extras(&self) -> Extras<'t> {
        let mut extras = Extras::default();
        extras.classes = self.classes;
        extras.points = self.points;
        extras.kernels = self.kernels;
        extras
    }

    pub(super) fn load_message(&self) -> Vec<u8> {
        let numbered =
            |classes: &Classes| classes.of_points().iter().map(|&class| class as f64).collect();
        let labels: Option<Array1<f64>> = self.classes.map(numbered);
        let vectors = [
            ("a", Some(aview1(self.problem.a()))),
            ("b", Some(aview1(self.problem.b()))),
            ("labels", labels.as_ref().map(|labels| labels.view())),
        ];
        let matrices = [
            ("cost", Some(self.cost)),
            ("source", self.points.map(|[source, _]| source)),
            ("target", self.points.map(|[_, target]| target)),
            ("row_kernel", self.kernels[0]),
            ("col_kernel", self.kernels[1]),
        ];
        let mut arrays = Vec::new();
        arrays.extend(
            vectors.iter().filter_map(|(name, own)| Some((*name, own.as_ref()?.view().into_dyn()))),
        );
        arrays.extend(
            matrices
                .iter()
                .filter_map(|(name, own)| Some((*name, own.as_ref()?.view().into_dyn()))),
        );
        protocol::load(&arrays)
    }
}
