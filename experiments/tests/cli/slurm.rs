//! `submit`, against scripts that stand in for Slurm's commands. `scripts/test-slurm.sh` uses the real ones.
#![cfg(unix)]

use crate::sandbox::*;

/// It logs its options, is silent if told to be, and names a cluster.
const SBATCH: &str = "cat > /dev/null; echo \"$*\" >> sbatch.log; case \"$*\" in *--quiet*) ;; *) echo '41;north' ;; esac";

#[track_caller]
fn submit(sandbox: &Sandbox, squeue: &str, code: i32) -> String {
    // A shell writes them, since a file that this process has open cannot be run by another test's child.
    for (name, script) in [("sbatch", SBATCH), ("squeue", squeue), ("scontrol", "exit 1")] {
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
    finish(sandbox.command("submit small.toml --shards 2 --sbatch=--quiet").env("PATH", path), code)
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
