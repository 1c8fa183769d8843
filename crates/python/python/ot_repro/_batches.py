"""Many problems in one call, which are solved in parallel."""

from collections.abc import Iterable, Mapping
from typing import Any

from numpy.typing import ArrayLike

from ot_repro import _arrays, _native
from ot_repro._arrays import Doubles
from ot_repro._request import MOST_THREADS, Request, count
from ot_repro._solution import Solution
from ot_repro._solve import ending, request_of
from ot_repro._tensors import like, model_of
from ot_repro._warnings import warn

MOST_NAMED = 5


def solve_many(
    problem: str, problems: Iterable[Any], *, threads: int | None = None, **common: Any
) -> list[Solution | ValueError]:
    """Solves a list of problems, each on one thread.

    >>> clouds = [{"source": [0, 1], "target": [2, 3]}, {"source": [0], "target": [5]}]
    >>> [solution.objective for solution in solve_many("exact", clouds, metric="l1")]
    [2.0, 5.0]

    Args:
        problem: Its name, as for `solve`.
        problems: For each a dict of keyword arguments of `solve`, or just its cost.
        threads: One for each core by default. The results do not depend on it.
        common: The arguments of `solve` that all share. A limit holds for each problem.

    Returns:
        For each problem its solution, or the `ValueError` that `solve` would have raised.

    Warns:
        ConvergenceWarning: Once, naming the problems that have no converged solution.
    """
    team = 0 if threads is None else count("threads", threads, MOST_THREADS)
    requests = [_request(problem, common, own) for own in problems]
    answers = iter(_native.solve_many([own for own in requests if type(own) is Request], team))
    results: list[Solution | ValueError] = []
    troubles = []
    for index, request in enumerate(requests):
        answer = request if isinstance(request, ValueError) else next(answers)
        if isinstance(answer, ValueError):
            results.append(answer)
            troubles.append(f"problem {index}: {answer}")
            continue
        assert isinstance(request, Request)
        solution = request.solution(answer)
        results.append(solution)
        if solution.status != "converged":
            troubles.append(f"problem {index} {ending(solution)}")
        if solution._caution:
            warn(f"problem {index}: {solution._caution}", UserWarning)
    _warn_of(troubles, f"of {len(results)} problems (from 0) have no converged solution")
    return results


def pairwise(
    problem: str,
    clouds: Iterable[ArrayLike],
    *,
    weights: Iterable[ArrayLike | None] | None = None,
    metric: str | None = None,
    method: str = "auto",
    tol: float | None = None,
    max_iterations: int | None = None,
    time_limit: float | None = None,
    threads: int | None = None,
    **parameters: Any,
) -> Doubles:
    """The matrix of transport costs from each cloud to each.

    >>> pairwise("exact", [[0, 1], [3]], metric="euclidean").tolist()
    [[0.0, 2.5], [2.5, 0.0]]

    With the default metric, its square root is the 2-Wasserstein distance. A pair that `solve`
    would refuse gets NaN.

    Args:
        problem: Its name, as for `solve`, which describes the other arguments.
        clouds: For each its points, one a row.
        weights: For each cloud the weights of its points; uniform with sum 1 by default.

    Warns:
        ConvergenceWarning: Once, naming the pairs that have no converged solution.
    """
    request = request_of(
        problem,
        parameters,
        metric=metric,
        method=method,
        tol=tol,
        max_iterations=max_iterations,
        time_limit=time_limit,
        threads=threads,
    )
    clouds = list(clouds)
    model = model_of(*clouds)
    points = [_arrays.points(f"cloud {index}", cloud) for index, cloud in enumerate(clouds)]
    masses = [
        None if own is None else _arrays.vector(f"the weight vector of cloud {index}", own)
        for index, own in enumerate([None] * len(points) if weights is None else weights)
    ]
    if len(masses) != len(points):
        raise ValueError(f"there are {len(points)} clouds, but weights for {len(masses)}")
    table = _native.pairwise(request, points, masses)
    troubles = ["clouds {source} and {target}: {cause}".format(**own) for own in table["troubles"]]
    _warn_of(troubles, f"of {len(points) ** 2} pairs (from 0) have no converged solution")
    return table["costs"] if model is None else like(model, table["costs"])


def _request(problem: str, common: dict[str, Any], own: Any) -> Request | ValueError:
    arguments = own if type(own) is dict or isinstance(own, Mapping) else {"cost": own}
    try:
        return request_of(problem, {}, **{**common, **arguments})
    except ValueError as error:
        return error


def _warn_of(troubles: list[str], what: str) -> None:
    if troubles:
        rest = ["..."] if len(troubles) > MOST_NAMED else []
        warn(f"{len(troubles)} {what}: " + "; ".join(troubles[:MOST_NAMED] + rest))
