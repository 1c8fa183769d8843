//! Users' Python in the general kinds: reports, grids, curves, instances and measures.
#![cfg(unix)]

use crate::contenders::race;
use crate::curves::{curves, rows_of};
use crate::sandbox::*;

#[test]
fn a_faulty_section_is_refused_before_anything_starts() {
    let solver = |keys: &str| format!("command = ['x']\n{keys}");
    for (keys, changes, message) in [
        ("grid.omega = 1", "", "solvers.mine.grid.omega: a grid needs a list"),
        ("grid.omega = [1, 1.0]", "", "it gives mine[omega=1] twice"),
        ("grid.omega = [[1]]", "", "list finite numbers"),
        ("grid.omega = [1]\nparameters.omega = 2", "", "among the parameters too"),
        ("grid.eta = [1]", "", "[solvers.mine] would give a column eta, but that name is taken"),
        ("grid.omega = [1, 2]", "--set race.baseline=mine", "this must be one method"),
        (
            "[measures.seconds]\npython = 'm.py:f'",
            "",
            "[measures.seconds] would give a column seconds",
        ),
        ("[measures.size]\npython = 'm.py:f'", "", "[measures.size]: there is no file"),
        (
            "[measures.size]\npython = 'm.py:f'\nladder = [1]",
            "",
            "measures.size.ladder: only a section of [solvers]",
        ),
        (
            "[data.made]\npython = 'm.py:f'",
            "--set race.cost=made",
            "only the key instance can name",
        ),
        (
            "",
            "--set items.race.tables=[{from='race',values='secnods'}]",
            "did you mean 'seconds'? If a solver returns it",
        ),
    ] {
        assert_has(&race(&solver(keys)).run(&format!("race.toml {changes}"), 2), message);
    }
}

/// CI runs the tests of this name with its Python.
mod python {
    use super::*;

    const OVERRELAXED: &str =
        include_str!(concat!(env!("OT_CONFIGS"), "/contenders/overrelaxed.py"));
    const SINKHORN: &str = include_str!(concat!(env!("OT_CONFIGS"), "/contenders/sinkhorn.py"));

    /// A race on an instance, with this code and these further lines.
    fn on_instance(code: &str, lines: &str) -> Sandbox {
        let sandbox = Sandbox::new();
        sandbox.write("mine.py", format!("import numpy as np\n{code}\n"));
        let config = format!(
            "title = 'Own'
            data.made = {{ python = 'mine.py:instance', parameters.gap = 1 }}
            items.c = {{ title = 'C', tables = [{{ from = 'c', rows = 'method', values = 'transport_cost' }}] }}
            experiments.c = {{ kind = 'methods', problem = 'exact', instance = 'made', methods = 'auto', baseline = 'auto', tolerances = 1e-6 }}
            {lines}"
        );
        sandbox.write("c.toml", config);
        sandbox
    }

    #[test]
    #[ignore = "needs NumPy in OT_PYTHON"]
    fn what_a_solver_reports_is_marked_and_replaces_nothing_that_we_measure() {
        let sandbox = race("python = 'mine.py:mine'");
        let report = "{'iterations': np.int64(7), 'seconds': 0.0, 'restarts': given['max_iterations'], 'how it went': '=1+1', 'log': [1], 'lost': np.nan}";
        let code = format!(
            "{SINKHORN}\ndef mine(a, b, cost, tolerance, **given):\n    return solve(a, b, cost, tolerance, **given), {report}\n"
        );
        sandbox.write("mine.py", code);
        let table = "[{from='race',rows='method',values=['restarts','iterations','absent']}]";
        let output = sandbox.run(
            &format!("race.toml --set race.max_iterations=99 --set items.race.tables={table}"),
            0,
        );
        assert_has(&output, "no solver has returned it: unknown column 'absent'");
        assert_has(&output, "times as fast as sinkhorn");
        let row = sandbox.csv("results/race/raw/race.csv").pop().unwrap();
        let own = ["iterations", "restarts", "reported_seconds", "how_it_went"];
        assert_eq!(own.map(|column| &row[column]), ["7", "99", "0.0", "'=1+1"]);
        assert_eq!(row["self_reported"], "iterations reported_seconds restarts how_it_went");
        assert!(numbers([&row], "seconds")[0] > 0.0);
        for file in ["report.md", "race.tex"] {
            assert_has(
                &sandbox.read(&format!("results/race/{file}")),
                "Reported by mine itself, and not measured: iterations and restarts",
            );
        }
    }

