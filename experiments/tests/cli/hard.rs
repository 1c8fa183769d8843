//! Problems of the kinds that users of transport libraries report, and limits on memory.

use std::path::Path;

use serde_json::Value;

use crate::sandbox::{Sandbox, assert_has};

/// What is wrong with the answer to one folder of `fixtures/hard`. Its `case.json` has the command, the
/// range of the right value with its source, and any word that a warning must have.
fn fault(folder: &Path) -> Option<String> {
    let case: Value =
        serde_json::from_slice(&std::fs::read(folder.join("case.json")).unwrap()).unwrap();
    let arguments = format!("{} --json", case["arguments"].as_str().unwrap());
    let output = Sandbox::new().command(&arguments).current_dir(folder).output().unwrap();
    let errors = String::from_utf8_lossy(&output.stderr);
    if !output.status.success() {
        return Some(errors.into_owned());
    }
    let warning = errors.lines().find(|line| line.starts_with("warning"));
    if let Some(word) = case["message"].as_str() {
        return (!warning.is_some_and(|line| line.contains(word)))
            .then(|| format!("no warning of {word}"));
    }
    let answer: Value = serde_json::from_slice(&output.stdout).unwrap();
    let found = answer[case["field"].as_str().unwrap()].as_f64().unwrap();
    let range = case["low"].as_f64().unwrap()..=case["high"].as_f64().unwrap();
    (!range.contains(&found)).then(|| format!("{found} is outside {range:?}"))
}

#[test]
fn hard_problems_get_their_right_values() {
    let fixtures = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/fixtures/hard");
    let folders: Vec<_> = fixtures.read_dir().unwrap().map(|entry| entry.unwrap().path()).collect();
    assert_eq!(folders.len(), 20);
    let faults: Vec<String> = folders
        .iter()
        .filter_map(|folder| Some(format!("{}: {}", folder.display(), fault(folder)?)))
        .collect();
    assert!(faults.is_empty(), "{}", faults.join("\n"));
}

#[test]
fn screenkhorn_says_what_its_objective_is_and_warns_only_of_a_strange_mass() {
    let sandbox = Sandbox::new();
    sandbox.write("cost.csv", "0,1\n1,0\n");
    let text =
        sandbox.run("solve screenkhorn --cost cost.csv --eta 1 --n-budget 2 --m-budget 2", 0);
    assert_has(&text, "dual");
    assert!(!text.contains("warning"), "{text}");
}

#[cfg(target_os = "linux")]
mod memory {
    use super::*;
    use crate::sandbox::finish;

    /// Runs with 600 MB of address space, and expects a refusal.
    #[track_caller]
    fn refusal(sandbox: &Sandbox, arguments: &str) -> String {
        let mut command = std::process::Command::new("sh");
        command
            .current_dir(sandbox.path(""))
            .args(["-c", "ulimit -v 600000 && exec \"$0\" \"$@\" --threads 1"])
            .arg(env!("CARGO_BIN_EXE_experiments"))
            .args(arguments.split_whitespace());
        finish(&mut command, 2)
    }

    fn points(count: usize) -> String {
        (0..count).map(|k| format!("{}.5,{}.25\n", k % 101, k % 103)).collect()
    }

    #[test]
    fn a_matrix_beyond_the_limit_is_refused_with_its_bytes() {
        let sandbox = Sandbox::new();
        sandbox.write("points.csv", points(10_000));
        let text = refusal(
            &sandbox,
            "solve order-constrained --order 0,0 --source points.csv --target points.csv",
        );
        assert_has(&text, "needs 800000000 bytes");
        assert_has(&text, "address-space limit");
    }

    #[test]
    fn a_method_is_refused_when_only_its_cost_fits() {
        let sandbox = Sandbox::new();
        sandbox.write("points.csv", points(4000));
        sandbox.write("labels.csv", "a\nb\n".repeat(2000));
        let arguments = "solve l1l2 --eta 1 --lambda 1 --source points.csv --target points.csv --labels labels.csv:header=no";
        assert_has(&refusal(&sandbox, arguments), "l1l2 needs 640000000 bytes");
    }

    #[test]
    fn a_file_beyond_the_limit_is_refused_by_name() {
        let sandbox = Sandbox::new();
        sandbox.write("wide.svm", "1 1:1\n1 50000000:1\n");
        assert_has(
            &refusal(&sandbox, "solve exact --cost wide.svm"),
            "wide.svm: reading it needs 800000000 bytes",
        );
        sandbox.write("long.csv", "1\n".repeat(4_000_000));
        assert_has(&refusal(&sandbox, "solve exact --cost long.csv"), "long.csv: reading it needs");
    }

    #[test]
    fn an_allocation_that_nothing_checks_is_still_no_abort() {
        let sandbox = Sandbox::new();
        // The narrow file is widened to match the other after both are read.
        sandbox.write("wide.svm", "1 100000:1\n");
        sandbox.write("narrow.svm", "1 1:1\n".repeat(1000));
        let text = refusal(&sandbox, "solve exact --source wide.svm --target narrow.svm");
        assert_has(&text, "needs 800000000 bytes");
    }
}
