//! How a solve ended.

use crate::macros::named_enum;

named_enum! {
    /// How a valid run ended.
    pub enum Status as "status" {
        /// The returned point meets the stopping rule.
        Converged = "converged",
        /// No plan meets the constraints.
        Infeasible = "infeasible",
        /// The iteration limit came first.
        IterationLimit = "iteration-limit",
        /// The time limit came first.
        TimeLimit = "time-limit",
        /// The method can make no more progress in double precision.
        Stalled = "stalled",
        /// The caller asked to stop.
        Cancelled = "cancelled",
    }
}

impl Status {
    /// Whether an outer loop must end too.
    pub(crate) fn interrupts(self) -> bool {
        matches!(self, Self::TimeLimit | Self::Cancelled)
    }
}
