//! `cells.jsonl.gz`: the files of a folder's cells, joined and compressed.

use std::collections::HashMap;
use std::io::Read;
use std::path::Path;

use flate2::read::MultiGzDecoder;
use serde::Deserialize;

pub(super) const NAME: &str = "cells.jsonl.gz";

/// A guard against a small file that unpacks without end.
const MOST_BYTES: u64 = 4 << 30;

/// The two lines of each cell, by its id. A folder need not have an archive.
pub(super) fn read(folder: &Path) -> Result<HashMap<String, String>, String> {
    #[derive(Deserialize)]
    struct Identified {
        id: String,
    }
    let path = folder.join(NAME);
    let damaged = |how: &dyn std::fmt::Display| format!("{} is damaged ({how})", path.display());
    let file = match std::fs::File::open(&path) {
        Err(error) if error.kind() == std::io::ErrorKind::NotFound => return Ok(HashMap::new()),
        other => other.map_err(|error| format!("{}: {error}", path.display()))?,
    };
    let mut text = String::new();
    MultiGzDecoder::new(file)
        .take(MOST_BYTES)
        .read_to_string(&mut text)
        .map_err(|error| damaged(&error))?;
    let lines: Vec<&str> = text.lines().collect();
    let cell = |pair: &[&str]| {
        let Identified { id } = serde_json::from_str(pair[0]).map_err(|error| damaged(&error))?;
        Ok((id, pair.join("\n")))
    };
    lines.chunks(2).map(cell).collect()
}
