//! A cell, the smallest piece of work that is stored whole, and what a study may use to compute it.

mod context;
mod data;
mod row;
mod timing;

use std::collections::BTreeMap;
use std::sync::Arc;
use std::time::Duration;

use sha2::{Digest, Sha256};

pub(crate) use context::{Context, Draw};
pub(crate) use data::{DataCache, DataSpec};
pub(crate) use row::Row;
pub(crate) use timing::{Timing, timed_columns};

use crate::studies::{Kind, Study};

/// A fingerprint of the code that computes cells.
pub(crate) const CODE: &str = env!("OT_CODE");

/// One setting and trial, with all the methods that are compared on it.
pub(crate) struct Cell {
    /// Changes with anything in the config that can change the rows.
    pub(crate) id: String,
    pub(crate) kind: &'static Kind,
    pub(crate) study: Arc<dyn Study>,
    pub(crate) data: Arc<BTreeMap<String, DataSpec>>,
    /// The columns that all its rows share.
    pub(crate) parameters: Row,
    pub(crate) seed: u64,
    pub(crate) trial: usize,
    pub(crate) timing: Option<Timing>,
    pub(crate) time_limit: Option<Duration>,
}

impl Cell {
    pub(crate) fn identify(description: &serde_json::Value) -> String {
        digest(description.to_string().as_bytes())[..24].to_owned()
    }
}

/// SHA-256 in hexadecimal.
pub(crate) fn digest(bytes: &[u8]) -> String {
    Sha256::digest(bytes).iter().map(|byte| format!("{byte:02x}")).collect()
}
