"""From whatever users pass to the arrays that the native part takes."""

import sys
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ot_repro._tensors import untensored

Doubles: TypeAlias = NDArray[np.float64]
Singles: TypeAlias = NDArray[np.float32]

DOUBLE = np.dtype(np.float64)
SINGLE = np.dtype(np.float32)


@dataclass
class Entries:
    """A sparse matrix in coordinate form."""

    shape: tuple[int, int]
    rows: NDArray[np.uintp]
    columns: NDArray[np.uintp]
    values: Doubles


def doubles(name: str, values: ArrayLike) -> Doubles:
    """Aligned, row-major doubles. An array that is so already is not copied."""
    if type(values) is np.ndarray:
        if values.dtype is DOUBLE and values.flags.carray:
            return values
    else:
        values = untensored(values)
        if is_sparse(values):
            raise ValueError(f"{name} cannot be sparse here; pass its toarray()")
        if np.ma.is_masked(values):
            raise ValueError(f"{name} has masked entries; fill them first")
    try:
        array = np.asarray(values)
        if array.dtype.kind not in "biufO":
            raise TypeError(f"its dtype is {array.dtype}")
        array = np.asarray(array, dtype=np.float64, order="C")
    except (TypeError, ValueError, OverflowError) as error:
        raise ValueError(f"{name} must be an array of real numbers, but {error}") from None
    return array if array.flags.aligned else array.copy()


def matrix(name: str, values: ArrayLike) -> Doubles:
    array = doubles(name, values)
    if array.ndim != 2:
        raise ValueError(f"{name} has the shape {array.shape}; it must be a matrix")
    return array


def points(name: str, values: ArrayLike) -> Doubles:
    """A point in each row; a vector holds points on a line."""
    array = doubles(name, values)
    if array.ndim == 2:
        return array
    return array[:, None] if array.ndim == 1 else matrix(name, array)


def are_singles(source: object, target: object) -> bool:
    """Whether both are matrices of single precision."""
    return (
        type(source) is np.ndarray
        and source.dtype is SINGLE
        and type(target) is np.ndarray
        and target.dtype is SINGLE
        and source.ndim == target.ndim == 2
    )


def vector(name: str, values: ArrayLike) -> Doubles:
    """A single row or column counts as a vector."""
    array = doubles(name, values)
    if array.ndim == 1:
        return array
    if array.ndim == 2 and 1 in array.shape:
        return array.reshape(-1)
    raise ValueError(f"{name} has the shape {array.shape}; it must be a vector")


def is_sparse(values: object) -> bool:
    # Whoever has a sparse matrix has imported SciPy, which takes a while.
    module = sys.modules.get("scipy.sparse")
    return module is not None and bool(module.issparse(values))


def entries(name: str, sparse: Any) -> Entries:
    if len(sparse.shape) != 2:
        raise ValueError(f"{name} has the shape {sparse.shape}; it must be a matrix")
    listed = sparse.tocoo(copy=False)
    rows, columns = listed.row.astype(np.uintp), listed.col.astype(np.uintp)
    return Entries(listed.shape, rows, columns, doubles(name, listed.data))


def class_numbers(name: str, labels: ArrayLike) -> list[int]:
    """Numbers labels of any type in the order in which they first appear."""
    array = np.asarray(untensored(labels), dtype=object)
    if array.ndim != 1 and not (array.ndim == 2 and 1 in array.shape):
        raise ValueError(f"{name} has the shape {array.shape}; it must have one label a point")
    numbers: dict[object, int] = {}
    found = []
    for index, label in enumerate(array.flat):
        try:
            is_usable = label is not None and bool(label == label)
            found.append(numbers.setdefault(label, len(numbers)))
        except (TypeError, ValueError):
            is_usable = False
        if not is_usable:
            raise ValueError(f"{name} has {label} at index {index} (from 0); it must name a class")
    return found
