//! The committed reference run, and what the README says of it.

use std::path::{Path, PathBuf};

use crate::answers::{QUESTIONS, opening};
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

fn entries(folder: &Path) -> impl Iterator<Item = PathBuf> + use<> {
    folder.read_dir().unwrap().map(|entry| entry.unwrap().path())
}

/// A folder for each paper and each benchmark.
fn folders() -> Vec<PathBuf> {
    let folders: Vec<PathBuf> = entries(&reference("")).filter(|path| path.is_dir()).collect();
    assert!(folders.len() > PAPERS.len(), "{folders:?}");
    folders
}

fn unpacked(path: &Path) -> String {
    std::io::read_to_string(flate2::read::GzDecoder::new(std::fs::File::open(path).unwrap()))
        .unwrap()
}

#[test]
fn its_verdicts_and_numbers_come_out_of_its_rows() {
    for folder in folders() {
        let (sandbox, name) = (Sandbox::new(), folder.file_name().unwrap().to_str().unwrap());
        finish(sandbox.command("report --out again").arg(&folder), 0);
        let verdicts = |text: &str| {
            let judged = |claim: &std::collections::HashMap<String, String>| {
                ["claim", "measured", "verdict", "answer", "work_answer"]
                    .map(|column| claim[column].clone())
            };
            parse_csv(text).iter().map(judged).collect::<Vec<_>>()
        };
        let published = verdicts(&read(&format!("{name}/claims.csv")));
        assert_eq!(verdicts(&sandbox.read(&format!("again/{name}/claims.csv"))), published);
        let output = finish(sandbox.command("compare again").arg(&folder), 0);
        assert!(
            !output.lines().any(|line| line.starts_with("  *") || line.starts_with("  ?")),
            "{output}"
        );
    }
}

#[test]
fn it_is_small_and_holds_no_local_path_and_no_real_points() {
    for folder in folders() {
        let bytes: u64 = entries(&folder).map(|path| path.metadata().unwrap().len()).sum();
        // Group-sparse has several times as many cells as any other paper.
        let cap = if folder.ends_with("group-sparse") { 16_000_000 } else { 7_000_000 };
        assert!(bytes < cap, "{folder:?}: {bytes}");
    }
    let on_top = entries(&reference("")).filter(|path| path.is_file());
    for path in folders().iter().flat_map(|folder| entries(folder)).chain(on_top) {
        let text = match path.extension().unwrap().to_str().unwrap() {
            "gz" => unpacked(&path),
            "png" => continue,
            // It is written by hand, and links to the manual.
            _ if path.ends_with("README.md") => continue,
            _ => std::fs::read_to_string(&path).unwrap(),
        };
        let is_path = |word: &&str| word.len() > 1 && word.starts_with('/') || word.contains("../");
        assert_eq!(text.split([' ', '"', ',', '(']).find(is_path), None, "{path:?}");
    }
    assert!(
        parse_csv(&read("sum-of-norms/fig4.csv"))
            .iter()
            .all(|row| row.get("mark").is_none_or(String::is_empty))
    );
    for folder in folders() {
        for line in unpacked(&folder.join("cells.jsonl.gz")).lines().step_by(2) {
            let cell: serde_json::Value = serde_json::from_str(line).unwrap();
            let mut files = cell["data"].as_object().unwrap().values();
            let is_drawn =
                cell["rows"].as_array().unwrap().iter().any(|row| row.get("y").is_some());
            assert!(!is_drawn || files.all(|checksums| checksums[0].is_null()), "{}", cell["id"]);
        }
    }
}

#[test]
fn each_of_its_pictures_is_shown_by_a_report() {
    for folder in folders() {
        let report = std::fs::read_to_string(folder.join("report.md")).unwrap();
        for path in entries(&folder).filter(|path| path.extension().is_some_and(|end| end == "png"))
        {
            assert_has(&report, &format!("]({})", path.file_name().unwrap().display()));
        }
    }
}

#[test]
fn the_readme_gives_the_answers_to_its_main_claims() {
    let readme = read("../../README.md");
    for (paper, ..) in PAPERS {
        let link = format!("reference/{paper}/report.md");
        let rows = readme.lines().filter(|line| line.starts_with("- ") && line.contains(&link));
        let said: Vec<&str> = rows.flat_map(|row| row.split("**").skip(1).step_by(2)).collect();
        let claims = parse_csv(&read(&format!("{paper}/claims.csv")));
        let main = claims.iter().filter(|claim| claim["main"] == "true");
        let mut answers = Vec::new();
        for claim in main {
            let (work, time) = (claim["work_answer"].as_str(), claim["answer"].as_str());
            if !work.is_empty() && work != time {
                answers.push(work);
            }
            answers.push(time);
        }
        assert_eq!(said, answers, "{paper}");
    }
}

#[test]
fn each_report_opens_with_five_real_answers_in_under_200_words() {
    for (paper, ..) in PAPERS {
        let report = read(&format!("{paper}/report.md"));
        let opening = opening(&report);
        QUESTIONS.iter().for_each(|question| assert_has(opening, question));
        assert!(opening.split_whitespace().count() < 200, "{opening}");
        assert!(
            !opening.contains("This run has decided no") && !opening.contains("This run gives no")
        );
    }
}

#[test]
fn the_built_in_speedups_are_those_that_are_published() {
    assert_eq!(read("index.speed.csv"), read("../../configs/reference.csv"));
}

#[test]
fn a_new_run_can_be_compared_with_it() {
    let sandbox = Sandbox::new();
    sandbox.run("screenkhorn --scale smoke --only fig1", 0);
    let output = finish(sandbox.command("compare results").arg(reference("")), 0);
    assert_has(&output, "The scalings lie near");
    for folder in folders() {
        let output = finish(sandbox.command("compare").args([&folder, &folder]), 0);
        let tally = output.lines().find(|line| line.contains("shared numbers differ")).unwrap();
        assert!(tally.starts_with("0 of ") && tally.contains("; 0 more"), "{folder:?}: {tally}");
        let is_paper = PAPERS.iter().any(|(paper, ..)| folder.ends_with(paper));
        assert!(!is_paper || !tally.starts_with("0 of 0 "), "{folder:?}: {tally}");
        assert!(!output.lines().any(|line| line.starts_with("  *")), "{output}");
    }
}
