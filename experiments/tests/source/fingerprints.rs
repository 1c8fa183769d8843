//! A change to the code invalidates the cells that it can change, and no others.

use crate::fingerprint::of_papers;
use crate::{files, workspace};

const ALL: &str = "group_sparse order own_data scatter screenkhorn sum_of_norms unbalanced";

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
        ("crates/solvers/src/unbalanced/forest.rs", "own_data unbalanced"),
        ("crates/solvers/src/kernels/block_norms.rs", "group_sparse own_data"),
        ("crates/solvers/src/adaptation/wda/pair.rs", "screenkhorn"),
        ("crates/solvers/src/adaptation/softmax.rs", "order"),
        ("crates/solvers/src/interior/schur.rs", "group_sparse own_data sum_of_norms"),
        ("crates/solvers/src/entropic/screenkhorn/reduced.rs", "own_data screenkhorn sum_of_norms"),
        (
            "crates/solvers/src/entropic/newton.rs",
            "group_sparse order own_data screenkhorn sum_of_norms",
        ),
        ("crates/solvers/src/kernels/vector.rs", ALL),
        ("crates/records/src/statistics.rs", ALL),
        ("experiments/src/study/race.rs", ALL),
        ("experiments/src/study/contenders/driver.py", "own_data"),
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
    for (name, expected) in [("faer", ALL), ("rand", ALL), ("plotters", ""), ("clap", "")] {
        let entry = format!("name = \"{name}\"\nversion = \"");
        assert_eq!(
            changed_by("Cargo.lock", &|text| text.replace(&entry, &format!("{entry}9"))),
            expected,
            "{name}"
        );
    }
}
