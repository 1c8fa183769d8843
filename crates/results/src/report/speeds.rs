//! The paper's speed claims as rows, and as one picture.

use std::path::Path;

use ot_records::Row;
use ot_records::error::Result;

use crate::Table;
use crate::files::remove;
use crate::intervals::Estimate;
use crate::layout::Origin;
use crate::plot::{self, Lane, Picture, Role, Strip};
use crate::store::ItemFiles;
use crate::verdicts::{Answer, Judgement};

pub(super) const TITLE: &str = "Claimed and measured speed-ups";

/// For each claimed speed-up, a row for each measured value, or one without any. `reference` are such rows of the
/// reference run, whose times are added to those of the same claim.
pub(super) fn rows<'j>(
    judgements: impl Iterator<Item = &'j Judgement<'j>>,
    reference: &[Row],
) -> Vec<Row> {
    let mut rows = Vec::new();
    for (number, judgement) in
        judgements.filter(|judgement| judgement.claim.origin == Origin::Paper).enumerate()
    {
        let Some(claimed) = judgement.claimed else { continue };
        let claim = Row::new()
            .with("number", number)
            .with("item", judgement.claim.item.as_str())
            .with("claim", judgement.statement.as_str())
            .with("verdict", judgement.verdict().name())
            .with("answer", judgement.answer().name())
            .with("work_answer", judgement.work_answer().map(|answer| answer.name()))
            .with("main", judgement.claim.headline)
            .with("stand_in", judgement.stand_in.clone())
            .with(
                "remark",
                judgement.exceeds_its_range().then_some("We measure more than is claimed."),
            )
            .with("paper_least", claimed.least)
            .with("paper_most", claimed.most);
        if judgement.speeds.is_empty() {
            rows.push(claim.clone());
        }
        for speed in &judgement.speeds {
            let setting = Some(speed.setting.as_str()).filter(|setting| !setting.is_empty());
            let place = claim.clone().with("setting", setting).with("cpu", speed.cpu.as_str());
            for (measure, ends) in [("time", Some(speed.time)), ("work", speed.work)] {
                let mut ends: Vec<_> = ends.into_iter().flatten().collect();
                ends.dedup();
                rows.extend(ends.into_iter().map(|end| measured(place.clone(), measure, end)));
            }
        }
        let is_its_time = |row: &&Row| {
            row.text("claim") == Some(&judgement.statement) && row.text("measure") == Some("time")
        };
        for row in reference.iter().filter(is_its_time) {
            let place =
                claim.clone().with("setting", row.text("setting")).with("cpu", row.text("cpu"));
            rows.extend(estimate(row).map(|estimate| measured(place, "reference", estimate)));
        }
    }
    rows
}

fn measured(place: Row, measure: &str, Estimate { value, low, high }: Estimate) -> Row {
    let row = place.with("measure", measure).with("value", value);
    if low < high { row.with("low", low).with("high", high) } else { row }
}

fn estimate(row: &Row) -> Option<Estimate> {
    Estimate::of_row(row, ["value", "low", "high"])
}

/// Writes all `rows` and the picture of those that are `shown` under the name `id`, or removes them if nothing was measured.
pub(super) fn write(
    folder: &Path,
    id: &str,
    title: &str,
    rows: &[Row],
    shown: &[Row],
) -> Result<Option<Picture>> {
    let files = ItemFiles::new(folder, id);
    if !shown.iter().any(|row| row.text("measure") == Some("time")) {
        return files.of_picture().iter().try_for_each(|path| remove(path)).map(|()| None);
    }
    Table::new(rows)?.write_csv(&files.csv)?;
    let mut cpus: Vec<&str> = Vec::new();
    for cpu in shown.iter().filter_map(|row| row.text("cpu")) {
        cpus.extend((!cpus.contains(&cpu)).then_some(cpu));
    }
    let strips: Vec<Strip> = shown.chunk_by(is_same_claim).map(|rows| strip(rows, &cpus)).collect();
    let mut remark = "Work counts the matrix entries visited. Bars are 95% intervals, and dots join the ends of a range.".to_owned();
    for cpu in &cpus {
        remark += &format!(" {} is {cpu}.", short_name(cpu, &cpus));
    }
    let picture = plot::strips(title, &strips, &remark)?;
    files.write_picture(picture.files())?;
    Ok(Some(picture))
}

pub(super) fn is_same_claim(p: &Row, q: &Row) -> bool {
    ["report", "item", "claim"].iter().all(|column| p.get(column) == q.get(column))
}

/// Such as `CPU B`.
fn short_name(cpu: &str, cpus: &[&str]) -> String {
    let place = cpus.iter().position(|other| *other == cpu).unwrap_or_default();
    format!("CPU {}", ('A'..).nth(place).unwrap_or('?'))
}

/// From the rows of one claim.
fn strip(rows: &[Row], cpus: &[&str]) -> Strip {
    let text = |column: &str| rows[0].text(column).unwrap_or_default().to_owned();
    let claimed =
        ["paper_least", "paper_most"].map(|column| Estimate::of_row(&rows[0], [column; 3]));
    let mut lanes = vec![Lane {
        label: "claimed".into(),
        role: Role::Claimed,
        values: claimed.into_iter().flatten().collect(),
    }];
    let values = |measure: &str, cpu: Option<&str>| {
        let is_meant = |row: &&Row| {
            row.text("measure") == Some(measure) && cpu.is_none_or(|_| row.text("cpu") == cpu)
        };
        rows.iter().filter(is_meant).filter_map(estimate).collect()
    };
    lanes.push(Lane { label: "work".into(), role: Role::Work, values: values("work", None) });
    // Folders of the first two releases do not name the CPU here.
    if rows.iter().all(|row| row.get("cpu").is_null()) {
        lanes.push(Lane { label: "time".into(), role: Role::Time, values: values("time", None) });
    }
    for (measure, role) in [("time", Role::Time), ("reference", Role::Reference)] {
        for cpu in cpus {
            let label = format!("{measure}, {}", short_name(cpu, cpus));
            lanes.push(Lane { label, role, values: values(measure, Some(cpu)) });
        }
    }
    lanes.retain(|lane| !lane.values.is_empty());
    Strip {
        heading: text("report"),
        statement: format!("“{}.”", text("claim").trim_end_matches('.')),
        answer: answer_in_words(&rows[0]),
        caution: rows[0]
            .text("stand_in")
            .map(|_| "Measured on stand-in data.")
            .or(rows[0].text("remark"))
            .map(String::from),
        lanes,
    }
}

/// Such as `Reproduced in work; partly in time.`
fn answer_in_words(row: &Row) -> String {
    let answer = row.text("answer").or(row.text("verdict")).unwrap_or_default();
    let words = match (row.text("work_answer"), row.text("measured")) {
        (Some(work), _) if work != answer => format!("{work} in work; {answer} in time."),
        (Some(_), _) if Answer::named(answer).is_some_and(Answer::is_informative) => {
            format!("{answer} in work and in time.")
        }
        (None, Some(measured)) => format!("{answer}; {measured}."),
        _ => format!("{answer}."),
    };
    ot_records::text::capitalised(&words)
}
