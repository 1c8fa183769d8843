//! The harness judges plans, and times methods, whatever they say of themselves.

use crate::sandbox::*;

/// The raw rows of a race on the example clouds.
fn race(settings: &str) -> Csv {
    let sandbox = Sandbox::new();
    sandbox.copy_examples();
    let config = format!(
        r#"
        title = "Race"
        data.left = {{ file = "data/examples/source.csv", labels = "data/examples/source.csv:class" }}
        data.right = {{ file = "data/examples/target.csv", labels = "data/examples/target.csv:class" }}
        items.race = {{ title = "Race", tables = [{{ from = "race", rows = "method", values = "speedup" }}] }}
        [experiments.race]
        kind = "methods"
        source = "left"
        target = "right"
        n = 20
        normalize = "max"
        baseline = "auto"
        {settings}"#
    );
    sandbox.write("race.toml", config);
    sandbox.run("race.toml", 0);
    sandbox.csv("results/race/raw/race.csv")
}

#[test]
fn a_method_that_says_converged_gets_no_speed_up_for_a_plan_that_is_off() {
    let rows = race(
        "problem = 'lpl1'\neta = 0.1\nlambda = 0.01\nn_budget = 5\nm_budget = 5\nmethods = ['auto', 'screenkhorn', 'sinkhorn']\ntolerances = 1e-6",
    );
    let shown =
        |k: usize| (&*rows[k]["status"], &*rows[k]["reached"], rows[k]["speedup"].is_empty());
    assert_eq!(shown(1), ("converged", "false", true));
    assert_eq!(shown(2), ("converged", "true", false));
}

#[test]
fn a_feasible_plan_that_is_not_optimal_has_not_reached_the_tolerance() {
    let rows = race(
        "problem = 'order-constrained'\norder = [[0, 1]]\nmethods = ['auto', 'subgradient']\ntolerances = 1e-6",
    );
    let number = |column: &str| rows[1][column].parse::<f64>().unwrap();
    assert!(number("marginal_error") < 1e-12 && number("objective_error") > 1e-4, "{rows:?}");
    assert_eq!([&rows[0]["reached"], &rows[1]["reached"]], ["true", "false"]);
}

#[test]
fn converged_methods_of_every_problem_are_found_to_have_reached_their_tolerance() {
    for settings in [
        "problem = 'exact'\nmethods = ['auto']",
        "problem = 'entropic'\neta = 0.05\nmethods = ['auto', 'sinkhorn', 'greenkhorn']",
        "problem = 'screenkhorn'\neta = 0.1\nn_budget = 10\nm_budget = 10\nmethods = ['auto', 'lbfgsb']",
        "problem = 'lpl1'\neta = 0.1\nlambda = 0.1\nmethods = ['auto', 'sinkhorn']",
        "problem = 'l1l2'\neta = 0.1\nlambda = 0.1\nmethods = ['auto']",
        "problem = 'group-sparse'\ngamma = 1\nrho = 0.5\nmethods = ['auto', 'origin', 'fast']",
        "problem = 'unbalanced-l2'\nlambda = 0.1\nmethods = ['auto', 'fista', 'cd']",
        "problem = 'unbalanced-kl'\nlambda = 1\nmethods = ['auto', 'mm']",
        "problem = 'sum-of-norms'\nlambda = 0.01\nmethods = ['auto', 'pdhg']",
    ] {
        for row in race(&format!("{settings}\ntolerances = [1e-2, 1e-5]")) {
            assert_eq!([&row["status"], &row["reached"]], ["converged", "true"], "{row:?}");
        }
    }
}

#[test]
fn stored_ratios_are_the_baselines_time_and_work_over_the_methods() {
    let rows = race(
        "problem = 'entropic'\neta = 0.05\nmethods = ['auto', 'greenkhorn']\ntolerances = 1e-6",
    );
    let number = |k: usize, column: &str| rows[k][column].parse::<f64>().unwrap();
    assert_eq!(number(1, "speedup"), number(0, "seconds") / number(1, "seconds"));
    assert_eq!(number(1, "work_ratio"), number(0, "work") / number(1, "work"));
}

