//! What a run prints at its end.

use std::path::Path;

use super::drawn::Report;
use super::paper::{mixed_cpus, tally};
use crate::collected::Reason;
use crate::say;
use crate::text::{aligned, significant};

/// Cells that are named one by one.
const MAX_NAMED: usize = 12;

pub(super) fn summarise(report: &Report, folder: &Path) {
    say!("\n{} ({} scale)", report.layout.title, report.manifest.scale.name());
    let shown: Vec<_> = report
        .judgements
        .iter()
        .filter(|judgement| report.manifest.items.contains(&judgement.claim.item))
        .collect();
    if !shown.is_empty() {
        say!("\nVerdicts: {}", tally(shown.iter().map(|judgement| judgement.verdict)));
        let lines = shown.iter().flat_map(|judgement| {
            let (claim, measured) = (
                judgement.claim,
                if judgement.measured.is_empty() { &judgement.note } else { &judgement.measured },
            );
            [
                vec![claim.item.clone(), judgement.verdict.name().to_owned(), claim.claim.clone()],
                vec![
                    String::new(),
                    String::new(),
                    format!("  paper: {} | {measured}", claim.paper),
                ],
            ]
        });
        say!("{}", aligned(&lines.collect::<Vec<_>>()));
    }
    let speedups = speedups(report);
    if !speedups.is_empty() {
        say!(
            "\nSpeed-ups (medians of paired ratios; least and largest over the settings):\n{}",
            aligned(&speedups)
        );
    }
    let lacking: Vec<Vec<String>> = report
        .drawn
        .iter()
        .flat_map(|drawn| drawn.gaps().into_iter().map(|gap| vec![drawn.id.to_owned(), gap]))
        .collect();
    if !lacking.is_empty() {
        say!("\nIncomplete:\n{}", aligned(&lacking));
    }
    for (name, collected) in report.collected {
        let missing: Vec<_> =
            collected.absent.iter().filter(|absent| absent.reason == Reason::NotRun).collect();
        let all = report.manifest.experiments.iter().filter(|experiment| experiment.name == *name);
        let settings: Vec<_> = all.flat_map(|experiment| &experiment.settings).collect();
        let varies = |column: &str| match column {
            "trial" => settings.iter().any(|setting| setting.cells.len() > 1),
            _ => settings
                .iter()
                .any(|own| own.parameters.get(column) != settings[0].parameters.get(column)),
        };
        for absent in missing.iter().take(MAX_NAMED) {
            let settings = absent
                .parameters
                .iter()
                .filter(|(column, _)| varies(column))
                .map(|(column, value)| format!(" {column}={value}"));
            say!("  missing cell: {name}{}", settings.collect::<String>());
        }
        if missing.len() > MAX_NAMED {
            say!(
                "  and {} more of {name}, marked \"not run\" in the raw tables",
                missing.len() - MAX_NAMED
            );
        }
    }
    if let Some(warning) = mixed_cpus(report) {
        say!("\n{warning}");
    }
    say!(
        "\nTables and figures: {}\nReport: {}",
        folder.display(),
        folder.join("report.html").display()
    );
}

/// For each item, method and baseline, the range of its speed-ups.
fn speedups(report: &Report) -> Vec<Vec<String>> {
    let mut ranges: Vec<(Vec<String>, f64, f64)> = Vec::new();
    for drawn in &report.drawn {
        for row in drawn.rows() {
            let plotted = row.text("quantity").zip(row.number("value"));
            let tabled = row
                .iter()
                .filter(|_| plotted.is_none())
                .filter_map(|(column, value)| Some((column.as_str(), value.as_f64()?)));
            let is_speedup = |name: &str| {
                name.starts_with("speedup") && !name.ends_with("_low") && !name.ends_with("_high")
            };
            for (quantity, value) in tabled.chain(plotted).filter(|(name, _)| is_speedup(name)) {
                let label = |name: &str| report.layout.theme.label(name).to_owned();
                let stand_in = if row.text("stand_in").is_some() { " (stand-in data)" } else { "" };
                let key = vec![
                    drawn.id.to_owned(),
                    label(row.text("method").unwrap_or_default()),
                    label(quantity) + stand_in,
                ];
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
