//! Python functions as contenders.
#![cfg(unix)]

use std::path::Path;
use std::process::Stdio;

use crate::contenders::{assert_ended, race, row_after, wait_until};
use crate::sandbox::*;

const SINKHORN: &str = include_str!(concat!(env!("OT_CONFIGS"), "/contenders/sinkhorn.py"));

/// A race of a function with this body, which may call the example as `solve`.
fn function(signature: &str, body: &str) -> Sandbox {
    let sandbox = race("python = 'mine.py:mine'\ntime_limit = 3");
    let code = format!(
        "{SINKHORN}\nimport os, time\ndef mine(a, b, cost, tolerance, {signature}):\n    {body}\n"
    );
    sandbox.write("mine.py", code);
    sandbox
}

#[test]
#[ignore = "needs NumPy and SciPy in OT_PYTHON"]
fn a_function_may_print_name_its_parameters_and_return_any_form_of_plan() {
    for (signature, body) in [
        (
            "**given",
            "print('hello'); os.system('echo from a child'); return solve(a, b, cost, tolerance, **given)",
        ),
        ("eta", "return solve(a, b, cost, tolerance, eta=eta, problem='entropic').tolist()"),
        ("**given", "return np.asfortranarray(solve(a, b, cost, tolerance, **given))"),
        (
            "**given",
            "import scipy.sparse as s; return s.csr_array(solve(a, b, cost, tolerance, **given))",
        ),
    ] {
        let sandbox = function(signature, body);
        assert_eq!(row_after(&sandbox, "")["status"], "reached", "{body}");
        assert!(!sandbox.path("__pycache__").exists());
    }
}

#[test]
#[ignore = "needs NumPy in OT_PYTHON"]
fn another_convention_for_the_tolerance_does_not_decide_the_race() {
    let sandbox =
        function("**given", "return solve(a, b, cost, tolerance, **given) * (1 + 50 * tolerance)");
    let row = row_after(&sandbox, "");
    assert_eq!(row["status"], "reached");
    assert!(row["given_tolerance"].parse::<f64>().unwrap() < 2e-8, "{row:?}");
}

#[test]
#[ignore = "needs NumPy in OT_PYTHON"]
fn each_fault_of_a_function_gives_a_row_with_its_cause() {
    for (body, cause) in [
        ("return 1 / 0", "ZeroDivisionError: division by zero (mine.py, line"),
        ("return (", "could not be started: SyntaxError"),
        ("exit(3)", "SystemExit: 3"),
        ("os.abort()", "SIGABRT"),
        ("time.sleep(1000)", "no answer"),
        ("pass", "it returned NoneType"),
        ("return cost, cost", "it returned tuple"),
        ("return 0.5", "the shape []"),
        ("return cost * np.nan", "NaN"),
        ("cost /= 2; return cost", "it changed its argument cost"),
    ] {
        let row = row_after(&function("", body), "");
        assert_eq!(row["status"], "failed", "{body}");
        assert_has(&row["message"], cause);
    }
}

#[test]
#[ignore = "needs NumPy in OT_PYTHON"]
fn a_function_ends_with_a_runner_that_is_killed() {
    let sandbox = function(
        "",
        "open('part', 'w').write(str(os.getpid())); os.rename('part', 'child'); time.sleep(1000)",
    );
    let mut command = sandbox.command("race.toml --set solvers.mine.time_limit=1000");
    let mut run = command.stderr(Stdio::null()).spawn().unwrap();
    wait_until("the solve had begun", || sandbox.path("child").exists());
    run.kill().unwrap();
    run.wait().unwrap();
    assert_ended(&sandbox.read("child"));
}

