//! A change to the code invalidates the cells that it can change, and no others.

use crate::fingerprint::{listed_paths, of_papers};
use crate::{files, workspace};

#[test]
fn a_change_reaches_the_papers_that_use_it() {
    let copy = tempfile::tempdir().unwrap();
    let parts = [
        "experiments/src",
        "crates/solvers/src",
        "crates/datasets/src",
        "crates/networks/src",
        "crates/records/src",
        "crates/results/src",
        "Cargo.lock",
        "data/word-distances.csv",
    ];
    for file in parts.into_iter().flat_map(|part| files(&workspace().join(part))) {
        let target = copy.path().join(file.strip_prefix(workspace()).unwrap());
        std::fs::create_dir_all(target.parent().unwrap()).unwrap();
        std::fs::copy(file, target).unwrap();
    }
    let fingerprints = || of_papers(&copy.path().join("experiments"), "1").unwrap();
    let before = fingerprints();
    let all = Vec::from_iter(before.keys().cloned()).join(" ");
    let all = all.as_str();
    let changed_by = |file: &str, edit: &dyn Fn(&str) -> String| {
        let path = copy.path().join(file);
        let text = std::fs::read_to_string(&path).unwrap();
        std::fs::write(&path, edit(&text)).unwrap();
        let after = fingerprints();
        std::fs::write(&path, text).unwrap();
        let papers = before.keys().filter(|paper| before[*paper] != after[*paper]);
        papers.cloned().collect::<Vec<_>>().join(" ")
    };
    for (file, expected) in [
        ("experiments/src/papers/order/task.rs", "order"),
        ("data/word-distances.csv", "order"),
        ("crates/networks/src/layers/dense.rs", "order screenkhorn"),
        ("crates/solvers/src/unbalanced/forest.rs", "comparisons unbalanced"),
        ("crates/solvers/src/kernels/block_norms.rs", "comparisons group_sparse"),
        ("crates/solvers/src/adaptation/wda/pair.rs", "screenkhorn"),
        ("crates/solvers/src/adaptation/softmax.rs", "order"),
        ("crates/solvers/src/interior/schur.rs", "comparisons group_sparse sum_of_norms"),
        (
            "crates/solvers/src/entropic/screenkhorn/reduced.rs",
            "comparisons screenkhorn sum_of_norms",
        ),
        (
            "crates/solvers/src/entropic/newton.rs",
            "comparisons group_sparse order screenkhorn sum_of_norms",
        ),
        ("crates/solvers/src/kernels/vector.rs", all),
        ("crates/records/src/statistics.rs", all),
        ("experiments/src/study/race.rs", all),
        ("experiments/src/study/contenders/driver.py", "comparisons"),
        ("crates/results/src/plot/axis.rs", ""),
        ("crates/datasets/src/real/download.rs", ""),
        ("experiments/src/commands/compare/mod.rs", ""),
    ] {
        assert_eq!(
            changed_by(file, &|text| format!("const NEW: u8 = 1;\n{text}")),
            expected,
            "{file}"
        );
    }
    assert_eq!(
        changed_by("crates/solvers/src/lib.rs", &|text| format!("// A remark.\n{text}")),
        ""
    );
    for (name, expected) in [("faer", all), ("rand", all), ("plotters", ""), ("clap", "")] {
        let entry = format!("name = \"{name}\"\nversion = \"");
        assert_eq!(
            changed_by("Cargo.lock", &|text| text.replace(&entry, &format!("{entry}9"))),
            expected,
            "{name}"
        );
    }

    std::fs::write(copy.path().join("crates/solvers/src/.DS_Store"), "anything").unwrap();
    assert_eq!(fingerprints(), before);

    // A file is idle by its whole path, and a listed path must be there.
    std::fs::write(copy.path().join("crates/solvers/src/partial.rs"), "const NEW: u8 = 1;")
        .unwrap();
    assert_ne!(fingerprints(), before);
    assert!(listed_paths(&copy.path().join("experiments")).is_ok());
    std::fs::remove_file(copy.path().join("crates/records/src/row.rs")).unwrap();
    let error = listed_paths(&copy.path().join("experiments")).unwrap_err();
    assert!(error.to_string().contains("row.rs"), "{error}");
}
