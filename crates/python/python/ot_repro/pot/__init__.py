"""Our solvers under the names of POT, the Python Optimal Transport library (Flamary et al. 2021).

`from ot_repro import pot as ot` runs a script that keeps to the calls which are here. An option
that we lack raises `NotImplementedError`. One that only chooses the route to the same answer, such
as `method` or `warmstart`, is accepted. Results are NumPy arrays.
"""

from typing import TYPE_CHECKING, NoReturn

from ot_repro.pot import bregman, da, lp, solvers, unbalanced, utils
from ot_repro.pot.bregman import sinkhorn, sinkhorn2
from ot_repro.pot.da import sinkhorn_lpl1_mm
from ot_repro.pot.lp import emd, emd2
from ot_repro.pot.solvers import solve, solve_sample
from ot_repro.pot.utils import dist, unif

__all__ = [
    "bregman",
    "da",
    "dist",
    "emd",
    "emd2",
    "lp",
    "sinkhorn",
    "sinkhorn2",
    "sinkhorn_lpl1_mm",
    "solve",
    "solve_sample",
    "solvers",
    "unbalanced",
    "unif",
    "utils",
]

if not TYPE_CHECKING:

    def __getattr__(name: str) -> NoReturn:
        raise AttributeError(f"ot_repro.pot has no {name}; of POT it has {', '.join(__all__)}")
