//! Talking to one program about one problem.

use std::io::{BufReader, Write};
use std::path::Path;
use std::process::Command;
use std::sync::Arc;
use std::sync::atomic::Ordering;
use std::sync::mpsc::{self, Receiver, RecvTimeoutError, Sender};
use std::time::{Duration, Instant};

use ot_records::text::shell_word;
use ot_records::variants::Variant;
use ot_records::{Row, note};

use super::process::{Process, Started};
use super::protocol::{self, Breach, Reply, Returned, Status};
use crate::study::context::Context;
use crate::study::program::{Program, interpreter, is_path};

const DRIVER: &str = include_str!("driver.py");

const THREAD_VARIABLES: [&str; 7] = [
    "OT_THREADS",
    "OMP_NUM_THREADS",
    "OPENBLAS_NUM_THREADS",
    "MKL_NUM_THREADS",
    "VECLIB_MAXIMUM_THREADS",
    "NUMBA_NUM_THREADS",
    "RAYON_NUM_THREADS",
];

const TIME_LIMIT: Duration = Duration::from_secs(120);
/// Starting includes imports, and perhaps a build.
pub(super) const LEAST_START_LIMIT: Duration = Duration::from_secs(10);

const NOT_STARTED: &str = "it could not be started";

/// Why a contender has no plan.
#[derive(Clone)]
pub(super) enum NoPlan {
    Failed(String),
    /// It gave no answer in this time, and was killed.
    Silent(Duration),
    /// It is not installed, or does not solve this problem.
    Skipped(String),
}

impl NoPlan {
    pub(super) fn not_started(cause: &str) -> Self {
        Self::Failed(format!("{NOT_STARTED}: {cause}"))
    }

    pub(super) fn cause(&self) -> String {
        match self {
            Self::Failed(cause) | Self::Skipped(cause) => cause.clone(),
            Self::Silent(limit) => format!(
                "it gave no answer within the time limit of {} s; its key time_limit can raise that",
                limit.as_secs_f64()
            ),
        }
    }
}

/// Whether a row tells of a program that never began, which may be the machine's fault and not its own.
pub(crate) fn is_worth_retrying(row: &Row) -> bool {
    row.failure().is_some_and(|message| message.starts_with(NOT_STARTED))
        || row.text("measure_failure").is_some_and(|message| message.contains(NOT_STARTED))
}

impl Context<'_> {
    /// How long a program may take over one answer.
    pub(super) fn limit_of(&self, program: &Program) -> Duration {
        let seconds = program.spec.time_limit;
        let limit =
            seconds.map(|seconds| Duration::try_from_secs_f64(seconds.0).unwrap_or(Duration::MAX));
        limit.unwrap_or(TIME_LIMIT).min(self.trial.time_limit.unwrap_or(Duration::MAX))
    }

    /// Starts a program on the arrays of the message `load`. Its plans must have this shape.
    pub(super) fn start(
        &self,
        program: &Program,
        load: &Arc<Vec<u8>>,
        shape: (usize, usize),
    ) -> Result<Session, NoPlan> {
        let limit = self.limit_of(program).max(LEAST_START_LIMIT);
        Session::open(program, self.folder(), load, shape, limit)
    }
}

/// Both pipes have threads of their own, so that a contender which neither reads nor writes blocks nothing.
pub(super) struct Session {
    process: Process,
    requests: Sender<Arc<Vec<u8>>>,
    replies: Receiver<Result<Reply, Breach>>,
    /// Why it is no longer running.
    end: Option<NoPlan>,
    /// What came with its last result.
    pub(super) report: Row,
}

impl Session {
    fn open(
        program: &Program,
        config_folder: &Path,
        load: &Arc<Vec<u8>>,
        shape: (usize, usize),
        limit: Duration,
    ) -> Result<Self, NoPlan> {
        let mut command = command(program, config_folder);
        announce(program, &command);
        let Started { process, mut input, output } =
            Process::start(&mut command).map_err(|error| {
                let advice = if program.spec.command.is_none() {
                    "; OT_PYTHON names the interpreter"
                } else {
                    ""
                };
                let cause = format!("{}: {error}{advice}", command.get_program().display());
                if program.spec.packages.is_empty() {
                    NoPlan::not_started(&cause)
                } else {
                    NoPlan::Skipped(format!("not installed: {cause}"))
                }
            })?;
        let (requests, pending) = mpsc::channel::<Arc<Vec<u8>>>();
        std::thread::spawn(move || pending.iter().try_for_each(|bytes| input.write_all(&bytes)));
        let (answered, replies) = mpsc::sync_channel(0);
        std::thread::spawn(move || {
            let mut output = BufReader::new(output);
            while answered.send(protocol::read(&mut output, shape)).is_ok() {}
        });
        let mut session = Self { process, requests, replies, end: None, report: Row::new() };
        match session.ask(load.clone(), limit) {
            Ok(_) => Ok(session),
            Err(NoPlan::Failed(cause)) => Err(NoPlan::not_started(&cause)),
            Err(other) => Err(other),
        }
    }

