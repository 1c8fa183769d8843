//! What a run prints at its end, which is meant to fit a screen.

use std::path::Path;

use ot_records::text::{aligned, significant};
use ot_records::variants::Variant;
use ot_records::{Row, say};

use super::claims::{Group, Section};
use super::drawn::Report;
use super::page::Inline;
use super::{contenders, opening};
use crate::collected::Reason;
use crate::columns::is_speedup;
use crate::store::Experiment;
use crate::verdicts::{Answer, Judgement};

const WIDTH: usize = 100;
/// The lines of one list.
const MAX_LISTED: usize = 10;

pub(super) fn summarise(report: &Report, folder: &Path) {
    say!("\n{} ({})", report.layout.title, report.manifest.scale_in_words(report.layout));
    for reply in opening::replies(report) {
        say!("{}", reply.question);
        for line in &reply.lines {
            let words: Vec<&str> = line.iter().map(Inline::plain).collect();
            wrapped(&words.join(" ")).iter().for_each(|line| say!("  {line}"));
        }
    }
    let is_shown = |judgement: &&Judgement| report.manifest.items.contains(&judgement.claim.item);
    let sections = Section::all(report.layout, report.judgements.iter().filter(is_shown));
    for section in sections.iter().filter(|section| section.group != Group::EarlierReadings) {
        say!("{}", wrapped(&format!("{}: {}", section.title(), section.tally())).join("\n  "));
        // A paper's five answers have said what matters most.
        if section.group == Group::Claims && !report.layout.is_paper() {
            list(&failures(section));
        }
    }
    let contenders = contenders::lines(report);
    if !contenders.is_empty() {
        say!("Your solvers (the median speed-up of all runs, and its range):");
        list(&contenders);
    }
    let speedups = speedups(report, !contenders.is_empty());
    if sections.is_empty() && !speedups.is_empty() {
        say!("Speed-ups (medians of paired ratios; least and largest over the settings):");
        list(&speedups);
    }
    let misses = report
        .drawn
        .iter()
        .filter_map(|drawn| Some(vec![drawn.id.to_owned(), drawn.misses(&report.layout.theme)?]));
    let misses: Vec<Vec<String>> = misses.collect();
    if !misses.is_empty() {
        say!("Missed the required accuracy, in runs that get no speed-up:");
        list(&misses);
    }
    let gaps = gaps(report);
    if !gaps.is_empty() {
        say!("Incomplete:\n{}", gaps.join("\n"));
    }
    name_missing_cells(report);
    for warning in report.timing_warnings() {
        say!("{}", wrapped(&warning).join("\n"));
    }
    say!("Report: {}, beside the tables and figures", folder.join("report.html").display());
}

/// The claims that do not hold in full, the worst first.
fn failures(section: &Section) -> Vec<Vec<String>> {
    let with =
        |answer| section.judgements.iter().filter(move |judgement| judgement.answer() == answer);
    let line = |judgement: &&Judgement| {
        vec![
            judgement.answer().name().into(),
            judgement.claim.item.clone(),
            judgement.statement.clone(),
        ]
    };
    [Answer::NotReproduced, Answer::AtMostPartly, Answer::Partly]
        .into_iter()
        .flat_map(with)
        .map(line)
        .collect()
}

fn list(rows: &[Vec<String>]) {
    for line in aligned(&rows[..rows.len().min(MAX_LISTED)]).lines() {
        say!("{}", cut(line));
    }
    if rows.len() > MAX_LISTED {
        say!("  and {} more in the report", rows.len() - MAX_LISTED);
    }
}

fn cut(line: &str) -> String {
    if line.chars().count() <= WIDTH {
        line.to_owned()
    } else {
        line.chars().take(WIDTH - 1).chain(['…']).collect()
    }
}

fn wrapped(text: &str) -> Vec<String> {
    ot_records::text::wrap(text, |line| line.chars().count() + 2 <= WIDTH)
}

