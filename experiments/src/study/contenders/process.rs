//! A contender's process, which never outlives its cell or the run.

use std::collections::BTreeSet;
use std::io::{self, Read};
use std::process::{Child, ChildStdin, ChildStdout, Command, ExitStatus, Stdio};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::thread::JoinHandle;
use std::time::{Duration, Instant};

/// How much of the end of its standard error is kept.
const KEPT_BYTES: usize = 4000;

/// The processes that are alive. Each leads a group, which holds what it has started.
static LEADERS: Mutex<BTreeSet<u32>> = Mutex::new(BTreeSet::new());

fn locked<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

#[derive(Clone, Copy)]
enum Order {
    Pause,
    Resume,
    Kill,
}

#[cfg(unix)]
fn tell_group(leader: u32, order: Order) {
    use nix::sys::signal::{Signal, killpg};
    let signal = match order {
        Order::Pause => Signal::SIGSTOP,
        Order::Resume => Signal::SIGCONT,
        Order::Kill => Signal::SIGKILL,
    };
    _ = killpg(nix::unistd::Pid::from_raw(leader.cast_signed()), signal);
}

/// Elsewhere there are no groups, and the console hands Ctrl-C to every process itself.
#[cfg(not(unix))]
fn tell_group(_: u32, _: Order) {}

/// A runner that is killed can tell nobody, so the system does. A cell's thread outlives its contenders.
#[cfg(target_os = "linux")]
#[allow(unsafe_code, reason = "the request can be made only by the child")]
fn end_with_this_thread(command: &mut Command) {
    use std::os::unix::process::CommandExt;
    let request = || Ok(nix::sys::prctl::set_pdeathsig(nix::sys::signal::Signal::SIGKILL)?);
    // SAFETY: between fork and exec this makes one system call, and allocates nothing.
    unsafe { command.pre_exec(request) };
}

/// The list stays locked, so that no other thread starts one more.
pub(crate) fn kill_all_and_exit(code: i32) -> ! {
    let leaders = locked(&LEADERS);
    leaders.iter().for_each(|&leader| tell_group(leader, Order::Kill));
    std::process::exit(code)
}

pub(super) struct Process {
    child: Child,
    complaints: Arc<Mutex<Vec<u8>>>,
    listener: JoinHandle<()>,
}

pub(super) struct Started {
    pub(super) process: Process,
    pub(super) input: ChildStdin,
    pub(super) output: ChildStdout,
}

impl Process {
    pub(super) fn start(command: &mut Command) -> io::Result<Started> {
        command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped());
        #[cfg(unix)]
        std::os::unix::process::CommandExt::process_group(command, 0);
        #[cfg(target_os = "linux")]
        end_with_this_thread(command);
        let mut leaders = locked(&LEADERS);
        let mut child = command.spawn()?;
        leaders.insert(child.id());
        drop(leaders);
        let (Some(input), Some(output), Some(errors)) =
            (child.stdin.take(), child.stdout.take(), child.stderr.take())
        else {
            unreachable!("all three streams are piped")
        };
        let complaints = Arc::<Mutex<Vec<u8>>>::default();
        let kept = complaints.clone();
        let listener = std::thread::spawn(move || keep_end(errors, &kept));
        Ok(Started { process: Self { child, complaints, listener }, input, output })
    }

    /// Its idle threads may spin, which would slow whichever method is timed next.
    pub(super) fn pause(&self) {
        tell_group(self.child.id(), Order::Pause);
    }

    pub(super) fn resume(&self) {
        tell_group(self.child.id(), Order::Resume);
    }

    pub(super) fn has_ended(&mut self) -> Option<ExitStatus> {
        self.child.try_wait().ok().flatten()
    }

    /// How it ended, if it does so in a moment.
    pub(super) fn ending(&mut self) -> Option<ExitStatus> {
        wait_briefly(|| self.has_ended().is_some());
        self.has_ended()
    }

    /// Kills it, and returns the end of what it wrote to standard error.
    pub(super) fn last_words(&mut self) -> String {
        self.kill();
        wait_briefly(|| self.listener.is_finished());
        String::from_utf8_lossy(&locked(&self.complaints)).trim().to_owned()
    }

    fn kill(&mut self) {
        if locked(&LEADERS)
            .take(&self.child.id())
            .inspect(|&id| tell_group(id, Order::Kill))
            .is_some()
        {
            _ = self.child.kill();
            _ = self.child.wait();
        }
    }
}

impl Drop for Process {
    fn drop(&mut self) {
        self.kill();
    }
}

fn wait_briefly(mut is_done: impl FnMut() -> bool) {
    let started = Instant::now();
    while !is_done() && started.elapsed() < Duration::from_millis(500) {
        std::thread::sleep(Duration::from_millis(2));
    }
}

fn keep_end(mut stream: impl Read, kept: &Mutex<Vec<u8>>) {
    let mut piece = [0; KEPT_BYTES];
    while let Ok(length @ 1..) = stream.read(&mut piece) {
        let mut kept = locked(kept);
        kept.extend(&piece[..length]);
        let excess = kept.len().saturating_sub(KEPT_BYTES);
        kept.drain(..excess);
    }
}
