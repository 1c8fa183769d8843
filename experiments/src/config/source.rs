//! One file of a config, on disk or built in.

use std::path::{Path, PathBuf};

use ot_records::refuse;
use ot_records::text::unknown;
use ot_results::layout::{Claim, Layout};
use toml::de::{DeTable, DeValue};

use crate::failure::{Failure, Result};
use crate::papers::{self, PAPERS, Paper};

/// The reference run's `index.speed.csv`.
pub(crate) const REFERENCE: &str = include_str!(concat!(env!("OT_CONFIGS"), "/reference.csv"));

/// The paper that a config has the citation or a claim of, whether by an include or as a copy.
pub(super) fn paper_behind(layout: &Layout) -> Option<&'static str> {
    let is_behind = |paper: &&Paper| {
        let file =
            |name: &str| papers::built_in(&format!("{}{name}", paper.name)).unwrap_or_default();
        let (main, claims) = (file(".toml"), file("/claims.toml"));
        let is_its = |claim: &Claim| claims.contains(&format!("claim = \"{}\"", claim.claim));
        main.contains(&format!("citation = \"{}\"", layout.citation))
            || layout.claims.iter().any(is_its)
    };
    PAPERS.iter().find(is_behind).map(|paper| paper.name)
}

pub(super) struct Source {
    /// How to name it in messages.
    pub(super) origin: String,
    /// `None` if it is built in.
    pub(super) path: Option<PathBuf>,
    text: String,
}

/// How much of a place a file has.
pub(super) struct Trace {
    /// The keys at the place's end that are not in the file.
    pub(super) missing: usize,
    /// Of the last key that is.
    pub(super) line: Option<usize>,
}

impl Source {
    /// The file `name` in `folder`, or else a paper or a part of one. A built-in file has no folder.
    pub(super) fn open(folder: Option<&Path>, name: &Path) -> Result<Self> {
        let path = folder.map(|folder| folder.join(name));
        let origin = path.as_deref().unwrap_or(name).display().to_string();
        if let Some(path) = path.filter(|path| path.exists() && !path.is_dir()) {
            let bytes = std::fs::read(&path).map_err(Failure::io(&path))?;
            let Ok(text) = ot_datasets::files::decode_text(&bytes) else {
                refuse!("{origin}: it is not text, so not a TOML config")
            };
            return Ok(Self { origin, path: Some(path), text });
        }
        let name = name.to_string_lossy();
        let is_paper = PAPERS.iter().any(|paper| paper.name == name);
        let file = if is_paper { format!("{name}.toml") } else { name.to_string() };
        // A copy of a paper's main file finds its parts, but a missing main file is never replaced silently.
        let is_offered = file != name || file.contains('/');
        match papers::built_in(&file).filter(|_| is_offered) {
            Some(text) => Ok(Self { origin: name.into_owned(), path: None, text: text.into() }),
            None => {
                let stem = Path::new(&file).file_stem().unwrap_or_default().to_string_lossy();
                refuse!(
                    "there is no file {origin}, and it is an {}",
                    unknown("paper", &stem, papers::names())
                )
            }
        }
    }

    pub(super) fn table(&self) -> Result<toml::Table> {
        self.text.parse().map_err(|error| Failure::Input(format!("{}: {error}", self.origin)))
    }

    pub(super) fn trace(&self, place: &[String]) -> Trace {
        let root = DeTable::parse(&self.text).map(|table| DeValue::Table(table.into_inner())).ok();
        let mut value = root.as_ref();
        let mut trace = Trace { missing: place.len(), line: None };
        for key in place {
            let next = value.and_then(|value| {
                value.get(key.as_str()).or_else(|| value.get(key.parse::<usize>().ok()?))
            });
            let Some(next) = next else { break };
            value = Some(next.get_ref());
            trace.missing -= 1;
            trace.line = Some(self.text[..next.span().start].matches('\n').count() + 1);
        }
        trace
    }

    /// `FILE, line N: KEY: message`.
    pub(super) fn explain(&self, place: &[String], message: &str) -> String {
        let line = self.trace(place).line.map_or(String::new(), |line| format!(", line {line}"));
        let key = if place.is_empty() { String::new() } else { format!("{}: ", place.join(".")) };
        format!("{}{line}: {key}{message}", self.origin)
    }
}
