//! From stored rows to answers: a claim's measure, its interval, its rule, and the words for them.

mod answer;
mod case;
mod changes;
mod decision;
mod judgement;
mod measure;
mod reading;
mod rehearsal;
mod remarks;
mod rule;
mod selection;
mod span;
#[cfg(test)]
mod tests;
mod verdict;

pub(crate) use answer::Answer;
pub(crate) use case::judge;
pub(crate) use judgement::{Judgement, Outcome};
pub(crate) use rehearsal::claimed;
pub use rehearsal::{Rehearsal, check_examples, rehearse};
pub use verdict::Verdict;
