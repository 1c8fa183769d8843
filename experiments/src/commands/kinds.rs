//! `experiments kinds [KIND]`

use clap::Args;
use ot_records::text::{aligned, unknown};
use ot_records::{refuse, say};
use ot_solvers::named::Kind as ProblemKind;

use crate::config::kinds;
use crate::config::sections::{SECTIONS, Section};
use crate::failure::Result;
use crate::study::{Key, Kind};

#[derive(Args)]
pub(crate) struct Arguments {
    /// Show this kind's keys, with their meanings and defaults, and its columns; or the keys of this section of a config
    kind: Option<String>,
}

pub(crate) fn run(arguments: &Arguments) -> Result<()> {
    let Some(name) = &arguments.kind else {
        let line = |kind: &Kind| vec![kind.name.to_owned(), kind.about.trim().to_owned()];
        say!("{}", aligned(&kinds().map(line).collect::<Vec<_>>()));
        say!("\n`experiments kinds KIND` shows the keys and columns of one.");
        let sections = SECTIONS.map(|section| section.name).join(", ");
        say!("In place of a KIND, these show the keys of a config's sections: {sections}.");
        return Ok(());
    };
    if let Some(section) = SECTIONS.iter().find(|section| section.name == name) {
        explain(section);
        return Ok(());
    }
    let Some(kind) = kinds().find(|kind| kind.name == name) else {
        let known = kinds().map(|kind| kind.name).chain(SECTIONS.map(|section| section.name));
        refuse!("{}", unknown("kind", name, known))
    };
    say!("{name}: {}\n\nKeys:", kind.about.trim());
    for Key { name, meaning, takes, default, .. } in (kind.keys)() {
        let default = if matches!(&*default, "required" | "optional") {
            default
        } else {
            format!("default {default}")
        };
        say!("  {name} ({takes}; {default})\n      {meaning}");
    }
    say!("\n`experiments kinds experiments` has the keys that every kind takes.");
    if kind.rivals.is_some() {
        say!("This one is timed, so it takes threads and repeats too.");
    }
    let columns: Vec<Vec<String>> =
        kind.columns().into_iter().map(|column| <[_; 2]>::from(column).into()).collect();
    say!("\nColumns, beside each key that has a single value:\n{}", aligned(&columns));
    if (kind.keys)().iter().any(|key| key.name == "problem") {
        say!("\nOne iteration is:");
        for problem in ProblemKind::ALL {
            say!("{}\n{}", problem.name(), iterations(*problem));
        }
    }
    Ok(())
}

fn explain(section: &Section) {
    say!("{}\n\nKeys:", section.about);
    for key in (section.keys)() {
        say!("  {}\n      {}", key.name, key.meaning.trim());
    }
}

/// What an iteration is for each of a problem's methods, in aligned lines.
pub(super) fn iterations(problem: ProblemKind) -> String {
    let (methods, meaning) = (problem.methods(), problem.spec().iteration);
    let alike = methods.chunk_by(|p, q| meaning(p) == meaning(q));
    aligned(
        &alike.map(|names| vec![names.join(", "), meaning(names[0]).into()]).collect::<Vec<_>>(),
    )
}
