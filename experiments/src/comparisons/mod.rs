//! The general kinds of experiment, which users write configs for.

mod adaptation;
mod convergence;
mod image_pairs;
mod images;
mod inputs;
mod lineup;
mod methods;
mod parameters;
mod peers;
mod scatter;

use ot_records::settings::values::Count;
use ot_solvers::Control;

use crate::study::{Kind, SettingType};

impl SettingType for ot_solvers::Metric {}
impl SettingType for ot_solvers::named::Kind {}

/// Their fingerprint, which covers every solver and the contenders' judge.
pub(crate) const CODE: &str = env!("OT_CODE_comparisons");

pub(crate) const KINDS: &[Kind] = &[
    methods::METHODS,
    convergence::CONVERGENCE,
    adaptation::ADAPTATION,
    images::IMAGES,
    peers::PEERS,
    scatter::SCATTER,
];

fn limited<'c>(control: &Control<'c>, limit: Option<Count>) -> Control<'c> {
    limit.map_or(*control, |limit| control.max_iterations(limit.0))
}
