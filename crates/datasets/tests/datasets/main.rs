//! Readers, generators and downloads.

mod binary;
mod download;
mod images;
mod pairs;
mod real;
mod samples;
mod tables;
mod together;

use std::path::Path;

use ot_datasets::files::{FileSpec, Loaded};

fn fixture(text: &str) -> FileSpec {
    FileSpec::parse_in(&Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/fixtures"), text).unwrap()
}

#[track_caller]
fn assert_warns<T>(loaded: &Loaded<T>, part: &str) {
    assert!(
        loaded.warnings.iter().any(|warning| warning.contains(part)),
        "no {part:?} in {:?}",
        loaded.warnings
    );
}

#[track_caller]
fn assert_refused<T, E: ToString>(result: Result<T, E>, part: &str) {
    let error = result.err().map_or("no error".into(), |error| error.to_string());
    assert!(error.contains(part), "no {part:?} in {error:?}");
}

/// Writes `bytes` to a temporary file and reads it with the given `:items`.
fn with_file<T>(bytes: impl AsRef<[u8]>, items: &str, read: impl FnOnce(&FileSpec) -> T) -> T {
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join("input"), bytes).unwrap();
    read(&FileSpec::parse_in(folder.path(), &format!("input{items}")).unwrap())
}

fn seeded(cases: u32) -> proptest::test_runner::Config {
    proptest::test_runner::Config {
        cases,
        rng_seed: proptest::test_runner::RngSeed::Fixed(7),
        failure_persistence: None,
        ..Default::default()
    }
}
