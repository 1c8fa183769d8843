"""The gradients of optimal values and of entropic plans, from their optimality conditions."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from ot_repro import _arrays
from ot_repro._arrays import Doubles
from ot_repro._tensors import untensored
from ot_repro.pot._conventions import weights

# The system has a null vector in balanced transport, and nearly has one for each far group.
RIDGE = 1e-13


def optimal_value(value: Any, inputs: Sequence[Any], plan: Any, duals: Sequence[Any]) -> Any:
    """For the inputs `a`, `b` and `M` of a balanced problem. The duals are centred, as POT's."""
    from ot_repro.pot._autograd import with_gradients

    f, g = (np.nan_to_num(untensored(own), neginf=0, posinf=0) for own in duals)
    gradients = [f - f.mean(), g - g.mean(), untensored(plan)]
    return with_gradients(value, inputs, lambda upstream: [own * upstream for own in gradients])


def entropic_plan(
    plan: Any, inputs: Sequence[Any], eta: float, rho: Sequence[float] = (np.inf, np.inf)
) -> Any:
    """For the inputs `a`, `b` and `M`. An unbalanced plan must have `a bᵀ` as its reference."""
    from ot_repro.pot._autograd import with_gradients

    def pullback(upstream: Doubles) -> list[Doubles]:
        masses = _arrays.matrix("the plan", plan)
        stiffness = [masses.sum(1 - side) * (1 + eta / rho[side]) for side in (0, 1)]
        rows, columns = _adjoint(masses, stiffness, masses * upstream)
        a, b = (weights("weights", inputs[side], masses.shape[side]).ravel() for side in (0, 1))
        if min(rho) == np.inf:
            # POT's last step scales the rows, so that the sum of `b` changes nothing.
            shift = b @ columns / b.sum()
            rows, columns = rows + shift, columns - shift
        by_cost = masses * (rows[:, None] + columns - upstream) / eta
        return [rows * stiffness[0] * _inverse(a), columns * stiffness[1] * _inverse(b), by_cost]

    return with_gradients(plan, inputs, pullback)


def partial_plan(plan: Any, inputs: Sequence[Any], eta: float) -> Any:
    """For the inputs `a`, `b` and `M` of entropic partial transport, at a fixed mass.

    The points of a side that are not full share one dual, so they act as one point of a balanced
    problem, whose weight is what the full ones leave of the mass.
    """
    from ot_repro.pot._autograd import with_gradients

    def pullback(upstream: Doubles) -> list[Doubles]:
        masses = _arrays.matrix("the plan", plan)
        caps = [weights("weights", inputs[side], masses.shape[side]).ravel() for side in (0, 1)]
        # The allowance covers a plan in single precision.
        full = [masses.sum(1 - side) >= (1 - 1e-6) * caps[side] for side in (0, 1)]

        def merged(matrix: Doubles) -> Doubles:
            matrix = np.vstack([matrix[full[0]], matrix[~full[0]].sum(0)])
            return np.column_stack([matrix[:, full[1]], matrix[:, ~full[1]].sum(1)])

        small = merged(masses)
        found = _adjoint(small, [small.sum(1), small.sum(0)], merged(masses * upstream))
        rows, columns = (found[k][np.where(full[k], np.cumsum(full[k]) - 1, -1)] for k in (0, 1))
        by_cost = masses * (rows[:, None] + columns - upstream) / eta
        return [rows - found[0][-1], columns - found[1][-1], by_cost]

    return with_gradients(plan, inputs, pullback)


def _inverse(values: Doubles) -> Doubles:
    inverse: Doubles = np.divide(1, values, out=np.zeros_like(values), where=values > 1e-300)
    return inverse


def _adjoint(plan: Doubles, stiffness: list[Doubles], weighted: Doubles) -> list[Doubles]:
    """Solves `[[diag s₀, P], [Pᵀ, diag s₁]] z = [W 1, Wᵀ 1]`, by eliminating the longer side."""
    if plan.shape[0] < plan.shape[1]:
        return _adjoint(plan.T, stiffness[::-1], weighted.T)[::-1]
    left, right = (np.sqrt(_inverse(own)) for own in stiffness)
    scaled = left[:, None] * plan * right
    of_rows, of_columns = left * weighted.sum(1), right * weighted.sum(0)
    system = (1 + RIDGE) * np.eye(len(right)) - scaled.T @ scaled
    columns = np.linalg.solve(system, of_columns - of_rows @ scaled)
    return [left * (of_rows - scaled @ columns), right * columns]


def paid(plan: Any, cost: Any) -> Any:
    """`<plan, cost>` in torch, where a forbidden pair costs nothing."""
    cost = cost if hasattr(cost, "masked_fill") else plan.new_tensor(cost)
    return (plan * cost.masked_fill(cost == np.inf, 0)).sum()
