"""Threads, signals and processes. Each script has its own interpreter and a time limit."""

import multiprocessing
import subprocess
import sys

import numpy as np
import pytest
from ot_repro import solve

PRELUDE = """
import multiprocessing, os, signal, threading, time
import numpy as np
from ot_repro import solve
cost = np.random.default_rng(0).random((600, 600))
def objective(eta):
    # A tiny problem is solved on the calling thread.
    assert solve("exact", [[1]]).objective == 1
    return solve("entropic", cost, eta=eta)
def endless(**limit):
    solve("entropic", cost, eta=1e-5, method="stabilised", tol=0, max_iterations=10**15, **limit)
"""


def run(tmp_path, script):
    (tmp_path / "script.py").write_text(PRELUDE + script)
    command = [sys.executable, "script.py"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, timeout=120)
    assert done.returncode == 0, done.stderr
    return done.stdout.split()


def test_the_result_does_not_depend_on_the_threads():
    cost = np.random.default_rng(0).random((700, 500))
    plans = [solve("entropic", cost, eta=0.05, threads=threads).plan for threads in (1, 3)]
    assert np.array_equal(*plans)


@pytest.mark.parametrize("size", [100, 600])
def test_another_thread_can_interrupt_a_solve_and_the_next_one_works(tmp_path, size):
    script = f"""
cost = cost[:{size}]
# A shell's background job starts with this signal ignored.
signal.signal(signal.SIGINT, signal.default_int_handler)
threading.Timer(0.5, signal.raise_signal, [signal.SIGINT]).start()
try:
    endless()
except KeyboardInterrupt:
    print("interrupted", objective(1).status)
# Nothing may still be reading the cost.
cost[:] = float("nan")
started = time.process_time()
time.sleep(0.1)
assert time.process_time() - started < 0.03 and threading.active_count() == 1
"""
    assert run(tmp_path, script) == ["interrupted", "converged"]


def test_a_large_problems_error_reaches_the_caller():
    with pytest.raises(ValueError, match="NaN"):
        solve("exact", np.full((600, 600), np.nan))


def test_a_solve_does_not_wait_for_another_threads_solve_nor_does_the_exit(tmp_path):
    script = """
threading.Thread(target=endless, kwargs={"threads": 1}, daemon=True).start()
time.sleep(0.3)
print(solve("exact", cost, threads=1).status)
"""
    assert run(tmp_path, script) == ["converged"]


@pytest.mark.parametrize("start", multiprocessing.get_all_start_methods())
def test_children_solve_after_their_parent_did(tmp_path, start):
    script = f"""
if __name__ == "__main__":
    own = objective(1)
    with multiprocessing.get_context("{start}").Pool(2) as pool:
        print(*(np.array_equal(own.plan, theirs.plan) for theirs in pool.map(objective, [1, 1, 2])))
"""
    assert run(tmp_path, script) == ["True", "True", "False"]


@pytest.mark.skipif(sys.platform != "linux", reason="it counts the threads in /proc")
@pytest.mark.parametrize(
    "call, started",
    [
        ("pot.solve(cost, reg=1, n_threads=1)", 1),
        ("pot.emd(None, None, cost)", 1),
        ("pot.solve(cost, reg=1, n_threads=3)", 3),
        ("os.environ['OMP_NUM_THREADS'] = '5,1'; pot.sinkhorn(None, None, cost, 1)", 5),
    ],
)
def test_a_call_starts_no_more_threads_than_it_may(tmp_path, call, started):
    script = f"""
from ot_repro import pot
os.environ.pop("RAYON_NUM_THREADS", None)
cost = np.tile(cost, (3, 3)) + np.arange(1800) * np.arange(1800)[:, None] % 7 / 7
before = len(os.listdir("/proc/self/task"))
{call}
print(len(os.listdir("/proc/self/task")) - before)
"""
    assert run(tmp_path, script) == [str(started)]


def test_installed_it_answers_for_pot_and_pot_for_the_rest(tmp_path):
    script = """
import sys
from ot_repro import pot
pot.emd([], [], cost[:9])
assert "torch" not in sys.modules
os.environ["POT_BACKEND_DISABLE_PYTORCH"] = os.environ["POT_BACKEND_DISABLE_JAX"] = "1"
calls = pot.install()
import ot
import ot.plot
from ot.bregman import barycenter, sinkhorn_log
from ot.lp.emd_wrap import emd_c
from ot import gromov
assert ot is pot and pot.install() is calls and not hasattr(ot, "absent") and ot.plot.plot1D_mat
small = cost[:5, :5]
sinkhorn_log([], [], small, 1)
assert ot.solve(small, reg=1, reg_type="L2").plan.shape == (5, 5)
assert abs(gromov.gromov_wasserstein(small + small.T, small + small.T).sum() - 1) < 1e-9
assert dict(calls.ours) == {"sinkhorn_log": 1} and dict(calls.handed_over) == {"solve": 1}, calls
print("ot.bregman.barycenter" in str(calls))
"""
    pytest.importorskip("matplotlib")
    assert run(tmp_path, script) == ["True"]


def test_installed_without_pot_it_names_what_it_has(tmp_path):
    script = """
import sys
sys.modules["ot"] = None
from ot_repro import pot
pot.install()
from ot.lp import emd2
import ot
try:
    ot.barycenter
except AttributeError as error:
    print(emd2([], [], [[3]]), "sinkhorn2" in str(error))
"""
    assert run(tmp_path, script) == ["3.0", "True"]
