//! Reading configs, and what they ask for.

use crate::sandbox::*;

#[test]
fn a_slip_is_refused_with_its_line_and_the_nearest_name() {
    let sandbox = Sandbox::new();
    for (right, wrong, message) in [
        (
            "trials = 4",
            "trails = 4",
            "line 19: experiments.toy.trails: unknown key 'trails'; did you mean 'trials'?",
        ),
        ("[0.1, 1]", "[0.1, -1]", "line 15: experiments.toy.grid.eta: -1 is not a positive"),
        (
            "\"screenkhorn\"]",
            "\"screenkorn\"]",
            "line 17: experiments.toy.methods: unknown value 'screenkorn'; did you mean 'screenkhorn'?",
        ),
        (
            "threads = 1",
            "smoke = { n = 0 }",
            "line 20: experiments.toy.smoke.n: 0 is not a whole number",
        ),
        (
            "target = \"right\"",
            "target = \"rihgt\"",
            "line 12: experiments.toy.target: unknown [data] section 'rihgt'; did you mean 'right'?",
        ),
        (
            "y = \"speedup\"",
            "y = \"speed_up\"",
            "line 28: items.speed.panels.0.y: unknown column 'speed_up'; did you mean 'speedup'?",
        ),
        ("[items.speed]", "[items.\"../speed\"]", "becomes a file's"),
        ("{ above = 0 }", "{}", "cannot fail"),
        ("trials = 4", "trials = 1e6", "past the limit"),
        ("n = 40", "n = ", "line 13"),
        ("title = \"Small\"", "format = 2", "newer"),
    ] {
        sandbox.write("slip.toml", SMALL.replace(right, wrong));
        assert_has(&sandbox.run("small.toml slip.toml", 2), message);
    }
    assert_has(&sandbox.run("small.toml --set toy.etta=1", 2), "did you mean 'eta'?");
    assert_has(&sandbox.run("small.toml --only sped", 2), "did you mean 'speed'?");
    assert_has(&sandbox.run("screenkorn", 2), "did you mean 'screenkhorn'?");
    assert!(!sandbox.path("results").exists(), "nothing may run before every config is checked");
}

#[test]
fn spelling_order_and_presentation_cause_no_new_work() {
    let sandbox = Sandbox::new();
    assert_has(&sandbox.run("small.toml", 0), "8 cells to compute");
    let edited = SMALL
        .replace("[0.1, 1]", "[1.0, 0.1]")
        .replace("\"sinkhorn-2019\", \"screenkhorn\"", "\"screenkhorn\", \"sinkhorn-2019\"");
    let edited = format!(
        "\u{feff}{}",
        edited.replace("Speed", "Tempo").replace("above = 0", "below = 0").replace('\n', "\r\n")
    );
    sandbox
        .write("small.toml", edited.encode_utf16().flat_map(u16::to_le_bytes).collect::<Vec<u8>>());
    assert_has(&sandbox.run("small.toml", 0), "0 cells to compute, 8 stored");
    assert_has(&sandbox.read("results/small/report.html"), "Tempo");
    assert_has(&sandbox.run("small.toml --set toy.trials=5", 0), "2 cells to compute, 8 stored");
    assert_has(&sandbox.run("small.toml --seed 1", 0), "8 cells to compute");
    assert_has(&sandbox.run("small.toml --fresh", 0), "8 cells to compute");
}

#[test]
fn verdicts_follow_from_the_rules() {
    let sandbox = Sandbox::new();
    let verdict = |rule: &str, flags: &str| {
        sandbox.write("small.toml", SMALL.replace("rule = { above = 0 }", rule));
        sandbox.run(&format!("small.toml {flags}"), 0);
        sandbox.csv("results/small/claims.csv")[0]["verdict"].clone()
    };
    assert_eq!(verdict("rule = { above = 0 }", "--only speed"), "not run");
    assert_eq!(verdict("rule = { above = 0 }", ""), "reproduced");
    assert_eq!(verdict("rule = { below = 0 }", ""), "not reproduced");
    assert_eq!(verdict("rule = { above = 1 }\npartly = { above = 0 }", ""), "partly");
    assert_eq!(verdict("rule = { above = 0 }\nneeds = { n = 41 }", ""), "not comparable");
    assert_eq!(verdict("rule = { above = 0 }", "--set data.left.stand_in=toy"), "not comparable");
    assert_eq!(sandbox.csv("results/small/speed.csv")[0]["stand_in"], "toy");
}

#[test]
fn listing_runs_nothing() {
    let sandbox = Sandbox::new();
    assert_has(&sandbox.run("screenkhorn --list", 0), "mnist-train (absent)");
    assert!(!sandbox.path("results").exists());
}

#[test]
fn users_text_stays_text() {
    let sandbox = Sandbox::new();
    let hostile = SMALL
        .replace("Errors grow", "=1+<script>x</script>")
        .replace("trials = 4", "cases = [{ name = \"@cmd|<b>\" }]");
    sandbox.write("small.toml", hostile.replace("rows = [\"eta\"", "rows = [\"case\", \"eta\""));
    sandbox.run("small.toml", 0);
    for page in ["report.html", "report.md"] {
        let text = sandbox.read(&format!("results/small/{page}"));
        assert!(!text.contains("<script>") && !text.contains("|<b>"), "{text}");
    }
    assert!(sandbox.csv("results/small/claims.csv")[0]["claim"].starts_with("'=1+"));
    assert_eq!(sandbox.csv("results/small/raw/errors.csv")[0]["case"], "'@cmd|<b>");
}

#[test]
fn a_picture_that_cannot_be_drawn_costs_no_table() {
    let sandbox = Sandbox::new();
    sandbox.write(
        "small.toml",
        SMALL.replace("series = \"eta\"", "facet = [\"trial\", \"eta\", \"decimation\"]"),
    );
    assert_has(&sandbox.run("small.toml --set toy.trials=13", 1), "could not be drawn");
    assert_eq!(sandbox.csv("results/small/speed.csv").len(), 52);
}
