//! Changing how stored results look, without their config's files.

use ot_records::refuse;
use ot_records::settings::Fault;
use ot_results::layout::Layout;
use ot_results::store::Manifest;

use super::{like, scales};
use crate::failure::{Failure, Result};

/// The parts of a config that change no number and no verdict.
const STYLE_KEYS: [&str; 7] = ["title", "items", "labels", "colors", "markers", "dashes", "units"];

/// Applies the `KEY=VALUE` of `--set` to a folder's config. A new item is shown if its experiments are.
pub(crate) fn restyle(manifest: &mut Manifest, changes: &[String]) -> Result<()> {
    if changes.is_empty() {
        return Ok(());
    }
    let layout_of = |manifest: &Manifest| {
        let columns = manifest
            .experiments
            .iter()
            .map(|experiment| (&*experiment.name, experiment.known_columns()));
        Layout::new(&manifest.config, &columns.collect())
    };
    let name = manifest.name.clone();
    let blame = |fault: Fault| {
        let (changes, place) = (changes.join(" --set "), fault.places[0].join("."));
        Failure::Input(format!("{name} with --set {changes}: {place}: {}", fault.message))
    };
    let before = layout_of(manifest).map_err(blame)?;
    for change in changes {
        let section = scales::split(change).map(|(key, _)| scales::path_of(key).remove(0));
        if section.is_some_and(|section| !STYLE_KEYS.contains(&section.as_str())) {
            refuse!(
                "--set {change}: report computes nothing, so it can change only {}; run the config to change the rest",
                STYLE_KEYS.join(", ")
            );
        }
        scales::set(&mut manifest.config, change)?;
    }
    manifest.config = like::without_names(like::expand(manifest.config.clone()).map_err(blame)?);
    let after = layout_of(manifest).map_err(blame)?;
    let stored = before.experiments_for(&manifest.items);
    for id in after.select(&[]) {
        let is_changed =
            !before.select(&[]).contains(&id) || manifest.items.iter().any(|shown| shown == id);
        if let Some(lacking) =
            after.experiments_for(&[id]).difference(&stored).next().filter(|_| is_changed)
        {
            refuse!(
                "items.{id} needs the experiment {lacking}, which this folder has not run; run the config with this --set"
            );
        }
        if is_changed && !manifest.items.iter().any(|shown| shown == id) {
            manifest.items.push(id.to_owned());
        }
    }
    Ok(())
}
