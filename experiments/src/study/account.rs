//! Telling the user how a file was read.

use ot_datasets::files::{FileSpec, Loaded};
use ot_records::note;

/// Prints how `file` was read, each line after `indent`, and returns what it holds.
pub(crate) fn announce<T>(indent: &str, file: &FileSpec, loaded: Loaded<T>) -> T {
    note!("{indent}read {}: {}", file.path.display(), loaded.description);
    loaded.warnings.iter().for_each(|warning| note!("{indent}warning: {warning}"));
    loaded.value
}
