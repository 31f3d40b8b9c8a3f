"""The population functions, for those who build a model of their own. They know nothing of files, names or fitting.

Each is pure, and works under `jax.jit`, `jax.grad` and `jax.vmap`. The names in `__all__` are public, and the
submodules are private. In those, equation numbers refer to Rademeyer (2003) unless another paper is named.
"""

import hakejax.runtime.backend  # noqa: F401
from hakejax.kernels.growth import von_bertalanffy
from hakejax.kernels.recruitment import beverton_holt, ricker
from hakejax.kernels.selectivity import double_logistic, double_normal, logistic
from hakejax.kernels.stock import Stock, StockYear, equilibrium_at, msy, one_year, project

__all__ = [
    "Stock",
    "StockYear",
    "beverton_holt",
    "double_logistic",
    "double_normal",
    "equilibrium_at",
    "logistic",
    "msy",
    "one_year",
    "project",
    "ricker",
    "von_bertalanffy",
]
