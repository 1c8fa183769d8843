//! Users' own comparisons, for any of the ten problems.

mod adaptation;
mod images;
mod language;
mod methods;
mod parameters;
mod peers;
mod workloads;

use ot_records::settings::values::Count;
use ot_solvers::Control;

use crate::study::Kind;

pub(super) const KINDS: &[Kind] =
    &[methods::METHODS, adaptation::ADAPTATION, images::IMAGES, peers::PEERS, language::LANGUAGE];

fn limited<'c>(control: &Control<'c>, limit: Option<Count>) -> Control<'c> {
    limit.map_or(*control, |limit| control.max_iterations(limit.0))
}
