//! `experiments compare DIR...`, from the manifests and CSV files alone.

mod numbers;
mod run;
mod speedups;

use std::collections::BTreeSet;
use std::path::PathBuf;

use clap::Args;
use ot_records::text::{aligned, unknown};
use ot_records::{Row, refuse, say};
use ot_results::Table;
use ot_results::store::Manifest;
use ot_results::verdicts::Verdict;

use super::merge::open_all;
use crate::config::changes::{is_equal, settings, show};
use crate::failure::Result;
use numbers::Number;
use run::Run;
use speedups::Speedups;

#[derive(Args)]
pub(crate) struct Arguments {
    /// Result folders, or folders that hold some, such as results/reference
    #[arg(value_name = "DIR", required = true)]
    folders: Vec<PathBuf>,
    /// Only these items, such as fig3,table1
    #[arg(long, value_name = "ITEMS", value_delimiter = ',')]
    only: Vec<String>,
    /// Write speedups.csv and its figure to this folder
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
}

pub(crate) fn run(arguments: &Arguments) -> Result<()> {
    let groups = runs_by_config(&arguments.folders)?;
    let items = || groups.iter().flatten().flat_map(|run| run.layout.select(&[]));
    if let Some(name) =
        arguments.only.iter().find(|name| !items().any(|id| id.eq_ignore_ascii_case(name)))
    {
        refuse!("--only: {}", unknown("item", name, items()));
    }
    let mut speedups = Speedups::default();
    for runs in &groups {
        let mut items: Vec<&str> = Vec::new();
        for id in runs.iter().flat_map(|run| run.layout.select(&arguments.only)) {
            items.extend((!items.contains(&id)).then_some(id));
        }
        if items.is_empty() {
            continue;
        }
        say!("{}", runs[0].layout.title);
        for run in runs {
            say!("  {}: {}: {}", run.label, run.folder.display(), run.describe());
        }
        compare_settings(runs, &items);
        compare_claims(runs, &items)?;
        compare_numbers(runs, &items, &mut speedups)?;
    }
    say!(
        "* two decided answers differ, or two 95% intervals do not overlap; ? the values differ, but one has no interval; † some runs missed their accuracy"
    );
    arguments.out.as_deref().map_or(Ok(()), |out| speedups.write(out))
}

/// The runs of each config that more than one of several arguments has.
fn runs_by_config(arguments: &[PathBuf]) -> Result<Vec<Vec<Run>>> {
    let opened = arguments.iter().map(|path| open_all(path)).collect::<Result<Vec<_>>>()?;
    // Folders that are named one by one may come from configs of other names, such as one that includes the other.
    let are_single = opened.iter().all(|folders| folders.len() == 1);
    let mut groups: Vec<Vec<_>> = Vec::new();
    for (place, folders) in opened.into_iter().enumerate() {
        for (folder, manifest) in folders {
            let is_related = |(_, _, other): &(usize, PathBuf, Manifest)| {
                other.name == manifest.name
                    || (are_single && other.config.get("title") == manifest.config.get("title"))
            };
            match groups.iter_mut().find(|group| group.iter().any(is_related)) {
                Some(group) => group.push((place, folder, manifest)),
                None => groups.push(vec![(place, folder, manifest)]),
            }
        }
    }
    groups.retain(|group| arguments.len() == 1 || group.iter().any(|run| run.0 != group[0].0));
    if groups.is_empty() {
        let names: Vec<String> = arguments.iter().map(|path| path.display().to_string()).collect();
        refuse!("{} hold no runs of the same config", names.join(" and "));
    }
    let open = |(place, folder, manifest)| Run::new(place, folder, manifest);
    groups.into_iter().map(|group| group.into_iter().map(open).collect()).collect()
}

/// A mark, a column for each run, and then what the line is about.
fn line(mark: &str, cells: impl IntoIterator<Item = String>, subject: &str) -> Vec<String> {
    [mark.to_owned()].into_iter().chain(cells).chain([subject.to_owned()]).collect()
}

fn print(runs: &[Run], subject: &str, lines: Vec<Vec<String>>) {
    if !lines.is_empty() {
        let header = line("", runs.iter().map(|run| run.label.clone()), subject);
        say!("\n{}", aligned(&[vec![header], lines].concat()));
    }
}

