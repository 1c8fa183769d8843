//! Writing a result folder's tables, figures, claims and report from its stored cells.

mod claims;
mod contenders;
mod drawn;
mod fitting;
mod grid;
mod index;
mod item;
mod latex;
mod notation;
mod opening;
mod page;
mod paper;
mod speeds;
mod terminal;

use std::collections::BTreeMap;
use std::path::Path;

use rayon::prelude::*;

pub use index::write_index;

use crate::collected::{Collected, Reason};
use crate::files::{remove, write_file};
use crate::layout::Layout;
use crate::store::{Folder, ItemFiles, Manifest, SPEED_CLAIMS};
use crate::theme::Theme;
use crate::verdicts::judge;
use crate::{Table, plot};
use drawn::{Drawn, Note, Report};
use ot_records::error::{Error, Result, contain};
use ot_records::text::unknown;
use ot_records::variants::Variant;
use ot_records::{Row, note};

/// What a folder's results lack.
#[derive(Default)]
pub struct Shortfall {
    /// Cells that failed, and pictures that could not be drawn.
    pub failed: usize,
    pub skipped: usize,
    pub not_run: usize,
}

/// Who asks for the outputs.
#[derive(Clone, Copy, PartialEq)]
pub enum Occasion {
    /// A run, which has just computed or tried every cell.
    Run,
    /// `report`, for which the existing outputs may be all that is left of some cells.
    Redraw,
}

/// Writes everything for the manifest's items, and prints a summary. `reference` are the rows of the reference run's
/// `index.speed.csv`, which a report shows beside its own.
pub fn publish(
    layout: &Layout,
    manifest: &Manifest,
    folder: &Folder,
    occasion: Occasion,
    reference: &[Row],
) -> Result<Shortfall> {
    let _lock = folder.lock("outputs")?;
    // A published folder has its own machines, and may be the reference run itself.
    let reference = if manifest.is_published() { &[] } else { reference };
    let mut collected = BTreeMap::<&str, Collected>::new();
    for experiment in manifest.experiments_for(layout, &manifest.items) {
        let run = Collected::new(experiment, manifest, folder)?;
        match collected.get_mut(experiment.name.as_str()) {
            Some(first) => first.elsewhere.push(run),
            None => drop(collected.insert(&experiment.name, run)),
        }
    }
    let items = layout.items.par_iter().filter(|(id, _)| manifest.items.contains(id));
    let mut drawn: Vec<Drawn> =
        items.map(|(id, item)| Drawn::new(layout, id, item, &collected)).collect::<Result<_>>()?;
    if occasion == Occasion::Redraw {
        refuse_losses(&drawn, &folder.path)?;
    }
    folder.protect_other_files(manifest, layout)?;
    // The manifest goes first, so that no output is ever beside an older one.
    manifest.write(&folder.path)?;
    let plotted = drawn.iter().flat_map(|drawn| &drawn.facets).flat_map(|facet| &facet.rows);
    let theme = layout
        .theme
        .with_methods(&plotted.filter_map(|row| row.text("method")).collect::<Vec<_>>());
    drawn.par_iter_mut().try_for_each(|drawn| {
        write_item(&drawn.notes(layout), &theme, drawn, &folder.path, occasion)
    })?;

    let judged = layout.claims.par_iter().map(|claim| {
        let rows = collected.get(claim.measure.from.as_str());
        judge(layout, claim, rows.filter(|_| manifest.items.contains(&claim.item)))
    });
    let judgements: Vec<_> = judged.collect();
    claims::table(&judgements)?.write_csv(&folder.path.join("claims.csv"))?;
    let shown =
        judgements.iter().filter(|judgement| manifest.items.contains(&judgement.claim.item));
    let rows = speeds::rows(shown, reference);
    let speeds = speeds::write(&folder.path, SPEED_CLAIMS, speeds::TITLE, &rows, &rows)?;
    let report =
        Report { layout, manifest, collected: &collected, drawn, judgements, speeds, reference };

    let page = paper::page(&report);
    write_file(&folder.path.join("report.html"), page.html())?;
    write_file(&folder.path.join("report.md"), page.markdown())?;
    terminal::summarise(&report, &folder.path);
    warn_of_unmatched_words(&report);
    contenders::warn_of_unreported_columns(&report);

    let absent = || collected.values().flat_map(|collected| &collected.absent);
    let count = |is: fn(&Reason) -> bool| absent().filter(|absent| is(&absent.reason)).count();
    let undrawn = report.drawn.iter().filter(|drawn| matches!(drawn.picture, Some(Err(_))));
    Ok(Shortfall {
        failed: count(|reason| matches!(reason, Reason::Failed(_))) + undrawn.count(),
        skipped: count(|reason| matches!(reason, Reason::NoData(..))),
        not_run: count(|reason| *reason == Reason::NotRun),
    })
}

