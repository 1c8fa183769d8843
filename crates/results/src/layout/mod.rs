//! What a config wants shown: its items, the paper's numbers and its claims.

mod claims;
mod departures;
mod items;
mod look;
mod panel_kind;
mod references;
mod revisions;
mod spelling;

use std::collections::{BTreeMap, BTreeSet};

use serde::Deserialize;
use serde_json::Value;

pub use claims::{Claim, Comparison, Measure, Origin, Question, Sentence, Stated};
pub use departures::Departures;
pub use items::{AxisScale, Best, GuideSpec, Item, Panel, PaperValues, Place, TableSpec};
pub use look::LegendPlace;
pub use panel_kind::PanelKind;
pub(crate) use panel_kind::{Abscissa, Summary};
pub use spelling::Asked;

use crate::filter::Condition;
use crate::theme::Theme;
use items::CHECKPOINT;
use ot_records::settings::{Fault, typed};

/// The columns of each experiment.
pub type Columns<'c> = BTreeMap<&'c str, KnownColumns<'c>>;

pub struct KnownColumns<'c> {
    pub names: &'c BTreeSet<String>,
    /// Whether it has contenders, whose own columns only a run can show.
    pub may_have_more: bool,
}

/// The keys of a config that a layout reads.
pub const KEYS: [&str; 10] = [
    "title",
    "citation",
    "labels",
    "colors",
    "markers",
    "dashes",
    "units",
    "items",
    "paper_values",
    "claims",
];

#[derive(Deserialize)]
struct Sections {
    title: String,
    #[serde(default)]
    citation: String,
    items: toml::Table,
    #[serde(default)]
    paper_values: Vec<PaperValues>,
    #[serde(default)]
    claims: Vec<Claim>,
    #[serde(default)]
    experiments: BTreeMap<String, Departures>,
}

pub struct Layout {
    pub title: String,
    pub citation: String,
    pub theme: Theme,
    pub items: Vec<(String, Item)>,
    pub paper_values: Vec<PaperValues>,
    pub claims: Vec<Claim>,
    departures: BTreeMap<String, Departures>,
}

impl Layout {
    /// Reads its sections of a config, and checks what they name.
    pub fn new(config: &toml::Table, columns: &Columns) -> Result<Self, Fault> {
        let Sections { title, citation, items, paper_values, mut claims, experiments } =
            typed(config.clone(), &[])?;
        claims.extend(revisions::earlier_readings(config)?);
        let item = |(id, value): (String, toml::Value)| {
            Ok((id.clone(), typed(value, &[]).map_err(|fault| fault.within(&["items", &id]))?))
        };
        let mut items: Vec<(String, Item)> =
            items.into_iter().map(item).collect::<Result<_, Fault>>()?;
        for panel in items.iter_mut().flat_map(|(_, item)| &mut item.panels) {
            if columns
                .get(panel.from.as_str())
                .is_some_and(|known| known.names.contains(CHECKPOINT))
            {
                panel.follow_checkpoints();
            }
        }
        let theme = typed(config.clone(), &[])?;
        let layout =
            Self { title, citation, theme, items, paper_values, claims, departures: experiments };
        references::check(&layout, columns)?;
        Ok(layout)
    }

    /// Whether it reproduces a paper, and is not a user's own comparison.
    pub fn is_paper(&self) -> bool {
        !self.citation.is_empty()
    }

    /// What its experiments are before a scale or a user changes them.
    pub fn full_form(&self) -> &'static str {
        if self.is_paper() { "the paper scale" } else { "the full scale" }
    }

    pub(crate) fn departures_of(&self, experiment: &str) -> &Departures {
        self.departures.get(experiment).unwrap_or(Departures::NONE)
    }

    /// The paper's number for a column, under conditions for each of which `holds` is true.
    pub(crate) fn paper_value(
        &self,
        from: &str,
        column: &str,
        mut holds: impl FnMut(&str, &Condition) -> bool,
    ) -> Option<&Value> {
        let listed = self
            .paper_values
            .iter()
            .filter(|table| table.from.iter().any(|name| name == from) && table.value == column);
        listed
            .flat_map(PaperValues::entries)
            .find(|(filter, _)| filter.0.iter().all(|(name, condition)| holds(name, condition)))
            .map(|(_, value)| value)
    }

    /// The items that `--only` names, each with its `-more` and its `-contest`, or all.
    pub fn select(&self, only: &[String]) -> Vec<&str> {
        let is_named = |id: &str| only.iter().any(|name| name.eq_ignore_ascii_case(id));
        let wanted = |id: &&str| {
            let mut stems =
                ["", "-more", "-contest"].into_iter().filter_map(|end| id.strip_suffix(end));
            only.is_empty() || stems.any(is_named)
        };
        self.items.iter().map(|(id, _)| id.as_str()).filter(wanted).collect()
    }

    /// The experiments behind these items and their claims.
    pub fn experiments_for(&self, items: &[impl AsRef<str>]) -> BTreeSet<&str> {
        let is_wanted = |id: &str| items.iter().any(|item| item.as_ref() == id);
        let drawn =
            self.items.iter().filter(|(id, _)| is_wanted(id)).flat_map(|(_, item)| item.sources());
        let judged = self.claims.iter().filter(|claim| is_wanted(&claim.item));
        drawn.map(|(from, _)| from).chain(judged.map(|claim| claim.measure.from.as_str())).collect()
    }
}
