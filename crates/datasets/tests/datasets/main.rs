//! Readers, generators and downloads.

mod binary;
mod download;
mod real;
mod samples;
mod tables;
mod together;

use ot_datasets::files::FileSpec;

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
