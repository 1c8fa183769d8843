//! The list of the problems.

use super::parameter::Parameter;
use super::problems;
use super::spec::Spec;
use crate::macros::named_enum;

macro_rules! kinds {
    ($($variant:ident = $name:literal: $module:ident::$spec:ident,)+) => {
        named_enum! {
            /// A problem; [`Kind::summary`] says what it minimises.
            #[allow(missing_docs, reason = "`summary` describes them")]
            pub enum Kind as "problem" {
                $($variant = $name,)+
            }
        }

        impl Kind {
            /// Every fact about it.
            #[doc(hidden)]
            pub fn spec(self) -> &'static Spec {
                match self {
                    $(Self::$variant => &problems::$module::$spec,)+
                }
            }
        }
    };
}

kinds! {
    Exact = "exact": exact::SPEC,
    Entropic = "entropic": entropic::SPEC,
    Screenkhorn = "screenkhorn": screenkhorn::SPEC,
    Lpl1 = "lpl1": lpl1::SPEC,
    L1l2 = "l1l2": l1l2::SPEC,
    GroupSparse = "group-sparse": group_sparse::SPEC,
    UnbalancedL2 = "unbalanced-l2": unbalanced::L2,
    UnbalancedKl = "unbalanced-kl": unbalanced::KL,
    SumOfNorms = "sum-of-norms": sum_of_norms::SPEC,
    OrderConstrained = "order-constrained": order::SPEC,
    UnbalancedEntropic = "unbalanced-entropic": unbalanced_entropic::SPEC,
    Partial = "partial": partial::SPEC,
}

impl Kind {
    /// What it is, in a line.
    pub fn summary(self) -> &'static str {
        self.spec().summary
    }

    /// All that it takes beside a method and a tolerance.
    pub fn parameters(self) -> &'static [Parameter] {
        self.spec().parameters
    }

    /// The names of its methods, `auto` first.
    pub fn methods(self) -> Vec<&'static str> {
        (self.spec().methods)()
    }
}
