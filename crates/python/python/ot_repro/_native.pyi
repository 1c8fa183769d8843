from collections.abc import Sequence
from typing import Any, TypedDict, final, type_check_only

import numpy as np
from numpy.typing import NDArray

__all__ = [
    "VERSION",
    "CompactPlan",
    "cost_matrix",
    "describe_problems",
    "map_points",
    "pairwise",
    "problems_without_kernels",
    "solve",
    "solve_many",
]

VERSION: str

@type_check_only
class Listed(TypedDict):
    shape: tuple[int, int]
    rows: NDArray[np.uintp]
    columns: NDArray[np.uintp]
    values: NDArray[np.float64]

@type_check_only
class Moved(TypedDict):
    points: NDArray[np.float64]
    without_mass: list[int]

@type_check_only
class Trouble(TypedDict):
    source: int
    target: int
    cause: str

@type_check_only
class Table(TypedDict):
    costs: NDArray[np.float64]
    troubles: list[Trouble]

@final
class CompactPlan:
    def __new__(cls, entries: object) -> CompactPlan: ...
    def dense(self) -> NDArray[np.float64]: ...
    def entries(self) -> Listed: ...

def cost_matrix(
    source: NDArray[np.float64], target: NDArray[np.float64], metric: str
) -> NDArray[np.float64]: ...
def describe_problems() -> str: ...
def map_points(
    plan: CompactPlan | NDArray[np.float64],
    source: NDArray[np.float64],
    target: NDArray[np.float64],
    new_points: NDArray[np.float64] | None,
    threads: int,
) -> Moved: ...
def pairwise(
    request: object,
    points: list[NDArray[np.float64]],
    weights: list[NDArray[np.float64] | None],
) -> Table: ...
def problems_without_kernels() -> list[str]: ...
def solve_many(requests: Sequence[object], threads: int) -> list[dict[str, Any] | ValueError]: ...
def solve(request: object) -> list[dict[str, Any]]: ...
