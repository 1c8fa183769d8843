//! Convergence curves, and plans of different problems beside exact transport.

use crate::sandbox::*;

/// Curves on the example clouds, with these further keys.
pub(crate) fn curves(keys: &str) -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.copy_examples();
    let config = format!(
        "title = 'Curves'
        data.s = {{ file = 'data/examples/source.csv', labels = 'data/examples/source.csv:class' }}
        data.t = {{ file = 'data/examples/target.csv', labels = 'data/examples/target.csv:class' }}
        items.c = {{ title = 'C', panels = [{{ from = 'c', x = 'seconds', y = 'objective_gap', series = 'method', y_scale = 'log' }}] }}
        [experiments.c]
        kind = 'convergence'
        source = 's'
        target = 't'
        n = 12
        normalize = 'max'
        {keys}"
    );
    sandbox.write("c.toml", config);
    sandbox
}

pub(crate) fn rows_of(sandbox: &Sandbox, method: &str) -> Csv {
    let mut rows = sandbox.csv("results/c/raw/c.csv");
    rows.retain(|row| row["method"] == method);
    assert!(!rows.is_empty(), "{method}");
    rows
}

#[test]
fn sinkhorns_curve_is_that_of_the_iteration_done_by_hand() {
    let sandbox = Sandbox::new();
    sandbox.write("cost.csv", "0,1\n1,0\n");
    sandbox.write("a.csv", "0.8\n0.2\n");
    let config = "title = 'Curves'
        data = { cost.file = 'cost.csv', a.file = 'a.csv' }
        experiments.c = { kind = 'convergence', problem = 'entropic', cost = 'cost', a = 'a', eta = 0.5, methods = 'sinkhorn', max_iterations = 200 }
        items.c = { title = 'C', panels = [{ from = 'c', x = 'work', y = 'marginal_error' }] }";
    sandbox.write("c.toml", config);
    sandbox.run("c.toml", 0);
    let rows = rows_of(&sandbox, "sinkhorn");
    assert_eq!(numbers(&rows, "checkpoint")[..6], [1.0, 2.0, 3.0, 5.0, 8.0, 12.0]);

    let k = (-2.0_f64).exp();
    let times = |z: [f64; 2]| [z[0] + k * z[1], k * z[0] + z[1]];
    let mut x = [0.5; 2];
    let mut errors = Vec::new();
    for _ in 0..12 {
        let y = times(x).map(|received| 0.5 / received);
        x = [0.8 / times(y)[0], 0.2 / times(y)[1]];
        errors.push((0..2).map(|j| (y[j] * times(x)[j] - 0.5).abs()).sum::<f64>());
    }
    for row in &rows[..6] {
        let [iterations, work, error] =
            ["iterations", "work", "marginal_error"].map(|column| numbers([row], column)[0]);
        assert!((error - errors[iterations as usize - 1]).abs() < 1e-12, "{row:?}");
        // One pass makes the kernel, and one the plan.
        assert_eq!(work, 4.0 * (iterations + 2.0));
    }
    let ended = rows.iter().position(|row| row["status"] == "converged").unwrap();
    assert!(rows[ended + 1..].iter().all(|row| row["padding"] == "true"));
    assert!(ended + 1 < rows.len());
    assert_eq!(sandbox.csv("results/c/c.csv").len(), ended + 1);
}

#[test]
fn every_method_of_every_problem_has_a_curve_that_comes_down() {
    for (problem, keys) in [
        ("exact", ""),
        ("entropic", "eta = 0.05"),
        ("screenkhorn", "eta = 0.05\nn_budget = 9\nm_budget = 9"),
        ("lpl1", "eta = 0.05\nlambda = 0.01\nn_budget = 12\nm_budget = 12"),
        ("l1l2", "eta = 0.05\nlambda = 0.1"),
        ("group-sparse", "gamma = 1\nrho = 0.5"),
        ("unbalanced-l2", "lambda = 0.1"),
        ("unbalanced-kl", "lambda = 1\nepsilon = 1e-6"),
        ("sum-of-norms", "lambda = 0.01"),
        ("order-constrained", "order = [[0, 1]]"),
    ] {
        let methods = problem.parse::<ot_solvers::named::Kind>().unwrap().methods();
        let keys =
            format!("problem = '{problem}'\nmethods = {methods:?}\nmax_iterations = 60\n{keys}");
        let sandbox = curves(&keys);
        sandbox.run("c.toml", 0);
        for method in methods {
            let rows = rows_of(&sandbox, method);
            assert_eq!(rows.len(), 10, "{problem}, {method}: {:?}", rows.last());
            let [gaps, work, seconds] =
                ["objective_gap", "work", "seconds"].map(|column| numbers(&rows, column));
            assert!(gaps.iter().all(|&gap| gap >= 0.0) && seconds.iter().all(|&time| time > 0.0));
            assert!(work[9] >= work[0], "{problem}, {method}: {work:?}");
            assert!(gaps[9] < gaps[0] || gaps[9] < 1e-9, "{problem}, {method}: {gaps:?}");
        }
    }
}