    #[test]
    #[ignore = "needs NumPy in OT_PYTHON"]
    fn a_contender_is_followed_by_its_limit_or_else_by_its_tolerance_until_it_ends_or_diverges() {
        let sandbox = curves(
            "problem = 'entropic'
            eta = 0.05
            methods = ['sor', 'plain']
            [solvers]
            sor = { python = 'sor.py:solve', grid.omega = [1, 3] }
            plain.python = 'plain.py:solve'",
        );
        sandbox.write("sor.py", OVERRELAXED);
        sandbox.write("plain.py", SINKHORN);
        sandbox.run("c.toml", 0);
        let limited = rows_of(&sandbox, "sor[omega=1]");
        assert_eq!(numbers(&limited, "iterations")[..5], [1.0, 2.0, 3.0, 5.0, 8.0]);
        assert_eq!(numbers(&limited, "work")[0], 5.0 * 144.0);
        assert!(numbers(&limited, "marginal_error").pop().unwrap() <= 1e-9);

        let plain = rows_of(&sandbox, "plain");
        assert!(plain.iter().all(|row| row["iterations"].is_empty()));
        let [given, errors] =
            ["given_tolerance", "marginal_error"].map(|column| numbers(&plain, column));
        assert!(
            given[0] == 0.1
                && errors[0] > 1e-3
                && errors.iter().zip(&given).all(|(error, given)| error <= given)
        );

        let diverged = rows_of(&sandbox, "sor[omega=3]");
        assert!(
            diverged.len() > 5 && diverged.last().unwrap()["status"] == "failed",
            "{diverged:?}"
        );
        let drawn = sandbox.csv("results/c/c.csv");
        assert!(drawn.iter().any(|row| row["method"] == "sor[omega=3]" && row["missed"] == "1"));
    }

    #[test]
    #[ignore = "needs NumPy in OT_PYTHON"]
    fn the_overrelaxed_example_has_an_axis_of_omega_on_which_divergence_is_marked() {
        let sandbox = Sandbox::new();
        let output =
            finish(sandbox.command("--scale smoke").arg(shipped("example-overrelaxed.toml")), 0);
        assert_has(&output, "Overrelaxed, ω = 2.1: no speed-up");
        let mut points = sandbox.csv("results/example-overrelaxed/sweep.csv");
        points.retain(|point| point["quantity"] == "speedup");
        assert_eq!(numbers(&points, "omega"), [1.0, 1.3, 1.5, 1.7, 1.8, 1.9, 2.1]);
        let is_marked = |point: &CsvRow| point["value"].is_empty() && point["missed"] == "1";
        assert!(is_marked(&points[6]) && !is_marked(&points[3]), "{points:?}");
        assert_eq!(sandbox.csv("results/example-overrelaxed/scaling.csv").len(), 6);
    }

    #[test]
    #[ignore = "needs NumPy in OT_PYTHON"]
    fn the_greenkhorn_example_counts_updates_on_any_images() {
        let sandbox = Sandbox::new();
        sandbox.write("images.csv", "0,3,1,0\n2,0,0,1\n");
        let data =
            "data.mnist = { file = 'images.csv', floor = 0.01, stand_in = 'two tiny images' }";
        sandbox
            .write("c.toml", format!("include = {:?}\n{data}", shipped("example-greenkhorn.toml")));
        sandbox.run("c.toml --scale smoke", 0);
        for row in sandbox.csv("results/c/raw/updates.csv") {
            let each = if row["method"] == "sinkhorn" { 8.0 } else { 1.0 };
            assert_eq!(numbers([&row], "updates")[0], each * numbers([&row], "iterations")[0]);
        }
    }

