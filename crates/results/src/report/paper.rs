//! The report of one config: verdicts first, then each figure and table, then the run.

use std::collections::BTreeSet;

use super::drawn::{Drawn, Report};
use super::page::{Block, Cell, Inline, Page};
use crate::judgement::Judgement;
use crate::text::significant;
use crate::theme::Theme;
use crate::verdict::Verdict;
use crate::{Facet, Row};

/// Longer tables are only in their CSV.
const MAX_ROWS: usize = 400;

pub(super) fn page<'r>(report: &'r Report) -> Page<'r> {
    let Report { layout, manifest, judgements, .. } = report;
    let mut blocks = Vec::new();
    if !layout.citation.is_empty() {
        blocks.push(Block::Paragraph(vec![layout.citation.clone().into()]));
    }
    let reduced =
        if manifest.reductions.is_empty() { "" } else { "; each item says what was reduced" };
    blocks.push(Block::Paragraph(vec![
        format!("Run at the {} scale with seed {}{reduced}.", manifest.scale.name(), manifest.seed)
            .into(),
    ]));
    blocks.extend(mixed_cpus(report).map(Block::Warning));
    if !judgements.is_empty() {
        blocks.push(Block::Heading("Verdicts".into(), "verdicts".into()));
        blocks.push(Block::Paragraph(vec![
            tally(judgements.iter().map(|judgement| judgement.verdict)).into(),
            Inline::Link("claims.csv".into(), "claims.csv".into()),
        ]));
        let item = |id: &String| {
            if manifest.items.contains(id) {
                Inline::Link(id.clone(), format!("#{id}"))
            } else {
                id.clone().into()
            }
        };
        let (main, others): (Vec<_>, Vec<_>) =
            judgements.iter().partition(|judgement| judgement.claim.headline);
        let rows = main
            .into_iter()
            .chain(others)
            .map(|judgement| {
                let main = judgement.claim.headline.then(|| Inline::Aside("main claim".into()));
                let place = std::iter::once(item(&judgement.claim.item)).chain(main).collect();
                [vec![place], claim_cells(judgement, judgement.verdict == Verdict::NotComparable)]
                    .concat()
            })
            .collect();
        blocks.push(Block::Table {
            header: ["Item", "Claim", "Paper", "Measured", "Verdict"].map(String::from).into(),
            rows,
            prose: true,
        });
    }
    for drawn in &report.drawn {
        blocks.extend(item_blocks(report, drawn));
    }

    blocks.push(Block::Heading("The run".into(), "run".into()));
    let cpus = report.cpus();
    let machine = if cpus.is_empty() { manifest.machine.cpu.clone() } else { cpus.join(" and ") };
    let text = format!(
        "ot-repro {} at commit {}, on {machine} ({}, {} threads). Bands, whiskers and brackets are 95% bootstrap intervals over three or more trials; series with whiskers are set slightly apart. A line is wider where others lie on it. Details:",
        manifest.version, manifest.commit, manifest.machine.simd, manifest.machine.threads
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
            header: ["Data", "Files", "Credit"].map(String::from).into(),
            rows,
            prose: true,
        });
    }
    Page { title: layout.title.clone(), blocks }
}

/// Such as `3 reproduced, 1 partly.`
pub(super) fn tally(verdicts: impl Iterator<Item = Verdict> + Clone) -> String {
    let counts = Verdict::ALL
        .into_iter()
        .map(|verdict| (verdicts.clone().filter(|&other| other == verdict).count(), verdict));
    counts
        .filter(|&(count, _)| count > 0)
        .map(|(count, verdict)| format!("{count} {}", verdict.name()))
        .collect::<Vec<_>>()
        .join(", ")
        + "."
}

pub(super) fn mixed_cpus(report: &Report) -> Option<String> {
    let cpus = report.cpus();
    (cpus.len() > 1).then(|| {
        format!(
            "Cells were timed on different CPUs ({}). Each ratio comes from one of them, but the seconds pool them; the raw tables name each row's CPU.",
            cpus.join("; ")
        )
    })
}

fn claim_cells(
    Judgement { claim, measured, verdict, note }: &Judgement,
    with_note: bool,
) -> Vec<Cell> {
    let note = with_note.then(|| Inline::Aside(note.clone()));
    vec![
        std::iter::once(claim.claim.clone().into()).chain(note).collect(),
        vec![claim.paper.clone().into(), Inline::Aside(claim.source.clone())],
        vec![measured.clone().into()],
        vec![Inline::Verdict(*verdict)],
    ]
}