/// An error if an item's outputs were drawn from cells that are no longer there.
fn refuse_losses(drawn: &[Drawn], folder: &Path) -> Result<()> {
    let is_missing = |row: &&Row| row.text("status") == Some("not run");
    let has_lost_cells = |drawn: &&Drawn| {
        let files = ItemFiles::new(folder, drawn.id);
        let missing = drawn.raw.iter().filter(is_missing).count();
        let missing_before = || match Table::read_csv(&files.raw) {
            // Cells that were skipped then may only be waiting for their turn now.
            Ok(raw) => raw
                .values("status")
                .iter()
                .filter(|status| *status == "not run" || *status == "skipped")
                .count(),
            Err(_) => 0,
        };
        missing > 0
            && (files.csv.exists() || files.pictures[0].exists())
            && missing > missing_before()
    };
    let ids: Vec<&str> = drawn.iter().filter(has_lost_cells).map(|drawn| drawn.id).collect();
    if ids.is_empty() {
        return Ok(());
    }
    Err(Error::Run(format!(
        "{}: cells of {} are missing or damaged since they were drawn, so nothing was changed; run the config again, or merge what is left with --out",
        folder.display(),
        ids.join(", ")
    )))
}

fn write_item(
    notes: &[Note],
    theme: &Theme,
    drawn: &mut Drawn,
    folder: &Path,
    occasion: Occasion,
) -> Result<()> {
    let (item, files) = (drawn.item, ItemFiles::new(folder, drawn.id));
    let withdraw = |path: &Path| if occasion == Occasion::Run { remove(path) } else { Ok(()) };
    Table::new(&std::mem::take(&mut drawn.raw))?.write_csv(&files.raw)?;
    let rows = drawn.rows();
    if rows.is_empty() {
        return files.of_item(item).iter().try_for_each(|path| withdraw(path));
    }
    let table = Table::new(&rows)?;
    let mut columns = table.columns();
    for name in &item.csv_columns {
        columns.extend((!columns.contains(&name.as_str())).then_some(name.as_str()));
    }
    Table::with_columns(&columns, &rows)?.write_csv(&files.csv)?;

    if item.panels.is_empty() {
        let notes: Vec<&str> = notes.iter().map(Note::text).collect();
        return write_file(&files.tex, latex::document(item, &drawn.grids(theme), &notes));
    }
    // The numbers are safe by now, whatever happens to the picture.
    let picture = contain(|| plot::figure(theme, item, &drawn.facets));
    match drawn.picture.insert(picture) {
        Ok(picture) => files.write_picture(picture.files()),
        Err(_) => files.pictures.iter().try_for_each(|path| withdraw(path)),
    }
}

/// Only the rows can tell which words a study writes, so these slips cannot be found before the run.
fn warn_of_unmatched_words(Report { layout, manifest, collected, .. }: &Report) {
    for asked in layout.asked_values() {
        let Some(word) = asked.value.as_str() else { continue };
        let Some(rows) = collected.get(asked.experiment).filter(|rows| rows.absent.is_empty())
        else {
            continue;
        };
        let words = rows.table.words(asked.column);
        let is_reduced_away = manifest
            .reductions
            .get(asked.experiment)
            .is_some_and(|how| how.contains(&format!("\"{word}\"")));
        if !words.is_empty()
            && !words.iter().any(|known| known == word || Variant::of(known).solver == word)
            && !is_reduced_away
        {
            note!(
                "warning: {}: no row has it: {}",
                asked.place.join("."),
                unknown("value", word, words)
            );
        }
    }
}
