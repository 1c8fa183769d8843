//! Solvers from outside: they are graded like ours, and cannot spoil a run.
#![cfg(unix)]

use std::collections::HashMap;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::sync::LazyLock;
use std::time::{Duration, Instant};

use crate::sandbox::*;

/// The example that speaks the protocol in Rust.
pub(crate) static EXAMPLE: LazyLock<PathBuf> = LazyLock::new(|| {
    let path = Path::new(env!("CARGO_BIN_EXE_experiments")).with_file_name("examples/contender");
    assert!(
        path.exists(),
        "build the example first: cargo build -p experiments --example contender"
    );
    path
});

fn example() -> String {
    format!("command = [{:?}]", *EXAMPLE)
}

const OK: &str = r#"echo '{"status":"ok"}'"#;

/// A race of `mine` on a 2×2 problem whose plan is nearly diagonal.
pub(crate) fn race(solver: &str) -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.write("cost.csv", "0,3\n2,0\n");
    let config = format!(
        r#"
        title = "Race"
        data.cost.file = "cost.csv"
        items.race = {{ title = "Race", tables = [{{ from = "race", rows = "method", values = "speedup" }}] }}
        [experiments.race]
        kind = "methods"
        problem = "entropic"
        cost = "cost"
        eta = 1
        methods = ["auto", "sinkhorn", "mine"]
        baseline = "sinkhorn"
        tolerances = 1e-6
        [solvers.mine]
        {solver}"#
    );
    sandbox.write("race.toml", config);
    sandbox
}

/// The contender's row, after a run in which the others got theirs.
pub(crate) fn row_after(sandbox: &Sandbox, arguments: &str) -> HashMap<String, String> {
    sandbox.run(&format!("race.toml {arguments}"), 0);
    let mut rows = sandbox.csv("results/race/raw/race.csv");
    assert!(rows[0]["speedup"].parse::<f64>().unwrap() > 0.0, "{rows:?}");
    rows.pop().filter(|row| row["method"] == "mine").unwrap()
}

/// A shell script that reads the first request and its arrays, and then does `rest`.
fn script(rest: &str) -> Sandbox {
    let sandbox = race("command = ['sh', 'mine.sh']\ntime_limit = 1");
    sandbox.write("mine.sh", format!("read line; dd bs=1 count=64 >/dev/null 2>&1; {OK}\n{rest}"));
    sandbox
}

