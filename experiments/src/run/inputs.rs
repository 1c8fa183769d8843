//! Finding, downloading and checksumming the data of a run, without parsing any of it.

use std::collections::BTreeMap;
use std::path::Path;

use ot_datasets::real::Store;
use ot_records::text::unknown;
use ot_records::{note, refuse};
use ot_results::store::{Input, Inputs, fetch_command};

use super::progress::download_progress;
use super::watch::Watch;
use crate::config::{Config, Experiment};
use crate::failure::Result;
use crate::study::DataSpec;

/// Looks for the data of `experiments`, and downloads small sets if `download`.
pub(super) fn gather(
    config: &Config,
    experiments: &[&Experiment],
    store: &Store,
    download: bool,
    watch: &Watch,
) -> Result<Inputs> {
    let specs: BTreeMap<&String, &DataSpec> = experiments
        .iter()
        .flat_map(|experiment| experiment.cells())
        .flat_map(|cell| cell.data())
        .collect();
    // Every name is checked before anything is downloaded.
    for (name, spec) in &specs {
        if let Some(set) = spec.set.as_ref().filter(|set| store.catalogue().set(set).is_none()) {
            refuse!(
                "{}: [data.{name}]: {}",
                config.name,
                unknown("set", set, store.catalogue().sets().map(|(_, set)| &set.name))
            );
        }
        if let Some(file) = spec.files(&config.folder)?.iter().find(|file| !file.path.is_file()) {
            refuse!(
                "{}: [data.{name}]: there is no file {}; a relative path starts from the config's folder",
                config.name,
                file.path.display()
            );
        }
    }
    let mut inputs = Inputs::default();
    for (name, spec) in specs {
        let checksum = |path: &Path| watch.checksum(name, path);
        let mut input = match spec.set.as_deref() {
            Some(set) => match inputs
                .0
                .values()
                .find(|input| input.set.as_deref() == Some(set) && input.missing.is_some())
            {
                Some(absent) => Input { stand_in: None, ..absent.clone() },
                None => real(store, set, download, checksum)?,
            },
            None => Input::default(),
        };
        for file in spec.files(&config.folder)? {
            input.files.push((
                file.path.file_name().unwrap_or_default().to_string_lossy().into_owned(),
                checksum(&file.path)?,
            ));
        }
        input.stand_in = input.stand_in.or(spec.stand_in.clone()).filter(|label| !label.is_empty());
        inputs.0.insert(name.clone(), input);
    }
    Ok(inputs)
}

fn real(
    store: &Store,
    name: &str,
    download: bool,
    checksum: impl Fn(&Path) -> Result<String>,
) -> Result<Input> {
    let Some((collection, _)) = store.catalogue().set(name) else {
        refuse!("unknown set '{name}'")
    };
    let mut input = Input {
        set: Some(name.to_owned()),
        credit: Some(collection.credit.clone()),
        ..Input::default()
    };
    let mut reason = if collection.automatic {
        "the run was offline"
    } else {
        "only `data fetch` downloads it, since it is large or its terms are restrictive"
    };
    if store.locate(name).is_none() && collection.automatic && download {
        note!("getting {name} ({}). {}", collection.credit, collection.terms);
        if let Err(error) = store.fetch(name, download_progress()) {
            note!("warning: {error}");
            reason = "its download failed";
        }
    }
    let Some(located) = store.locate(name) else {
        let tried: Vec<String> =
            store.paths_tried(name).iter().map(|path| path.display().to_string()).collect();
        note!("{name} is absent; looked for {}", tried.join(", "));
        return Ok(Input { missing: Some(reason.to_owned()), ..input });
    };
    for (listed, path) in located.form.files.iter().zip(&located.paths) {
        let found = checksum(path)?;
        let published = collection.file(listed).filter(|file| file.sha256.is_some());
        if published.is_some_and(|file| {
            ![&file.sha256, &file.unpacked_sha256].contains(&&Some(found.clone()))
        }) {
            note!(
                "warning: {} is not the catalogue's copy; `{}` replaces it",
                path.display(),
                fetch_command([name])
            );
            input.note = Some("a copy whose checksum is not the catalogue's".into());
        }
        input.files.push((listed.clone(), found));
    }
    Ok(Input { note: input.note.or(located.form.note), stand_in: located.form.stand_in, ..input })
}
