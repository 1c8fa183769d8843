//! The committed reference run, and what the README says of it.

use std::path::{Path, PathBuf};

use crate::papers::PAPERS;
use crate::sandbox::*;

fn reference(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("../results/reference").join(name)
}

fn read(name: &str) -> String {
    std::fs::read_to_string(reference(name)).unwrap_or_else(|error| panic!("{name}: {error}"))
}

#[test]
fn every_item_is_there_and_every_claim_was_run() {
    for (paper, items, _) in PAPERS {
        let report = read(&format!("{paper}/report.md"));
        assert_has(&report, "Run at the paper scale");
        for item in items.split(' ') {
            assert!(!parse_csv(&read(&format!("{paper}/{item}.csv"))).is_empty());
            assert_has(&report, &format!("({item}.csv)"));
        }
        for link in report.split("](").skip(1).filter(|link| !link.starts_with('#')) {
            let file = link.split(')').next().unwrap();
            assert!(reference(paper).join(file).is_file(), "{paper}/{file}");
        }
        for claim in parse_csv(&read(&format!("{paper}/claims.csv"))) {
            assert_ne!(claim["verdict"], "not run", "{claim:?}");
        }
    }
}

#[test]
fn it_is_small_and_holds_no_local_path_and_no_real_points() {
    let mut bytes = 0;
    for file in PAPERS.iter().flat_map(|(paper, ..)| reference(paper).read_dir().unwrap()) {
        let path = file.unwrap().path();
        bytes += path.metadata().unwrap().len();
        if path.extension().unwrap() != "png" {
            let text = std::fs::read_to_string(&path).unwrap();
            let is_path =
                |word: &&str| word.len() > 1 && word.starts_with('/') || word.contains("../");
            assert_eq!(text.split([' ', '"', ',', '(']).find(is_path), None, "{path:?}");
        }
    }
    assert!(bytes < 15_000_000, "{bytes}");
    assert!(parse_csv(&read("sum-of-norms/fig4.csv")).iter().all(|row| row["mark"].is_empty()));
}

#[test]
fn the_readme_gives_its_verdicts() {
    let (readme, index) = (read("../../README.md"), read("index.md"));
    for (paper, ..) in PAPERS {
        let link = format!("{paper}/report.md");
        let [said, judged] = [&readme, &index].map(|page| {
            let row = page.lines().find(|line| line.starts_with('|') && line.contains(&link));
            row.unwrap().split("**").nth(1).unwrap()
        });
        assert_eq!(said, judged, "{paper}");
    }
}

#[test]
fn a_new_run_can_be_compared_with_it() {
    let sandbox = Sandbox::new();
    sandbox.run("screenkhorn --scale smoke --only fig1", 0);
    let output = finish(sandbox.command("compare results").arg(reference("")), 0);
    assert_has(&output, "The scalings lie near");
    let output = finish(sandbox.command("compare").args([reference(""), reference("")]), 0);
    let tallies: Vec<&str> =
        output.lines().filter(|line| line.contains("shared numbers differ")).collect();
    assert_eq!(tallies.len(), PAPERS.len());
    assert!(
        tallies.iter().all(|line| line.starts_with("0 of ") && line.contains("; 0 more")),
        "{tallies:?}"
    );
    assert!(tallies.iter().all(|line| !line.starts_with("0 of 0 ")), "{tallies:?}");
    assert!(!output.lines().any(|line| line.starts_with("  *")));
}