fn compare_settings(runs: &[Run], items: &[&str]) {
    let drawn = |run: &Run| -> Vec<String> {
        let shown: Vec<_> =
            items.iter().filter(|id| run.manifest.items.iter().any(|shown| shown == *id)).collect();
        run.layout.experiments_for(&shown).into_iter().map(String::from).collect()
    };
    let names: BTreeSet<String> = runs.iter().flat_map(drawn).collect();
    let mut lines = Vec::new();
    for name in names {
        let of_run = |run: &Run| {
            let experiment =
                run.manifest.experiments.iter().find(|experiment| experiment.name == name)?;
            drawn(run)
                .contains(&name)
                .then(|| settings(&run.manifest.provenance(experiment).config, experiment))
        };
        let all: Vec<_> = runs.iter().map(of_run).collect();
        let present: Vec<_> = all.iter().flatten().collect();
        let keys: BTreeSet<&String> = present.iter().flat_map(|settings| settings.keys()).collect();
        for key in keys.into_iter().filter(|key| *key != "departures") {
            if present.iter().all(|settings| is_equal(settings.get(key), present[0].get(key))) {
                continue;
            }
            let value = |run: &Run, settings: &Option<toml::Table>| {
                Some(format!("{} in {}", show(settings.as_ref()?.get(key)), run.label))
            };
            let values: Vec<String> =
                runs.iter().zip(&all).filter_map(|(run, settings)| value(run, settings)).collect();
            let key = if key.starts_with("data.") { key.clone() } else { format!("{name}.{key}") };
            lines.push(format!("    {key} is {}", values.join(", ")));
        }
    }
    if !lines.is_empty() {
        say!("  These settings differ, so the numbers may too:\n{}", lines.join("\n"));
    }
}

fn compare_claims(runs: &[Run], items: &[&str]) -> Result<()> {
    let read = |run: &Run| Ok(Table::read_csv(&run.folder.join("claims.csv"))?.rows());
    let tables = runs.iter().map(read).collect::<Result<Vec<Vec<Row>>>>()?;
    let is_same =
        |p: &Row, q: &Row| ["item", "claim"].iter().all(|column| p.get(column) == q.get(column));
    let mut lines = Vec::new();
    for (place, claims) in tables.iter().enumerate() {
        for claim in claims {
            let [item, statement] =
                ["item", "claim"].map(|column| claim.text(column).unwrap_or_default());
            let is_listed = tables[..place].iter().flatten().any(|other| is_same(claim, other));
            if is_listed || !items.contains(&item) {
                continue;
            }
            let rows: Vec<Option<&Row>> = tables
                .iter()
                .map(|claims| claims.iter().find(|other| is_same(claim, other)))
                .collect();
            let verdicts =
                rows.iter().flatten().filter_map(|row| Verdict::named(row.text("verdict")?));
            let decided: Vec<Verdict> = verdicts.filter(|verdict| verdict.is_decided()).collect();
            let mark = if decided.iter().any(|&verdict| verdict != decided[0]) { "*" } else { "" };
            let cells = [item.to_owned()].into_iter().chain(rows.into_iter().map(answer));
            lines.push(line(mark, cells, statement));
        }
    }
    if !lines.is_empty() {
        let labels = runs.iter().map(|run| run.label.clone());
        lines.insert(0, line("", ["item".to_owned()].into_iter().chain(labels), "claim"));
        say!("\n{}", aligned(&lines));
    }
    Ok(())
}

/// Folders of the first two releases have only the verdict.
fn answer(claim: Option<&Row>) -> String {
    let Some(claim) = claim else { return "absent".into() };
    let answer = claim.text("answer").or(claim.text("verdict")).unwrap_or_default();
    match claim.text("work_answer").filter(|&work| work != answer) {
        Some(work) => format!("{answer} (work: {work})"),
        None => answer.into(),
    }
}

fn compare_numbers(runs: &[Run], items: &[&str], speedups: &mut Speedups) -> Result<()> {
    let (mut shared, mut marked, mut alone) = (0, 0, 0);
    for id in items {
        let read = |run: &Run| match run.layout.items.iter().find(|(other, _)| other == id) {
            Some((_, item)) => numbers::read(&run.folder, id, item),
            None => Ok(Vec::new()),
        };
        let all = runs.iter().map(read).collect::<Result<Vec<Vec<Number>>>>()?;
        let mut lines = Vec::new();
        let mut listed: BTreeSet<(&str, &str)> = BTreeSet::new();
        for number in all.iter().flatten() {
            if !listed.insert((&number.quantity, &number.setting)) {
                continue;
            }
            let each: Vec<Option<&Number>> = all
                .iter()
                .map(|numbers| numbers.iter().find(|other| other.is_same_as(number)))
                .collect();
            let pairs = runs.iter().zip(&each);
            let found: Vec<_> = pairs.filter_map(|(run, number)| Some((run, (*number)?))).collect();
            if number.quantity.starts_with("speedup") {
                speedups.add(id, &found);
            }
            if found.len() < runs.len().min(2) {
                alone += 1;
                continue;
            }
            let mark = numbers::mark(&found.iter().map(|&(_, number)| number).collect::<Vec<_>>());
            shared += 1;
            marked += usize::from(mark == "*");
            let cells = each.iter().map(|number| number.map_or("absent".into(), Number::describe));
            lines.push(line(mark, cells, &format!("{} {}", number.quantity, number.setting)));
        }
        print(runs, id, lines);
    }
    say!(
        "\n{marked} of {shared} shared numbers differ beyond their intervals; {alone} more are in one run only.\n"
    );
    Ok(())
}
