//! `include`, `like`, slips in conditions, and the list of kinds.

use crate::sandbox::*;

fn resolved(sandbox: &Sandbox, name: &str) -> serde_json::Value {
    let manifest = sandbox.read(&format!("results/{name}/manifest.json"));
    serde_json::from_str::<serde_json::Value>(&manifest).unwrap()["config"].take()
}

#[test]
fn a_config_changes_and_extends_what_it_includes() {
    let sandbox = Sandbox::new();
    sandbox.write("base/points.csv", "0.5,1\n1,0.5\n2,2\n");
    sandbox.write("base/small.toml", format!("{SMALL}\n[data.own]\nfile = 'points.csv'\n"));
    let claim = &SMALL[SMALL.find("[[claims]]").unwrap()..];
    let changes = "experiments.toy = { eta = 2, n = 3, source = 'own', trials = 1 }";
    sandbox.write(
        "mine.toml",
        format!("include = 'base/small.toml'\ntitle = 'Mine'\n{changes}\n{claim}"),
    );
    assert_has(&sandbox.run("mine.toml", 0), "1 cell to compute");
    let config = resolved(&sandbox, "mine");
    assert_eq!(
        (config["title"].as_str(), config["claims"].as_array().unwrap().len()),
        (Some("Mine"), 2)
    );
    assert_eq!(sandbox.csv("results/mine/errors.csv")[0]["eta"], "2.0");
}

#[test]
fn a_paper_can_be_included_by_name_and_its_main_file_copied_alone() {
    let sandbox = Sandbox::new();
    sandbox.write("mine.toml", "include = 'screenkhorn'\nexperiments.scalings.n = 7");
    sandbox.write("copy.toml", include_str!(concat!(env!("OT_CONFIGS"), "/screenkhorn.toml")));
    sandbox.run("mine.toml copy.toml --only fig1", 0);
    assert_eq!(sandbox.csv("results/mine/fig1.csv").len(), 2 * 7 + 2);
    assert_eq!(sandbox.csv("results/copy/fig1.csv").len(), 2 * 500 + 2);
}

#[test]
fn like_copies_an_experiment_a_panel_or_a_table() {
    let sandbox = Sandbox::new();
    let more = r#"
        include = "small.toml"
        experiments.once = { like = "toy", eta = 1, trials = 1 }
        [items.more]
        title = "More"
        panels = [{ like = "speed", name = "first", from = "once" }, { like = "first", y = "work_ratio" }]
        [items.table]
        title = "Table"
        tables = [{ like = "errors", from = "once" }]"#;
    sandbox.write("more.toml", more);
    assert_has(&sandbox.run("more.toml", 0), "once: 0 cells to compute, 1 stored");
    let config = resolved(&sandbox, "more");
    let expected = serde_json::json!({ "from": "once", "x": "decimation", "y": "work_ratio", "series": "eta", "y_scale": "log" });
    assert_eq!(config["items"]["more"]["panels"][1], expected);
    assert_eq!(sandbox.csv("results/more/table.csv").len(), 3);
}

#[test]
fn a_fault_is_traced_to_its_own_file_and_line() {
    let sandbox = Sandbox::new();
    let claim = &SMALL[SMALL.find("[[claims]]").unwrap()..];
    sandbox.write("bad.toml", SMALL.replace("trials = 4", "trails = 4"));
    for (text, message) in [
        ("include = 'bad.toml'".into(), "bad.toml, line 19: experiments.toy.trails"),
        (
            format!("include = 'small.toml'\n{}", claim.replace("\"errors\"", "\"erors\"")),
            "mine.toml, line 3: claims.0.item",
        ),
        (
            "\ninclude = 'smal.toml'".into(),
            "mine.toml, line 2: include: there is no file smal.toml",
        ),
        ("include = 'mine.toml'".into(), "mine.toml includes itself"),
        ("include = 3".into(), "line 1: include: write a file's name"),
        (
            "include = 'small.toml'\nexperiments.x.like = 'tyo'".into(),
            "line 2: experiments.x.like: unknown experiment 'tyo'; did you mean 'toy'?",
        ),
        ("include = 'small.toml'\nexperiments.toy.like = 'toy'".into(), "in a circle"),
    ] {
        sandbox.write("mine.toml", text);
        assert_has(&sandbox.run("mine.toml", 2), message);
    }
}

#[test]
fn a_misspelt_value_in_a_condition_is_pointed_out() {
    let sandbox = Sandbox::new();
    for (condition, flags, message) in [
        (
            "method = 'screenkorn'",
            "--list",
            "line 35: claims.0.measure.where.method: unknown value 'screenkorn'; did you mean 'screenkhorn'?",
        ),
        ("eta = 0.11", "--list", "the nearest is 0.1"),
        ("status = 'converge'", "", "unknown value 'converge'; did you mean 'converged'?"),
    ] {
        sandbox.write("slip.toml", SMALL.replace("method = \"screenkhorn\"", condition));
        assert_has(&sandbox.run(&format!("slip.toml {flags}"), 0), message);
    }
    assert!(!sandbox.run("small.toml", 0).contains("warning"));
}

#[test]
fn each_kind_prints_its_keys_and_columns() {
    let sandbox = Sandbox::new();
    let text = sandbox.run("kinds screenkhorn", 0);
    for part in [
        "eta (positive number; required)\n      The weight η of the entropy.",
        "normalize (none, max; default \"none\")",
        "n (whole number from 1; optional)",
        "methods (list: sinkhorn-2019, sinkhorn, ",
        "row_violation",
    ] {
        assert_has(&text, part);
    }
    assert_has(&sandbox.run("kinds methods", 0), "outer_iterations (whole number; default 10)");
    assert_has(&sandbox.run("kinds", 0), "cluster-recovery");
    assert_has(&sandbox.run("kinds scater", 2), "did you mean 'scatter'?");
}
