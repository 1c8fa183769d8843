//! How an experiment differs from the paper's.

use std::collections::BTreeMap;

use serde::Deserialize;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Aspect {
    Data,
    Model,
    Generator,
    Grid,
    Budget,
    Solver,
}

#[derive(Debug, Default, Deserialize)]
pub struct Departures {
    /// Where it does something else than the paper, so that the paper's claims cannot be judged on it.
    #[serde(default)]
    pub departures: BTreeMap<Aspect, String>,
    /// Where it fills in what the paper leaves open, or reaches the same result by another way.
    #[serde(default)]
    pub choices: BTreeMap<Aspect, String>,
}

impl Departures {
    pub(crate) const NONE: &Self = &Self { departures: BTreeMap::new(), choices: BTreeMap::new() };

    pub(crate) fn departure_sentences(&self) -> impl Iterator<Item = String> {
        sentences("Not the paper's", &self.departures)
    }

    pub(crate) fn choice_sentences(&self) -> impl Iterator<Item = String> {
        sentences("Our choice of", &self.choices)
    }

    pub(crate) fn sentences(&self) -> impl Iterator<Item = String> {
        self.departure_sentences().chain(self.choice_sentences())
    }
}

fn sentences(lead: &str, texts: &BTreeMap<Aspect, String>) -> impl Iterator<Item = String> {
    texts.iter().map(move |(aspect, text)| {
        let aspect = format!("{aspect:?}").to_lowercase();
        format!("{lead} {aspect}: {}.", text.trim().trim_end_matches('.'))
    })
}
