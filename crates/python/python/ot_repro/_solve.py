"""Any of the problems, by name."""

import textwrap
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from ot_repro import _arrays, _native
from ot_repro._request import MOST_THREADS, Request, amount, count
from ot_repro._solution import Solution
from ot_repro._tensors import model_of, untensored
from ot_repro._warnings import warn

TAKE_SINGLES = frozenset(_native.problems_without_kernels())


def solve(
    problem: str,
    cost: Any = None,
    *,
    source: ArrayLike | None = None,
    target: ArrayLike | None = None,
    metric: str | None = None,
    normalize: Literal["none", "max"] = "none",
    a: ArrayLike | None = None,
    b: ArrayLike | None = None,
    labels: ArrayLike | None = None,
    row_kernel: ArrayLike | None = None,
    col_kernel: ArrayLike | None = None,
    method: str = "auto",
    tol: float | None = None,
    max_iterations: int | None = None,
    time_limit: float | None = None,
    matrix_free: bool = False,
    threads: int | None = None,
    **parameters: Any,
) -> Solution:
    """Solves one transport problem.

    >>> solve("exact", [[1, 2], [2, 9]]).plan.tolist()
    [[0.0, 0.5], [0.5, 0.0]]

    Args:
        problem: One of the names below.
        cost: A matrix, in which `inf` forbids a pair; or a SciPy sparse matrix, which allows only
            the pairs that it stores.
        source: In place of a cost, the points of the rows, one a row. Sum-of-norms may have both.
        target: The points of the columns.
        metric: Between points: "sqeuclidean" (the default), "euclidean", "cosine" or "l1".
        normalize: "max" divides the cost by its largest finite entry.
        a: The weights of the rows; uniform with sum 1 by default.
        b: The weights of the columns; likewise.
        labels: The class of each row, of any type, for the problems with a class penalty.
        row_kernel: For sum-of-norms, how alike each two rows are; by default from the points.
        col_kernel: The same for the columns.
        method: The algorithm; "auto" is the fastest.
        tol: The tolerance of the method's stopping rule.
        max_iterations: Stop after this many iterations.
        time_limit: Stop after this many seconds.
        matrix_free: For entropic transport between points, store no matrix.
        threads: By default `OMP_NUM_THREADS`, or one for each core. It changes no result.
        parameters: The problem's own, as listed below.

    For PyTorch's tensors, the plan and the duals are tensors too, without gradients.

    Raises:
        ValueError: If an input is unusable, or the problem does not fit in memory.

    Warns:
        ConvergenceWarning: If the status is not "converged".

    Problems:
    """
    request = request_of(
        problem, parameters, cost, source, target, metric, normalize, a, b, labels, row_kernel,
        col_kernel, method, tol, max_iterations, time_limit, matrix_free, threads,
    )  # fmt: skip
    solution = request.solution(_native.solve(request)[0])
    if solution.status != "converged":
        warn(f"the solve {ending(solution)}")
    if solution._caution:
        warn(solution._caution, UserWarning)
    return solution


def request_of(
    problem: str,
    parameters: dict[str, Any],
    /,
    cost: Any = None,
    source: Any = None,
    target: Any = None,
    metric: str | None = None,
    normalize: str = "none",
    a: ArrayLike | None = None,
    b: ArrayLike | None = None,
    labels: ArrayLike | None = None,
    row_kernel: ArrayLike | None = None,
    col_kernel: ArrayLike | None = None,
    method: str = "auto",
    tol: float | None = None,
    max_iterations: int | None = None,
    time_limit: float | None = None,
    matrix_free: bool = False,
    threads: int | None = None,
    **more_parameters: Any,
) -> Request:
    """Checks and converts the arguments of `solve`."""
    for name, word in (("problem", problem), ("method", method), ("metric", metric or "")):
        if not isinstance(word, str):
            raise ValueError(f"{name} must be a name, not a value of type {type(word).__name__}")
    if normalize not in ("none", "max"):
        raise ValueError(f'normalize is {normalize!r}; it must be "none" or "max"')
    request = Request(problem, more_parameters or parameters, method)
    request.normalize, request.matrix_free = normalize == "max", bool(matrix_free)
    if type(source if cost is None else cost) is not np.ndarray:
        request.model = model_of(cost, source, target)
        source, target = untensored(source), untensored(target)
    if cost is not None:
        if metric is not None or matrix_free:
            raise ValueError("metric and matrix_free are for points, not for a cost")
        request.set_cost("the cost", cost)
    # The solution keeps the points for `transform`, so later changes must not reach them.
    if _arrays.are_singles(source, target) and cost is None and problem in TAKE_SINGLES:
        request.singles = source.copy(), target.copy()
    else:
        if source is not None:
            request.source = _arrays.points("the source", source).copy()
        if target is not None:
            request.target = _arrays.points("the target", target).copy()
    if metric is not None:
        request.metric = metric
    if a is not None:
        request.a = _arrays.vector("the weight vector a", a)
    if b is not None:
        request.b = _arrays.vector("the weight vector b", b)
    if labels is not None:
        request.labels = _arrays.class_numbers("the label vector", labels)
    if row_kernel is not None:
        request.row_kernel = _kernel("the row kernel", row_kernel)
    if col_kernel is not None:
        request.col_kernel = _kernel("the column kernel", col_kernel)
    if tol is not None:
        request.tol = amount("tol", tol)
    if max_iterations is not None:
        request.max_iterations = count("max_iterations", max_iterations)
    if time_limit is not None:
        request.time_limit = amount("time_limit", time_limit)
    if threads is not None:
        request.threads = count("threads", threads, MOST_THREADS)
    return request


def _kernel(name: str, kernel: Any) -> _arrays.Doubles:
    return _arrays.matrix(name, kernel.toarray() if _arrays.is_sparse(kernel) else kernel)


def ending(solution: Solution) -> str:
    """For a solve that has not converged."""
    has_plan = solution.objective != float("inf")
    evidence = f"with a marginal error of {solution.marginal_error:.3g}"
    return f"ended as {solution.status}, {evidence if has_plan else 'without a plan'}"


if solve.__doc__:
    solve.__doc__ = (
        solve.__doc__.rstrip() + "\n" + textwrap.indent(_native.describe_problems(), " " * 8)
    )
