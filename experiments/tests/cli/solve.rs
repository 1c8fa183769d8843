//! `experiments solve`, on the example files and on hard inputs.

use ot_datasets::files::{read_matrix, read_vector};
use serde_json::Value;

use crate::sandbox::*;

const PROBLEMS: [&str; 10] = [
    "exact",
    "entropic",
    "screenkhorn",
    "lpl1",
    "l1l2",
    "group-sparse",
    "unbalanced-l2",
    "unbalanced-kl",
    "sum-of-norms",
    "order-constrained",
];

fn with_examples() -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.copy_examples();
    sandbox
}

fn json(command: &mut std::process::Command, code: i32) -> Value {
    let output = finish(command.arg("--json"), code);
    serde_json::from_str(output.lines().find(|line| line.starts_with('{')).unwrap()).unwrap()
}

fn solve(sandbox: &Sandbox, arguments: &str, code: i32) -> Value {
    json(&mut sandbox.command(&format!("solve {arguments}")), code)
}

fn assert_near(value: &Value, expected: f64, tolerance: f64) {
    assert!((value.as_f64().unwrap() - expected).abs() <= tolerance, "{value} is not {expected}");
}

#[test]
fn every_example_in_the_help_runs_with_every_method() {
    let sandbox = with_examples();
    for problem in PROBLEMS {
        let help = sandbox
            .run(&format!("solve {problem} --help"), 0)
            .split_whitespace()
            .collect::<Vec<_>>()
            .join(" ");
        let example = help.rsplit_once("Example: experiments ").unwrap().1;
        assert_has(&sandbox.run(example, 0), "converged");
        let methods = help.split_once("One of ").unwrap().1.split_once(" [").unwrap().0;
        let plain = example.replace(" --method fista --rule sa-ctp", "").replace(" --json", "");
        let optimum = json(&mut sandbox.command(&plain), 0)["objective"].as_f64().unwrap();
        for method in methods.split(", ") {
            // A budget of all points leaves nothing to approximate.
            let budgets = if method.starts_with("screenkhorn") {
                " --n-budget 150 --m-budget 120"
            } else {
                ""
            };
            // These have no stopping rule, or one that they take long to meet.
            let (limit, code, share) = match method {
                "conditional-gradient" | "subgradient" => ("", 3, 0.2),
                "stochastic" => (" --max-iterations 20", 3, 0.2),
                _ if problem == "lpl1" => (" --tol 1e-3", 0, 2e-3),
                _ => ("", 0, 2e-4),
            };
            let found = json(
                &mut sandbox.command(&format!("{plain} --method {method}{limit}{budgets}")),
                code,
            );
            assert_eq!(found["method"], method);
            assert_near(&found["objective"], optimum, share * optimum.abs());
        }
    }
}

#[test]
fn both_forms_of_the_plan_have_the_reported_cost_and_the_given_weights() {
    let sandbox = with_examples();
    let matrix = |name: &str| {
        read_matrix(&sandbox.path(name).to_str().unwrap().parse().unwrap()).unwrap().value
    };
    let input =
        "exact --cost data/examples/cost.csv --a data/examples/a.csv --b data/examples/b.csv";
    let result = solve(&sandbox, &format!("{input} --plan plan.npy"), 0);
    let keys: Vec<&str> = result.as_object().unwrap().keys().map(String::as_str).collect();
    assert_eq!(
        keys.join(" "),
        "status method route objective transport_cost mass marginal_error gap iterations solve_seconds"
    );
    let (plan, a) = (
        matrix("plan.npy"),
        sandbox.path("data/examples/a.csv").to_str().unwrap().parse().unwrap(),
    );
    assert_near(
        &result["transport_cost"],
        (&plan * &matrix("data/examples/cost.csv")).sum(),
        1e-12,
    );
    assert!(
        (plan.sum_axis(ndarray::Axis(1)) - read_vector(&a, 12).unwrap().value).abs().sum() < 1e-12
    );
    solve(&sandbox, &format!("{input} --plan plan.csv"), 0);
    let entries = matrix("plan.csv:index=no");
    assert_eq!(entries.nrows(), plan.iter().filter(|&&mass| mass > 0.0).count());
    assert!(
        entries
            .rows()
            .into_iter()
            .all(|entry| plan[[entry[0] as usize, entry[1] as usize]] == entry[2])
    );
}

