//! The part of a report that shows one figure or table.

use super::drawn::{Drawn, MAX_ROWS, Note, Report};
use super::grid::{Form, Grid};
use super::page::{Block, Inline};
use crate::Facet;
use crate::store::PICTURE_ENDINGS;
use crate::theme::Theme;

pub(super) fn blocks<'r>(report: &Report, drawn: &'r Drawn) -> Vec<Block<'r>> {
    let layout = report.layout;
    let Drawn { id, item, .. } = *drawn;
    let mut blocks = vec![Block::Heading(item.title.clone(), id.to_owned())];
    let notes = drawn.notes(layout);
    let warnings = notes.iter().filter(|note| matches!(note, Note::Warning(_)));
    blocks.extend(
        warnings.map(|note| note.text().to_owned()).chain(drawn.gaps()).map(Block::Warning),
    );
    let mut endings = Vec::from_iter((!drawn.rows().is_empty()).then_some("csv"));
    if let Some(Ok(picture)) = &drawn.picture {
        blocks.push(Block::Picture { id, description: &item.title, picture });
        endings.extend(&PICTURE_ENDINGS[1..]);
    }
    let grids = drawn.grids(&layout.theme);
    for (title, grid) in &grids {
        blocks.extend((!title.is_empty()).then(|| Block::Paragraph(vec![(*title).into()])));
        blocks.push(grid.block());
    }
    endings.extend((!grids.is_empty()).then_some("tex"));
    let caption = std::iter::once(item.caption.trim().into());
    blocks.push(Block::Paragraph(caption.chain(links(id, &endings)).collect()));

    let remarks = notes.iter().filter(|note| matches!(note, Note::Remark(_)));
    let lines = remarks.map(|note| note.text().to_owned()).chain(settings(report, id));
    blocks.push(Block::Folded("Settings".into(), vec![Block::List(lines.collect())]));
    blocks.extend(numbers_beside(&layout.theme, &drawn.facets));
    blocks
}

/// For each run of the item's experiments: its settings, how they differ from the full ones, and notes on its data.
fn settings(report: &Report, id: &str) -> Vec<String> {
    let Report { layout, manifest, .. } = report;
    let mut lines = Vec::new();
    for experiment in manifest.experiments_for(layout, &[id]) {
        let (name, run) = (&experiment.name, manifest.provenance(experiment));
        let table = run.config.get("experiments").and_then(|all| all.get(name)?.as_table());
        let keys: Vec<String> =
            table.into_iter().flatten().map(|(key, value)| format!("{key} = {value}")).collect();
        let label = match experiment.provenance {
            Some(_) => {
                format!(" (commit {:.7}, seed {}, {})", run.commit, run.seed, run.machine.cpu)
            }
            None => String::new(),
        };
        lines.push(format!("{name}{label}: {}", keys.join(", ")));
        lines.extend(run.reduction.map(|how| {
            format!("The experiment {name} differs from {}: {how}.", layout.full_form())
        }));
        let notes = run.data.0.iter().filter_map(|(name, data)| Some((name, data.note.as_ref()?)));
        lines.extend(notes.map(|(name, note)| format!("{name}: {note}")));
    }
    lines
}

/// The plotted values with the columns that their panels put beside them.
fn numbers_beside<'r>(theme: &Theme, facets: &[Facet]) -> Option<Block<'r>> {
    let (mut keys, mut values, mut rows) = (vec!["panel".to_owned()], Vec::new(), Vec::new());
    let add = |list: &mut Vec<String>, name: &String| {
        if !list.contains(name) {
            list.push(name.clone());
        }
    };
    for Facet { panel, rows: own, .. } in
        facets.iter().filter(|facet| !facet.panel.beside.is_empty())
    {
        panel.series.iter().chain(panel.point_keys()).for_each(|name| add(&mut keys, name));
        panel.y.iter().chain(&panel.beside).for_each(|name| add(&mut values, name));
        rows.extend(own.iter().filter_map(|row| {
            Some(row.clone().with(row.text("quantity")?, row.get("value").clone()))
        }));
    }
    let form = Form { keys: &keys, values: &values, spec: None, shows_intervals: true };
    (1..=MAX_ROWS)
        .contains(&rows.len())
        .then(|| Block::Folded("Numbers".into(), vec![Grid::new(theme, &form, &rows).block()]))
}

pub(super) fn links(id: &str, endings: &[&str]) -> Vec<Inline> {
    let files = endings.iter().map(|ending| format!("{id}.{ending}"));
    files.map(|file| Inline::Link(file.clone(), file)).collect()
}
