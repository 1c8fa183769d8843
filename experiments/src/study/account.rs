//! Telling the user how a file was read.

use std::collections::BTreeSet;
use std::sync::{Mutex, PoisonError};

use ot_datasets::files::{FileSpec, Loaded};
use ot_records::note;

/// Prints how `file` was read, each line after `indent`, and returns what it holds.
pub(crate) fn announce<T>(indent: &str, file: &FileSpec, loaded: Loaded<T>) -> T {
    say_once(format!("{indent}read {}: {}", file.path.display(), loaded.description));
    loaded.warnings.iter().for_each(|warning| say_once(format!("{indent}warning: {warning}")));
    loaded.value
}

/// For what many cells would otherwise repeat.
pub(crate) fn say_once(line: String) {
    static SAID: Mutex<BTreeSet<String>> = Mutex::new(BTreeSet::new());
    if SAID.lock().unwrap_or_else(PoisonError::into_inner).insert(line.clone()) {
        note!("{line}");
    }
}
