"""Entropic transport. All of POT's algorithms for it have one answer, so each runs our fastest."""

from typing import Any

from ot_repro.pot._calls import pot_call
from ot_repro.pot._conventions import lacks
from ot_repro.pot._screenkhorn import screenkhorn
from ot_repro.pot._sinkhorn import sinkhorn, sinkhorn2
from ot_repro.pot.utils import dist

__all__ = [
    "empirical_sinkhorn",
    "empirical_sinkhorn2",
    "empirical_sinkhorn_divergence",
    "greenkhorn",
    "screenkhorn",
    "sinkhorn",
    "sinkhorn2",
    "sinkhorn_epsilon_scaling",
    "sinkhorn_knopp",
    "sinkhorn_log",
    "sinkhorn_stabilized",
]


@pot_call(converts=False)
def sinkhorn_knopp(
    a: Any,
    b: Any,
    M: Any,
    reg: float,
    numItermax: int = 1000,
    stopThr: float = 1e-9,
    verbose: bool = False,
    log: bool = False,
    warn: bool = True,
    warmstart: Any = None,
    **kwargs: Any,
) -> Any:
    """As `sinkhorn`."""
    return sinkhorn(a, b, M, reg, "sinkhorn", numItermax, stopThr, verbose, log, warn, **kwargs)


@pot_call(converts=False)
def sinkhorn_log(
    a: Any,
    b: Any,
    M: Any,
    reg: float,
    numItermax: int = 1000,
    stopThr: float = 1e-9,
    verbose: bool = False,
    log: bool = False,
    warn: bool = True,
    warmstart: Any = None,
    **kwargs: Any,
) -> Any:
    """As `sinkhorn`."""
    return sinkhorn(a, b, M, reg, "sinkhorn", numItermax, stopThr, verbose, log, warn, **kwargs)


@pot_call(converts=False)
def sinkhorn_stabilized(
    a: Any,
    b: Any,
    M: Any,
    reg: float,
    numItermax: int = 1000,
    tau: float = 1e3,
    stopThr: float = 1e-9,
    warmstart: Any = None,
    verbose: bool = False,
    print_period: int = 20,
    log: bool = False,
    warn: bool = True,
    **kwargs: Any,
) -> Any:
    """As `sinkhorn`."""
    return sinkhorn(a, b, M, reg, "sinkhorn", numItermax, stopThr, verbose, log, warn, **kwargs)


@pot_call(converts=False)
def sinkhorn_epsilon_scaling(
    a: Any,
    b: Any,
    M: Any,
    reg: float,
    numItermax: int = 100,
    epsilon0: float = 1e4,
    numInnerItermax: int = 100,
    tau: float = 1e3,
    stopThr: float = 1e-9,
    warmstart: Any = None,
    verbose: bool = False,
    print_period: int = 10,
    log: bool = False,
    warn: bool = True,
    **kwargs: Any,
) -> Any:
    """As `sinkhorn`, with the product of the two limits as its limit."""
    limit = numItermax * numInnerItermax
    return sinkhorn(a, b, M, reg, "sinkhorn", limit, stopThr, verbose, log, warn, **kwargs)


@pot_call(converts=False)
def greenkhorn(
    a: Any,
    b: Any,
    M: Any,
    reg: float,
    numItermax: int = 10000,
    stopThr: float = 1e-9,
    verbose: bool = False,
    log: bool = False,
    warn: bool = True,
    warmstart: Any = None,
) -> Any:
    """As `sinkhorn`."""
    return sinkhorn(a, b, M, reg, "sinkhorn", numItermax, stopThr, verbose, log, warn)


@pot_call(converts=False)
def empirical_sinkhorn(
    X_s: Any,
    X_t: Any,
    reg: float,
    a: Any = None,
    b: Any = None,
    metric: Any = "sqeuclidean",
    numIterMax: int = 10000,
    stopThr: float = 1e-9,
    isLazy: bool = False,
    batchSize: int = 100,
    verbose: bool = False,
    log: bool = False,
    warn: bool = True,
    warmstart: Any = None,
    **kwargs: Any,
) -> Any:
    """`sinkhorn` for the distances between the rows of `X_s` and of `X_t`."""
    if isLazy:
        lacks("isLazy in empirical_sinkhorn, though solve_sample has lazy")
    M = dist(X_s, X_t, metric)
    return sinkhorn(a, b, M, reg, "sinkhorn", numIterMax, stopThr, verbose, log, warn, **kwargs)


@pot_call(converts=False)
def empirical_sinkhorn2(
    X_s: Any,
    X_t: Any,
    reg: float,
    a: Any = None,
    b: Any = None,
    metric: Any = "sqeuclidean",
    numIterMax: int = 10000,
    stopThr: float = 1e-9,
    isLazy: bool = False,
    batchSize: int = 100,
    verbose: bool = False,
    log: bool = False,
    warn: bool = True,
    warmstart: Any = None,
    **kwargs: Any,
) -> Any:
    """`sinkhorn2` for the distances between the rows of `X_s` and of `X_t`."""
    if isLazy:
        lacks("isLazy in empirical_sinkhorn2, though solve_sample has lazy")
    M = dist(X_s, X_t, metric)
    return sinkhorn2(a, b, M, reg, "sinkhorn", numIterMax, stopThr, verbose, log, warn, **kwargs)


@pot_call(converts=False)
def empirical_sinkhorn_divergence(
    X_s: Any,
    X_t: Any,
    reg: float,
    a: Any = None,
    b: Any = None,
    metric: Any = "sqeuclidean",
    numIterMax: int = 10000,
    stopThr: float = 1e-9,
    verbose: bool = False,
    log: bool = False,
    warn: bool = True,
    warmstart: Any = None,
    **kwargs: Any,
) -> Any:
    """`empirical_sinkhorn2`, less half of that of each cloud against itself, and at least 0."""
    options = {"verbose": verbose, "log": True, "warn": warn, **kwargs}
    pairs = {"ab": (X_s, X_t, reg, a, b), "a": (X_s, X_s, reg, a, a), "b": (X_t, X_t, reg, b, b)}
    details = {}
    for name, pair in pairs.items():
        found = empirical_sinkhorn2(*pair, metric, numIterMax, stopThr, **options)
        details[f"sinkhorn_loss_{name}"], details[f"log_sinkhorn_{name}"] = found
    own_losses = details["sinkhorn_loss_a"] + details["sinkhorn_loss_b"]
    divergence = (details["sinkhorn_loss_ab"] - own_losses / 2).clip(min=0)
    return (divergence, details) if log else divergence