#[test]
#[ignore = "needs ot_repro in OT_PYTHON"]
fn one_function_joins_every_kind_that_returns_plans() {
    const CODE: &str = "
import ot_repro
OWN = 'eta gamma rho lambda_ epsilon row_weight col_weight labels'.split()
def solve(a, b, cost, tolerance, problem, **given):
    own = {name: given[name] for name in OWN if name in given}
    if problem == 'sum-of-norms':
        own.update(source=given['source'], target=given['target'])
    if problem == 'entropic':
        own.pop('labels', None)
    return ot_repro.solve(problem, cost, a=a, b=b, tol=tolerance, **own).plan
";
    let sandbox = Sandbox::new();
    sandbox.write("mine.py", CODE);
    sandbox.copy_examples();
    let rows_of = |config: &str, item: &str| {
        sandbox.write("mine.toml", format!("{config}\nsolvers.mine.python = 'mine.py:solve'"));
        let output = sandbox.run(&format!("mine.toml --scale smoke --only {item}"), 0);
        assert!(!output.contains("warning") && !output.contains("a method"), "{output}");
        let raw =
            if config.starts_with("include") { format!("{item}-contest") } else { item.to_owned() };
        let mut rows = sandbox.csv(&format!("results/mine/raw/{raw}.csv"));
        rows.retain(|row| row["method"] == "mine");
        assert!(!rows.is_empty(), "{config}");
        rows
    };
    let rows = rows_of("include = 'group-sparse'", "fig2");
    assert!(
        rows.iter().all(|row| row["reached"] == "true" && !row["speedup"].is_empty()),
        "{rows:?}"
    );
    let rows = rows_of("include = 'unbalanced-screening'", "table3");
    assert!(rows.iter().all(|row| row["status"] == "reached"), "{rows:?}");

    let cloud = |name: &str, side: &str| {
        format!(
            "data.{name} = {{ file = 'data/examples/{side}.csv', labels = 'data/examples/{side}.csv:class' }}"
        )
    };
    let clouds = format!("{}\n{}", cloud("left", "source"), cloud("right", "target"));
    let digits = "experiments.digits.source = 'left'\nexperiments.digits.cases = [{ name = 'real1', target = 'right' }]";
    let rows = rows_of(&format!("include = 'sum-of-norms'\n{clouds}\n{digits}"), "table1");
    let all = sandbox.csv("results/mine/raw/table1-contest.csv");
    assert_eq!(
        rows[0]["accuracy"],
        all.iter().find(|row| row["method"] == "son").unwrap()["accuracy"]
    );

    let adaptation = "
        experiments.own = { kind = 'adaptation', source = 'left', target = 'right', problem = 'entropic', eta = 0.5, grid.method = ['auto', 'mine'] }
        items.own = { title = 'Own', tables = [{ from = 'own', rows = 'method', values = 'accuracy' }] }";
    let rows = rows_of(&format!("title = 'Own'\n{clouds}{adaptation}"), "own");
    assert_eq!(rows[0]["accuracy"], sandbox.csv("results/mine/own.csv")[0]["accuracy"]);
}

#[test]
#[ignore = "needs POT in OT_PYTHON"]
fn the_peers_that_are_installed_reach_their_accuracy() {
    let sandbox = Sandbox::new();
    let config = Path::new(env!("CARGO_MANIFEST_DIR")).join("../configs/peers.toml");
    let absent = "--scale smoke --set solvers.regot-splr.packages=no-such-package";
    let output = finish(sandbox.command(absent).arg(config), 0);
    assert_has(&output, "skipped, regot-splr: not installed: it needs no-such-package");
    let rows = sandbox.csv("results/peers/times.csv");
    assert_eq!(
        [&rows[0]["fastest_peer"], &rows[1]["fastest_peer"]],
        ["pot-sinkhorn", "scipy-assignment"]
    );
    let curves = sandbox.csv("results/peers/language.csv");
    assert_eq!(curves.iter().filter(|row| row["library"] == "theirs").count(), 2);
    assert_has(&sandbox.read("results/peers/report.md"), "POT 0.");
}

