//! What some problems need beside a cost and weights.

use ndarray::ArrayView2;

use crate::{Classes, Error, Result};

/// What some problems need beside a cost and weights. Each pair is of the rows, then the columns.
#[derive(Clone, Copy, Debug, Default)]
#[non_exhaustive]
pub struct Extras<'e> {
    /// The classes of the rows. For sum-of-norms they mask the row kernel.
    pub classes: Option<&'e Classes>,
    /// The two clouds, from which sum-of-norms builds the kernels that are not given.
    pub points: Option<[ArrayView2<'e, f64>; 2]>,
    /// The kernels of sum-of-norms.
    pub kernels: [Option<ArrayView2<'e, f64>>; 2],
}

impl<'e> Extras<'e> {
    pub(super) fn classes_for(&self, problem: &str) -> Result<&'e Classes> {
        let lacking =
            || Error::unsupported(format!("{problem} needs the labels of the source points"));
        self.classes.ok_or_else(lacking)
    }
}
