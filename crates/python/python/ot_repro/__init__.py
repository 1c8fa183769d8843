"""Fast CPU solvers for optimal transport.

`solve` takes any of twelve problems by name; `solve_many` and `pairwise` take many at once.
`ot_repro.pot` has the same solvers under the names of POT, the Python Optimal Transport library.
"""

from ot_repro._batches import pairwise, solve_many
from ot_repro._native import VERSION as __version__
from ot_repro._solution import Solution
from ot_repro._solve import solve
from ot_repro._warnings import ConvergenceWarning

__all__ = ["ConvergenceWarning", "Solution", "__version__", "pairwise", "solve", "solve_many"]
