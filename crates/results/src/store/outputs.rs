//! The files that are drawn from a folder's cells, and keeping them true to its manifest.

use std::path::{Path, PathBuf};

use ot_records::error::Result;

use super::folder::Folder;
use super::manifest::Manifest;
use crate::files::{remove, write_file};
use crate::layout::Layout;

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

    pub(crate) fn all(&self) -> impl Iterator<Item = &Path> {
        [&self.csv, &self.tex, &self.raw].into_iter().chain(&self.pictures).map(PathBuf::as_path)
    }
}

impl Folder {
    /// Makes `manifest` the folder's, after removing the outputs of an earlier run that it does not
    /// describe. Their cells stay. Returns the items that lost their outputs and are not shown again.
    pub fn adopt(&self, manifest: &Manifest, layout: &Layout) -> Result<Vec<String>> {
        let _lock = self.lock("outputs")?;
        let earlier = Manifest::read(&self.path).ok();
        let earlier_layout = earlier.as_ref().and_then(|earlier| earlier.layout(&self.path).ok());
        let mut ids = layout.select(&[]);
        ids.extend(earlier_layout.iter().flat_map(|layout| layout.select(&[])));
        let is_shown = |id: &str| manifest.items.iter().any(|item| item == id);
        let mut withdrawn = Vec::new();
        let mut is_same_run =
            earlier.as_ref().is_some_and(|earlier| earlier.config == manifest.config);
        for id in ids {
            let files = ItemFiles::new(&self.path, id);
            let is_drawn = files.all().any(Path::exists);
            let is_true = earlier
                .as_ref()
                .is_some_and(|earlier| is_shown(id) && draw_alike(earlier, manifest, layout, id));
            if is_drawn && !is_true {
                is_same_run = false;
                files.all().try_for_each(remove)?;
                withdrawn.extend((!is_shown(id)).then(|| id.to_owned()));
            }
        }
        if !is_same_run {
            SUMMARIES.iter().try_for_each(|name| remove(&self.path.join(name)))?;
            ItemFiles::new(&self.path, SPEED_CLAIMS).all().try_for_each(remove)?;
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
