//! What a report tells a reader first, and that none of its words is false.

use crate::sandbox::*;

pub(crate) const QUESTIONS: [&str; 5] =
    ["Does it hold?", "Why?", "Should I use it?", "What else could I use?", "How sure is this?"];

/// The words of a `report.md` before its first section or warning.
pub(crate) fn opening(report: &str) -> &str {
    let start = &report[report.find("**Does it hold?").unwrap()..];
    &start[..["\n<a id", "\n> "].iter().filter_map(|end| start.find(end)).min().unwrap()]
}

/// The answers to the paper's claims on an item.
fn answers(sandbox: &Sandbox, folder: &str, item: &str) -> Vec<String> {
    let claims = sandbox.csv(&format!("results/{folder}/claims.csv")).into_iter();
    let papers = claims.filter(|claim| claim["item"] == item && claim["origin"] == "paper");
    papers.map(|claim| claim["answer"].clone()).collect()
}

#[test]
fn a_report_and_the_terminal_open_with_the_same_five_answers() {
    let sandbox = Sandbox::new();
    let output = sandbox.run("screenkhorn --only fig3 --set toy.trials=3 --set toy.eta=0.5", 0);
    let report = sandbox.read("results/screenkhorn/report.md");
    let opening = opening(&report);
    for text in [&output, opening] {
        assert!(
            QUESTIONS.map(|question| text.find(question).expect(question)).is_sorted(),
            "{text}"
        );
        assert_has(text, "one Sinkhorn iteration is more accurate");
        assert_has(text, "(reference run: ");
    }
    assert!(opening.split_whitespace().count() < 200, "{opening}");
    assert!(report.find("(fig3.png)") < report.find("## The paper's claims"));
    assert_has(&report, "<summary>Not run (");
    let speeds = sandbox.csv("results/screenkhorn/claims.speed.csv");
    for measure in ["time", "work", "reference"] {
        assert!(speeds.iter().any(|row| row["measure"] == measure && !row["cpu"].is_empty()));
    }
}

#[test]
fn advice_follows_the_answer_of_its_claim() {
    let sandbox = Sandbox::new();
    let advice =
        "headline = true\nsummary = { under = 'use', yes = 'Do, at {measured}.', no = 'Do not.' }";
    let run = |rule: &str, flags: &str| {
        sandbox.write("small.toml", format!("{}{advice}", SMALL.replace("above = 0", rule)));
        let output = sandbox.run(&format!("small.toml {flags}"), 0);
        [output.contains("Do, at 1."), output.contains("Do not.")]
    };
    assert_eq!(run("above = 0", ""), [true, false]);
    assert_eq!(run("below = 0", ""), [false, true]);
    assert_eq!(run("above = 0", "--set toy.trials=1"), [false, false]);
}

#[test]
fn a_changed_experiment_cannot_refute_the_paper_by_any_means() {
    let sandbox = Sandbox::new();
    let main_file = include_str!(concat!(env!("OT_CONFIGS"), "/screenkhorn.toml"));
    sandbox.write("included.toml", "include = 'screenkhorn'\nexperiments.scalings.n = 100");
    sandbox.write(
        "uncited.toml",
        "include = 'screenkhorn'\ncitation = ''\nexperiments.scalings.n = 100",
    );
    sandbox.write(
        "data.toml",
        "include = 'screenkhorn'\ndata.round.gaussians = [{ mean = [0, 0], deviation = 9 }]",
    );
    sandbox.write("copy.toml", main_file.replacen("n = 500", "n = 100", 1));
    for (config, folder) in [
        ("screenkhorn --set scalings.n=100", "screenkhorn"),
        ("included.toml", "included"),
        ("uncited.toml", "uncited"),
        ("data.toml", "data"),
        ("copy.toml", "copy"),
    ] {
        let output = sandbox.run(&format!("{config} --only fig1 --scale paper"), 0);
        assert_eq!(answers(&sandbox, folder, "fig1"), ["not comparable"], "{config}");
        assert_has(&output, "(changed settings)");
        assert!(
            !sandbox.read(&format!("results/{folder}/report.md")).contains("at the paper scale")
        );
    }
    let more = "--set scalings.trials=12 --seed 3 --threads 1 --set scalings.eta=1.0";
    sandbox.run(&format!("screenkhorn --only fig1 --scale paper {more}"), 0);
    assert_eq!(answers(&sandbox, "screenkhorn", "fig1"), ["reproduced"]);
}

#[test]
fn a_users_own_config_does_not_speak_of_the_paper() {
    let sandbox = Sandbox::new();
    let speed = "[[claims]]\nitem = 'speed'\nclaim = 'It is {paper} as fast'\npaper = 2\nheadline = true\nopen = 'eta'\n\
        measure = { from = 'toy', value = 'speedup', where = { method = 'screenkhorn' }, as = 'gain' }";
    sandbox.write(
        "small.toml",
        format!("{SMALL}{speed}").replace("trials = 4", "trials = 4\nquick = { n = 30 }"),
    );
    for scale in ["quick", "paper"] {
        let output = sandbox.run(&format!("small.toml --scale {scale}"), 0);
        let pages = ["small/report.md", "small/speed.svg", "index.md"]
            .map(|page| sandbox.read(&format!("results/{page}")));
        for text in pages.iter().chain([&output]) {
            assert!(!text.to_lowercase().contains("paper"), "{text}");
        }
    }
}

#[test]
fn a_round_that_stays_disturbed_is_reported() {
    let sandbox = Sandbox::new();
    sandbox.run("small.toml", 0);
    sandbox
        .edit_cells("results/small", |record| record["rows"][0]["disturbed_seconds"] = 0.1.into());
    let warning = "Other work disturbed the times of 8 cells of toy";
    assert_has(&sandbox.run("report results", 0), warning);
    assert_has(&sandbox.read("results/small/report.md"), warning);
}
