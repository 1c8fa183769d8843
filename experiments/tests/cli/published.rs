//! A folder that holds experiments from several machines and commits.

use crate::sandbox::*;

const MORE: &str = r#"
[experiments.other]
like = "toy"
n = 30

[items.other]
title = "Other"
tables = [{ like = "errors", from = "other" }]

[[claims]]
item = "speed"
claim = "It is {paper} as fast"
paper = 9
headline = true
measure = { from = "toy", value = "speedup", where = { method = "screenkhorn" }, as = "gain" }
"#;

/// Runs into `out`, as if on a CPU on which every speed-up has this value.
fn run_on(sandbox: &Sandbox, cpu: &str, speedup: f64, flags: &str, out: &str) {
    sandbox.write("small.toml", format!("{SMALL}{MORE}"));
    sandbox.run(&format!("small.toml {flags} --out {out}"), 0);
    sandbox.edit_cells(&format!("{out}/small"), |record| {
        record["machine"]["cpu"] = cpu.into();
        let rows = record["rows"].as_array_mut().unwrap();
        for row in rows.iter_mut().filter(|row| row.get("speedup").is_some()) {
            row["speedup"] = speedup.into();
        }
    });
}

/// The speed claim's answer, and its speed-up on each CPU.
fn speeds(sandbox: &Sandbox) -> (String, Vec<String>) {
    let mut rows = sandbox.csv("published/small/claims.speed.csv");
    rows.retain(|row| row["measure"] == "time");
    let mut times: Vec<String> =
        rows.iter().map(|row| format!("{} {}", row["cpu"], row["value"])).collect();
    times.sort();
    (rows[0]["answer"].clone(), times)
}

#[test]
fn another_cpu_stands_beside_the_first_and_a_rerun_replaces_only_what_it_ran() {
    let sandbox = Sandbox::new();
    run_on(&sandbox, "Slow", 4.0, "", "first");
    sandbox.run("report first --add --out published", 0);
    assert_eq!(speeds(&sandbox), ("partly".into(), vec!["Slow 4.0".into()]));
    let other = sandbox.read("published/small/other.csv");

    run_on(&sandbox, "Fast", 10.0, "--only speed", "second");
    let output = sandbox.run("report second --add --out published", 0);
    assert_has(&output, "at least partly in time (4 to 10) on 2 CPUs");
    assert_eq!(speeds(&sandbox).1, ["Fast 10.0", "Slow 4.0"]);

    run_on(&sandbox, "Slow", 8.0, "--only speed --seed 1", "third");
    let manifest = sandbox.read("third/small/manifest.json");
    sandbox.write(
        "third/small/manifest.json",
        manifest.replace("\"commit\": \"", "\"commit\": \"later"),
    );
    assert_has(
        &sandbox.run("report third --add --out published", 0),
        "toy: replaced its run on Slow",
    );
    // It stays whole when it is drawn again, here or elsewhere.
    for command in ["report published", "report published --out copy", "compare published copy"] {
        sandbox.run(command, 0);
        assert_eq!(
            speeds(&sandbox),
            ("reproduced".into(), vec!["Fast 10.0".into(), "Slow 8.0".into()])
        );
        assert_eq!(sandbox.read("published/small/other.csv"), other);
    }
    assert_has(&sandbox.read("copy/small/report.md"), "seed 1, Slow): kind");
    assert_has(&sandbox.read("copy/small/report.md"), "toy (commit later");
}

#[test]
fn nothing_unfinished_or_smaller_replaces_a_published_run() {
    let sandbox = Sandbox::new();
    run_on(&sandbox, "Slow", 4.0, "", "published");
    run_on(&sandbox, "Slow", 10.0, "--shard 1/2", "half");
    assert_has(&sandbox.run("report published half --add", 0), "has not finished toy");
    run_on(&sandbox, "Slow", 10.0, "--scale smoke", "smoke");
    assert_has(&sandbox.run("report published smoke --add", 2), "only runs at one scale");
    assert_has(&sandbox.run("report published half", 2), "--add keeps different runs");
    assert_has(&sandbox.run("small.toml --out published", 2), "is a published folder");
    assert_eq!(speeds(&sandbox).1, ["Slow 4.0"]);
}

#[test]
fn stored_rows_can_be_judged_by_a_changed_config() {
    let sandbox = Sandbox::new();
    sandbox.run("small.toml", 0);
    sandbox.write("small.toml", SMALL.replace("above = 0", "below = 0"));
    sandbox.run("report results --config small.toml --out again", 0);
    assert_eq!(sandbox.csv("again/small/claims.csv")[0]["answer"], "not reproduced");
    assert_eq!(sandbox.read("again/small/errors.csv"), sandbox.read("results/small/errors.csv"));
    assert_has(&sandbox.run("report results --config screenkhorn", 2), "is a run of small");
}

#[test]
fn a_run_from_before_its_papers_experiment_changed_says_how_it_differs() {
    let sandbox = Sandbox::new();
    let config = format!("citation = 'A paper'\n{SMALL}");
    sandbox.write("small.toml", &config);
    sandbox.run("small.toml --scale paper", 0);
    sandbox.write("small.toml", config.replace("n = 40", "n = 50"));
    sandbox.run("report results --config small.toml --out again", 0);
    assert_eq!(sandbox.csv("again/small/claims.csv")[0]["answer"], "not comparable");
    assert_has(&sandbox.read("again/small/report.md"), "n 40 instead of 50");
}
