"""Nonconvex spectral optimisation with certified residuals: minimise f1(X) + f2(σ(X)) + h(σ(X))."""

from typing import TYPE_CHECKING

from specopt._call import Progress
from specopt._completion import Completion
from specopt._constraints import L1, Ball, Bounds, GroupNorm, Semidefinite, Spectral, Term
from specopt._errors import SpecOptError, SpecOptWarning
from specopt._library import version
from specopt._maps import Diagonal, Entries, Identity, Linear, Map, Matrix, Misfit, Product
from specopt._models import complete, from_bytes, load, robust_pca
from specopt._phase import Masks, Operator, phase_retrieval
from specopt._problem import solve, solve_sdpa
from specopt._result import Result
from specopt._terms import FactoredLoss
from specopt._variables import Factors, Variable

__version__ = version()

# Imputer is left out, so that `from specopt import *` works without scikit-learn.
__all__ = [
    "L1",
    "Ball",
    "Bounds",
    "Completion",
    "Diagonal",
    "Entries",
    "FactoredLoss",
    "Factors",
    "GroupNorm",
    "Identity",
    "Linear",
    "Map",
    "Masks",
    "Matrix",
    "Misfit",
    "Operator",
    "Product",
    "Progress",
    "Result",
    "Semidefinite",
    "SpecOptError",
    "SpecOptWarning",
    "Spectral",
    "Term",
    "Variable",
    "complete",
    "from_bytes",
    "load",
    "phase_retrieval",
    "robust_pca",
    "solve",
    "solve_sdpa",
]

if TYPE_CHECKING:
    from specopt._imputer import Imputer as Imputer
else:

    def __getattr__(name: str) -> type:
        if name != "Imputer":
            raise AttributeError(f"module 'specopt' has no attribute {name!r}")
        from specopt._imputer import Imputer

        return Imputer
