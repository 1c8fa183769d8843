//! Nothing that a user has, or has waited for, is lost.

use crate::sandbox::*;

#[test]
fn a_users_file_with_an_outputs_name_stops_the_run_and_stays() {
    for name in ["errors.csv", "raw/speed.csv", "speed.png", "report.md", "manifest.json"] {
        let (sandbox, file) = (Sandbox::new(), format!("results/small/{name}"));
        sandbox.write(&file, "mine");
        assert_has(&sandbox.run("small.toml", 2), "not a file that this program wrote");
        assert_eq!(sandbox.read(&file), "mine");
    }
}

#[test]
fn a_later_run_and_a_merge_touch_only_what_the_manifest_accounts_for() {
    let sandbox = Sandbox::new();
    sandbox.run("small.toml --only errors", 0);
    // A table has no picture, and the other item was not run.
    let mine = ["results/small/errors.png", "results/small/speed.csv", "merged/small/errors.csv"];
    mine.iter().for_each(|file| sandbox.write(file, "mine"));
    sandbox.run("small.toml --only errors --seed 1", 0);
    assert_has(&sandbox.run("small.toml --seed 1", 2), "speed.csv");
    assert_has(&sandbox.run("report results --out merged", 2), "errors.csv");
    mine.iter().for_each(|file| assert_eq!(sandbox.read(file), "mine"));
}

#[test]
fn without_its_manifest_a_folder_keeps_its_cells_and_its_outputs() {
    let sandbox = Sandbox::new();
    sandbox.run("small.toml", 0);
    sandbox.write("results/small/manifest.json", "{");
    sandbox.write("results/small/errors.csv", "perhaps mine");
    let output = sandbox.run("small.toml", 0);
    assert_has(&output, "0 cells to compute");
    let aside = output.split("moved to ").nth(1).unwrap().lines().next().unwrap();
    assert_eq!(sandbox.read(&format!("{aside}/errors.csv")), "perhaps mine");
}

/// The contender saves a file as it starts.
#[cfg(unix)]
#[test]
fn a_file_that_is_saved_during_a_run_spoils_no_stored_cell() {
    for edited in ["mine.sh", "cost.csv"] {
        let sandbox = crate::contenders::race("command = ['sh', 'mine.sh']");
        let example = crate::contenders::EXAMPLE.display();
        sandbox.write("mine.sh", format!("[ -e edit ] && echo >> {edited}; exec '{example}'\n"));
        let original = sandbox.read(edited);
        sandbox.write("edit", "");
        let output = sandbox.run("race.toml --set race.trials=3", 1);
        assert_has(&output, &format!("{edited} was changed during the run"));

        std::fs::remove_file(sandbox.path("edit")).unwrap();
        sandbox.write(edited, original);
        assert_has(&sandbox.run("race.toml --set race.trials=3", 0), "3 cells to compute");
    }
}

#[cfg(target_os = "linux")]
#[test]
fn a_hangup_ends_a_run_unless_it_is_under_nohup() {
    use std::process::{Command, Stdio};
    for (prefix, code) in [("trap '' HUP;", 0), ("", 130)] {
        let sandbox = Sandbox::new();
        let script = format!("{prefix} exec \"$0\" small.toml --only errors --set toy.trials=40");
        let mut shell = Command::new("env");
        shell.args([
            "--default-signal=HUP",
            "sh",
            "-c",
            &script,
            env!("CARGO_BIN_EXE_experiments"),
        ]);
        let mut child = shell
            .current_dir(sandbox.path(""))
            .stderr(Stdio::null())
            .stdout(Stdio::null())
            .spawn()
            .unwrap();
        for _ in (0..6000).take_while(|_| sandbox.cells("results/small").is_empty()) {
            std::thread::sleep(std::time::Duration::from_millis(5));
        }
        finish(Command::new("sh").args(["-c", &format!("kill -HUP {}", child.id())]), 0);
        assert_eq!(child.wait().unwrap().code(), Some(code));
    }
}

#[test]
fn a_slurm_jobs_memory_is_a_limit_without_a_cgroup() {
    let sandbox = Sandbox::new();
    sandbox.write("x.csv", (0..4000).map(|x| format!("{x},1,2,3,{}\n", x % 7)).collect::<String>());
    let mut command =
        sandbox.command("solve exact --metric l1 --source x.csv:index=no --target x.csv:index=no");
    assert_has(&finish(command.env("SLURM_MEM_PER_NODE", "100"), 2), "this Slurm job");
}
