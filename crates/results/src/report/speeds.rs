//! The paper's speed claims as rows, and as one picture.

use std::path::Path;

use crate::error::Result;
use crate::files::{remove, write_file};
use crate::layout::Origin;
use crate::plot::{Picture, Speeds, speed_claims};
use crate::store::ItemFiles;
use crate::verdicts::Judgement;
use crate::{Row, Table};

pub(super) const TITLE: &str = "Claimed and measured speed-ups";

/// For each claimed speed-up, a row for each measured value, or one without any.
pub(super) fn rows<'j>(judgements: impl Iterator<Item = &'j Judgement<'j>>) -> Vec<Row> {
    let mut rows = Vec::new();
    for (number, judgement) in
        judgements.filter(|own| own.claim.origin == Origin::Paper).enumerate()
    {
        let Some(claimed) = judgement.claimed else { continue };
        let claim = Row::new()
            .with("number", number)
            .with("item", judgement.claim.item.as_str())
            .with("claim", judgement.statement.as_str())
            .with("verdict", judgement.verdict.name())
            .with("stand_in", judgement.stand_in.clone())
            .with("paper_least", claimed.least)
            .with("paper_most", claimed.most);
        if judgement.speeds.is_empty() {
            rows.push(claim.clone());
        }
        for speed in &judgement.speeds {
            for (measure, ends) in [("time", Some(speed.time)), ("work", speed.work)] {
                let mut ends: Vec<_> = ends.into_iter().flatten().collect();
                ends.dedup();
                for end in ends {
                    let has_interval = end.low < end.high;
                    let row = claim.clone().with(
                        "setting",
                        Some(speed.setting.as_str()).filter(|own| !own.is_empty()),
                    );
                    let row = row.with("measure", measure).with("value", end.value);
                    rows.push(
                        row.with("low", has_interval.then_some(end.low))
                            .with("high", has_interval.then_some(end.high)),
                    );
                }
            }
        }
    }
    rows
}

/// Writes the rows and the picture under the name `id`, or removes them if nothing was measured.
pub(super) fn write(folder: &Path, id: &str, papers: &[Speeds]) -> Result<Option<Picture>> {
    let files = ItemFiles::new(folder, id);
    let mut rows = Vec::new();
    for Speeds { heading, rows: own } in papers {
        let lead = Row::new().with("report", Some(heading.as_str()).filter(|own| !own.is_empty()));
        rows.extend(own.iter().map(|row| lead.clone().and(row)));
    }
    if rows.iter().all(|row| row.get("value").is_null()) {
        return files.all().try_for_each(remove).map(|()| None);
    }
    Table::new(&rows)?.write_csv(&files.csv)?;
    let picture = speed_claims(TITLE, papers)?;
    files
        .pictures
        .iter()
        .zip(picture.files())
        .try_for_each(|(path, bytes)| write_file(path, bytes))?;
    Ok(Some(picture))
}