/// One that answers every request for the plan with this header and these numbers.
fn returning(header: &str, numbers: &[f64]) -> Sandbox {
    let plan = format!(r#"echo '{{"status":"ok",{header}}}'; cat plan"#);
    let sandbox = script(&format!(
        "while read line; do case $line in *'\"plan\"'*) {plan};; *) {OK};; esac; done"
    ));
    sandbox
        .write("plan", numbers.iter().flat_map(|number| number.to_le_bytes()).collect::<Vec<u8>>());
    sandbox
}

pub(crate) fn wait_until(what: &str, holds: impl Fn() -> bool) {
    let started = Instant::now();
    while !holds() {
        assert!(started.elapsed() < Duration::from_secs(30), "waited in vain until {what}");
        std::thread::sleep(Duration::from_millis(20));
    }
}

pub(crate) fn assert_ended(id: &str) {
    wait_until("the process had ended", || {
        let state =
            Command::new("ps").args(["-o", "stat=", "-p", id.trim()]).output().unwrap().stdout;
        state.trim_ascii().first().is_none_or(|&state| state == b'Z')
    });
}

#[test]
fn a_program_that_solves_it_gets_a_speed_up_at_the_loosest_tolerance_that_suffices() {
    let row = row_after(&race(&example()), "--set race.eta=2");
    assert_eq!((&*row["status"], &*row["reached"]), ("reached", "true"));
    assert!(row["speedup"].parse::<f64>().unwrap() > 0.0);
    assert!(row["marginal_error"].parse::<f64>().unwrap() <= 1e-6);
    assert!(row["given_tolerance"].parse::<f64>().unwrap() >= 1e-6);
}

#[test]
fn a_sparse_plan_is_graded_by_its_entries() {
    let kept = 0.5 / (1.0 + (-2.5_f64).exp());
    let entries = [0.0, 0.0, kept, 1.0, 1.0, kept, 0.0, 1.0, 0.5 - kept, 1.0, 0.0, 0.5 - kept];
    assert_eq!(
        row_after(&returning(r#""shape":[2,2],"entries":4"#, &entries), "")["reached"],
        "true"
    );
}

#[test]
fn a_feasible_but_wrong_plan_gets_no_speed_up() {
    let row = row_after(&returning(r#""shape":[2,2]"#, &[0.25; 4]), "");
    assert_eq!([&row["marginal_error"], &row["reached"], &row["speedup"]], ["0.0", "false", ""]);
    assert_eq!(row["transport_cost"], "1.25");
    // Here its objective, -138.63 + 1.25, is off by less than a ten-thousandth.
    let smooth = "--set race.eta=100 --set race.tolerances=1e-4";
    assert_eq!(row_after(&returning(r#""shape":[2,2]"#, &[0.25; 4]), smooth)["reached"], "false");
}

#[test]
fn each_fault_gives_a_row_with_its_cause() {
    for (sandbox, cause) in [
        (
            script("read line; echo 'out of luck' >&2; exit 7"),
            "exit status: 7, after writing: out of luck",
        ),
        (script("read line; kill -SEGV $$"), "SIGSEGV"),
        (script("read line; echo 'iteration 1'; read line"), "\"iteration 1\" to standard output"),
        (script("read line; yes | tr -d '\\n'"), "to standard output"),
        (script("yes >&2"), "no answer within the time limit of 1 s"),
        (
            script(r#"read line; echo '{"status":"error","message":"no  luck"}'; read line"#),
            "no luck",
        ),
        (script(&format!("while read line; do {OK}; done")), "has no shape"),
        (returning(r#""shape":[4]"#, &[0.25; 4]), "shape [4], but the cost's is [2, 2]"),
        (returning(r#""shape":[2,2]"#, &[0.5, f64::NAN, 0.0, 0.5]), "NaN at index [0, 1]"),
        (returning(r#""shape":[2,2],"entries":1"#, &[0.0, 2.0, 1.0]), "within the plan's shape"),
        (returning(r#""shape":[2,2],"entries":99999999999"#, &[]), "lists 99999999999 entries"),
        (race("command = ['no-such-program-here']"), "could not be started: no-such-program-here"),
    ] {
        let row = row_after(&sandbox, "");
        assert_eq!([&row["status"], &row["speedup"]], ["failed", ""], "{cause}");
        assert_has(&row["message"], cause);
        assert_has(&sandbox.read("results/race/report.md"), "had a method that failed, mine");
    }
}

#[test]
fn neither_a_hang_nor_a_crash_leaves_a_process_or_fails_the_cell() {
    for (ending, cause) in [("wait", "no answer"), ("exit 1", "crashed")] {
        let sandbox = script(&format!("sleep 1000 & echo $! > child; {ending}"));
        assert_has(&row_after(&sandbox, "--set race.cell_time_limit=1")["message"], cause);
        assert_ended(&sandbox.read("child"));
    }
}

#[test]
fn ctrl_c_leaves_no_process() {
    let sandbox =
        script("trap '' INT TERM; read line; sleep 1000 & echo $! > part; mv part child; wait");
    let mut command = sandbox.command("race.toml --set solvers.mine.time_limit=1000");
    let mut run = command.stderr(Stdio::null()).spawn().unwrap();
    wait_until("the solve had begun", || sandbox.path("child").exists());
    Command::new("sh").arg("-c").arg(format!("kill -INT {}", run.id())).status().unwrap();
    assert_eq!(run.wait().unwrap().code(), Some(130));
    assert_ended(&sandbox.read("child"));
}

#[test]
fn it_is_announced_gets_its_words_and_threads_and_is_started_only_by_a_run() {
    let sandbox = race("command = ['sh', 'mine.sh', '$(touch injected); x']");
    let code = format!("echo \"$1 $OMP_NUM_THREADS\" >> starts; exec {:?}", *EXAMPLE);
    sandbox.write("mine.sh", &code);
    sandbox.run("race.toml --list", 0);
    assert!(!sandbox.path("starts").exists());
    assert_has(&sandbox.run("race.toml --threads 3", 0), "sh mine.sh '$(touch injected); x'");
    for arguments in
        ["race.toml --threads 3", "race.toml --list", "report results", "compare results results"]
    {
        sandbox.run(arguments, 0);
    }
    assert_eq!(sandbox.read("starts"), "$(touch injected); x 3\n");
    assert!(!sandbox.path("injected").exists());

    sandbox.write("mine.sh", code + "\n# An edit.");
    assert_has(&sandbox.run("race.toml --threads 3", 0), "1 cell to compute");
}

#[test]
fn one_that_could_not_start_is_tried_again() {
    let sandbox = race("command = ['sh', 'mine.sh']");
    sandbox.write("mine.sh", format!("test -e ready && exec {:?}", *EXAMPLE));
    assert_eq!(row_after(&sandbox, "")["status"], "failed");
    sandbox.write("ready", "");
    assert_eq!(row_after(&sandbox, "")["status"], "reached");
}

#[test]
fn shards_with_a_contender_of_an_included_config_merge() {
    let sandbox = race("command = ['./mine']");
    for name in ["race.toml", "cost.csv"] {
        sandbox.write(&format!("inner/{name}"), sandbox.read(name));
    }
    std::os::unix::fs::symlink(&*EXAMPLE, sandbox.path("inner/mine")).unwrap();
    sandbox.write("race.toml", "include = 'inner/race.toml'\nexperiments.race.trials = 2");
    sandbox.run("race.toml --shard 1/2 --out first", 0);
    sandbox.run("race.toml --shard 2/2 --out second", 0);
    sandbox.run("report first second --out results", 0);
    let rows = sandbox.csv("results/race/raw/race.csv");
    assert_eq!(rows.iter().filter(|row| row["status"] == "reached").count(), 2);
}

#[test]
fn three_lines_join_a_paper_and_leave_its_cells_and_claims_alone() {
    let sandbox = Sandbox::new();
    let run = |config: &str| {
        sandbox.write("mine.toml", format!("include = 'screenkhorn'\n{config}"));
        sandbox.run("mine.toml --scale smoke --only fig3", 0)
    };
    let outputs =
        || ["fig3.csv", "claims.csv"].map(|name| sandbox.read(&format!("results/mine/{name}")));
    run("");
    let [figure, claims] = outputs();
    for placing in ["", "joins = 'toy'"] {
        let output = run(&format!("[solvers.mine]\n{}\n{placing}", example()));
        assert_has(&output, "toy: 0 cells to compute");
        assert!(
            output.lines().any(|line| line.contains("mine: ") && line.contains("times as fast as")),
            "{output}"
        );
        assert_eq!(outputs()[0], figure);
        let now = outputs()[1].clone();
        let (added, kept): (Vec<&str>, Vec<&str>) =
            now.lines().partition(|line| line.contains("mine is"));
        assert_eq!(kept, Vec::from_iter(claims.lines()));
        assert_has(&added.concat(), "mine is faster than Sinkhorn");
        let rows = sandbox.csv("results/mine/fig3-contest.csv");
        assert!(rows.iter().any(|row| row["method"] == "mine" && row["quantity"] == "speedup"));
    }
    let methods =
        "['sinkhorn-2019', 'sinkhorn', 'sinkhorn-once', 'auto', 'screenkhorn', 'clipped', 'mine']";
    let output =
        run(&format!("experiments.toy.methods = {methods}\n[solvers.mine]\n{}", example()));
    assert_has(&output, "toy-contest: 0 cells to compute");
    assert!(!run(&format!("[solvers.mine]\n{}\njoins = []", example())).contains("toy-contest"));
}

#[test]
fn one_that_solves_another_problem_is_skipped_and_listed() {
    let sandbox = Sandbox::new();
    sandbox.write("mine.toml", format!("include = 'group-sparse'\n[solvers.mine]\n{}", example()));
    let output = sandbox.run("mine.toml --scale smoke --only fig2", 0);
    assert_has(&output, "skipped, mine: it solves only entropic transport");
}

#[test]
fn a_faulty_section_is_refused_with_its_place() {
    for (solver, message) in [
        ("", "give either python or command"),
        ("python = 'mine.py'", "line 14: solvers.mine.python: write FILE:FUNCTION"),
        ("python = 'mine.py:solve'", "there is no file"),
        ("command = []", "list the program"),
        ("command = ['./absent']", "there is no file"),
        ("comand = ['x']", "command"),
        ("command = ['x']\njoins = 'race'", "solvers.mine.joins"),
        (
            "command = ['x']\n[solvers.sinkhorn]\ncommand = ['x']",
            "give [solvers.sinkhorn] another name",
        ),
    ] {
        assert_has(&race(solver).run("race.toml", 2), message);
    }
    assert_has(
        &race("command = ['x']").run("race.toml --set race.methods=[\"sinkhorn\",\"mien\"]", 2),
        "mine",
    );
}

#[test]
fn without_python_every_peer_is_skipped() {
    let sandbox = Sandbox::new();
    let config = Path::new(env!("CARGO_MANIFEST_DIR")).join("../configs/peers.toml");
    let variables = [("OT_PYTHON", "no-such-python"), ("MKL_CBWR", "AVX2")];
    let output = finish(sandbox.command("--scale smoke").arg(config).envs(variables), 0);
    assert_has(&output, "skipped, regot-splr: not installed");
    assert_has(&output, "MKL_CBWR");
    let rows = sandbox.csv("results/peers/times.csv");
    assert!(rows.iter().any(|row| row["fastest_peer"] == "exact-transport"), "{rows:?}");
}
