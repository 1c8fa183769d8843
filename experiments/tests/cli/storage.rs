//! Nothing is lost: kills, failures, damage, full disks and formats.

use std::process::Stdio;
use std::time::Duration;

use crate::sandbox::*;

const LONG: &str = "small.toml --set toy.trials=40";

fn unbroken_errors() -> String {
    let sandbox = Sandbox::new();
    sandbox.run(LONG, 0);
    sandbox.read("results/small/errors.csv")
}

#[test]
fn killing_the_binary_at_many_points_loses_no_finished_cell() {
    let (sandbox, expected) = (Sandbox::new(), unbroken_errors());
    let mut finished = Vec::new();
    // Ever longer lives, so that kills fall in start-up, among the cells, and in the drawing.
    for step in 0.. {
        let mut child =
            sandbox.command(LONG).stdout(Stdio::null()).stderr(Stdio::piped()).spawn().unwrap();
        std::thread::sleep(Duration::from_secs_f64(0.002 * 1.2_f64.powi(step)));
        child.kill().unwrap();
        let output = child.wait_with_output().unwrap();
        assert!(!String::from_utf8_lossy(&output.stderr).contains("damaged"));
        assert!(
            finished.iter().all(|(path, bytes)| std::fs::read(path).unwrap() == *bytes),
            "a finished cell was touched"
        );
        finished = sandbox
            .cells("results/small")
            .into_iter()
            .map(|path| (path.clone(), std::fs::read(path).unwrap()))
            .collect();
        assert!(
            !sandbox.path("results/small/errors.csv").exists()
                || sandbox.read("results/small/errors.csv") == expected
        );
        if output.status.success() {
            break;
        }
    }
    assert_eq!(sandbox.read("results/small/errors.csv"), expected);
}

#[cfg(unix)]
#[test]
fn an_interrupt_says_how_to_resume() {
    let sandbox = Sandbox::new();
    let child = sandbox
        .command("small.toml --set toy.trials=2000 --fresh")
        .stderr(Stdio::piped())
        .spawn()
        .unwrap();
    for _ in (0..6000).take_while(|_| sandbox.cells("results/small").is_empty()) {
        std::thread::sleep(Duration::from_millis(10));
    }
    finish(std::process::Command::new("sh").args(["-c", &format!("kill -INT {}", child.id())]), 0);
    let output = child.wait_with_output().unwrap();
    assert_eq!(output.status.code(), Some(130));
    assert!(
        String::from_utf8_lossy(&output.stderr)
            .trim_end()
            .ends_with("small.toml --set toy.trials=2000")
    );
}

/// A limit on the size of files makes writes fail midway, as on a full disk.
#[cfg(unix)]
#[test]
fn a_full_disk_is_an_error_that_leaves_no_half_written_file() {
    let sandbox = Sandbox::new();
    let whole = Sandbox::new();
    whole.run(LONG, 0);
    let expected = whole.read("results/small/errors.csv");
    for blocks in [0, 1, 30, 100] {
        let script = format!("trap '' XFSZ; ulimit -f {blocks}; exec \"$0\" {LONG} --offline");
        let mut limited = std::process::Command::new("sh");
        limited.current_dir(sandbox.path("")).args([
            "-c",
            &script,
            env!("CARGO_BIN_EXE_experiments"),
        ]);
        assert_has(&finish(&mut limited, 1), "results/small/");
        // A write that was cut short ends exactly at the limit, in blocks of 512 or 1024 bytes.
        for folder in ["", "cells", "raw"] {
            for file in sandbox
                .path("results/small")
                .join(folder)
                .read_dir()
                .into_iter()
                .flatten()
                .flatten()
            {
                let name = file.file_name().into_string().unwrap();
                let size = file.metadata().unwrap().len();
                let is_cut = file.path().is_file() && [512 * blocks, 1024 * blocks].contains(&size);
                assert!(
                    name.ends_with(".lock") || !(is_cut || name.starts_with(".partial")),
                    "{name}"
                );
            }
        }
    }
    assert_has(&sandbox.run(LONG, 0), "0 cells to compute, 80 stored");
    assert_eq!(sandbox.read("results/small/errors.csv"), expected);
}

#[test]
fn two_runs_on_one_folder_share_the_work() {
    let sandbox = Sandbox::new();
    let outputs = std::thread::scope(|scope| {
        [(); 2].map(|()| scope.spawn(|| sandbox.run(LONG, 0))).map(|run| run.join().unwrap())
    });
    assert_eq!(outputs.iter().filter(|output| output.contains(" 0 cells to compute")).count(), 1);
    assert_eq!(sandbox.read("results/small/errors.csv"), unbroken_errors());
}

#[test]
fn a_damaged_cell_or_one_from_other_code_is_redone() {
    let sandbox = Sandbox::new();
    sandbox.run("small.toml", 0);
    let (expected, cells) =
        (sandbox.read("results/small/errors.csv"), sandbox.cells("results/small"));
    let text = |k: usize| std::fs::read_to_string(&cells[k]).unwrap();
    std::fs::write(&cells[0], &text(0)[..200]).unwrap();
    std::fs::write(&cells[1], text(1).replace("\"iterations\":", "\"iterations\":9")).unwrap();
    let record = text(2).lines().next().unwrap().replace("\"code\":\"", "\"code\":\"other");
    sandbox.write("record", &record);
    std::fs::write(
        &cells[2],
        format!(
            "{record}\n{{\"sha256\":\"{}\"}}\n",
            ot_datasets::real::sha256(&sandbox.path("record")).unwrap()
        ),
    )
    .unwrap();
    let output = sandbox.run("small.toml", 0);
    assert_has(&output, "3 cells to compute, 5 stored");
    assert_eq!(
        (output.matches("is damaged").count(), sandbox.read("results/small/errors.csv")),
        (2, expected)
    );
}

#[test]
fn a_failed_cell_leaves_a_row_and_is_tried_again() {
    let sandbox = Sandbox::new();
    // With its only method a cell fails whole.
    let failing =
        "small.toml --set toy.grid.eta=[1e-5,1] --set toy.n=8 --set toy.methods=screenkhorn";
    assert_has(&sandbox.run(failing, 1), "8 cells to compute");
    let again = sandbox.run(failing, 1);
    assert_has(&again, "4 cells to compute, 4 stored");
    assert_has(&again, "underflows");
    let mut rows = sandbox.csv("results/small/raw/errors.csv");
    rows.retain(|row| row["status"] == "failed" && row["message"].contains("underflows"));
    assert_eq!(rows.len(), 4);
    assert_eq!(sandbox.csv("results/small/errors.csv").len(), 2);
    assert_has(
        &sandbox.run("small.toml --set toy.cell_time_limit=1e-6", 1),
        "passed its cell_time_limit",
    );
}