    /// The seconds of each of `count` solves, by our clock.
    pub(super) fn solve(
        &mut self,
        parameters: &Row,
        tolerance: f64,
        count: usize,
        limit: Duration,
    ) -> Result<f64, NoPlan> {
        self.report = Row::new();
        let request = protocol::solve(parameters, tolerance, count).into();
        let started = Instant::now();
        let reply = self.ask(request, limit)?;
        match reply.arrived.checked_duration_since(started) {
            Some(time) => Ok(time.as_secs_f64() / count as f64),
            None => Err(self.finish(NoPlan::Failed("it replied before it was asked".into()))),
        }
    }

    /// That of the last solve.
    pub(super) fn result(&mut self, limit: Duration) -> Result<Returned, NoPlan> {
        let reply = self.ask(protocol::plan().into(), limit)?;
        self.report = reply.report;
        reply
            .result
            .ok_or(NoPlan::Failed("its reply to the request for the plan has no shape".into()))
    }

    pub(super) fn ask(&mut self, request: Arc<Vec<u8>>, limit: Duration) -> Result<Reply, NoPlan> {
        if let Some(end) = &self.end {
            return Err(end.clone());
        }
        self.process.resume();
        _ = self.requests.send(request);
        let reply = self.wait(limit).map_err(|no_plan| self.finish(no_plan))?;
        self.process.pause();
        match reply.status {
            Status::Ok => Ok(reply),
            Status::Error => Err(NoPlan::Failed(one_line(&reply.message))),
            Status::Skipped => Err(NoPlan::Skipped(one_line(&reply.message))),
        }
    }

    fn wait(&mut self, limit: Duration) -> Result<Reply, NoPlan> {
        const GLANCE: Duration = Duration::from_millis(100);
        let started = Instant::now();
        loop {
            // What it has started may hold the pipe open after it has ended itself.
            let had_ended = self.process.has_ended().is_some();
            match self.replies.recv_timeout(GLANCE) {
                Ok(Ok(reply)) => return Ok(reply),
                Ok(Err(Breach::Garbled(cause))) => return Err(NoPlan::Failed(cause)),
                Err(RecvTimeoutError::Timeout) if started.elapsed() >= limit => {
                    return Err(NoPlan::Silent(limit));
                }
                Err(RecvTimeoutError::Timeout) if !had_ended => {}
                _ => return Err(self.crash()),
            }
        }
    }

    fn crash(&mut self) -> NoPlan {
        let how = self
            .process
            .ending()
            .map_or("closed its output".into(), |status| format!("ended with {status}"));
        let words = self.process.last_words();
        let lines: Vec<&str> = words.lines().collect();
        let last = one_line(&lines[lines.len().saturating_sub(3)..].join(" "));
        let said = if last.is_empty() { last } else { format!(", after writing: {last}") };
        NoPlan::Failed(format!("it crashed: it {how}{said}"))
    }

    fn finish(&mut self, no_plan: NoPlan) -> NoPlan {
        self.process.last_words();
        self.end.insert(no_plan).clone()
    }
}

/// Its words reach a terminal and a table.
pub(super) fn one_line(text: &str) -> String {
    let words = text.split(|letter: char| letter.is_whitespace() || letter.is_control());
    words.filter(|word| !word.is_empty()).collect::<Vec<_>>().join(" ").chars().take(400).collect()
}

fn command(Program { spec, .. }: &Program, config_folder: &Path) -> Command {
    let folder = spec.folder(config_folder);
    let mut command;
    if let Some([program, arguments @ ..]) = spec.command.as_deref() {
        let placed =
            std::path::absolute(folder.join(program)).ok().filter(|_| is_path(program.as_ref()));
        command = Command::new(placed.unwrap_or(program.into()));
        command.args(arguments);
    } else {
        command = Command::new(interpreter());
        command.args(["-B", "-c", DRIVER]);
        command.args(spec.function().iter().flat_map(|function| [function.file, function.name]));
        command.args(&spec.packages);
        if let Some(text) = spec.built_in {
            // The user has not chosen the folder's files as code, so Python must not import them.
            command.env("OT_SOURCE", text).env("PYTHONSAFEPATH", "1");
        }
    }
    let threads = rayon::current_num_threads().to_string();
    command.current_dir(folder).envs(THREAD_VARIABLES.map(|name| (name, &threads)));
    command
}

fn announce(program: &Program, command: &Command) {
    if program.is_announced.swap(true, Ordering::Relaxed) {
        return;
    }
    let shown = |word: &std::ffi::OsStr| {
        if word == DRIVER { "<our driver>".to_owned() } else { shell_word(&word.to_string_lossy()) }
    };
    let words: Vec<String> =
        [command.get_program()].into_iter().chain(command.get_args()).map(shown).collect();
    let folder = command.get_current_dir().unwrap_or(Path::new(".")).display();
    let (noun, name) = (program.duty.noun(), Variant::of(&program.name).solver);
    note!("  starting the {noun} {name} for each cell, in {folder}: {}", words.join(" "));
}
