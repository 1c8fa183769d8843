//! The ten problems, each with its methods and the list of its parameters.

use super::parameter::Parameter;
use super::parameter::Takes::{Cells, Count, Number, Word};
use crate::adaptation::l1l2;
use crate::entropic::screenkhorn;
use crate::macros::named_enum;
use crate::{entropic, group_sparse, order, sum_of_norms};

named_enum! {
    /// A problem; [`Kind::summary`] says what it minimises.
    #[allow(missing_docs, reason = "`summary` describes them")]
    pub enum Kind as "problem" {
        Exact = "exact",
        Entropic = "entropic",
        Screenkhorn = "screenkhorn",
        Lpl1 = "lpl1",
        L1l2 = "l1l2",
        GroupSparse = "group-sparse",
        UnbalancedL2 = "unbalanced-l2",
        UnbalancedKl = "unbalanced-kl",
        SumOfNorms = "sum-of-norms",
        OrderConstrained = "order-constrained",
    }
}

const ETA: Parameter = Parameter::required("eta", Number, "The weight η of the entropy");
const CLASS_WEIGHT: Parameter =
    Parameter::required("lambda", Number, "The weight λ of the class penalty");
const COST_WEIGHT: Parameter = Parameter::required("lambda", Number, "The weight λ of the cost");
const ROW_BUDGET: Parameter =
    Parameter::required("n_budget", Count, "The rows that Screenkhorn optimises");
const COLUMN_BUDGET: Parameter =
    Parameter::required("m_budget", Count, "The columns that Screenkhorn optimises");
const PROJECTION: Parameter = Parameter::optional(
    "projection",
    Word,
    "How the duals are made feasible: shifting or rescaling",
)
.or("shifting");

const LPL1: &[Parameter] = &[
    ETA,
    CLASS_WEIGHT,
    Parameter::optional("outer_iterations", Count, "The number of rounds").or("10"),
    Parameter { required: false, ..ROW_BUDGET },
    Parameter { required: false, ..COLUMN_BUDGET },
];

const GROUP_SPARSE: &[Parameter] = &[
    Parameter::required("gamma", Number, "The weight γ of the regulariser"),
    Parameter::required(
        "rho",
        Number,
        "The share ρ of the class penalty in it, from 0 and below 1",
    ),
];

const UNBALANCED_L2: &[Parameter] = &[
    COST_WEIGHT,
    Parameter::optional(
        "rule",
        Word,
        "Screen with gap, gap-ctp, sa, sa-ctp or sa-ran; not with auto",
    ),
    PROJECTION,
];

const UNBALANCED_KL: &[Parameter] = &[
    COST_WEIGHT,
    Parameter::optional("epsilon", Number, "Added to each marginal inside the divergence").or("0"),
    Parameter::optional("rule", Word, "Screen with gap, gap-ctp, ell or ell-ctp; not with auto"),
    PROJECTION,
];

const SUM_OF_NORMS: &[Parameter] = &[
    Parameter::required("lambda", Number, "The weight λ of both kernels"),
    Parameter::optional(
        "theta",
        Number,
        "Penalise the marginals with this weight θ, not enforce them",
    ),
    Parameter::optional("row_weight", Number, "A factor on the row kernel").or("1"),
    Parameter::optional("col_weight", Number, "A factor on the column kernel").or("1"),
    Parameter::optional("kernel_width", Number, "Kernels from points are exp(-distance² / width²)")
        .or("1"),
    Parameter::optional("neighbours", Count, "Build kernels from so many nearest neighbours only"),
    Parameter::optional("seed", Count, "The seed of the stochastic method").or("0"),
];

const ORDER: &[Parameter] = &[Parameter::optional(
    "order",
    Cells,
    "The pinned entries, as row and column from 0, the largest first",
)];

impl Kind {
    /// What it is, in a line.
    pub fn summary(self) -> &'static str {
        match self {
            Self::Exact => "Minimise <C, P>",
            Self::Entropic => "Minimise <C, P> + η Σ P log P",
            Self::Screenkhorn => "Sinkhorn's dual with floors, on a budget of rows and columns",
            Self::Lpl1 => "Entropic transport with the non-convex class penalty",
            Self::L1l2 => "Entropic transport with the convex class penalty",
            Self::GroupSparse => "A squared penalty and a sparse class penalty",
            Self::UnbalancedL2 => "Minimise λ <C, T> plus half the squared errors of the marginals",
            Self::UnbalancedKl => "Minimise λ <C, T> plus the KL divergences of the marginals",
            Self::SumOfNorms => "Draw similar rows, and similar columns, of the plan together",
            Self::OrderConstrained => "Exact transport in which given entries are the largest",
        }
    }

    /// All that it takes beside a method and a tolerance.
    pub fn parameters(self) -> &'static [Parameter] {
        match self {
            Self::Exact => &[],
            Self::Entropic => &[ETA],
            Self::Screenkhorn => &[ETA, ROW_BUDGET, COLUMN_BUDGET],
            Self::Lpl1 => LPL1,
            Self::L1l2 => &[ETA, CLASS_WEIGHT],
            Self::GroupSparse => GROUP_SPARSE,
            Self::UnbalancedL2 => UNBALANCED_L2,
            Self::UnbalancedKl => UNBALANCED_KL,
            Self::SumOfNorms => SUM_OF_NORMS,
            Self::OrderConstrained => ORDER,
        }
    }

    /// The names of its methods, `auto` first.
    pub fn methods(self) -> Vec<&'static str> {
        macro_rules! names {
            ($module:ident) => {
                $module::Method::ALL.iter().map(|method| method.name()).collect()
            };
        }
        match self {
            Self::Exact => vec!["auto"],
            Self::Entropic => names!(entropic),
            Self::Screenkhorn => names!(screenkhorn),
            Self::Lpl1 => [names!(entropic), vec!["screenkhorn", "screenkhorn-lbfgsb"]].concat(),
            Self::L1l2 => names!(l1l2),
            Self::GroupSparse => names!(group_sparse),
            Self::UnbalancedL2 => vec!["auto", "fista", "cd", "lbfgsb"],
            Self::UnbalancedKl => vec!["auto", "mm", "lbfgsb"],
            Self::SumOfNorms => names!(sum_of_norms),
            Self::OrderConstrained => names!(order),
        }
    }
}
