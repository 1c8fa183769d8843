//! The report of one config: the five answers, the main figure, every claim, the other items, and the run.

use std::collections::BTreeSet;

use ot_records::text::counted;

use super::claims::Section;
use super::drawn::Report;
use super::page::{Block, Content, Inline, Page};
use super::{item, opening, speeds};
use crate::store::SPEED_CLAIMS;

pub(super) fn page<'r>(report: &'r Report) -> Page<'r> {
    let Report { layout, manifest, judgements, .. } = report;
    let replies = opening::replies(report).into_iter();
    let mut blocks: Vec<Block> =
        replies.map(|reply| Block::Reply(reply.question, reply.lines)).collect();
    blocks.extend(report.timing_warnings().into_iter().map(Block::Warning));

    let main_claims = layout.claims.iter().filter(|claim| claim.headline);
    let mut main_items = main_claims.flat_map(|claim| claim.figure.iter().chain([&claim.item]));
    let main = main_items.find_map(|id| {
        report.drawn.iter().find(|drawn| drawn.id == id && !drawn.rows().is_empty())
    });
    let mut figures: Vec<Vec<Block>> =
        Vec::from_iter(main.map(|drawn| item::blocks(report, drawn)));
    if let Some(picture) = &report.speeds {
        let speeds = vec![
            Block::Heading(speeds::TITLE.into(), "the.speeds".into()),
            Block::Picture { id: SPEED_CLAIMS, description: speeds::TITLE, picture },
            Block::Paragraph(item::links(SPEED_CLAIMS, &["csv", "svg", "pdf"])),
        ];
        // A main result that is a table comes after the picture.
        let has_picture = main.is_some_and(|drawn| drawn.picture.is_some());
        figures.insert(usize::from(has_picture), speeds);
    }
    blocks.extend(figures.into_iter().flatten());
    for section in Section::all(layout, judgements.iter()) {
        blocks.extend(section.blocks(&manifest.items));
    }
    for drawn in report.drawn.iter().filter(|drawn| main.is_none_or(|main| main.id != drawn.id)) {
        blocks.extend(item::blocks(report, drawn));
    }
    blocks.extend(the_run(report));
    Page { title: layout.title.clone(), blocks }
}

fn the_run<'r>(report: &Report) -> Vec<Block<'r>> {
    let Report { layout, manifest, .. } = report;
    let mut blocks = vec![Block::Heading("The run".into(), "run".into())];
    blocks
        .extend(layout.is_paper().then(|| Block::Paragraph(vec![layout.citation.clone().into()])));
    let scale = manifest.scale_in_words(layout);
    let scale =
        if scale.ends_with("scale") { format!("at the {scale}") } else { format!("with {scale}") };
    let mut text = format!("Run {scale}, by ot-repro {}", manifest.version);
    let mut runs = BTreeSet::new();
    for collected in report.collected.values().flat_map(|collected| collected.runs()) {
        let run = &collected.provenance;
        let cpus = Vec::from_iter(collected.cpus.iter().map(String::as_str));
        let cpu = if cpus.is_empty() { run.machine.cpu.clone() } else { cpus.join(" and ") };
        runs.insert(format!(
            "at commit {} with seed {}, on {cpu} ({})",
            run.commit, run.seed, run.machine.simd
        ));
    }
    text += &format!(" {}", Vec::from_iter(runs).join(", and "));
    if !manifest.is_published() {
        text += &format!(" with {}", counted(manifest.machine.threads, "thread"));
    }
    if !manifest.reductions.is_empty() {
        text += ". Each item's settings say how it differs from the full config";
    }
    text += ". Bands, whiskers and brackets are 95% intervals over three or more trials, and bold is the best of the methods. A line is wider where others lie on it. Details:";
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
    let rows: Vec<Vec<Content>> = data.collect();
    if !rows.is_empty() {
        blocks.push(Block::Table {
            header: ["Input", "Files", "Credit"].map(String::from).into(),
            rows,
            prose: true,
        });
    }
    blocks
}
