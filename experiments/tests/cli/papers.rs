//! The papers' own configs.

use crate::sandbox::*;

/// Each config with its items, and those of them that give nothing without downloads.
pub(crate) const PAPERS: &[(&str, &str, &str)] = &[
    ("screenkhorn", "fig1 fig2 fig3 fig4 fig5 fig6 fig7 fig8 fig9", "fig5 fig9"),
    (
        "group-sparse",
        "fig1 fig2 fig3 fig4 fig5 fig6 table1 figA figB figC figD",
        "fig3 fig4 fig5 fig6 figB figC",
    ),
    ("order-constraints", "fig1 fig2 rise table1 solvers", "rise table1"),
    (
        "unbalanced-screening",
        "fig1 fig2 fig3 fig4 table1 table2 table3 table4 table5 work widths",
        "fig4",
    ),
    (
        "sum-of-norms",
        "fig1 fig2 fig3 fig4 fig5 fig6 fig7 fig8 fig9 table1 table2 leads balanced scaling recovery",
        "fig4 table1 table2 leads balanced",
    ),
];

fn assert_outputs(sandbox: &Sandbox, paper: &str, item: &str) {
    assert!(!sandbox.csv(&format!("results/{paper}/{item}.csv")).is_empty());
    assert!(!sandbox.csv(&format!("results/{paper}/raw/{item}.csv")).is_empty());
    assert!(
        item.starts_with("table")
            || item == "balanced"
            || std::fs::read(sandbox.path(&format!("results/{paper}/{item}.png")))
                .unwrap()
                .starts_with(b"\x89PNG")
    );
}

#[test]
fn without_data_every_paper_makes_what_it_can_and_says_what_it_skipped() {
    for (paper, items, skipped) in PAPERS {
        let sandbox = Sandbox::new();
        let output = sandbox.run(&format!("{paper} --scale smoke"), 0);
        assert!(!output.contains("warning"), "{output}");
        for item in items.split(' ') {
            if skipped.split(' ').any(|skipped| skipped == item) {
                assert!(output.lines().any(|line| line.contains(item) && line.contains("experiments data fetch ")), "{output}");
                assert!(!sandbox.path(&format!("results/{paper}/{item}.csv")).exists());
            } else {
                assert_outputs(&sandbox, paper, item);
            }
        }
        assert!(
            sandbox
                .csv(&format!("results/{paper}/claims.csv"))
                .iter()
                .all(|claim| claim["verdict"] == "not comparable" || claim["verdict"] == "not run")
        );
        assert_has(&sandbox.read("results/index.html"), &format!("{paper}/report.html"));
    }
}

#[test]
#[ignore = "needs the real data sets in OT_DATA_DIR"]
fn with_data_every_paper_makes_every_item() {
    let mut losses = Vec::new();
    for (paper, items, _) in PAPERS {
        let sandbox = Sandbox::new();
        sandbox.run_on_real_data(&format!("{paper} --scale smoke"));
        items.split(' ').for_each(|item| assert_outputs(&sandbox, paper, item));
        // An interval needs more trials than this scale has, and a paper's value its own setting.
        let is_lasting = |name: &&str| {
            !["low", "high"].iter().any(|end| name.ends_with(end)) && !name.starts_with("paper")
        };
        let released = include_str!("../fixtures/format-1/columns.txt")
            .lines()
            .filter_map(|line| line.split_once(' '));
        for (file, columns) in released.filter(|(file, _)| file.starts_with(paper)) {
            let row = &sandbox.csv(&format!("results/{file}"))[0];
            let lost: Vec<&str> = columns
                .split(',')
                .filter(is_lasting)
                .filter(|&name| !row.contains_key(name))
                .collect();
            losses.extend(lost.iter().map(|column| format!("{column} of {file}")));
        }
    }
    assert!(losses.is_empty(), "lost: {losses:?}");
}

#[test]
#[ignore = "needs the SURF features of Caltech-Office in OT_DATA_DIR"]
fn the_published_sinkhorn_and_lpl1_accuracies_come_out_to_the_last_digit() {
    let sandbox = Sandbox::new();
    sandbox
        .run_on_real_data(r#"sum-of-norms --only table2 --set office.methods=["lpl1","sinkhorn"]"#);
    let mut rows = sandbox.csv("results/sum-of-norms/table2.csv");
    rows.retain(|row| !row["paper_accuracy"].is_empty());
    assert_eq!(rows.len(), 24);
    for row in rows {
        let [ours, theirs] =
            ["accuracy", "paper_accuracy"].map(|column| row[column].parse::<f64>().unwrap());
        assert!((0.0..1e-4).contains(&(ours - theirs)), "{row:?}");
    }
}

#[test]
#[ignore = "needs GloVe in OT_DATA_DIR"]
fn the_built_in_word_distances_are_those_of_glove() {
    let table =
        include_str!(env!("OT_WORD_DISTANCES")).lines().map(|line| line.split(',').collect());
    let table: Vec<Vec<&str>> = table.collect();
    let words = table[0].iter().chain(table.iter().map(|row| &row[0])).copied().collect();
    let folder = real_data("glove");
    let vectors = ot_datasets::real::word_vectors::read(
        &folder
            .read_dir()
            .unwrap()
            .flatten()
            .map(|file| file.path())
            .find(|path| path.to_string_lossy().contains(".50d"))
            .unwrap(),
        &words,
    )
    .unwrap();
    assert_eq!((table.len(), table[0].len()), (10, 10));
    for row in &table[1..] {
        for (stored, other) in row.iter().zip(&table[0]).skip(1) {
            let squares =
                vectors[row[0]].iter().zip(&vectors[*other]).map(|(x, y)| (x - y).powi(2));
            assert!((squares.sum::<f64>().sqrt() - stored.parse::<f64>().unwrap()).abs() < 1e-6);
        }
    }
}

#[test]
fn the_example_configs_run() {
    let sandbox = Sandbox::new();
    for (name, item) in [("example-methods", "clouds"), ("example-adaptation", "accuracy")] {
        let config = std::path::Path::new(env!("CARGO_MANIFEST_DIR"))
            .join(format!("../configs/{name}.toml"));
        finish(sandbox.command("--strict").arg(config), 0);
        assert_outputs(&sandbox, name, item);
    }
    assert_eq!(sandbox.csv("results/example-adaptation/claims.csv")[0]["verdict"], "reproduced");
}

#[test]
#[ignore = "needs DOTmark in OT_DATA_DIR"]
fn dotmark_costs_what_pot_says() {
    let sandbox = Sandbox::new();
    sandbox.write("dotmark.toml", include_str!(concat!(env!("OT_CONFIGS"), "/dotmark.toml")));
    sandbox.run_on_real_data("dotmark.toml --scale smoke");
    let rows = sandbox.csv("results/dotmark/costs.csv");
    for (row, expected) in rows.iter().zip([24.4, 6.0]) {
        assert!((row["transport_cost"].parse::<f64>().unwrap() - expected).abs() < 1e-9, "{row:?}");
    }
    assert!(rows.len() == 3 && rows.iter().all(|row| row["status"] == "converged"));
}