#[test]
fn a_curve_ends_at_its_budget_of_work_and_its_time_has_an_interval() {
    let sandbox = curves(
        "problem = 'entropic'\neta = 0.01\nmethods = ['sinkhorn', 'greenkhorn']\nmax_work = 2000\ntrials = 3",
    );
    let output = sandbox.run("c.toml", 0);
    assert!(!output.contains("Missed"), "{output}");
    for method in ["sinkhorn", "greenkhorn"] {
        let most = numbers(&rows_of(&sandbox, method), "work").into_iter().fold(0.0, f64::max);
        assert!((2000.0..3000.0).contains(&most), "{method}: {most}");
    }
    for point in sandbox.csv("results/c/c.csv") {
        let times =
            ["seconds_low", "seconds", "seconds_high"].map(|column| numbers([&point], column)[0]);
        assert!(times.is_sorted(), "{point:?}");
    }
}

#[test]
fn along_joins_its_points_in_the_order_of_its_column() {
    let sandbox = curves(
        "problem = 'entropic'\ngrid.eta = [0.1, 1, 0.01]\nmethods = 'sinkhorn'\nmax_iterations = 1",
    );
    // The cost grows with η, while the marginal error falls.
    let panel = "[{from='c',x='marginal_error',y='transport_cost',along='eta'}]";
    sandbox.run(&format!("c.toml --set items.c.panels={panel}"), 0);
    let svg = sandbox.read("results/c/c.svg");
    let lines =
        svg.split("<polyline points=\"").skip(1).map(|rest| rest.split('"').next().unwrap());
    let curve = lines
        .map(|points| Vec::from_iter(points.split(' ')))
        .find(|points| points.len() == 3)
        .unwrap();
    let across: Vec<f64> =
        curve.iter().map(|point| point.split(',').next().unwrap().parse().unwrap()).collect();
    assert!(across[0] > across[1] && across[1] > across[2], "{across:?}");
}

#[test]
fn the_cost_is_set_against_exact_transport_before_and_after_rounding() {
    let sandbox = Sandbox::new();
    sandbox.write("cost.csv", "1,2\n2,1\n");
    let config = "title = 'Which'
        data.cost.file = 'cost.csv'
        items.c = { title = 'C', tables = [{ from = 'c', rows = 'problem', values = 'cost_error' }] }
        [experiments.c]
        kind = 'methods'
        cost = 'cost'
        methods = 'auto'
        baseline = 'auto'
        tolerances = 1e-10
        cases = [{ problem = 'exact' }, { problem = 'entropic', eta = 1 }, { problem = 'unbalanced-l2', lambda = 0.5 }]";
    sandbox.write("c.toml", config);
    sandbox.run("c.toml", 0);
    let rows = rows_of(&sandbox, "auto");
    // The unbalanced plan has 1/4 on the diagonal, and rounding spreads the other half evenly.
    let crossing = 1.0 / (1.0 + 1_f64.exp());
    for (column, expected) in
        [("cost_error", [0.0, crossing, 0.5]), ("rounded_cost_error", [0.0, crossing, 0.25])]
    {
        let found = numbers(&rows, column);
        assert!(
            found.iter().zip(expected).all(|(found, expected)| (found - expected).abs() < 1e-8),
            "{found:?}"
        );
    }
    finish(sandbox.command("--scale smoke").arg(shipped("which-method.toml")), 0);
    // An error of 0 has its place on the log axis.
    let svg = sandbox.read("results/which-method/error.svg");
    assert!(svg.contains(">0</text>") && !svg.contains("not shown"));
}

