//! The columns that several kinds have, with what `experiments kinds` says of them.

pub(crate) struct Column {
    pub(super) name: &'static str,
    pub(super) meaning: &'static str,
}

pub(crate) const fn column(name: &'static str, meaning: &'static str) -> Column {
    Column { name, meaning }
}

pub(crate) const METHOD: Column = column("method", "The method");
pub(crate) const ITERATIONS: Column = column("iterations", "Its iterations");
pub(crate) const WORK: Column =
    column("work", "The matrix entries that it visited, by its own count");
pub(crate) const MARGINAL_ERROR: Column =
    column("marginal_error", "The L1 distance of the plan's row and column sums from the weights");
pub(crate) const ACCURACY: Column =
    column("accuracy", "The share of the target or test points that get the right label");
pub(crate) const GAP: Column = column("gap", "The duality gap that the solver certifies");
pub(crate) const DECIMATION: Column =
    column("decimation", "Screenkhorn keeps one point in so many");
pub(crate) const SIDE: Column = column("side", "Whether a point is of the source or the target");
pub(crate) const SERIES: Column = column("series", "What a mark is part of");
pub(crate) const SHARED_SHARE: Column =
    column("shared_share", "The share of the baseline's time that no skipping can save");
pub(crate) const CLASS: Column = column("class", "A point's class");
pub(crate) const SELF_REPORTED: Column = column(
    "self_reported",
    "The columns that a contender has filled itself, and that we have not measured",
);

/// Of the kinds that compute a config's `[measures]`.
pub(super) const MEASURED: &[Column] = &[column("measure_failure", "Why a measure has no value")];

/// What the runner adds to any study's rows.
pub(super) const COMMON: &[Column] = &[
    column("case", "The name of the case"),
    column("trial", "The trial, from 0"),
    column("status", "How the run ended"),
    column("message", "Why it failed or was skipped"),
    column("stand_in", "The label of data that replace the paper's"),
    column("cpu", "The processor that computed the cell"),
];

pub(super) const DRAWN: &[Column] = &[
    column("mark", "The shape that the row draws"),
    column("x", "Its horizontal place"),
    column("y", "Its vertical place"),
    column("x2", "Where a segment ends, horizontally"),
    column("y2", "The same, vertically"),
    column("value", "A segment's strength, or the value of a heat map"),
    column("text", "A word that is drawn"),
];

pub(super) const TIMED: &[Column] = &[
    METHOD,
    ITERATIONS,
    WORK,
    column("seconds", "The median time of a solve"),
    column("round_seconds", "That time in each round"),
    column("disturbed_seconds", "For how long other work had the processor meanwhile"),
];

/// Of a plan that is held to a tolerance, as that of a contender is.
pub(super) const JUDGED: &[Column] = &[
    METHOD,
    MARGINAL_ERROR,
    column("given_tolerance", "The loosest tolerance at which a contender was accurate enough"),
    column("transport_cost", "<C, P>"),
    column("objective", "The problem's objective at the plan"),
    column("objective_error", "That less the best objective"),
    column("objective_gap", "The size of that error, which is never negative"),
    column("violation", "The mass by which the plan breaks the constraints"),
    column("plan_error", "Its L1 distance from the best plan"),
    column("reached", "Whether it is as accurate as the tolerance asks"),
    SELF_REPORTED,
];
