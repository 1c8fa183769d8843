//! From stored rows to verdicts: a claim's measure, its interval, its rule, and the words for them.

mod decision;
mod judgement;
mod measure;
mod reading;
mod rehearsal;
mod remarks;
mod rule;
mod selection;
#[cfg(test)]
mod tests;
mod verdict;

pub(crate) use judgement::{Judgement, judge};
pub(crate) use rehearsal::claimed;
pub use rehearsal::{Rehearsal, check_examples, rehearse};
pub use verdict::Verdict;
