"""Our solvers under the names of POT, the Python Optimal Transport library (Flamary et al. 2021).

`from ot_repro import pot as ot` runs a script that keeps to the calls which are here, and
`install()` serves code that imports `ot` itself. An option that we lack raises
`NotImplementedError`. One that only chooses the route to the same answer, such as `method` or
`warmstart`, is accepted. Results are NumPy arrays, or tensors if those went in.
"""

from typing import TYPE_CHECKING, NoReturn

from ot_repro.pot import bregman, da, lp, partial, solvers, unbalanced, utils
from ot_repro.pot._install import install
from ot_repro.pot.bregman import sinkhorn, sinkhorn2
from ot_repro.pot.da import sinkhorn_lpl1_mm
from ot_repro.pot.lp import emd, emd2, emd2_1d, emd_1d, wasserstein_1d
from ot_repro.pot.solvers import solve, solve_sample
from ot_repro.pot.unbalanced import sinkhorn_unbalanced, sinkhorn_unbalanced2
from ot_repro.pot.utils import dist, unif

__all__ = [
    "bregman",
    "da",
    "dist",
    "emd",
    "emd2",
    "emd2_1d",
    "emd_1d",
    "install",
    "lp",
    "partial",
    "sinkhorn",
    "sinkhorn2",
    "sinkhorn_lpl1_mm",
    "sinkhorn_unbalanced",
    "sinkhorn_unbalanced2",
    "solve",
    "solve_sample",
    "solvers",
    "unbalanced",
    "unif",
    "utils",
    "wasserstein_1d",
]

# The version of POT whose calls these follow, since that is what libraries test.
__version__ = "0.9.7"

if not TYPE_CHECKING:

    def __getattr__(name: str) -> NoReturn:
        raise AttributeError(f"ot_repro.pot has no {name}; of POT it has {', '.join(__all__)}")
