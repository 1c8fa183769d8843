//! What a run's data sections stood for.

use std::collections::{BTreeMap, BTreeSet};

use ot_records::text::shell_word;
use serde::{Deserialize, Serialize};

/// What a data section stood for in a run.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Input {
    pub set: Option<String>,
    /// Each file's name and SHA-256.
    pub files: Vec<(String, String)>,
    pub credit: Option<String>,
    pub note: Option<String>,
    pub stand_in: Option<String>,
    /// Why the set is absent.
    pub missing: Option<String>,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Inputs(pub BTreeMap<String, Input>);

/// The command that gets these sets.
pub fn fetch_command<'s>(sets: impl IntoIterator<Item = &'s str>) -> String {
    let program = if std::env::var_os("CARGO").is_some() {
        "cargo run -p experiments --"
    } else {
        "experiments"
    };
    let names: Vec<String> = sets.into_iter().map(shell_word).collect();
    format!("{program} data fetch {}", names.join(" "))
}

impl Inputs {
    fn of<'a>(&'a self, sections: &'a [String]) -> impl Iterator<Item = (&'a String, &'a Input)> {
        sections.iter().filter_map(|name| self.0.get_key_value(name))
    }

    /// The absent sets among these sections.
    pub fn lacking<'a>(&'a self, sections: &'a [String]) -> impl Iterator<Item = &'a Input> {
        self.of(sections).map(|(_, input)| input).filter(|input| input.missing.is_some())
    }

    pub fn checksums(&self, sections: &[String]) -> BTreeMap<String, Vec<String>> {
        let of_files =
            |input: &Input| input.files.iter().map(|(_, checksum)| checksum.clone()).collect();
        self.of(sections).map(|(name, input)| (name.clone(), of_files(input))).collect()
    }

    pub fn stand_in(&self, sections: &[String]) -> Option<String> {
        let labels: BTreeSet<&str> =
            self.of(sections).filter_map(|(_, input)| input.stand_in.as_deref()).collect();
        (!labels.is_empty()).then(|| Vec::from_iter(labels).join("; "))
    }
}
