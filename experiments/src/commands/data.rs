//! `experiments data list|fetch|verify`

use clap::{Args, Subcommand};
use ot_datasets::real::{Collection, Integrity, Set, Store};
use ot_records::text::{aligned, unknown};
use ot_records::{note, refuse, say};
use ot_results::store::fetch_command;

use super::flags::DataFolder;
use crate::failure::{Failure, Result};
use crate::run::download_progress;

#[derive(Args)]
#[command(mut_arg("path", |arg| arg.global(true)), mut_arg("offline", |arg| arg.global(true)))]
pub(crate) struct Arguments {
    #[command(subcommand)]
    action: Action,
    #[command(flatten)]
    folder: DataFolder,
}

#[derive(Subcommand)]
enum Action {
    /// Show each set, whether it is present, and its credit and terms
    List(Names),
    /// Download sets; without names, the small ones that a run would download by itself
    Fetch(Names),
    /// Compare the files that are present with their checksums
    Verify(Names),
}

#[derive(Args)]
struct Names {
    /// Sets or whole collections
    names: Vec<String>,
}

type Chosen<'s> = Vec<(&'s Collection, Vec<&'s Set>)>;

impl Names {
    fn choose<'s>(&self, store: &'s Store) -> Result<Chosen<'s>> {
        let collections = store.catalogue().collections();
        let known: std::collections::BTreeSet<&String> = store
            .catalogue()
            .sets()
            .flat_map(|(collection, set)| [&collection.name, &set.name])
            .collect();
        if let Some(name) = self.names.iter().find(|name| !known.contains(name)) {
            refuse!("{}", unknown("data set", name, known));
        }
        let named = |collection: &Collection, set: &Set| {
            self.names.is_empty()
                || self.names.contains(&collection.name)
                || self.names.contains(&set.name)
        };
        let chosen = collections.iter().map(|collection| {
            (
                collection,
                collection.sets.iter().filter(|set| named(collection, set)).collect::<Vec<_>>(),
            )
        });
        Ok(chosen.filter(|(_, sets)| !sets.is_empty()).collect())
    }
}

pub(crate) fn run(Arguments { action, folder }: &Arguments) -> Result<()> {
    let store = folder.open()?;
    match action {
        Action::List(names) => list(&store, &names.choose(&store)?),
        Action::Verify(names) => verify(&store, &names.choose(&store)?, !names.names.is_empty()),
        Action::Fetch(names) => {
            let (chosen, others): (Chosen, Chosen) = names
                .choose(&store)?
                .into_iter()
                .partition(|(collection, _)| collection.automatic || !names.names.is_empty());
            if !others.is_empty() {
                note!(
                    "Fetched only by name: {}",
                    others
                        .iter()
                        .map(|(collection, _)| collection.name.as_str())
                        .collect::<Vec<_>>()
                        .join(", ")
                );
            }
            fetch(&store, &chosen, folder.offline)
        }
    }
}

fn introduce(collection: &Collection) {
    say!(
        "{}: {}\n  Credit: {}\n  Terms: {}",
        collection.name,
        collection.title,
        collection.credit,
        collection.terms
    );
}

fn list(store: &Store, chosen: &Chosen) -> Result<()> {
    say!("Data folder: {}\n", store.folder().display());
    for (collection, sets) in chosen {
        introduce(collection);
        let line = |set: &&Set| {
            let state = match store.locate(&set.name).map(|located| located.form) {
                Some(form) => format!(
                    "present: {}{}{}",
                    form.files[0],
                    match form.files.len() - 1 {
                        0 => String::new(),
                        others => format!(" and {others} more"),
                    },
                    form.stand_in
                        .map(|label| format!(" (stand-in: {label})"))
                        .or(form.note.map(|note| format!(" ({note})")))
                        .unwrap_or_default()
                ),
                None if collection.automatic => "absent; a run downloads it".into(),
                None => format!("absent; get it with: {}", fetch_command([set.name.as_str()])),
            };
            let bytes: Option<u64> =
                set.forms[0].files.iter().map(|path| collection.file(path)?.bytes).sum();
            vec![
                set.name.clone(),
                bytes.map_or(String::new(), |bytes| indicatif::DecimalBytes(bytes).to_string()),
                state,
            ]
        };
        say!("{}\n", aligned(&sets.iter().map(line).collect::<Vec<_>>()));
    }
    Ok(())
}

fn fetch(store: &Store, chosen: &Chosen, offline: bool) -> Result<()> {
    let mut lacking = Vec::new();
    for (collection, sets) in chosen {
        introduce(collection);
        for set in sets {
            let files = set.forms[0].files.iter().filter_map(|path| collection.file(path));
            let outcome = if files
                .map(|file| store.verify(file))
                .all(|state| matches!(state, Ok(Integrity::Intact | Integrity::Unchecked)))
            {
                Ok("already present")
            } else if offline {
                Err("not fetched, since --offline or OT_OFFLINE is set".to_owned())
            } else {
                store
                    .fetch(&set.name, download_progress())
                    .map(|()| "fetched")
                    .map_err(|error| error.to_string())
            };
            lacking.extend(outcome.is_err().then_some(set.name.as_str()));
            say!("  {}: {}", set.name, outcome.map_or_else(|reason| reason, String::from));
        }
    }
    if lacking.is_empty() {
        Ok(())
    } else {
        Err(Failure::Run(format!(
            "could not fetch {} into {}",
            lacking.join(", "),
            store.folder().display()
        )))
    }
}

/// An absent set is a fault only if it was `named`.
fn verify(store: &Store, chosen: &Chosen, named: bool) -> Result<()> {
    let (mut lines, mut faulty) = (Vec::new(), std::collections::BTreeSet::new());
    for (collection, sets) in chosen {
        for file in &collection.files {
            let mut users = sets
                .iter()
                .filter(|set| set.forms.iter().any(|form| form.files.contains(&file.path)))
                .peekable();
            let state = match users.peek().map(|_| store.verify(file)).transpose()? {
                Some(Integrity::Intact) => "ok",
                Some(Integrity::Unchecked) => "no checksum",
                Some(Integrity::Different) => {
                    faulty.extend(users.map(|set| set.name.as_str()));
                    "WRONG CHECKSUM"
                }
                _ => continue,
            };
            lines.push(vec![state.to_owned(), file.path.clone()]);
        }
        for set in sets.iter().filter(|set| store.locate(&set.name).is_none()) {
            lines.push(vec!["absent".into(), set.name.clone()]);
            faulty.extend(named.then_some(set.name.as_str()));
        }
    }
    say!("{}", aligned(&lines));
    if faulty.is_empty() {
        Ok(())
    } else {
        Err(Failure::Run(format!(
            "some files are absent or not the catalogue's; get them with: {}",
            fetch_command(faulty)
        )))
    }
}