#[test]
fn labelled_points_give_mapped_points_and_predictions_that_stay_text() {
    let sandbox = Sandbox::new();
    sandbox.write("s.csv", "x,class\n0,=1+1\n1,far\n");
    sandbox.write("t.csv", "x\n11\n10\n");
    solve(
        &sandbox,
        "exact --source s.csv --labels s.csv:class --target t.csv --mapped m.csv --predictions p.csv --plot p.png",
        0,
    );
    assert_eq!(sandbox.read("m.csv"), "x\n10.0\n11.0\n");
    assert_eq!(sandbox.read("p.csv"), "target,label\n0,far\n1,'=1+1\n");
}

#[test]
fn without_a_matrix_the_answer_is_the_same() {
    let sandbox = with_examples();
    let clouds = "entropic --source data/examples/source.csv --target data/examples/target.csv --normalize max --eta 0.01";
    let stored = solve(&sandbox, clouds, 0)["objective"].as_f64().unwrap();
    assert_near(
        &solve(&sandbox, &format!("{clouds} --matrix-free --plan p.npy"), 0)["objective"],
        stored,
        1e-8,
    );
}

#[test]
fn hard_inputs_give_the_right_cost() {
    let sandbox = Sandbox::new();
    sandbox.write("01.csv", "0\n1\n");
    sandbox.write("10.csv", "1\n0\n");
    for (cost, arguments, expected) in [
        ("1,2\n2,1", "entropic --eta 1e-3", 1.0),
        ("0,1\n1,0", "entropic --eta 0.1 --a 01.csv", 0.5),
        ("0,10\n10,0", "unbalanced-l2 --lambda 1 --a 01.csv --b 10.csv", 0.0),
        ("0", "exact --normalize max", 0.0),
        ("-1,0\n0,-1", "entropic --eta 1e-3", -1.0),
        ("0,inf\ninf,0", "exact", 0.0),
        ("0,inf\ninf,0", "entropic --eta 1", 0.0),
        ("1,2,1e32\n2,9,1e32\n1e32,1e32,0", "exact", 4.0 / 3.0),
    ] {
        sandbox.write("c.csv", cost);
        assert_near(
            &solve(&sandbox, &format!("{arguments} --cost c.csv"), 0)["transport_cost"],
            expected,
            1e-8,
        );
    }
}

#[test]
fn an_unfinished_solve_exits_with_3() {
    let sandbox = with_examples();
    sandbox.write("c.csv", "0,inf\ninf,0");
    sandbox.write("b.csv", "0.4\n0.6");
    for problem in ["exact", "entropic --eta 1"] {
        assert_eq!(
            solve(&sandbox, &format!("{problem} --cost c.csv --b b.csv"), 3)["status"],
            "infeasible"
        );
    }
    let clouds = "--source data/examples/source.csv --target data/examples/target.csv";
    assert_eq!(
        solve(&sandbox, &format!("exact {clouds} --max-iterations 5"), 3)["status"],
        "iteration-limit"
    );
    assert_eq!(
        solve(&sandbox, &format!("entropic --eta 0.01 {clouds} --time-limit 0"), 3)["status"],
        "time-limit"
    );
}

