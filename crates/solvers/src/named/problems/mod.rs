//! One file for each problem, with every fact about it.

pub(super) mod entropic;
pub(super) mod exact;
pub(super) mod group_sparse;
pub(super) mod l1l2;
pub(super) mod lpl1;
pub(super) mod order;
pub(super) mod partial;
pub(super) mod screenkhorn;
pub(super) mod sum_of_norms;
pub(super) mod unbalanced;
pub(super) mod unbalanced_entropic;

/// What each of those files uses.
mod prelude {
    pub(super) use crate::named::extras::Extras;
    pub(super) use crate::named::given::Given;
    pub(super) use crate::named::grade::{Grade, Graded};
    pub(super) use crate::named::parameter::Parameter;
    pub(super) use crate::named::parameter::Takes::{Cells, Count, Number, Word};
    pub(super) use crate::named::spec::{Caution, Solver, Spec, Stopping, Uses};
    pub(super) use crate::{Control, PointCost, Problem, Result, Solution};

    pub(super) const ETA: Parameter =
        Parameter::required("eta", Number, "The weight η of the entropy");
    pub(super) const CLASS_WEIGHT: Parameter =
        Parameter::required("lambda", Number, "The weight λ of the class penalty");

    /// For [`Spec::tolerance`].
    pub(super) fn bounds(what: &str, default: f64) -> String {
        format!("{what} [default: {default:e}]")
    }
}