/// A line for each cause of missing results, with the items that it touches.
fn gaps(report: &Report) -> Vec<String> {
    let mut causes: Vec<(String, Vec<&str>)> = Vec::new();
    let fetch = report.fetch_command();
    for drawn in &report.drawn {
        for cause in drawn.causes(&fetch).into_keys() {
            match causes.iter_mut().find(|(known, _)| *known == cause) {
                Some((_, items)) => items.push(drawn.id),
                None => causes.push((cause, vec![drawn.id])),
            }
        }
    }
    let lines =
        causes.iter().map(|(cause, items)| format!("  {}: cells {cause}", items.join(", ")));
    let undrawn = report
        .drawn
        .iter()
        .filter_map(|drawn| Some(format!("  {}: {}", drawn.id, drawn.undrawn()?)));
    lines.take(MAX_LISTED).chain(undrawn).collect()
}

fn name_missing_cells(report: &Report) {
    let mut lines = Vec::new();
    for experiment in &report.manifest.experiments {
        let Some(collected) = report.collected.get(experiment.name.as_str()) else { continue };
        let settings = &experiment.settings;
        let varies = |column: &str| match column {
            "trial" => settings.iter().any(|setting| setting.cells.len() > 1),
            _ => settings
                .iter()
                .any(|absent| absent.parameters.get(column) != settings[0].parameters.get(column)),
        };
        for absent in collected.absent.iter().filter(|absent| absent.reason == Reason::NotRun) {
            let varying = absent.parameters.iter().filter(|(column, _)| varies(column));
            let words: String =
                varying.map(|(column, value)| format!(" {column}={value}")).collect();
            lines.push(format!("  missing cell: {}{words}", experiment.name));
        }
    }
    lines.iter().take(MAX_LISTED).for_each(|line| say!("{line}"));
    if lines.len() > MAX_LISTED {
        say!("  and {} more, marked \"not run\" in the raw tables", lines.len() - MAX_LISTED);
    }
}

/// For each item, method and baseline, the range of its speed-ups.
fn speedups(report: &Report, without_contenders: bool) -> Vec<Vec<String>> {
    let experiments = report.manifest.experiments.iter().filter(|_| without_contenders);
    let left_out: Vec<&str> = experiments.flat_map(Experiment::contenders).collect();
    let is_listed =
        |row: &Row| !left_out.contains(&Variant::of(row.text("method").unwrap_or_default()).solver);
    let mut ranges: Vec<(Vec<String>, f64, f64)> = Vec::new();
    for drawn in &report.drawn {
        for row in drawn.rows().into_iter().filter(is_listed) {
            let plotted = row.text("quantity").zip(row.number("value"));
            let tabled = row
                .iter()
                .filter(|_| plotted.is_none())
                .filter_map(|(column, value)| Some((column.as_str(), value.as_f64()?)));
            let is_value = |name: &str| {
                is_speedup(name) && !name.ends_with("_low") && !name.ends_with("_high")
            };
            for (quantity, value) in tabled.chain(plotted).filter(|(name, _)| is_value(name)) {
                let label = |name: &str| report.layout.theme.label(name).to_owned();
                let stand_in = if row.text("stand_in").is_some() { " (stand-in data)" } else { "" };
                let method = report.layout.theme.show(row.get("method"));
                let key = vec![drawn.id.to_owned(), method, label(quantity) + stand_in];
                match ranges.iter_mut().find(|(known, ..)| *known == key) {
                    Some((_, least, most)) => (*least, *most) = (least.min(value), most.max(value)),
                    None => ranges.push((key, value, value)),
                }
            }
        }
    }
    let line = |(mut key, least, most): (Vec<String>, f64, f64)| {
        key.push(if least == most {
            significant(least, 3)
        } else {
            format!("{} to {}", significant(least, 3), significant(most, 3))
        });
        key
    };
    ranges.into_iter().map(line).collect()
}
