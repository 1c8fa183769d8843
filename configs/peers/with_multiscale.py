"""MultiScaleOT: Schmitzer's sparse Sinkhorn, with the schedule of η that his examples use."""

from typing import Any

import MultiScaleOT as library
import numpy as np
from common import Array
from scipy import sparse


def solve(
    a: Array, b: Array, cost: Array, tolerance: float, source: Array, target: Array, eta: float
) -> Any:
    depth = int(np.log2(len(a)) / 2)
    sides = ((source, a), (target, b))
    setups = [library.TMultiScaleSetup(points.copy(), mass, depth) for points, mass in sides]
    provider = library.THierarchicalCostFunctionProvider_SquaredEuclidean(*setups)
    schedule = library.TEpsScalingHandler()
    schedule.setupGeometricMultiLayerB(depth + 1, eta, 4.0, 2, 0)
    solver = library.TSinkhornSolverStandard(schedule, 0, depth, tolerance, *setups, provider)
    if solver.initialize() or solver.solve():
        raise RuntimeError("it did not converge")
    return sparse.csr_array(solver.getKernelCSRDataTuple(), shape=cost.shape)
