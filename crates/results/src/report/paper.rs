//! The report of one config: verdicts first, then each figure and table, then the run.

use std::collections::BTreeSet;

use super::claims::Section;
use super::drawn::{Drawn, MAX_ROWS, Report};
use super::grid::{Form, Grid};
use super::page::{Block, Cell, Inline, Page};
use super::speeds;
use crate::Facet;
use crate::plot::Note;
use crate::store::{PICTURE_ENDINGS, SPEED_CLAIMS};
use crate::text::counted;
use crate::theme::Theme;

pub(super) fn page<'r>(report: &'r Report) -> Page<'r> {
    let Report { layout, manifest, judgements, .. } = report;
    let mut blocks = Vec::new();
    if !layout.citation.is_empty() {
        blocks.push(Block::Paragraph(vec![layout.citation.clone().into()]));
    }
    let changed = if manifest.reductions.is_empty() {
        ""
    } else {
        "; each item says how it differs from the full config"
    };
    blocks.push(Block::Paragraph(vec![
        format!("Run at the {} scale with seed {}{changed}.", manifest.scale.name(), manifest.seed)
            .into(),
    ]));
    blocks.extend(report.mixed_cpus().map(Block::Warning));
    if let Some(picture) = &report.speeds {
        blocks.push(Block::Picture { id: SPEED_CLAIMS, description: speeds::TITLE, picture });
        blocks.push(Block::Paragraph(links(SPEED_CLAIMS, &["csv", "svg", "pdf"])));
    }
    for section in Section::all(judgements.iter()) {
        blocks.extend(section.overview(&manifest.items));
    }
    for drawn in &report.drawn {
        blocks.extend(item_blocks(report, drawn));
    }

    blocks.push(Block::Heading("The run".into(), "run".into()));
    let cpus = report.cpus();
    let machine = if cpus.is_empty() { manifest.machine.cpu.clone() } else { cpus.join(" and ") };
    let text = format!(
        "ot-repro {} at commit {}, on {machine} ({}, {}). Bands, whiskers and brackets are 95% bootstrap intervals over three or more trials, and bold is the best of the methods. A line is wider where others lie on it. Details:",
        manifest.version,
        manifest.commit,
        manifest.machine.simd,
        counted(manifest.machine.threads, "thread")
    );
    blocks.push(Block::Paragraph(vec![
        text.into(),
        Inline::Link("manifest.json".into(), "manifest.json".into()),
    ]));
    let data = manifest
        .data
        .0
        .iter()
        .filter(|(_, input)| input.set.is_some() || !input.files.is_empty())
        .map(|(name, input)| {
            let files =
                input.files.iter().map(|(file, _)| file.as_str()).collect::<Vec<_>>().join(", ");
            let remarks = [
                input.note.clone(),
                input.stand_in.as_ref().map(|label| format!("Stand-in: {label}")),
                input.missing.as_ref().map(|why| format!("Absent: {why}")),
            ];
            vec![
                vec![name.clone().into()],
                std::iter::once(files.into())
                    .chain(remarks.into_iter().flatten().map(Inline::Aside))
                    .collect(),
                vec![input.credit.clone().unwrap_or_default().into()],
            ]
        });
    let rows: Vec<Vec<Cell>> = data.collect();
    if !rows.is_empty() {
        blocks.push(Block::Table {
            header: ["Input", "Files", "Credit"].map(String::from).into(),
            rows,
            prose: true,
        });
    }
    Page { title: layout.title.clone(), blocks }
}

fn item_blocks<'r>(report: &Report, drawn: &'r Drawn) -> Vec<Block<'r>> {
    let layout = report.layout;
    let Drawn { id, item, .. } = *drawn;
    let mut blocks = vec![Block::Heading(item.title.clone(), id.to_owned())];
    let notes = drawn.notes(layout, report.manifest);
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
    let remarks = notes.iter().filter(|note| matches!(note, Note::Remark(_)));
    let remarks = remarks.map(|note| Inline::Aside(note.text().to_owned()));
    let caption = std::iter::once(item.caption.trim().into());
    blocks.push(Block::Paragraph(caption.chain(links(id, &endings)).chain(remarks).collect()));

    let mut settings = Vec::new();

    for experiment in report.manifest.experiments_for(layout, &[id]) {
        let table = report
            .manifest
            .entry("experiments", &experiment.name)
            .and_then(toml::Value::as_table)
            .into_iter()
            .flatten();
        settings.push(format!(
            "{}: {}",
            experiment.name,
            table.map(|(key, value)| format!("{key} = {value}")).collect::<Vec<_>>().join(", ")
        ));
        blocks.extend(report.manifest.reductions.get(&experiment.name).map(|how| {
            Block::Warning(format!(
                "The experiment {} differs from the paper scale: {how}.",
                experiment.name
            ))
        }));
        let names: BTreeSet<&String> =
            experiment.settings.iter().flat_map(|setting| &setting.data).collect();
        settings.extend(names.into_iter().filter_map(|name| {
            Some(format!("{name}: {}", report.manifest.data.0.get(name)?.note.as_ref()?))
        }));
    }
    let own = report.judgements.iter().filter(|judgement| judgement.claim.item == id);
    blocks.extend(Section::all(own).iter().map(Section::details));
    blocks.push(Block::Details("Settings".into(), settings));
    blocks.extend(numbers_beside(&layout.theme, &drawn.facets));
    blocks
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
        panel
            .series
            .iter()
            .chain(panel.along.as_ref().or(panel.x.as_ref()))
            .for_each(|name| add(&mut keys, name));
        panel.y.iter().chain(&panel.beside).for_each(|name| add(&mut values, name));
        rows.extend(own.iter().filter_map(|row| {
            Some(row.clone().with(row.text("quantity")?, row.get("value").clone()))
        }));
    }
    let form = Form { keys: &keys, values: &values, spec: None };
    (1..=MAX_ROWS)
        .contains(&rows.len())
        .then(|| Block::Folded("Numbers".into(), Box::new(Grid::new(theme, &form, &rows).block())))
}

fn links(id: &str, endings: &[&str]) -> Vec<Inline> {
    endings
        .iter()
        .map(|ending| format!("{id}.{ending}"))
        .map(|file| Inline::Link(file.clone(), file))
        .collect()
}
