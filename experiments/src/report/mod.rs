//! Writing a result folder's tables, figures, claims and report from its stored cells.

mod index;
mod page;
mod paper;
mod terminal;

use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;

use rayon::prelude::*;

pub(crate) use index::write_index;

use crate::cell::Row;
use crate::config::{Config, Item};
use crate::failure::{Failure, Result, contain};
use crate::output::write_file;
use crate::plot;
use crate::results::{
    Absent, Collected, Facet, Judgement, Reason, Table, facets, judge, table_rows,
};
use crate::run::{Folder, Manifest};

pub(crate) const CLAIM_COLUMNS: [&str; 6] =
    ["item", "claim", "paper", "measured", "verdict", "note"];

/// What became of one figure or table.
struct Drawn<'r> {
    id: &'r str,
    item: &'r Item,
    facets: Vec<Facet<'r>>,
    /// The rows of each of its tables.
    tables: Vec<Vec<Row>>,
    picture: Option<Result<Vec<u8>>>,
    absent: Vec<&'r Absent>,
}

impl Drawn<'_> {
    fn rows(&self) -> Vec<Row> {
        let titled = self.tables.iter().zip(&self.item.tables).flat_map(|(rows, spec)| {
            let title = Row::new()
                .with("table", Some(spec.title.as_str()).filter(|title| !title.is_empty()));
            rows.iter().map(move |row| title.clone().and(row))
        });
        self.facets.iter().flat_map(|facet| facet.rows.iter().cloned()).chain(titled).collect()
    }
}

/// A config's results, ready to be shown.
struct Report<'r> {
    config: &'r Config,
    manifest: &'r Manifest,
    collected: &'r BTreeMap<&'r str, Collected>,
    drawn: Vec<Drawn<'r>>,
    judgements: Vec<Judgement<'r>>,
}

impl Report<'_> {
    /// The processors on which its cells were timed.
    fn cpus(&self) -> Vec<&str> {
        let all = self.collected.values().flat_map(|collected| &collected.cpus);
        Vec::from_iter(all.map(String::as_str).collect::<BTreeSet<_>>())
    }
}

/// What a folder's results lack.
#[derive(Default)]
pub(crate) struct Shortfall {
    /// Cells that failed, and pictures that could not be drawn.
    pub(crate) failed: usize,
    pub(crate) skipped: usize,
    pub(crate) not_run: usize,
}

/// Writes everything for the manifest's items, and prints a summary.
pub(crate) fn publish(config: &Config, manifest: &Manifest, folder: &Folder) -> Result<Shortfall> {
    let _lock = folder.lock("outputs")?;
    let shown: Vec<&str> = manifest.items.iter().map(String::as_str).collect();
    let mut collected = BTreeMap::new();
    for experiment in config.experiments_for(&shown) {
        collected.insert(experiment.name.as_str(), Collected::new(experiment, manifest, folder)?);
    }
    let items = config.items.par_iter().filter(|(id, _)| shown.contains(&id.as_str()));
    let drawn = items
        .map(|(id, item)| write_item(config, id, item, &collected, &folder.path))
        .collect::<Result<_>>()?;
    let judged = config.claims.iter().map(|claim| {
        judge(
            config,
            claim,
            collected
                .get(claim.measure.from.as_str())
                .filter(|_| shown.contains(&claim.item.as_str())),
        )
    });
    let report = Report {
        config,
        manifest,
        collected: &collected,
        drawn,
        judgements: judged.collect::<Result<_>>()?,
    };

    let claim_row = |Judgement { claim, measured, verdict, note }: &Judgement| {
        let cells = [
            &claim.item,
            &claim.claim,
            &format!("{} ({})", claim.paper, claim.source),
            measured,
            verdict.name(),
            note,
        ];
        CLAIM_COLUMNS
            .iter()
            .zip(cells)
            .fold(Row::new(), |row, (column, cell)| row.with(column, cell))
    };
    Table::with_columns(
        &CLAIM_COLUMNS,
        &report.judgements.iter().map(claim_row).collect::<Vec<_>>(),
    )?
    .write_csv(&folder.path.join("claims.csv"))?;
    let page = paper::page(&report);
    write_file(&folder.path.join("report.html"), page.html())?;
    write_file(&folder.path.join("report.md"), page.markdown())?;
    manifest.write(&folder.path)?;
    terminal::summarise(&report, &folder.path);

    let count = |is: fn(&Reason) -> bool| {
        collected
            .values()
            .flat_map(|collected| &collected.absent)
            .filter(|absent| is(&absent.reason))
            .count()
    };
    Ok(Shortfall {
        failed: count(|reason| matches!(reason, Reason::Failed(_)))
            + report.drawn.iter().filter(|drawn| matches!(drawn.picture, Some(Err(_)))).count(),
        skipped: count(|reason| matches!(reason, Reason::NoData(..))),
        not_run: count(|reason| *reason == Reason::NotRun),
    })
}

