//! What users stored with a release opens for ever, and what is drawn always belongs to its manifest.

use std::path::Path;

use crate::papers::PAPERS;
use crate::sandbox::*;

/// A file that was stored with the release of this result format.
/// Those that the papers have gained since the releases.
const LATER_ITEMS: [&str; 3] = ["work", "widths", "scaling"];

fn released(format: u32, name: &str) -> std::path::PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join(format!("tests/fixtures/format-{format}/{name}"))
}

fn manifest(sandbox: &Sandbox, folder: &str) -> serde_json::Value {
    serde_json::from_str(&sandbox.read(&format!("{folder}/manifest.json"))).unwrap()
}

#[test]
fn a_folder_of_every_kind_in_format_1_is_redrawn_with_the_same_numbers() {
    let sandbox = Sandbox::new();
    sandbox.copy(&released(1, "every-kind"), "old");
    let outputs = ["pictures.csv", "tables.csv", "raw/pictures.csv", "raw/tables.csv"];
    let claims = sandbox.csv("old/claims.csv");
    let expected = outputs.map(|name| sandbox.csv(&format!("old/{name}")));
    // The second time it reads the manifest that the first has migrated.
    for _ in 0..2 {
        outputs
            .iter()
            .for_each(|name| std::fs::remove_file(sandbox.path("old").join(name)).unwrap());
        assert_has(&sandbox.run("report old", 1), "0 cells missing, 1 failed and 1 without data");
        for (name, expected) in outputs.iter().zip(&expected) {
            assert_keeps(&sandbox.csv(&format!("old/{name}")), expected);
        }
        assert!(sandbox.path("old/pictures.png").exists());
        // Its claims are the paper's, and are judged on intervals.
        let judged = sandbox.csv("old/claims.csv");
        assert_eq!(judged.len(), claims.len());
        for (now, then) in judged.iter().zip(&claims) {
            assert_eq!(
                [&*now["origin"], &now["claim"], &now["paper"]],
                ["paper", &then["claim"], &then["paper"]]
            );
            assert!(
                now["verdict"] == then["verdict"] || now["verdict"] == "inconclusive",
                "{now:?}"
            );
        }
    }
    let migrated = manifest(&sandbox, "old");
    let experiments = migrated["experiments"].as_array().unwrap();
    let kinds: std::collections::HashSet<_> =
        experiments.iter().map(|experiment| experiment["kind"].as_str()).collect();
    assert_eq!((migrated["format"].as_u64(), kinds.len()), (Some(2), 26));
}

#[test]
fn a_folder_of_every_kind_in_format_2_is_redrawn_with_the_same_numbers() {
    let sandbox = Sandbox::new();
    sandbox.copy(&released(2, "every-kind"), "old");
    let tables = ["pictures", "tables", "later", "raw/pictures", "raw/tables", "raw/later"];
    let tables = tables.map(|name| format!("old/{name}.csv"));
    let expected = tables.each_ref().map(|name| sandbox.csv(name));
    let mut claims = sandbox.csv("old/claims.csv");
    // These hold words and intervals, which may improve.
    for claim in &mut claims {
        claim.retain(|column, _| !["measured", "note", "low", "high"].contains(&column.as_str()));
    }
    for _ in 0..2 {
        tables.iter().for_each(|name| std::fs::remove_file(sandbox.path(name)).unwrap());
        assert_has(&sandbox.run("report old", 1), "0 cells missing, 1 failed and 1 without data");
        for (name, expected) in tables.iter().zip(&expected) {
            assert_keeps(&sandbox.csv(name), expected);
        }
        assert_keeps(&sandbox.csv("old/claims.csv"), &claims);
        assert!(sandbox.path("old/pictures.png").exists());
    }
    let experiments = manifest(&sandbox, "old")["experiments"].as_array().unwrap().clone();
    let kinds: std::collections::HashSet<_> =
        experiments.iter().map(|experiment| experiment["kind"].as_str()).collect();
    assert_eq!(kinds.len(), 35);
}

/// A later release may add columns. The first two drew intervals that were too narrow, so only those may differ.
#[track_caller]
fn assert_keeps(now: &Csv, then: &Csv) {
    assert_eq!(now.len(), then.len());
    for (now, then) in now.iter().zip(then) {
        for (column, value) in then {
            match column.rsplit('_').next() {
                Some("low" | "high") if !value.is_empty() => {
                    assert!(now[column].parse::<f64>().is_ok(), "{column} of {now:?}")
                }
                _ => assert_eq!(now.get(column), Some(value), "{column} of {then:?}"),
            }
        }
    }
}

#[test]
fn a_folder_needs_no_study_of_today() {
    let sandbox = Sandbox::new();
    sandbox.run("small.toml", 0);
    let expected = sandbox.read("results/small/errors.csv");
    let text = sandbox.read("results/small/manifest.json");
    let foreign = text
        .replace("\"kind\": \"screenkhorn\"", "\"kind\": \"gone\"")
        .replace("\"decimations\"", "\"renamed\"");
    assert_ne!(foreign, text);
    sandbox.write("results/small/manifest.json", foreign);
    std::fs::remove_file(sandbox.path("results/small/errors.csv")).unwrap();
    sandbox.run("report results", 0);
    assert_eq!(sandbox.read("results/small/errors.csv"), expected);
}