#[test]
fn one_methods_failure_is_its_own_row() {
    let sandbox = Sandbox::new();
    let output = sandbox.run("small.toml --set toy.grid.eta=[1e-5,1] --set toy.n=8", 0);
    assert_has(&output, "had a method that failed, screenkhorn: ");
    let mut rows = sandbox.csv("results/small/raw/errors.csv");
    rows.retain(|row| row["eta"].parse() == Ok(1e-5));
    assert_eq!(rows.len(), 12);
    for row in rows {
        let is_screened = row["method"] == "screenkhorn";
        assert_eq!(row["status"] == "failed" && row["message"].contains("underflows"), is_screened);
        assert_eq!(row["seconds"].is_empty(), is_screened);
    }
    // The settings at which it failed are not dropped from its claim.
    assert_eq!(sandbox.csv("results/small/claims.csv")[0]["verdict"], "inconclusive");
}

#[test]
fn a_method_that_misses_its_accuracy_is_marked_everywhere_and_is_never_the_best() {
    let sandbox = Sandbox::new();
    let race = r#"
        [experiments.race]
        kind = "methods"
        problem = "entropic"
        source = "left"
        target = "right"
        n = 60
        eta = 0.1
        methods = ["auto", "greenkhorn"]
        baseline = "auto"
        tolerances = [1e-9]
        max_iterations = 100
        trials = 3

        [items.times]
        title = "Times"
        tables = [{ from = "race", rows = "method", values = ["seconds", "work"], best = { work = "min" } }]

        [items.dots]
        title = "Dots"
        panels = [{ kind = "dots", from = "race", x = "method", y = "seconds" }]
    "#;
    sandbox.write("race.toml", format!("include = 'small.toml'\n{race}"));
    assert_has(&sandbox.run("race.toml --only times,dots", 0), "times  greenkhorn (3 runs)");
    for name in ["times", "dots"] {
        let rows = sandbox.csv(&format!("results/race/{name}.csv"));
        assert_eq!(Vec::from_iter(rows.iter().map(|row| &*row["missed"])), ["", "3"]);
    }
    for (file, mark, bold) in [("report.md", "†", "**"), ("times.tex", "dagger", "textbf")] {
        let text = sandbox.read(&format!("results/race/{file}"));
        let is_row =
            |line: &&str| line.starts_with("| greenkhorn") || line.starts_with("{}greenkhorn");
        let row = text.lines().find(is_row).unwrap();
        assert!(row.contains(mark) && !row.contains(bold), "{row}");
    }
    assert_has(&sandbox.read("results/race/dots.svg"), ">failed or missed the accuracy<");
}

#[test]
fn from_points_a_race_takes_the_route_that_solve_takes() {
    let sandbox = Sandbox::new();
    let config = "title = ''
        data.line = { gaussians = [{ mean = [0], deviation = 1 }] }
        items.race = { title = '', tables = [{ from = 'race', rows = 'from_points', values = 'work' }] }
        [experiments.race]
        kind = 'methods'
        problem = 'exact'
        source = 'line'
        target = 'line'
        n = 400
        m = 500
        grid.from_points = [false, true]
        methods = 'auto'
        baseline = 'auto'
        tolerances = 1e-9";
    sandbox.write("race.toml", config);
    sandbox.run("race.toml", 0);
    let rows = sandbox.csv("results/race/raw/race.csv");
    assert!(rows.iter().all(|row| row["reached"] == "true"), "{rows:?}");
    let work = |row: &CsvRow| row["work"].parse::<usize>().unwrap();
    assert!(work(&rows[0]) >= 400 * 500 && work(&rows[1]) < 40 * 500, "{rows:?}");
}

#[test]
fn a_solvers_refusal_names_the_data_section() {
    let sandbox = Sandbox::new();
    sandbox.write("cost.csv", "1,2\n3,4\n");
    sandbox.write("a.csv", "0.5\n-0.5\n");
    let config = "title = ''
        data = { cost = { file = 'cost.csv' }, supply = { file = 'a.csv' } }
        items.race = { title = '', tables = [{ from = 'race', rows = 'method', values = 'work' }] }
        experiments.race = { kind = 'methods', problem = 'exact', cost = 'cost', a = 'supply', methods = 'auto', baseline = 'auto', tolerances = 1e-9 }";
    sandbox.write("race.toml", config);
    assert_has(&sandbox.run("race.toml", 1), "[data.supply]: the weight vector a has -0.5");
}