fn write_item<'r>(
    config: &'r Config,
    id: &'r str,
    item: &'r Item,
    collected: &'r BTreeMap<&str, Collected>,
    folder: &Path,
) -> Result<Drawn<'r>> {
    let mut drawn = Drawn {
        id,
        item,
        facets: Vec::new(),
        tables: Vec::new(),
        picture: None,
        absent: Vec::new(),
    };
    for panel in &item.panels {
        drawn.facets.extend(facets(config, panel, &collected[panel.from.as_str()].table)?);
    }
    for spec in &item.tables {
        drawn.tables.push(table_rows(config, spec, &collected[spec.from.as_str()].table)?);
    }
    let mut raw = Vec::new();
    for (name, experiment) in collected {
        let filters: Vec<_> =
            item.sources().filter(|(from, _)| from == name).map(|(_, filter)| filter).collect();
        drawn.absent.extend(
            experiment.absent.iter().filter(|absent| {
                filters.iter().any(|filter| filter.may_accept(&absent.parameters))
            }),
        );
        if !filters.is_empty() {
            raw.extend(
                experiment.raw.iter().map(|row| Row::new().with("experiment", *name).and(row)),
            );
        }
    }

    let [csv, png, raw_csv] = item_files(folder, id);
    Table::new(&raw)?.write_csv(&raw_csv)?;
    let rows = drawn.rows();
    if rows.is_empty() { remove(&csv) } else { Table::new(&rows)?.write_csv(&csv) }?;
    // The numbers are safe by now, whatever happens to the picture.
    drawn.picture = (!drawn.facets.is_empty()).then(|| {
        contain(|| {
            plot::figure(config, &item.title, item.columns.map(|count| count.0), &drawn.facets)
        })
    });
    if let Some(Ok(bytes)) = &drawn.picture { write_file(&png, bytes) } else { remove(&png) }?;
    Ok(drawn)
}

fn item_files(folder: &Path, id: &str) -> [std::path::PathBuf; 3] {
    [
        folder.join(format!("{id}.csv")),
        folder.join(format!("{id}.png")),
        folder.join("raw").join(format!("{id}.csv")),
    ]
}

/// Removes an item's outputs, which no longer match the manifest. Its cells stay.
pub(crate) fn withdraw(folder: &Path, id: &str) -> Result<()> {
    item_files(folder, id).iter().try_for_each(|path| remove(path))
}

fn remove(path: &Path) -> Result<()> {
    std::fs::remove_file(path).or_else(|error| {
        if error.kind() == std::io::ErrorKind::NotFound {
            Ok(())
        } else {
            Err(Failure::io(path)(error))
        }
    })
}

/// What an item lacks, in a sentence for each cause.
fn gaps(drawn: &Drawn) -> Vec<String> {
    let mut causes = BTreeMap::<String, usize>::new();
    let sets: BTreeSet<&str> = drawn
        .absent
        .iter()
        .flat_map(
            |absent| if let Reason::NoData(sets, _) = &absent.reason { &sets[..] } else { &[] },
        )
        .map(String::as_str)
        .collect();
    for absent in &drawn.absent {
        let cause = match &absent.reason {
            Reason::Failed(message) => format!("failed: {message}"),
            Reason::NoData(..) => format!(
                "skipped for lack of data; get it with: {}",
                crate::run::fetch_command(sets.iter().copied())
            ),
            Reason::NotRun => "not run yet".to_owned(),
        };
        *causes.entry(cause).or_default() += 1;
    }
    let sentences = causes.into_iter().map(|(cause, count)| {
        format!("{count} {} {cause}", if count == 1 { "cell" } else { "cells" })
    });
    sentences
        .chain(drawn.picture.iter().filter_map(|picture| {
            Some(format!("its picture could not be drawn: {}", picture.as_ref().err()?))
        }))
        .collect()
}
