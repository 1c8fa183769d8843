//! The files that are drawn from a folder's cells, and keeping them true to its manifest.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};

use ot_records::error::{Error, Result};
use ot_records::{note, refuse};

use super::folder::Folder;
use super::manifest::Manifest;
use crate::files::{remove, write_file};
use crate::layout::{Item, Layout};

/// What is made of all items together, beside the files of [`SPEED_CLAIMS`].
const SUMMARIES: [&str; 3] = ["claims.csv", "report.html", "report.md"];
/// The name of the picture of the speed claims, which no item can have.
pub(crate) const SPEED_CLAIMS: &str = "claims.speed";
pub(crate) const PICTURE_ENDINGS: [&str; 3] = ["png", "svg", "pdf"];

pub struct ItemFiles {
    pub csv: PathBuf,
    pub(crate) tex: PathBuf,
    pub(crate) pictures: [PathBuf; 3],
    pub(crate) raw: PathBuf,
}

impl ItemFiles {
    pub fn new(folder: &Path, id: &str) -> Self {
        let file = |ending: &str| folder.join(format!("{id}.{ending}"));
        Self {
            csv: file("csv"),
            tex: file("tex"),
            pictures: PICTURE_ENDINGS.map(file),
            raw: folder.join("raw").join(format!("{id}.csv")),
        }
    }

    /// Writes the PNG, the SVG and the PDF.
    pub fn write_picture(&self, files: [&[u8]; 3]) -> Result<()> {
        self.pictures.iter().zip(files).try_for_each(|(path, bytes)| write_file(path, bytes))
    }

    /// Those of a figure.
    pub(crate) fn of_picture(self) -> Vec<PathBuf> {
        [self.csv].into_iter().chain(self.pictures).collect()
    }

    /// Those that an item has, beside its raw rows.
    pub(crate) fn of_item(self, item: &Item) -> Vec<PathBuf> {
        if item.panels.is_empty() { vec![self.csv, self.tex] } else { self.of_picture() }
    }
}

impl Folder {
    fn summaries(&self) -> Vec<PathBuf> {
        let speeds = ItemFiles::new(&self.path, SPEED_CLAIMS).of_picture();
        SUMMARIES.iter().map(|name| self.path.join(name)).chain(speeds).collect()
    }

    /// The files of each item that a manifest shows.
    fn outputs<'l>(&self, manifest: &Manifest, layout: &'l Layout) -> Vec<(&'l str, Vec<PathBuf>)> {
        let shown = layout.items.iter().filter(|(id, _)| manifest.items.contains(id));
        shown.map(|(id, item)| (id.as_str(), self.files_of(id, item))).collect()
    }

    fn files_of(&self, id: &str, item: &Item) -> Vec<PathBuf> {
        let files = ItemFiles::new(&self.path, id);
        [vec![files.raw.clone()], files.of_item(item)].concat()
    }

    fn all_outputs(&self, manifest: &Manifest, layout: &Layout) -> BTreeSet<PathBuf> {
        let of_items = self.outputs(manifest, layout).into_iter().flat_map(|(_, files)| files);
        of_items.chain(self.summaries()).chain([self.path.join("manifest.json")]).collect()
    }

    fn stored_manifest(&self) -> Option<(Manifest, Layout)> {
        let manifest = Manifest::read(&self.path).ok()?;
        let layout = manifest.layout(&self.path).ok()?;
        Some((manifest, layout))
    }

    /// Refuses if `manifest` would replace a file that the folder's own manifest does not say we wrote. Where
    /// that is lost and cells are left, nobody can tell, and such files are set aside.
    pub fn protect_other_files(&self, manifest: &Manifest, layout: &Layout) -> Result<()> {
        let stored = self.stored_manifest();
        let ours = stored.as_ref().map(|(manifest, layout)| self.all_outputs(manifest, layout));
        let is_lost = stored.is_none() && self.has_cells();
        let mut in_the_way = self.all_outputs(manifest, layout);
        if is_lost {
            // The items that this run leaves out would seem to be its own.
            let others = layout.items.iter().filter(|(id, _)| !manifest.items.contains(id));
            in_the_way.extend(others.flat_map(|(id, item)| self.files_of(id, item)));
        }
        in_the_way.retain(|path| {
            path.is_file() && !ours.as_ref().is_some_and(|ours| ours.contains(path))
        });
        let Some(first) = in_the_way.first() else { return Ok(()) };
        if !is_lost {
            refuse!(
                "{} is not a file that this program wrote, and would be replaced; move it, or choose another --out",
                first.display()
            );
        }
        let mut folder = tempfile::Builder::new();
        let aside =
            folder.prefix("earlier-").tempdir_in(&self.path).map_err(Error::io(&self.path))?.keep();
        for path in &in_the_way {
            let name = path.strip_prefix(&self.path).unwrap_or(path);
            let target = aside.join(name.to_string_lossy().replace(['/', '\\'], "-"));
            std::fs::rename(path, target).map_err(Error::io(path))?;
        }
        note!(
            "warning: the folder's manifest is lost or damaged, so its outputs were moved to {}",
            aside.display()
        );
        Ok(())
    }

    /// Makes `manifest` the folder's, after removing the outputs of an earlier run that it does not
    /// describe. Their cells stay. Returns the items that lost their outputs and are not shown again.
    pub fn adopt(&self, manifest: &Manifest, layout: &Layout) -> Result<Vec<String>> {
        let _lock = self.lock("outputs")?;
        self.protect_other_files(manifest, layout)?;
        let mut withdrawn = Vec::new();
        if let Some((earlier, earlier_layout)) = self.stored_manifest() {
            let mut is_same_run = earlier.config == manifest.config;
            for (id, files) in self.outputs(&earlier, &earlier_layout) {
                let is_shown = manifest.items.iter().any(|item| item == id);
                let is_true = is_shown && draw_alike(&earlier, manifest, layout, id);
                if !is_true && files.iter().any(|path| path.exists()) {
                    is_same_run = false;
                    files.iter().try_for_each(|path| remove(path))?;
                    withdrawn.extend((!is_shown).then(|| id.to_owned()));
                }
            }
            if !is_same_run {
                self.summaries().iter().try_for_each(|path| remove(path))?;
            }
        }
        manifest.write(&self.path)?;
        Ok(withdrawn)
    }
}

/// Whether two manifests make the same item of the same cells.
fn draw_alike(earlier: &Manifest, later: &Manifest, layout: &Layout, id: &str) -> bool {
    let is_same = |experiment: &super::index::Experiment| {
        let mut sections = experiment.settings.iter().flat_map(|setting| &setting.data);
        earlier.experiments.contains(experiment)
            && sections.all(|name| earlier.data.0.get(name) == later.data.0.get(name))
    };
    earlier.entry("items", id) == later.entry("items", id)
        && later.experiments_for(layout, &[id]).into_iter().all(is_same)
}
