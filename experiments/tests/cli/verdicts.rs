//! The papers' claims: their rules, their errata, and how they are shown.

use ot_results::layout::Origin;
use ot_results::store::Manifest;
use ot_results::verdicts::{Verdict, rehearse};

use crate::papers::PAPERS;
use crate::sandbox::*;

#[test]
fn every_rule_passes_the_papers_numbers_and_fails_a_method_that_changes_nothing() {
    let sandbox = Sandbox::new();
    let mut faults = Vec::new();
    for (paper, ..) in PAPERS {
        // The last of so many shards has no cell, so this only writes the manifest.
        sandbox.run(&format!("{paper} --shard 99999/99999"), 0);
        let folder = sandbox.path("results").join(paper);
        let layout = Manifest::read(&folder).unwrap().layout(&folder).unwrap();
        assert!((1..=3).contains(&layout.claims.iter().filter(|claim| claim.headline).count()));
        for claim in layout.claims.iter().filter(|claim| claim.origin != Origin::Erratum) {
            let found = rehearse(&layout, claim);
            let are = |verdicts: &[Verdict], wanted| {
                !verdicts.is_empty() && verdicts.iter().all(|&verdict| verdict == wanted)
            };
            if !are(&found.paper, Verdict::Reproduced) || !are(&found.idle, Verdict::NotReproduced)
            {
                faults.push(format!("{paper}: {}: {found:?}", claim.claim));
            }
            assert_eq!(claim.origin == Origin::Paper, !claim.source.is_empty(), "{}", claim.claim);
        }
    }
    assert!(faults.is_empty(), "{}", faults.join("\n"));
}

#[test]
fn every_counterexample_refutes_the_printed_statement_and_not_the_repaired_one() {
    let sandbox = Sandbox::new();
    for (paper, ..) in PAPERS {
        assert_has(&sandbox.run(&format!("{paper} --only errata"), 0), " confirmed.");
        let mut claims = sandbox.csv(&format!("results/{paper}/claims.csv"));
        claims.retain(|claim| claim["item"] == "errata");
        assert_eq!(claims.len(), sandbox.csv(&format!("results/{paper}/errata.csv")).len());
        for claim in claims {
            assert!(
                claim["verdict"] == "not reproduced"
                    && claim["answer"] == "confirmed"
                    && claim["measured"].ends_with(", holds"),
                "{claim:?}"
            );
        }
    }
}

#[test]
fn only_the_papers_claims_are_tallied_for_it_and_the_summary_fits_a_screen() {
    let sandbox = Sandbox::new();
    let failing = SMALL[SMALL.find("[[claims]]").unwrap()..].replace("above = 0", "below = 0");
    let controls = format!("{failing}origin = 'control'\n").repeat(2);
    sandbox
        .write("small.toml", format!("{SMALL}headline = true\n{controls}{}", failing.repeat(40)));
    let output = String::from_utf8(sandbox.command("small.toml").output().unwrap().stdout).unwrap();
    let parts = [
        "Does it hold?\n  “Errors grow",
        "Claims: 1 reproduced, 40 not reproduced.",
        "Controls: 2 no.",
        "report.html",
    ];
    assert!(parts.map(|part| output.find(part).expect(part)).is_sorted(), "{output}");
    assert!(
        output.lines().count() <= 24 && output.lines().all(|line| line.chars().count() <= 100),
        "{output}"
    );
    assert_has(&sandbox.read("results/index.md"), "| 1 reproduced, 40 not reproduced. |");
    assert_has(
        &sandbox.read("results/small/claims.csv"),
        "item,claim,paper,measured,verdict,note,origin,low,high,work_verdict,answer,work_answer,main\n",
    );
}

#[test]
fn one_trial_of_random_data_decides_nothing_and_compare_does_not_mark_it() {
    let sandbox = Sandbox::new();
    sandbox.run("small.toml", 0);
    sandbox.run("small.toml --set toy.trials=1 --out once", 0);
    assert_eq!(sandbox.csv("once/small/claims.csv")[0]["verdict"], "inconclusive");
    assert!(!sandbox.run("compare results once", 0).lines().any(|line| line.starts_with("  *")));
}

#[test]
fn an_answer_spans_every_combination_of_several_open_settings() {
    let sandbox = Sandbox::new();
    let claim = "[[claims]]\nitem = 'errors'\nclaim = 'Few points are kept'\nopen = ['eta', 'n', 'decimation']\n\
        measure = { from = 'toy', value = 'decimation', where = { method = 'screenkhorn' }, as = 'd' }\nrule = { above = 5 }";
    sandbox.write("small.toml", format!("{SMALL}{claim}").replace("n = 40", "grid.n = [30, 40]"));
    sandbox.run("small.toml", 0);
    let claim = &sandbox.csv("results/small/claims.csv")[1];
    assert_eq!((&*claim["answer"], &*claim["measured"]), ("open", "d: 2 to 10 over 8 settings"));
    assert_has(&claim["note"], "not reproduced at 4 of 8, reproduced at 4 of 8");
}