    #[test]
    #[ignore = "needs NumPy in OT_PYTHON"]
    fn an_instance_gets_its_settings_and_a_seed_and_is_started_only_by_a_run() {
        let code = "
def instance(seed, n, gap, trial):
    open('starts', 'a').write('x')
    points = np.random.rand(n)
    return {'source': points, 'target': points + gap, 'a': np.full(n, 2 / n), 'b': np.full(n, 2 / n)}
def first(plan, a, b, cost, source):
    return source[0, 0]";
        let sandbox = on_instance(code, "measures.first.python = 'mine.py:first'");
        let run = "c.toml --set c.n=5 --set c.grid.gap=[1,3] --set c.trials=2";
        let starts = || std::fs::read_to_string(sandbox.path("starts")).unwrap_or_default().len();
        sandbox.run(&format!("{run} --list"), 0);
        assert_eq!(starts(), 0);
        let output = sandbox.run(run, 0);
        assert_has(&output, "starting the instance made for each cell");
        assert_has(&output, "starting the measure first for each cell");
        let rows = rows_of(&sandbox, "auto");
        // A mass of 2 moves by the gap.
        let costs = numbers(&rows, "transport_cost");
        assert!(
            costs
                .iter()
                .zip([2.0, 2.0, 18.0, 18.0])
                .all(|(cost, right)| (cost - right).abs() < 1e-9),
            "{costs:?}"
        );
        let drawn = numbers(&rows, "first");
        assert!(drawn[0] != drawn[1] && drawn[..2] == drawn[2..], "{drawn:?}");

        for arguments in [run, "report results", "compare results results"] {
            sandbox.run(arguments, 0);
        }
        assert_eq!(starts(), 4);
        sandbox.write("mine.py", sandbox.read("mine.py") + "# An edit.");
        assert_has(&sandbox.run(run, 0), "4 cells to compute");
        assert_eq!(numbers(&rows_of(&sandbox, "auto"), "first"), drawn);
        sandbox.run(&format!("{run} --seed 1"), 0);
        assert_ne!(numbers(&rows_of(&sandbox, "auto"), "first"), drawn);
    }

    #[test]
    #[ignore = "needs NumPy in OT_PYTHON"]
    fn each_fault_of_an_instance_is_named() {
        for (returned, message) in [
            ("1 / 0", "ZeroDivisionError: division by zero (mine.py, line 3)"),
            ("np.eye(2)", "return a dictionary"),
            ("{'costs': np.eye(2)}", "unknown key 'costs'"),
            ("{'source': np.eye(2)}", "both source and target"),
            ("{'cost': np.eye(2), 'a': [1, 2, 3]}", "its a does not fit its cost"),
            ("{'cost': [1, 2]}", "make it a dense matrix"),
            ("{'cost': np.full((2, 2), np.nan)}", "NaN"),
            ("{'cost': np.eye(2), 'a': [2, -1]}", "-1"),
            ("{'cost': np.zeros((0, 2))}", "empty"),
        ] {
            let output = on_instance(&format!("def instance(seed):\n    return {returned}"), "")
                .run("c.toml", 2);
            assert_has(&output, "[data.made]");
            assert_has(&output, message);
        }
    }

    #[test]
    #[ignore = "needs NumPy in OT_PYTHON"]
    fn a_measure_is_off_the_clock_and_its_failure_loses_no_other_number() {
        let code = "
import time
def instance(seed):
    return {'cost': 1 - np.eye(2)}
def mine(a, b, cost, tolerance):
    return np.diag(a)
def trace(plan, a, b, cost):
    time.sleep(0.4)
    return np.trace(plan)
def entropy(plan, a, b, cost):
    return -(plan * np.log(plan)).sum()";
        let lines = "solvers.mine.python = 'mine.py:mine'\nmeasures = { trace.python = 'mine.py:trace', entropy.python = 'mine.py:entropy' }";
        let sandbox = on_instance(code, lines);
        let output =
            sandbox.run("c.toml --set c.methods=['auto','mine'] --set c.cell_time_limit=1", 0);
        assert_has(&output, "no value for [measures.entropy]: ValueError: it returned");
        let rows = sandbox.csv("results/c/raw/c.csv");
        assert_eq!(numbers(&rows, "trace"), [1.0, 1.0]);
        assert!(rows.iter().all(|row| row["reached"] == "true"), "{rows:?}");
        assert_has(&sandbox.read("results/c/report.md"), "Some plans have no value");
    }

    #[test]
    #[ignore = "needs NumPy in OT_PYTHON"]
    fn an_instance_with_labels_is_adapted() {
        let code = "
def instance(seed):
    return {'source': [0, 1], 'target': [11, 10], 'labels': ['x', 'y'], 'target_labels': ['y', 'x']}";
        let sandbox = on_instance(
            code,
            "experiments.d = { kind = 'adaptation', problem = 'exact', instance = 'made' }",
        );
        sandbox.run("c.toml --set items.c.tables=[{from='d',values='accuracy'}]", 0);
        let rows = sandbox.csv("results/c/raw/c.csv");
        assert_eq!(
            [numbers(&rows, "accuracy"), numbers(&rows, "unadapted_accuracy")],
            [[1.0], [0.5]]
        );
    }
}