fn item_blocks<'r>(report: &Report, drawn: &'r Drawn) -> Vec<Block<'r>> {
    let layout = report.layout;
    let Drawn { id, item, .. } = *drawn;
    let rows = drawn.rows();
    let mut blocks = vec![Block::Heading(item.title.clone(), id.to_owned())];
    let stand_ins: BTreeSet<&str> = rows.iter().filter_map(|row| row.text("stand_in")).collect();
    blocks.extend(
        stand_ins
            .into_iter()
            .map(|label| format!("Stand-in: {label}."))
            .chain(drawn.gaps())
            .map(Block::Warning),
    );
    if let Some(Ok(png)) = &drawn.picture {
        blocks.push(Block::Picture {
            file: format!("{id}.png"),
            description: item.title.clone(),
            png,
        });
    }
    for (spec, rows) in item.tables.iter().zip(&drawn.tables).filter(|(_, rows)| !rows.is_empty()) {
        blocks.extend(
            (!spec.title.is_empty()).then(|| Block::Paragraph(vec![spec.title.clone().into()])),
        );
        let digits = spec.digits.map_or(3, |digits| digits.0.min(17));
        blocks.push(number_table(
            &layout.theme,
            &spec.rows,
            &spec.values,
            digits,
            &rows[..rows.len().min(MAX_ROWS)],
        ));
        blocks.extend((rows.len() > MAX_ROWS).then(|| {
            Block::Warning(format!(
                "Only {MAX_ROWS} of {} rows are shown; the CSV has all.",
                rows.len()
            ))
        }));
    }
    let link = (!rows.is_empty()).then(|| Inline::Link(format!("{id}.csv"), format!("{id}.csv")));
    blocks
        .push(Block::Paragraph(std::iter::once(item.caption.trim().into()).chain(link).collect()));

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
    let rows: Vec<Vec<Cell>> = report
        .judgements
        .iter()
        .filter(|judgement| judgement.claim.item == id)
        .map(|judgement| claim_cells(judgement, true))
        .collect();
    if !rows.is_empty() {
        blocks.push(Block::Table {
            header: ["Claim", "Paper", "Measured", "Verdict"].map(String::from).into(),
            rows,
            prose: true,
        });
    }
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
    (1..=MAX_ROWS).contains(&rows.len()).then(|| {
        Block::Folded("Numbers".into(), Box::new(number_table(theme, &keys, &values, 3, &rows)))
    })
}

fn number_table<'r>(
    theme: &Theme,
    keys: &[String],
    values: &[String],
    digits: usize,
    rows: &[Row],
) -> Block<'r> {
    let with_paper = values.iter().flat_map(|name| [name.clone(), format!("paper_{name}")]);
    let columns: Vec<String> = keys
        .iter()
        .cloned()
        .chain(with_paper)
        .filter(|column| rows.iter().any(|row| !row.get(column).is_null()))
        .collect();
    let name = |column: &String| {
        column
            .strip_prefix("paper_")
            .map_or(theme.label(column).to_owned(), |ours| format!("Paper: {}", theme.label(ours)))
    };
    let cell = |row: &Row, column: &String| {
        let value = row.get(column);
        let shown =
            value.as_f64().filter(|_| value.is_f64() && !keys.contains(column)).map_or_else(
                || theme.show(value),
                |number| {
                    significant(
                        number,
                        if column.starts_with("paper_") { digits.max(4) } else { digits },
                    )
                },
            );
        let interval = row
            .number(&format!("{column}_low"))
            .zip(row.number(&format!("{column}_high")))
            .filter(|(low, high)| low != high);
        std::iter::once(shown.into())
            .chain(interval.map(|(low, high)| {
                Inline::Aside(format!(
                    "[{}, {}]",
                    significant(low, digits),
                    significant(high, digits)
                ))
            }))
            .collect()
    };
    Block::Table {
        header: columns.iter().map(name).collect(),
        rows: rows
            .iter()
            .map(|row| columns.iter().map(|column| cell(row, column)).collect())
            .collect(),
        prose: false,
    }
}