#[test]
#[ignore = "needs pylmcf, ortools, lapcpp and cvxpy in OT_PYTHON"]
fn the_rivals_on_networks_and_conic_programs_solve_our_problems() {
    let sandbox = Sandbox::new();
    // Two images of 3×3 pixels, some of them empty.
    sandbox.write("images.csv", "3,0,1,4,1,5,0,2,6\n0,7,1,0,2,1,8,2,0\n");
    let peers = Path::new(env!("CARGO_MANIFEST_DIR")).join("../configs/peers.toml");
    let clouds = "source = 'round', target = 'slanted', n = 12";
    let images = "images = ['pair'], normalize = 'none', from_points = true";
    let config = format!(
        "include = {peers:?}
        data.pair.file = 'images.csv'
        [experiments.race.smoke]
        trials = 1
        cases = [
          {{ name = 'pairs', {clouds}, m = 9, peers = ['lemon'] }},
          {{ name = 'assignment', {clouds}, peers = ['lapcpp', 'ortools-assignment'] }},
          {{ name = 'squares', {images}, peers = ['lemon-layers', 'ortools-layers'] }},
          {{ name = 'l1', {images}, metric = 'l1', peers = ['lemon-neighbours', 'ortools-neighbours'] }},
          {{ name = 'entropic', {clouds}, problem = 'entropic', eta = 0.01, peers = ['numpy-anderson'] }},
          {{ name = 'l2', {clouds}, problem = 'unbalanced-l2', lambda = 0.5, tolerance = 1e-6, peers = ['clarabel', 'scs'] }},
          {{ name = 'norms', {clouds}, problem = 'sum-of-norms', unit_kernels = true, lambda = 1e-4, tolerance = 1e-4, peers = ['scs'] }},
          {{ name = 'pair', {clouds}, problem = 'unbalanced-entropic', eta = 0.1, rho = [1, 3], peers = ['pot-unbalanced'] }},
          {{ name = 'part', {clouds}, problem = 'partial', mass = 0.5, peers = ['pot-partial'] }},
          {{ name = 'plane', {clouds}, problem = 'entropic', normalize = 'none', eta = 1, tolerance = 1e-4, peers = ['numpy-quadrature', 'numpy-singles'] }},
          {{ name = 'sparse', instance = 'neighbours', n = 60, from_form = 'pairs', normalize = 'none', peers = ['ortools-assignment', 'lemon'] }},
          {{ name = 'singles', instance = 'small-images', n = 20, from_form = 'singles', peers = ['lapcpp-singles'] }},
        ]"
    );
    sandbox.write("rivals.toml", config);
    sandbox.run("rivals.toml --scale smoke --only times", 0);
    let rows = sandbox.csv("results/rivals/raw/times.csv");
    assert_eq!(rows.len(), 30);
    for row in rows {
        assert_eq!(row["reached"], "true", "{row:?}");
        assert!(row["method"] != "auto" || row["trivial_plan"] == "none", "{row:?}");
    }
}

#[test]
fn without_python_wda_is_skipped_and_the_reference_runs_answer_is_shown() {
    let sandbox = Sandbox::new();
    let mut command = sandbox.command("screenkhorn --only wda-python");
    finish(command.env("OT_PYTHON", "no-such-python"), 0);
    let claims = sandbox.csv("results/screenkhorn/claims.csv");
    let claim = claims.iter().find(|claim| claim["item"] == "wda-python").unwrap();
    assert_eq!(claim["answer"], "not run");
    assert_has(&claim["note"], "not installed");
    let report = sandbox.read("results/screenkhorn/report.md");
    assert_has(report.lines().find(|line| line.contains("(WDA)")).unwrap(), "(reference run: ");
}

#[test]
#[ignore = "needs POT with autograd, pymanopt, scikit-learn and Bottleneck in OT_PYTHON"]
fn pots_wda_finds_a_projection_as_good_as_ours_and_imports_nothing_from_the_folder() {
    let sandbox = Sandbox::new();
    sandbox.write("autograd.py", "raise SystemExit('imported')");
    let accuracies = |experiment: &str, item: &str| {
        let changes =
            ["n=120", "max_iterations=5", "decimations=[2,100]", "fixed_plan_iterations=10"];
        let changes = changes.map(|change| format!("--set {experiment}.{change}")).join(" ");
        sandbox.run(&format!("screenkhorn --scale smoke --only {item} {changes}"), 0);
        let rows = sandbox.csv(&format!("results/screenkhorn/raw/{item}.csv"));
        Vec::from_iter(rows.iter().map(|row| row["accuracy"].parse::<f64>().expect(&row["method"])))
    };
    let (ours, theirs) =
        (accuracies("wda-toy", "wda-time"), accuracies("wda-python", "wda-python"));
    assert_eq!((ours.len(), theirs.len()), (4, 4));
    // The two without screening take the same steps.
    assert!((0..2).all(|k| (ours[k] - theirs[k]).abs() < 0.02), "{ours:?} {theirs:?}");
}
