//! Shards, `report` and `compare`.

use crate::sandbox::*;

#[test]
fn shards_are_disjoint_and_merge_into_an_unbroken_run() {
    let sandbox = Sandbox::new();
    (1..=3).for_each(|index| {
        _ = sandbox
            .run(&format!("small.toml --shard {index}/3 --out share{index} --threads {index}"), 0)
    });
    assert_eq!(
        [1, 2, 3].map(|index| sandbox.cells(&format!("share{index}/small")).len()),
        [3, 3, 2]
    );
    assert_eq!(
        sandbox
            .run("report share1 share2 --out merged", 1)
            .matches("missing cell: toy eta=")
            .count(),
        2
    );
    sandbox.run("report share3 --out merged", 0);
    sandbox.run("small.toml", 0);
    assert_eq!(sandbox.read("merged/small/errors.csv"), sandbox.read("results/small/errors.csv"));
    sandbox.run("small.toml --shard 4/3", 2);
}

#[test]
fn conflicting_folders_are_refused() {
    let sandbox = Sandbox::new();
    sandbox.run("small.toml", 0);
    for (flags, conflict) in
        [("--seed 3", "the seed (0 and 3)"), ("--set toy.n=30", "[experiments.toy]")]
    {
        sandbox.run(&format!("small.toml {flags} --out other"), 0);
        assert_has(&sandbox.run("report results other", 2), conflict);
    }
}

#[test]
fn times_from_different_cpus_are_never_pooled_silently() {
    let sandbox = Sandbox::new();
    sandbox.run("small.toml", 0);
    let cell = &sandbox.cells("results/small")[0];
    let record = std::fs::read_to_string(cell)
        .unwrap()
        .lines()
        .next()
        .unwrap()
        .replace("\"cpu\":\"", "\"cpu\":\"Another ");
    sandbox.write("record", &record);
    std::fs::write(
        cell,
        format!(
            "{record}\n{{\"sha256\":\"{}\"}}\n",
            ot_datasets::real::sha256(&sandbox.path("record")).unwrap()
        ),
    )
    .unwrap();
    assert_has(&sandbox.run("report results", 0), "different CPUs");
    assert_has(&sandbox.read("results/small/report.html"), "different CPUs");
}

#[test]
fn compare_needs_no_cells_and_marks_what_differs() {
    let sandbox = Sandbox::new();
    for out in ["a", "b"] {
        sandbox.run(&format!("small.toml --out {out}"), 0);
        std::fs::remove_dir_all(sandbox.path(&format!("{out}/small/cells"))).unwrap();
    }
    let speed = |rows: [&str; 2]| {
        format!(
            "eta,decimation,quantity,value,low,high\n1,2,speedup,{}\n1,10,speedup,{}\n",
            rows[0], rows[1]
        )
    };
    sandbox.write("a/small/speed.csv", speed(["1.0,0.9,1.2", "2.0,1.9,2.1"]));
    sandbox.write("b/small/speed.csv", speed(["1.3,1.1,1.4", "3.0,2.5,3.5"]));
    sandbox.write(
        "b/small/claims.csv",
        sandbox.read("b/small/claims.csv").replace(",reproduced,", ",partly,"),
    );
    let output = sandbox.run("compare a b/small", 0);
    assert_has(&output, "*  errors  reproduced  partly");
    assert_has(&output, "*  2 [1.9, 2.1]  3 [2.5, 3.5]");
    assert_has(&output, "1 of 2 shared numbers differ");
    assert_has(&sandbox.run("report a", 2), "no stored cells");
}

#[test]
fn compare_pairs_the_folders_of_two_parents_by_name() {
    let sandbox = Sandbox::new();
    for name in ["twin", "lone"] {
        sandbox.write(&format!("{name}.toml"), sandbox.read("small.toml"));
    }
    sandbox.run("small.toml twin.toml lone.toml --out a", 0);
    sandbox.run("small.toml twin.toml --out b", 0);
    let output = sandbox.run("compare a b", 0);
    let is_side = |line: &&str| line.starts_with("  A: ") || line.starts_with("  B: ");
    let compared: Vec<&str> =
        output.lines().filter(is_side).filter_map(|line| line.split(": ").nth(1)).collect();
    assert_eq!(compared, ["a/small", "b/small", "a/twin", "b/twin"]);
}

#[test]
fn compare_takes_many_runs_names_their_settings_and_writes_the_speedups() {
    let sandbox = Sandbox::new();
    for (out, n) in [("a", 40), ("b", 30), ("c", 40)] {
        sandbox.run(&format!("small.toml --set toy.n={n} --out {out}"), 0);
    }
    let output = sandbox.run("compare a b c --only speed --out compared", 0);
    assert_has(&output, "toy.n is 40 in A, 30 in B, 40 in C");
    assert!(!output.contains("Errors grow"), "{output}");
    let rows = sandbox.csv("compared/speedups.csv");
    let of_b: Vec<_> = rows.iter().filter(|row| row["run"] == "B").collect();
    let plotted = sandbox.csv("b/small/speed.csv");
    assert_eq!((rows.len(), of_b.len()), (12, plotted.len()));
    for (compared, plotted) in of_b.iter().zip(&plotted) {
        assert!(["value", "low", "high"].iter().all(|&column| compared[column] == plotted[column]));
    }
    assert_has(&sandbox.read("compared/speedups.svg"), "run C");
    assert_has(&sandbox.run("compare a b --only sped", 2), "did you mean 'speed'");
}

#[test]
fn submit_can_print_its_scripts_without_slurm() {
    let sandbox = Sandbox::new();
    sandbox.run("small.toml --shard 2/3 --out it's", 0);
    let output = sandbox.run("submit small.toml --shards 3 --out it's --partition long --time 1:00:00 --mem 4G --cpus 2 --print", 0);
    for part in [
        "shards=(1 3)",
        "--array=0-1",
        "--partition=long --time=1:00:00 --mem=4G",
        "--cpus-per-task=2",
        r"it'\''s",
        "--dependency=afterany:",
    ] {
        assert_has(&output, part);
    }
}

#[test]
fn cells_may_lie_in_one_compressed_file() {
    use std::io::Write;
    let sandbox = Sandbox::new();
    sandbox.run("small.toml", 0);
    let mut archive = flate2::write::GzEncoder::new(Vec::new(), Default::default());
    for cell in sandbox.cells("results/small") {
        archive.write_all(&std::fs::read(cell).unwrap()).unwrap();
    }
    let bytes = archive.finish().unwrap();
    sandbox.write("packed/manifest.json", sandbox.read("results/small/manifest.json"));
    sandbox.write("packed/cells.jsonl.gz", &bytes);
    sandbox.run("report packed", 0);
    assert_eq!(sandbox.read("packed/errors.csv"), sandbox.read("results/small/errors.csv"));
    sandbox.write("packed/cells.jsonl.gz", &bytes[..bytes.len() / 2]);
    assert_has(&sandbox.run("report packed", 2), "cells.jsonl.gz is damaged");
}