#[test]
fn bad_input_names_the_file_and_the_fix() {
    let sandbox = Sandbox::new();
    sandbox.write("c.csv", "0,1\n1,0\n");
    sandbox.write("nan.csv", "0,1\n1,nan\n");
    sandbox.write("w.csv", "1\n2\n3\n");
    sandbox.write("xy.csv", "x,y\n1.5,2.5\n");
    sandbox.write("yx.csv", "y,z\n1.5,2.5\n");
    sandbox.write("accounts.csv", "x,y\n(1.5),(2.5)\n3.5,4.5\n");
    sandbox.write("heavy.csv", "1\n2\n");
    sandbox.write("many.csv", "1,2\n".repeat(200_000));
    for (arguments, parts) in [
        ("exact --cost nan.csv", &["nan.csv", "line 2, column 2"][..]),
        ("exact --cost c.csv --a w.csv", &["w.csv", "3", "2"]),
        ("exact --cost c.csv --a heavy.csv", &["heavy.csv", "3", "1"]),
        ("exact --source xy.csv --target yx.csv", &["yx.csv", "different places", ":use="]),
        ("exact --source accounts.csv --target xy.csv", &["line 2", "'(1.5)' is not a number"]),
        ("exact --cost c.csv --eta 1", &["exact takes no --eta"]),
        ("unbalanced-l2 --cost c.csv --lambda 1 --rule gap", &["nothing to screen"]),
        ("entropic --cost c.csv --eta 1 --method sinkhron", &["sinkhorn"]),
        ("group-sparse --cost c.csv --gamma 1 --rho 0.5", &["labels"]),
        ("order-constrained --cost c.csv --order 2,0", &["must be below 2"]),
        ("exact --cost c.csv --plan c.csv", &["overwritten"]),
        ("unbalanced-l2 --lambda 1 --source many.csv --target many.csv", &["320000000000 bytes"]),
    ] {
        let output = sandbox.run(&format!("solve {arguments}"), 2);
        parts.iter().for_each(|part| assert_has(output.rsplit_once("error").unwrap().1, part));
    }
}

#[test]
#[ignore = "needs the authors' order-example/cost.csv in OT_DATA_DIR"]
fn the_authors_example_has_its_four_costs() {
    let sandbox = Sandbox::new();
    for (order, cost) in [
        ("", 2.358111),
        (" --order 4,5", 2.358111),
        (" --order 9,6", 2.382583),
        (" --order 11,8", 2.400194),
    ] {
        let mut command = sandbox.command(&format!("solve order-constrained{order} --cost"));
        assert_near(
            &json(command.arg(real_data("order-example/cost.csv")), 0)["objective"],
            cost,
            1e-6,
        );
    }
}

