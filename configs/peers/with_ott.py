"""OTT-JAX."""

from typing import Any

import jax
from common import Array, Solve, prepared
from ott.geometry.geometry import Geometry
from ott.problems.linear.linear_problem import LinearProblem
from ott.solvers.linear import acceleration, sinkhorn

jax.config.update("jax_enable_x64", True)


@jax.tree_util.register_pytree_node_class
class StoredKernel(Geometry):  # type: ignore[misc]
    """OTT's own geometry raises the whole kernel to a power for each product with it."""

    def apply_kernel(self, vec: Any, eps: Any = None, axis: int = 0) -> Any:
        return self._kernel_matrix @ vec if axis == 1 else vec @ self._kernel_matrix


@prepared
def solve(a: Array, b: Array, cost: Array, tolerance: float, **given: Any) -> Solve:
    """Anderson's acceleration needs the log domain, and a test after each iteration."""
    accelerated = given["anderson"]
    anderson = acceleration.AndersonAcceleration(memory=10, ridge_identity=1e-6)
    solver = sinkhorn.Sinkhorn(
        lse_mode=accelerated,
        threshold=tolerance,
        max_iterations=20_000,
        inner_iterations=1 if accelerated else 10,
        anderson=anderson if accelerated else None,
    )

    def plan(cost: Any, a: Any, b: Any) -> Any:
        eta = given["eta"]
        if accelerated:
            geometry = Geometry(cost, epsilon=eta)
        else:
            geometry = StoredKernel(cost, jax.numpy.exp(-cost / eta), epsilon=eta)
        return solver(LinearProblem(geometry, a, b)).matrix

    arrays = [jax.numpy.asarray(array) for array in (cost, a, b)]
    compiled = jax.jit(plan).lower(*arrays).compile()
    return lambda: compiled(*arrays)
