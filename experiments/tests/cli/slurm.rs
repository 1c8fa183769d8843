//! `submit`, against scripts that stand in for Slurm's commands. `scripts/test-slurm.sh` uses the real ones.
#![cfg(unix)]

use crate::sandbox::*;

/// It logs its options, is silent if told to be, and names a cluster.
const SBATCH: &str = "cat > /dev/null; echo \"$*\" >> sbatch.log; case \"$*\" in *--quiet*) ;; *) echo '41;north' ;; esac";

#[track_caller]
fn submit(sandbox: &Sandbox, squeue: &str, code: i32) -> String {
    submit_to(sandbox, SBATCH, squeue, "--sbatch=--quiet", code)
}

#[track_caller]
fn submit_to(sandbox: &Sandbox, sbatch: &str, squeue: &str, flags: &str, code: i32) -> String {
    // A shell writes them, since a file that this process has open cannot be run by another test's child.
    for (name, script) in [("sbatch", sbatch), ("squeue", squeue), ("scontrol", "exit 1")] {
        let mut shell = std::process::Command::new("sh");
        shell.args([
            "-c",
            "printf '#!/bin/sh\\n%s\\n' \"$1\" > \"$2\"; chmod +x \"$2\"",
            "-",
            script,
        ]);
        assert!(shell.arg(sandbox.path(name)).status().unwrap().success());
    }
    let path = format!("{}:{}", sandbox.path("").display(), std::env::var("PATH").unwrap());
    finish(
        sandbox.command(&format!("submit small.toml --shards 2 {flags}")).env("PATH", path),
        code,
    )
}

#[test]
fn shards_are_sent_once_whatever_squeue_does() {
    let sandbox = Sandbox::new();
    assert_has(&submit(&sandbox, "exit 1", 0), "submitted 2 of 2 shards (job 41) and the merge");
    let sent = sandbox.read("sbatch.log");
    assert_has(&sent, "--clusters=north --dependency=afterany:41");

    assert_has(&submit(&sandbox, "echo 'timed out' >&2; exit 1", 1), "squeue failed (timed out)");
    let hidden =
        "case \"$*\" in *--all*--clusters=north*) printf 'CLUSTER: north\\n41 0\\n41 1\\n' ;; esac";
    assert_has(&submit(&sandbox, hidden, 0), "in the queue already");
    assert_eq!(sandbox.read("sbatch.log"), sent);
}

#[test]
fn a_merge_that_was_refused_is_sent_again_but_only_once() {
    let sandbox = Sandbox::new();
    let full = "cat > /dev/null; case \"$*\" in *--dependency*) echo 'limit' >&2; exit 1 ;; *) echo 41 ;; esac";
    assert_has(&submit_to(&sandbox, full, "exit 1", "", 1), "sbatch refused the job: limit");
    let free = "cat > /dev/null; echo \"$*\" >> sbatch.log; echo 42";
    assert_has(
        &submit_to(&sandbox, free, "printf '41 0\\n41 1\\n'", "", 0),
        "submitted the merge (job 42)",
    );
    let with_merge = "printf '41 0\\n41 1\\n42 N/A\\n'";
    assert_has(&submit_to(&sandbox, free, with_merge, "", 0), "in the queue already");
    let sent = sandbox.read("sbatch.log");
    assert!(sent.lines().count() == 1 && sent.contains("afterany:41"), "{sent}");
}

#[test]
fn a_throttle_reaches_the_array_and_not_the_merge() {
    let sandbox = Sandbox::new();
    for flag in ["--throttle 2", "--sbatch=--array=0-3%2"] {
        let printed = sandbox.run(&format!("submit small.toml --shards 4 --print {flag}"), 0);
        assert_has(&printed, "--array=0-3%2");
        assert_eq!(printed.matches("--array").count(), 1, "{printed}");
    }
    assert_has(&sandbox.run("submit small.toml --print --sbatch=--array=0-3", 2), "--throttle");
}