#[test]
fn the_configs_of_the_first_release_run() {
    let sandbox = run_released_configs(1);
    // One case of this config is refused by its solver.
    let output = finish(sandbox.command("").arg(released(1, "every-kind.toml")), 1);
    assert_has(&output, "error: 1 cell failed");
}

#[test]
fn the_configs_of_the_second_release_run() {
    let sandbox = run_released_configs(2);
    // These need Python or data to run.
    sandbox.write("experiments/examples/contender.rs", "");
    sandbox
        .run("configs/peers.toml configs/dotmark.toml configs/example-contenders.toml --list", 0);
    finish(sandbox.command("--list").arg(released(2, "every-kind.toml")), 0);
}

fn run_released_configs(format: u32) -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.copy(&released(format, "configs"), "configs");
    sandbox.copy_examples();
    for (paper, items, skipped) in PAPERS {
        sandbox.run(&format!("configs/{paper}.toml --scale smoke"), 0);
        let is_due =
            |item: &&str| !skipped.split(' ').chain(LATER_ITEMS).any(|other| other == *item);
        for item in items.split(' ').filter(is_due) {
            assert!(!sandbox.csv(&format!("results/{paper}/{item}.csv")).is_empty());
        }
    }
    sandbox.run("configs/example-methods.toml configs/example-adaptation.toml --strict", 0);
    sandbox
}

#[test]
fn a_newer_format_is_refused() {
    let sandbox = Sandbox::new();
    sandbox.copy(&released(1, "small"), "old");
    let expected = sandbox.csv("old/errors.csv");
    sandbox.run("report old", 0);
    assert_keeps(&sandbox.csv("old/errors.csv"), &expected);
    sandbox.write("results/small/manifest.json", "{\"format\": 4}");
    for command in ["small.toml", "report results/small", "compare old results/small"] {
        assert_has(&sandbox.run(command, 2), "result format 4");
    }
}

#[test]
fn every_timed_round_is_stored() {
    let sandbox = Sandbox::new();
    sandbox.run("small.toml --set toy.repeats=3", 0);
    for row in sandbox.csv("results/small/raw/speed.csv") {
        let mut rounds: Vec<f64> = serde_json::from_str(&row["round_seconds"]).unwrap();
        rounds.sort_by(f64::total_cmp);
        assert_eq!((rounds.len(), rounds[1]), (3, row["seconds"].parse().unwrap()));
    }
}

#[test]
fn report_leaves_what_it_cannot_redraw() {
    let sandbox = Sandbox::new();
    sandbox.run("small.toml", 0);
    let outputs =
        ["errors.csv", "speed.csv", "speed.png", "raw/speed.csv", "claims.csv", "report.html"];
    let read =
        || outputs.map(|name| std::fs::read(sandbox.path("results/small").join(name)).unwrap());
    let before = read();
    std::fs::remove_file(&sandbox.cells("results/small")[0]).unwrap();
    assert_has(&sandbox.run("report results", 1), "cells of errors, speed are missing");
    assert!(read() == before);
    assert_has(&sandbox.run("report results --out rest", 1), "1 cell missing");
    assert!(sandbox.path("rest/small/speed.png").exists());
}

#[test]
fn no_command_leaves_outputs_beside_another_runs_manifest() {
    let drawn = |sandbox: &Sandbox| {
        let names = ["errors.csv", "speed.png", "raw/speed.csv", "claims.csv", "report.html"];
        names.map(|name| sandbox.path("results/small").join(name).exists())
    };
    for (second, expected) in [
        ("small.toml --only errors", [true; 5]),
        ("small.toml --shard 1/2", [true; 5]),
        ("small.toml --only errors --seed 5", [true, false, false, true, true]),
        ("small.toml --shard 1/2 --seed 5", [false; 5]),
        ("renamed/small.toml", [true, false, false, true, true]),
    ] {
        let sandbox = Sandbox::new();
        sandbox.write("renamed/small.toml", SMALL.replace("items.speed", "items.tempo"));
        sandbox.run("small.toml", 0);
        sandbox.run(second, 0);
        assert_eq!(drawn(&sandbox), expected, "{second}");
    }
    let sandbox = Sandbox::new();
    sandbox.run("small.toml", 0);
    sandbox.write("results/small/manifest.json", "damaged");
    sandbox.run("small.toml --only errors --seed 5", 0);
    assert!(!sandbox.path("results/small/speed.png").exists());
}

#[test]
fn the_index_shows_each_folder_with_its_own_verdict() {
    let sandbox = Sandbox::new();
    let second = &SMALL[SMALL.find("[[claims]]").unwrap()..].replace("above = 0", "below = 0");
    sandbox.write("later.toml", format!("{SMALL}headline = true\n{second}"));
    sandbox.run("later.toml", 0);
    let claims = sandbox.read("results/later/claims.csv");
    sandbox.write("results/later/claims.csv", claims.replace(",reproduced,", ",undreamt of,"));
    sandbox.write("results/newer/manifest.json", "{\"format\": 99}");
    sandbox.run("small.toml", 0);
    let index = sandbox.read("results/index.md");
    assert_has(&index, "| undreamt of | 1 not reproduced.");
    assert_has(&index, "| newer ");
}
