//! The papers' own configs.

use crate::sandbox::*;

/// Each config with its items, and those of them that give nothing without downloads.
const PAPERS: &[(&str, &str, &str)] =
    &[("screenkhorn", "fig1 fig2 fig3 fig4 fig5 fig6 fig7 fig8 fig9", "fig5 fig9")];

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
    for (paper, items, _) in PAPERS {
        let sandbox = Sandbox::new();
        sandbox.run_on_real_data(&format!("{paper} --scale smoke"));
        items.split(' ').for_each(|item| assert_outputs(&sandbox, paper, item));
    }
}
