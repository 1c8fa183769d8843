//! One page across all the result folders in a folder.

use std::path::Path;

use super::claims::tally;
use super::page::{Block, Cell, Inline, Page, SIGNATURE, address};
use super::speeds;
use crate::columns::is_speedup;
use crate::error::Result;
use crate::files::write_file;
use crate::plot::Speeds;
use crate::store::{ItemFiles, Manifest, SPEED_CLAIMS, Scale, result_folders};
use crate::verdicts::Verdict;
use crate::{Row, Table, note};

/// The name of the picture of all speed claims.
const ALL_SPEEDS: &str = "index.speed";

pub fn write_index(out: &Path) -> Result<()> {
    let mut folders = result_folders(out);
    folders.retain(|folder| folder != out);
    let rows: Vec<Vec<Cell>> = folders
        .iter()
        .map(|folder| row(folder).unwrap_or_else(|_| row_without_report(folder)))
        .collect();
    let header = ["Report", "Main claim", "Paper", "Measured", "Verdict", "All the paper's claims"]
        .map(String::from)
        .into();
    let meanings = Verdict::ALL
        .map(|verdict| vec![vec![Inline::Verdict(verdict)], vec![verdict.meaning().into()]]);
    let mut papers: Vec<Speeds> =
        folders.iter().filter_map(|folder| speeds_of(folder).ok().flatten()).collect();
    papers.sort_by_key(|paper| paper.rows.is_empty());
    let picture = speeds::write(out, ALL_SPEEDS, &papers)?;
    let opening = picture.as_ref().map(|picture| Block::Picture {
        id: ALL_SPEEDS,
        description: speeds::TITLE,
        picture,
    });
    let blocks = [
        Block::Paragraph(vec!["Each report has every claim with its rule, and the figures, tables and settings behind it.".into()]),
        Block::Table { header, rows, prose: true },
        Block::Heading("How to read a verdict".into(), "verdicts".into()),
        Block::Table { header: vec!["Verdict".into(), "Meaning".into()], rows: meanings.into(), prose: true },
    ];
    let page =
        Page { title: "Results".into(), blocks: opening.into_iter().chain(blocks).collect() };
    for (path, text) in
        [(out.join("index.html"), page.html()), (out.join("index.md"), page.markdown())]
    {
        if std::fs::read(&path)
            .is_ok_and(|existing| !String::from_utf8_lossy(&existing).contains(SIGNATURE))
        {
            note!("warning: {} is not ours, so it is left as it is", path.display());
        } else {
            write_file(&path, text)?;
        }
    }
    Ok(())
}

/// A paper that claims no speed-up gets a heading that says so.
fn speeds_of(folder: &Path) -> Result<Option<Speeds>> {
    let manifest = Manifest::read(folder)?;
    let layout = manifest.layout(folder)?;
    if let Ok(table) = Table::read_csv(&ItemFiles::new(folder, SPEED_CLAIMS).csv) {
        let heading = format!("{} ({} scale)", layout.title, manifest.scale.name());
        return Ok(Some(Speeds { heading, rows: table.rows() }));
    }
    let has_speeds = layout
        .claims
        .iter()
        .flat_map(|claim| &claim.measure.value)
        .any(|column| is_speedup(column));
    let heading = format!("{}: it claims no speed-up", layout.title);
    Ok((!has_speeds && !layout.citation.is_empty()).then_some(Speeds { heading, rows: Vec::new() }))
}

fn name_of(folder: &Path) -> String {
    folder.file_name().unwrap_or_default().to_string_lossy().into_owned()
}

fn row(folder: &Path) -> Result<Vec<Cell>> {
    let manifest = Manifest::read(folder)?;
    let layout = manifest.layout(folder)?;
    let claims = Table::read_csv(&folder.join("claims.csv"))?.rows();
    let verdict = |claim: &Row| Verdict::named(claim.text("verdict")?);
    // Folders of the first release have no origins.
    let papers: Vec<&Row> = claims
        .iter()
        .filter(|own| own.text("origin").is_none_or(|origin| origin == "paper"))
        .collect();
    let headline =
        layout.claims.iter().position(|claim| claim.headline).and_then(|k| claims.get(k));
    let main = |column: &str| {
        headline.and_then(|claim| claim.text(column)).map(Inline::from).into_iter().collect()
    };
    let link =
        Inline::Link(layout.title.clone(), format!("{}/report.html", address(&name_of(folder))));
    let is_changed = manifest.scale == Scale::Paper && !manifest.reductions.is_empty();
    let changed = if is_changed { ", with changes" } else { "" };
    Ok(vec![
        vec![link, Inline::Aside(format!("{} scale{changed}", manifest.scale.name()))],
        main("claim"),
        main("paper"),
        main("measured"),
        headline
            .and_then(verdict)
            .map_or_else(|| main("verdict"), |known| vec![Inline::Verdict(known)]),
        vec![if papers.is_empty() {
            "none".into()
        } else {
            tally(papers.iter().copied().filter_map(verdict)).into()
        }],
    ])
}

/// For a run that has not ended, or the folder of a newer release.
fn row_without_report(folder: &Path) -> Vec<Cell> {
    let advice = Inline::Aside(
        "no report that this program can read; `experiments report` draws one or says why not"
            .into(),
    );
    let mut row = vec![Vec::new(); 6];
    row[0] = vec![name_of(folder).into(), advice];
    row
}