#[test]
#[ignore = "needs MNIST and USPS in OT_DATA_DIR"]
fn group_sparse_auto_converges_on_digits() {
    let sandbox = Sandbox::new();
    let changes =
        [r#"methods=["auto"]"#, "rhos=[0.8]", "repeats=1", "trials=1", "max_iterations=500"]
            .map(|change| format!("--set digits.{change}"));
    sandbox.run_on_real_data(&format!(
        "group-sparse --only fig3 {} --set digits.grid.gamma=[0.1,1,10,100,1000]",
        changes.join(" ")
    ));
    let rows = sandbox.csv("results/group-sparse/raw/fig3.csv");
    assert_eq!(rows.len(), 10);
    assert!(
        rows.iter().all(|row| row["marginal_error"].parse::<f64>().unwrap() <= 1e-3),
        "{rows:?}"
    );
}

#[test]
fn predictions_keep_their_spelling_and_can_be_read_back() {
    let sandbox = Sandbox::new();
    sandbox.write("s.csv", "x,class\n0.5,007\n5.5,=1+1\n9.5,1.10\n");
    sandbox.write("t.csv", "x\n9.25\n0.25\n5.25\n");
    let command = "solve exact --source s.csv --labels s.csv:class --target t.csv";
    sandbox.run(&format!("{command} --predictions p.csv"), 0);
    assert_eq!(sandbox.read("p.csv"), "target,label\n0,1.10\n1,007\n2,'=1+1\n");
    assert_has(
        &sandbox.run(&format!("{command} --target-labels p.csv --json"), 0),
        "\"accuracy\":1.0",
    );
}

#[test]
fn a_config_reads_files_as_solve_does() {
    let sandbox = Sandbox::new();
    sandbox.write("s.csv", "x,y,w\n0.0,1.0,0.25\n4.0,1.0,0.75\n");
    sandbox.write("t.csv", "Y,X\n1.0,1.0\n");
    sandbox.write("s.svm", "0 0:3\n");
    sandbox.write("t.svm", "0 2:4\n");
    // 0.25 × 1 + 0.75 × 9, and 9 + 16.
    for (ending, weights, expected) in [("csv", "a = 'a'", 7.0), ("svm", "", 25.0)] {
        sandbox.write(
            "mine.toml",
            format!(
                "title = 'Mine'\ndata = {{ s.file = 's.{ending}', t.file = 't.{ending}', a.file = 's.csv:w' }}\n\
                 [experiments.race]\nkind = 'methods'\nproblem = 'exact'\nsource = 's'\ntarget = 't'\n{weights}\n\
                 methods = ['auto']\nbaseline = 'auto'\ntolerances = [1e-6]\n\
                 [items.aux]\ntitle = 'Cost'\ntables = [{{ from = 'race', rows = ['method'], values = ['transport_cost'] }}]\n"
            ),
        );
        assert_has(&sandbox.run("mine.toml", 0), "items.aux: Windows reserves this name");
        let found: f64 = sandbox.csv("results/mine/aux.csv")[0]["transport_cost"].parse().unwrap();
        assert!((found - expected).abs() < 1e-12, "{found}");
    }
}

#[test]
fn images_and_sparse_costs_are_solved_without_their_matrix() {
    let sandbox = Sandbox::new();
    sandbox.write("left.csv", "2,0,0\n2,0,0\n");
    sandbox.write("right.csv", "0,0,0\n0,0,7\n");
    sandbox.write("negative.csv", "1,1\n1,-1\n");
    // Its dense form would take 320 GB.
    let size = 200_000;
    let pairs: String =
        (1..=size).map(|k| format!("{k} {k} 3\n{k} {} 1\n", k % size + 1)).collect();
    sandbox.write(
        "ring.mtx",
        format!(
            "%%MatrixMarket matrix coordinate real general\n{size} {size} {}\n{pairs}",
            2 * size
        ),
    );
    for (flags, expected) in [
        ("--source-image left.csv --target-image right.csv", 4.5),
        ("--source-image left.csv --target-image right.csv --metric l1", 2.5),
        ("--cost ring.mtx:absent=forbidden", 1.0),
    ] {
        let mut command = sandbox.command(&format!("solve exact {flags} --json"));
        let output: serde_json::Value =
            serde_json::from_slice(&command.output().unwrap().stdout).unwrap();
        assert!(
            (output["objective"].as_f64().unwrap() - expected).abs() < 1e-9,
            "{flags}: {output}"
        );
    }
    let refusal = sandbox.run("solve exact --source-image left.csv --target-image negative.csv", 2);
    assert_has(&refusal, "negative.csv: row 2, column 2");
}

#[test]
fn the_duals_prove_an_exact_plan_optimal() {
    let sandbox = Sandbox::new();
    sandbox.write("cost.csv", "1,2\n4,9\n");
    let fields = solve(&sandbox, "exact --cost cost.csv --duals duals.csv", 0);
    assert_near(&fields["objective"], 3.0, 1e-12);
    let rows = sandbox.csv("duals.csv");
    assert_eq!([&rows[1]["side"], &rows[2]["side"], &rows[2]["index"]], ["row", "column", "0"]);
    let duals: Vec<f64> = rows.iter().map(|row| row["dual"].parse().unwrap()).collect();
    assert!((duals[0] + duals[3] - 2.0).abs() + (duals[1] + duals[2] - 4.0).abs() < 1e-12);
    assert!(duals[0] + duals[2] <= 1.0 + 1e-12 && duals[1] + duals[3] <= 9.0);
    solve(&sandbox, "exact --cost cost.csv --duals duals.npy", 0);
    let column = read_vector(&sandbox.path("duals.npy").to_str().unwrap().parse().unwrap(), 4);
    assert_eq!(column.unwrap().value.to_vec(), duals);
    let refusal =
        sandbox.run("solve order-constrained --cost cost.csv --method admm --duals d.csv", 2);
    assert_has(&refusal, "admm finds no duals");
}

#[test]
fn new_points_move_like_their_nearest_source_point() {
    let sandbox = Sandbox::new();
    sandbox.write("source.csv", "x,y\n0,0\n10,0\n");
    sandbox.write("target.csv", "x,y\n10,5\n0,1\n");
    sandbox.write("new.csv", "y,x\n0.5,9\n0,1\n");
    let clouds = "solve exact --source source.csv --target target.csv";
    sandbox.run(&format!("{clouds} --map new.csv --mapped moved.csv"), 0);
    assert_eq!(sandbox.read("moved.csv"), "x,y\n9.0,5.5\n1.0,1.0\n");
    assert_has(&sandbox.run(&format!("{clouds} --map new.csv"), 2), "--mapped");
    sandbox.write("wide.csv", "1,2,3\n4,5,6\n");
    assert_has(&sandbox.run(&format!("{clouds} --map wide.csv --mapped moved.csv"), 2), "wide.csv");
}

#[test]
fn a_screened_plan_warns_only_if_its_mass_is_far_from_that_of_the_weights() {
    let sandbox = Sandbox::new();
    sandbox.write("cost.csv", "0,1,1\n1,0,1\n1,1,0.5\n");
    sandbox.write("weights.csv", "10\n20\n30\n");
    let run = |budget: usize| {
        let input = "--cost cost.csv --a weights.csv --b weights.csv --eta 0.05";
        sandbox
            .run(&format!("solve screenkhorn {input} --n-budget {budget} --m-budget {budget}"), 0)
    };
    assert!(!run(3).contains("warning"), "{}", run(3));
    assert_has(&run(1), "times that of the weights, so it is far from a transport plan");
}

#[test]
fn each_top_plan_has_its_printed_cost_and_extends_the_given_order() {
    let sandbox = with_examples();
    let file = sandbox.path("data/examples/cost.csv");
    let cost = read_matrix(&file.to_str().unwrap().parse().unwrap()).unwrap().value;
    for (order, pin) in [("", None), ("--order 2,5", Some(["2", "5"]))] {
        let arguments = format!(
            "solve order-constrained --cost data/examples/cost.csv {order} --top 3 --top-plans top.csv"
        );
        let answer = json(&mut sandbox.command(&arguments), 0);
        assert_near(&answer["top_plans"][0]["cost"], answer["objective"].as_f64().unwrap(), 1e-12);
        let entries = sandbox.csv("top.csv");
        for (rank, printed) in (1..).zip(answer["top_plans"].as_array().unwrap()) {
            let plan = entries.iter().filter(|entry| entry["rank"] == format!("{rank}"));
            let mass = |entry: &CsvRow| entry["mass"].parse::<f64>().unwrap();
            let price =
                |entry: &CsvRow| cost[["row", "column"].map(|key| entry[key].parse().unwrap())];
            let total = plan.clone().map(|entry| mass(entry) * price(entry)).sum();
            assert_near(&printed["cost"], total, 1e-12);
            if let Some([row, column]) = pin {
                let pinned =
                    plan.clone().find(|entry| entry["row"] == row && entry["column"] == column);
                let largest = plan.map(mass).fold(0.0, f64::max);
                assert!(mass(pinned.unwrap()) >= largest - 1e-12);
            }
        }
    }
}

#[test]
fn a_search_that_runs_out_of_time_says_so() {
    let sandbox = Sandbox::new();
    let points = |step: usize| -> String {
        (0..300).map(|k| format!("{}.5,{}.25\n", k * step % 101, k * k % 103)).collect()
    };
    sandbox.write("x.csv", points(7));
    sandbox.write("y.csv", points(11));
    let endless = "--top 1000 --search-depth 5 --search-solves 100000000 --time-limit 1";
    let text =
        sandbox.run(&format!("solve order-constrained --source x.csv --target y.csv {endless}"), 3);
    assert_has(&text, "ended as time-limit");
}

#[test]
fn an_unbalanced_plan_shows_its_mass_and_warns_if_it_has_none() {
    let sandbox = Sandbox::new();
    sandbox.write("cost.csv", "1,1\n1,1\n");
    // Each side then pays (1 - mass)² / 4, so the mass is 1 - λ, or 0.
    let half = sandbox.run("solve unbalanced-l2 --cost cost.csv --lambda 0.5", 0);
    assert!(half.lines().any(|line| line.split_whitespace().eq(["mass", "0.5"])), "{half}");
    assert!(!half.contains("warning"), "{half}");
    for problem in ["unbalanced-l2", "unbalanced-kl"] {
        let empty = sandbox.run(&format!("solve {problem} --cost cost.csv --lambda 100"), 0);
        assert_has(&empty, "warning: the plan moves next to no mass");
    }
}

#[test]
fn keeping_the_matrix_changes_the_route_and_not_the_answer() {
    let sandbox = Sandbox::new();
    let image = |shift: usize| {
        (0..40)
            .map(|i| {
                (0..40).map(|j| ((i * j + shift) % 7 + 1).to_string()).collect::<Vec<_>>().join(",")
                    + "\n"
            })
            .collect::<String>()
    };
    sandbox.write("a.csv", image(0));
    sandbox.write("b.csv", image(3));
    let solve = |flag: &str| {
        let arguments = "solve entropic --eta 0.01 --normalize max --source-image a.csv --target-image b.csv --json";
        let output = sandbox.run(&format!("{arguments} {flag}"), 0);
        serde_json::from_str::<serde_json::Value>(output.lines().next().unwrap()).unwrap()
    };
    let [plain, kept] = ["", "--keep-matrix"].map(solve);
    assert_has(plain["route"].as_str().unwrap(), "separable-kernel");
    assert_eq!(kept["route"], "quadrature-kernel+anderson");
    let [plain, kept] = [plain, kept].map(|fields| fields["transport_cost"].as_f64().unwrap());
    assert!((plain - kept).abs() < 1e-8, "{plain} {kept}");
}

#[test]
fn a_pair_of_penalties_is_the_same_on_the_command_line_and_in_a_config() {
    let sandbox = Sandbox::new();
    sandbox.write("cost.csv", "0,1\n2,0.5\n");
    // By hand: the rows are enforced and the columns nearly free, so each row splits by its kernel.
    let expected = 0.5 / (1.0 + 1_f64.exp()) + 0.5 * (0.5 + 1.5 / (1.0 + 1.5_f64.exp()));
    let output =
        sandbox.run("solve unbalanced-entropic --cost cost.csv --eta 1 --rho inf,1e-12 --json", 0);
    let fields: serde_json::Value = serde_json::from_str(output.lines().next().unwrap()).unwrap();
    assert!((fields["transport_cost"].as_f64().unwrap() - expected).abs() < 1e-9, "{fields}");
    sandbox.write(
        "pair.toml",
        "format = 1
        title = 'A pair'
        data.cost.file = 'cost.csv'
        experiments.e = { kind = 'methods', problem = 'unbalanced-entropic', methods = ['auto'], baseline = 'auto', tolerances = [1e-8], cost = 'cost', eta = 1, rho = [inf, 1e-12], trials = 1 }
        items.t = { title = 'T', tables = [{ from = 'e', rows = 'method', values = ['transport_cost'] }] }",
    );
    sandbox.run("pair.toml", 0);
    // JSON has no infinity, and the folder must open all the same.
    sandbox.run("report results/pair", 0);
    let row = &sandbox.csv("results/pair/raw/t.csv")[0];
    assert_eq!(row["reached"], "true");
    assert!((row["transport_cost"].parse::<f64>().unwrap() - expected).abs() < 1e-6, "{row:?}");
}
