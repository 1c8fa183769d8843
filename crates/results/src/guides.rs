//! The lines and bands across a panel: those that it asks for, and the paper's claimed speed-ups.

use ot_records::error::Result;
use ot_records::{Row, Statistic};

use crate::Table;
use crate::layout::{Claim, Layout, Origin, Panel, Place};
use crate::verdicts::claimed;

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Direction {
    Horizontal,
    Vertical,
}

pub(crate) struct Guide {
    pub(crate) direction: Direction,
    pub(crate) value: f64,
    /// Where it ends, if it is a band.
    pub(crate) end: Option<f64>,
    pub(crate) label: String,
}

/// Those that a panel asks for, in the facet that has these rows.
pub(crate) fn written(panel: &Panel, rows: &Table) -> Result<Vec<Guide>> {
    let median = |rows: &Table, column: &str| Statistic::Median.of(&rows.numbers(column));
    let mut guides = Vec::new();
    for spec in &panel.guides {
        let number = |place: &Place| match place {
            Place::Number(number) => Some(*number),
            Place::Column(column) => median(rows, column),
        };
        let place = spec.x.as_ref().or(spec.y.as_ref()).and_then(number);
        let factor = match &spec.times {
            Some(filter) => median(&rows.filter(filter)?, &panel.y[0]),
            None => Some(1.0),
        };
        let Some((place, factor)) = place.zip(factor) else { continue };
        let direction = if spec.x.is_some() { Direction::Vertical } else { Direction::Horizontal };
        let end = spec.to.as_ref().and_then(number).map(|end| end * factor);
        guides.push(Guide { direction, value: place * factor, end, label: spec.label.clone() });
    }
    Ok(guides)
}

/// The speed-ups that an item's claims give for what the facet `key` of its panel shows.
pub(crate) fn of_claims(layout: &Layout, item: &str, panel: &Panel, key: &Row) -> Vec<Guide> {
    let is_shown = |claim: &&Claim| {
        let measure = &claim.measure;
        let is_plotted = measure.from == panel.from
            && measure.value.iter().all(|column| panel.y.contains(column));
        let is_its_claim = claim.item == item && claim.origin == Origin::Paper;
        is_its_claim && is_plotted && measure.over.is_none() && measure.filter.may_accept(key)
    };
    let mut guides = Vec::new();
    for claim in layout.claims.iter().filter(is_shown) {
        let Some(claimed) = claimed(layout, claim) else { continue };
        let whose = if layout.is_paper() { "paper" } else { "claimed" };
        let label =
            format!("{whose}: {}", claimed.words(&claim.measure).trim_end_matches(" times"));
        let end = Some(claimed.most).filter(|&most| claimed.least < most);
        guides.push(Guide { direction: Direction::Horizontal, value: claimed.least, end, label });
    }
    guides
}
