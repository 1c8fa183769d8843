//! Where, how and with which settings an experiment was run.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};
use serde_json::Value;

use super::inputs::Inputs;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Default, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Scale {
    Smoke,
    #[default]
    Quick,
    Paper,
}

impl Scale {
    pub const ALL: [Self; 3] = [Self::Smoke, Self::Quick, Self::Paper];

    pub fn name(self) -> &'static str {
        match self {
            Self::Smoke => "smoke",
            Self::Quick => "quick",
            Self::Paper => "paper",
        }
    }
}

#[derive(Clone, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub struct Machine {
    pub cpu: String,
    pub simd: String,
    pub threads: usize,
}

/// How an experiment differs from the paper's in what can change a claim's answer.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Change {
    /// For each column, those of the paper's values that were not run.
    pub left_out: BTreeMap<String, Vec<Value>>,
    /// The settings that the scale has replaced.
    pub reduced: Vec<String>,
    /// The settings and data sections that the user has replaced.
    pub altered: Vec<String>,
}

/// All that a manifest says of the run of one experiment.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Provenance {
    pub commit: String,
    pub scale: Scale,
    pub seed: u64,
    #[serde(flatten)]
    pub machine: Machine,
    pub data: Inputs,
    /// The config's entries for the experiment and its data.
    pub config: toml::Table,
    /// How it differs from its full form, in words.
    pub reduction: Option<String>,
    pub change: Change,
}
