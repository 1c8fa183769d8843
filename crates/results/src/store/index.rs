//! The manifest's index of cells and columns, by which a folder describes itself.

use std::collections::BTreeSet;

use ot_records::Row;
use serde::{Deserialize, Serialize};

use super::provenance::Provenance;
use crate::files::digest;
use crate::layout::KnownColumns;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Experiment {
    pub name: String,
    pub kind: String,
    /// The fingerprint of the code that computes its cells.
    pub code: String,
    pub timed: bool,
    /// Every column that its rows can have.
    pub columns: BTreeSet<String>,
    pub settings: Vec<Setting>,
    /// In a published folder, the run that it comes from.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub provenance: Option<Provenance>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Setting {
    /// The columns that all its rows share.
    pub parameters: Row,
    /// The data sections that it reads.
    pub data: Vec<String>,
    /// The id of each trial's cell.
    pub cells: Vec<String>,
    /// For cells of format 1, which do not say so themselves: whether chance has a part in them.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub random: bool,
}

/// One setting and trial, with all the methods that are compared on it.
#[derive(Clone, Copy)]
pub struct Cell<'e> {
    pub experiment: &'e Experiment,
    pub setting: &'e Setting,
    pub trial: usize,
}

impl Experiment {
    pub fn cells(&self) -> impl Iterator<Item = Cell<'_>> {
        self.settings.iter().flat_map(move |setting| {
            (0..setting.cells.len()).map(move |trial| Cell { experiment: self, setting, trial })
        })
    }

    /// The data sections that its settings read.
    pub fn data_sections(&self) -> Vec<&str> {
        let sections = self.settings.iter().flat_map(|setting| &setting.data);
        Vec::from_iter(sections.map(String::as_str).collect::<BTreeSet<_>>())
    }

    /// The names of its contenders.
    pub(crate) fn contenders(&self) -> Vec<&str> {
        self.data_sections().into_iter().filter_map(|name| name.strip_prefix("solvers.")).collect()
    }

    pub fn known_columns(&self) -> KnownColumns<'_> {
        KnownColumns { names: &self.columns, may_have_more: !self.contenders().is_empty() }
    }

    /// Adds the cells of one setting. Each of the `settings` that has a single value becomes a column, and
    /// `describe` gives all that a trial's rows depend on.
    pub fn add(
        &mut self,
        case: Option<&str>,
        settings: &serde_json::Value,
        data: Vec<String>,
        trials: usize,
        describe: impl Fn(usize) -> serde_json::Value,
    ) {
        let mut parameters = Row::new().with("case", case);
        let all = settings.as_object().into_iter().flatten();
        for (key, value) in all.filter(|(_, value)| !value.is_array() && !value.is_object()) {
            parameters.set(key, value.clone());
            self.columns.insert(key.clone());
        }
        let id = |trial| digest(describe(trial).to_string().as_bytes())[..24].to_owned();
        let cells = (0..trials).map(id).collect();
        self.settings.push(Setting { parameters, data, cells, random: false });
    }
}

impl<'e> Cell<'e> {
    pub fn id(self) -> &'e str {
        &self.setting.cells[self.trial]
    }

    pub fn parameters(self) -> Row {
        self.setting.parameters.clone().with("trial", self.trial)
    }
}