#[test]
fn a_race_names_the_trivial_plan_that_passes_it() {
    let sandbox = Sandbox::new();
    sandbox.write("s.csv", "0\n1\n3\n");
    sandbox.write("t.csv", "3.5\n0.5\n1.5\n");
    for (keys, expected) in [
        ("target = 't', problem = 'exact'", "none"),
        ("target = 's', problem = 'exact'", "diagonal"),
        ("target = 't', problem = 'unbalanced-l2', lambda = 100", "empty"),
        ("target = 't', problem = 'sum-of-norms', lambda = 100, unit_kernels = true", "product"),
    ] {
        let config = format!(
            "title = 'Race'
            data = {{ s.file = 's.csv', t.file = 't.csv' }}
            experiments.c = {{ {keys}, kind = 'peers', source = 's', tolerance = 1e-4 }}
            items.c = {{ title = 'C', tables = [{{ from = 'c', rows = 'method', values = 'seconds' }}] }}"
        );
        sandbox.write("c.toml", config);
        let output = sandbox.run("c.toml", 0);
        assert_eq!(sandbox.csv("results/c/raw/c.csv")[0]["trivial_plan"], expected);
        assert_eq!(output.contains("which ignores the cost"), expected != "none", "{output}");
    }
}

#[test]
fn the_general_kinds_take_pairs_of_images_and_our_other_methods() {
    let sandbox = Sandbox::new();
    sandbox.write("images.csv", "1,0,0,0\n0,0,0,1\n");
    for keys in [
        "kind = 'peers', histograms = 'i', peers = ['sinkhorn', 'greenkhorn'], tolerance = 1e-6",
        "kind = 'images', images = 'i'",
        "kind = 'methods', images = ['i'], methods = 'auto', baseline = 'auto', tolerances = 1e-6, from_points = true",
    ] {
        let config = format!(
            "title = 'Images'
            data.i.file = 'images.csv'
            experiments.c = {{ {keys}, problem = 'entropic', eta = 1, metric = 'l1' }}
            items.c = {{ title = 'C', tables = [{{ from = 'c', rows = 'method', values = 'seconds' }}] }}"
        );
        sandbox.write("c.toml", config);
        sandbox.run("c.toml", 0);
        let rows = sandbox.csv("results/c/raw/c.csv");
        assert_eq!(rows.len(), if keys.contains("peers") { 3 } else { 1 });
        assert!(
            numbers(&rows, "transport_cost").iter().all(|cost| (cost - 2.0).abs() < 1e-9),
            "{rows:?}"
        );
    }
}

#[test]
fn a_file_is_announced_once_and_set_takes_a_copy() {
    let sandbox =
        curves("problem = 'entropic'\ngrid.eta = [1, 2]\nmethods = 'auto'\nmax_iterations = 1");
    sandbox.write("a.csv", "1\n".repeat(2));
    sandbox.write("points.csv", "0,1\n1,2\n");
    let weighted = "title = 'W'\ninclude = 'c.toml'\ndata = { s.file = 'points.csv', t.file = 'points.csv', a.file = 'a.csv' }\nexperiments.c = { a = 'a', b = 'a' }";
    sandbox.write("c.toml", sandbox.read("c.toml").replace("n = 12", ""));
    sandbox.write("w.toml", weighted);
    let output = sandbox.run("w.toml --set items.d={title='D',panels=[{like='c',y='work'}]}", 0);
    assert_eq!(output.matches("read a.csv").count(), 1, "{output}");
    assert_eq!(sandbox.csv("results/w/d.csv")[0]["quantity"], "work");
}

#[test]
#[ignore = "needs MNIST, and NumPy in OT_PYTHON"]
fn greenkhorn_needs_fewer_updates_on_mnist() {
    let sandbox = Sandbox::new();
    let mut command = sandbox.command("--scale smoke");
    finish(command.arg(shipped("example-greenkhorn.toml")).env("OT_DATA_DIR", real_data("")), 0);
    let rows = sandbox.csv("results/example-greenkhorn/raw/updates.csv");
    let first = rows.iter().find(|row| row["method"] == "sinkhorn").unwrap();
    assert_eq!(numbers([first], "updates"), [2.0 * 784.0]);
    let medians = numbers(&sandbox.csv("results/example-greenkhorn/time.csv"), "updates");
    assert!(medians.chunks(2).all(|pair| pair[0] < pair[1]), "{medians:?}");
}
