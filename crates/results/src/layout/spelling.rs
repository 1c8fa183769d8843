//! The values that conditions ask for, so that a misspelt one can be pointed out.

use serde_json::Value;

use super::Layout;
use crate::filter::{Condition, Filter};

/// One value of a `where`, `minus` or `over`.
pub struct Asked<'l> {
    /// Its keys in the config.
    pub place: Vec<String>,
    pub experiment: &'l str,
    pub column: &'l str,
    pub value: &'l Value,
}

impl Layout {
    pub fn asked_values(&self) -> Vec<Asked<'_>> {
        let mut asked = Vec::new();
        for (id, item) in &self.items {
            let list = if item.panels.is_empty() { "tables" } else { "panels" };
            for (k, (from, filter)) in item.sources().enumerate() {
                asked.extend(values(&["items", id, list, &k.to_string(), "where"], from, filter));
            }
        }
        for (k, listed) in self.paper_values.iter().enumerate() {
            let place = ["paper_values", &k.to_string(), "where"];
            asked.extend(listed.from.iter().flat_map(|from| values(&place, from, &listed.filter)));
        }
        for (k, claim) in self.claims.iter().enumerate() {
            let measure = &claim.measure;
            let filters = [
                ("where", Some(&measure.filter)),
                ("minus", measure.minus.as_ref()),
                ("over", measure.over.as_ref()),
            ];
            for (key, filter) in
                filters.into_iter().filter_map(|(key, filter)| Some((key, filter?)))
            {
                let place = ["claims", &k.to_string(), "measure", key];
                asked.extend(values(&place, &measure.from, filter));
            }
        }
        asked
    }
}

fn values<'l>(place: &[&str], experiment: &'l str, filter: &'l Filter) -> Vec<Asked<'l>> {
    let mut asked = Vec::new();
    for (column, condition) in &filter.0 {
        let Condition::OneOf(values) = condition else { continue };
        let place: Vec<String> =
            place.iter().map(|&key| key.to_owned()).chain([column.clone()]).collect();
        asked.extend(values.iter().map(|value| Asked {
            place: place.clone(),
            experiment,
            column,
            value,
        }));
    }
    asked
}
