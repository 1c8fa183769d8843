//! One page across all the result folders in a folder.

use std::path::Path;

use super::page::{Block, Cell, Inline, Page, SIGNATURE, address};
use super::paper::tally;
use crate::failure::Result;
use crate::output::{note, write_file};
use crate::results::{Table, Verdict};
use crate::run::{Manifest, result_folders};

pub(crate) fn write_index(out: &Path) -> Result<()> {
    // A folder that cannot be read, such as a newer release's, is only left off the list.
    let rows: Vec<Vec<Cell>> = result_folders(out)
        .iter()
        .filter(|folder| *folder != out)
        .filter_map(|folder| row(folder))
        .collect();
    let header = ["Report", "Main claim", "Paper", "Measured", "Verdict", "All claims"]
        .map(String::from)
        .into();
    let meanings = Verdict::ALL
        .map(|verdict| vec![vec![Inline::Verdict(verdict)], vec![verdict.meaning().into()]]);
    let blocks = vec![
        Block::Paragraph(vec!["Each report has every claim with its rule, and the figures, tables and settings behind it.".into()]),
        Block::Table { header, rows, prose: true },
        Block::Heading("How to read a verdict".into(), "verdicts".into()),
        Block::Table { header: vec!["Verdict".into(), "Meaning".into()], rows: meanings.into(), prose: true },
    ];
    let page = Page { title: "Results".into(), blocks };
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

fn row(folder: &Path) -> Option<Vec<Cell>> {
    let manifest = Manifest::read(folder).ok()?;
    let claims = Table::read_csv(&folder.join("claims.csv")).ok()?.rows();
    let verdicts = claims.iter().filter_map(|claim| {
        Verdict::ALL.into_iter().find(|verdict| claim.text("verdict") == Some(verdict.name()))
    });
    let config = manifest.config(folder).ok()?;
    let headline = config.claims.iter().position(|claim| claim.headline);
    let main = |column: &str| {
        headline.and_then(|k| claims.get(k)?.text(column)).map(Inline::from).into_iter().collect()
    };
    let link = Inline::Link(
        config.title.clone(),
        format!("{}/report.html", address(folder.file_name()?.to_str()?)),
    );
    let reduced = if manifest.reductions.is_empty() { "" } else { ", in part reduced" };
    Some(vec![
        vec![link, Inline::Aside(format!("{} scale{reduced}", manifest.scale.name()))],
        main("claim"),
        main("paper"),
        main("measured"),
        headline.and_then(|k| verdicts.clone().nth(k)).map(Inline::Verdict).into_iter().collect(),
        vec![if claims.is_empty() { "none".into() } else { tally(verdicts).into() }],
    ])
}
