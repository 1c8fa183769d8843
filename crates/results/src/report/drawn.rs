//! A config's results, ready to be shown.

use std::collections::{BTreeMap, BTreeSet};

use crate::collected::{Absent, Collected, Reason};
use crate::error::Result;
use crate::judgement::Judgement;
use crate::layout::{Item, Layout};
use crate::store::{Manifest, fetch_command};
use crate::summary::{facets, table_rows};
use crate::{Facet, Row};

/// What became of one figure or table.
pub(super) struct Drawn<'r> {
    pub(super) id: &'r str,
    pub(super) item: &'r Item,
    pub(super) facets: Vec<Facet<'r>>,
    /// The rows of each of its tables.
    pub(super) tables: Vec<Vec<Row>>,
    /// The rows of its experiments.
    pub(super) raw: Vec<Row>,
    pub(super) picture: Option<Result<Vec<u8>>>,
    pub(super) absent: Vec<&'r Absent>,
}

impl<'r> Drawn<'r> {
    /// Its numbers, without the picture.
    pub(super) fn new(
        layout: &'r Layout,
        id: &'r str,
        item: &'r Item,
        collected: &'r BTreeMap<&str, Collected>,
    ) -> Result<Self> {
        let mut drawn = Self {
            id,
            item,
            facets: Vec::new(),
            tables: Vec::new(),
            raw: Vec::new(),
            picture: None,
            absent: Vec::new(),
        };
        for panel in &item.panels {
            drawn.facets.extend(facets(layout, panel, &collected[panel.from.as_str()].table)?);
        }
        for spec in &item.tables {
            drawn.tables.push(table_rows(layout, spec, &collected[spec.from.as_str()].table)?);
        }
        for (name, experiment) in collected {
            let filters: Vec<_> =
                item.sources().filter(|(from, _)| from == name).map(|(_, filter)| filter).collect();
            let is_wanted = |absent: &&Absent| {
                filters.iter().any(|filter| filter.may_accept(&absent.parameters))
            };
            drawn.absent.extend(experiment.absent.iter().filter(is_wanted));
            if !filters.is_empty() {
                drawn.raw.extend(
                    experiment.raw.iter().map(|row| Row::new().with("experiment", *name).and(row)),
                );
            }
        }
        Ok(drawn)
    }

    pub(super) fn rows(&self) -> Vec<Row> {
        let titled = self.tables.iter().zip(&self.item.tables).flat_map(|(rows, spec)| {
            let title = Row::new()
                .with("table", Some(spec.title.as_str()).filter(|title| !title.is_empty()));
            rows.iter().map(move |row| title.clone().and(row))
        });
        self.facets.iter().flat_map(|facet| facet.rows.iter().cloned()).chain(titled).collect()
    }

    /// What it lacks, in a sentence for each cause.
    pub(super) fn gaps(&self) -> Vec<String> {
        let mut sets = BTreeSet::new();
        for absent in &self.absent {
            if let Reason::NoData(own, _) = &absent.reason {
                sets.extend(own.iter().map(String::as_str));
            }
        }
        let mut causes = BTreeMap::<String, usize>::new();
        for absent in &self.absent {
            let cause = match &absent.reason {
                Reason::Failed(message) => format!("failed: {message}"),
                Reason::MethodFailed(message) => format!("had a method that failed, {message}"),
                Reason::NoData(..) => format!(
                    "skipped for lack of data; get it with: {}",
                    fetch_command(sets.iter().copied())
                ),
                Reason::NotRun => "not run yet".to_owned(),
            };
            *causes.entry(cause).or_default() += 1;
        }
        let sentence = |(cause, count)| {
            format!("{count} {} {cause}", if count == 1 { "cell" } else { "cells" })
        };
        let mut gaps: Vec<String> = causes.into_iter().map(sentence).collect();
        if let Some(Err(error)) = &self.picture {
            gaps.push(format!("its picture could not be drawn: {error}"));
        }
        gaps
    }
}

pub(super) struct Report<'r> {
    pub(super) layout: &'r Layout,
    pub(super) manifest: &'r Manifest,
    pub(super) collected: &'r BTreeMap<&'r str, Collected>,
    pub(super) drawn: Vec<Drawn<'r>>,
    pub(super) judgements: Vec<Judgement<'r>>,
}

impl Report<'_> {
    /// The processors on which its cells were timed.
    pub(super) fn cpus(&self) -> Vec<&str> {
        let all = self.collected.values().flat_map(|collected| &collected.cpus);
        Vec::from_iter(all.map(String::as_str).collect::<BTreeSet<_>>())
    }
}
