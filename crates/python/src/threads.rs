//! Running the library on its own threads, while the calling thread listens for Ctrl-C.
//!
//! Each call borrows a pool for itself. Rayon's global pool is never started, because its threads would be missing
//! after a `fork`. A tiny exact problem runs on the calling thread, since waking another takes as long as the
//! solve.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};
use std::sync::{Mutex, MutexGuard, PoisonError, mpsc};
use std::time::{Duration, Instant};

use pyo3::exceptions::{PyRuntimeError, PyValueError};
use pyo3::prelude::*;
use rayon::{ThreadPool, ThreadPoolBuilder};

const SIGNAL_PERIOD: Duration = Duration::from_millis(50);

/// Waking a thread takes as long as a small solve, so the caller does not sleep at once.
const WAKEFUL: Duration = Duration::from_micros(200);

const MOST_IDLE_POOLS: usize = 8;

/// Each call has a pool to itself, so that no call waits for another's work.
struct Pool {
    process: u32,
    /// 0 is one for each core.
    threads: usize,
    workers: ThreadPool,
}

/// The lock is only taken with the GIL, which `fork` needs too, so no child inherits it locked.
fn idle_pools(_: Python) -> MutexGuard<'static, Vec<Pool>> {
    static IDLE: Mutex<Vec<Pool>> = Mutex::new(Vec::new());
    IDLE.lock().unwrap_or_else(PoisonError::into_inner)
}

/// 0 leaves the choice to rayon. Tools such as joblib limit their workers by `OMP_NUM_THREADS`, whose first number counts.
fn default_threads() -> usize {
    let number = |name| std::env::var(name).ok()?.split(',').next()?.trim().parse().ok();
    number("RAYON_NUM_THREADS").or_else(|| number("OMP_NUM_THREADS")).unwrap_or(0)
}

impl Pool {
    fn take(py: Python, threads: usize) -> PyResult<Self> {
        let (process, threads) =
            (std::process::id(), if threads == 0 { default_threads() } else { threads });
        let mut idle = idle_pools(py);
        // The threads of a parent's pool do not exist after a fork; dropping it could wait for them.
        idle.extract_if(.., |pool| pool.process != process).for_each(std::mem::forget);
        if let Some(place) = idle.iter().rposition(|pool| pool.threads == threads) {
            return Ok(idle.remove(place));
        }
        let workers = ThreadPoolBuilder::new().num_threads(threads).build().map_err(|error| {
            PyRuntimeError::new_err(format!("cannot start the threads ({error}); ask for fewer"))
        })?;
        Ok(Self { process, threads, workers })
    }

    fn give_back(self, py: Python) {
        let mut idle = idle_pools(py);
        idle.push(self);
        if idle.len() > MOST_IDLE_POOLS {
            idle.remove(0);
        }
    }
}

pub(crate) fn refusal(error: ot_solvers::Error) -> PyErr {
    PyValueError::new_err(error.to_string())
}

/// Runs `work` on the calling thread, which hears no Ctrl-C meanwhile; so it must be brief.
pub(crate) fn run_here<T: Send>(
    py: Python,
    work: impl FnOnce() -> ot_solvers::Result<T> + Send,
) -> PyResult<T> {
    // The thread becomes a pool of one for good, or rayon would start its global pool. That takes a little memory
    // which is never freed, so only so many threads do it.
    const MOST_CALLERS: usize = 256;
    static CALLERS: AtomicUsize = AtomicUsize::new(0);
    let enlist = || {
        let builder = ThreadPoolBuilder::new().num_threads(1).use_current_thread();
        CALLERS.fetch_add(1, Ordering::Relaxed) < MOST_CALLERS
            && builder.build().map(std::mem::forget).is_ok()
    };
    if rayon::current_thread_index().is_none() && !enlist() {
        return run(py, 1, work);
    }
    reported(py.detach(|| catch_unwind(AssertUnwindSafe(work))))
}

/// Runs `work` without the GIL.
pub(crate) fn run<T: Send>(
    py: Python,
    threads: usize,
    work: impl FnOnce() -> ot_solvers::Result<T> + Send,
) -> PyResult<T> {
    run_until(py, threads, &AtomicBool::new(false), work)
}

/// The same; if a signal handler raises, `cancel` is set for `work` to end early. It is waited for, since it reads the caller's arrays.
pub(crate) fn run_until<T: Send>(
    py: Python,
    threads: usize,
    cancel: &AtomicBool,
    work: impl FnOnce() -> ot_solvers::Result<T> + Send,
) -> PyResult<T> {
    let pool = Pool::take(py, threads)?;
    let outcome = py.detach(|| {
        let (sender, receiver) = mpsc::channel();
        pool.workers.in_place_scope(|scope| {
            scope.spawn(move |_| _ = sender.send(catch_unwind(AssertUnwindSafe(work))));
            wait(&receiver).inspect_err(|_| cancel.store(true, Ordering::Relaxed))
        })
    });
    pool.give_back(py);
    reported(outcome?)
}

fn reported<T>(outcome: std::thread::Result<ot_solvers::Result<T>>) -> PyResult<T> {
    match outcome {
        Ok(result) => result.map_err(refusal),
        Err(_) => Err(PyRuntimeError::new_err(
            "ot_repro met a fault of its own; please report it with the input and the message above",
        )),
    }
}

fn wait<T>(receiver: &mpsc::Receiver<T>) -> PyResult<T> {
    let started = Instant::now();
    while started.elapsed() < WAKEFUL {
        match receiver.try_recv() {
            Ok(outcome) => return Ok(outcome),
            Err(_) => std::thread::yield_now(),
        }
    }
    loop {
        match receiver.recv_timeout(SIGNAL_PERIOD) {
            Ok(outcome) => return Ok(outcome),
            // An interpreter that is shutting down has no handlers left to run.
            Err(_) => Python::try_attach(|py| py.check_signals()).unwrap_or(Ok(()))?,
        }
    }
}
