"""Fish stock assessment and management strategy evaluation on JAX.

The names in `__all__` are the whole public interface. Every other submodule is private, and may change in any release.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from hakejax.runtime.flags import set_xla_flags

set_xla_flags()

__all__ = [
    "Advice",
    "InputError",
    "Model",
    "Observations",
    "Procedure",
    "Project",
    "Result",
    "advise",
    "bootstrap",
    "check",
    "compare",
    "diagnose",
    "examples",
    "fit",
    "forecast",
    "import_project",
    "init",
    "kernels",
    "load",
    "numpyro_model",
    "run_mse",
    "sample",
    "save",
    "standardise_cpue",
    "tune",
]

# Editors and type checkers read these imports. At run time each name loads on first use, so that checking a project
# does not wait for JAX.
if TYPE_CHECKING:
    from hakejax import kernels
    from hakejax.diagnostics.comparison.compare import compare
    from hakejax.diagnostics.diagnose import diagnose
    from hakejax.errors import InputError
    from hakejax.importers.convert import import_project
    from hakejax.inference.bootstrap import bootstrap
    from hakejax.inference.fit_record import fit
    from hakejax.inference.sampling.numpyro_model import numpyro_model
    from hakejax.inference.sampling.sample import sample
    from hakejax.inputs.check import check
    from hakejax.inputs.project import Project, examples
    from hakejax.inputs.starter import init
    from hakejax.inputs.tables.standardise import standardise_cpue
    from hakejax.model import Model
    from hakejax.mse.advise import advise
    from hakejax.mse.evaluate import run_mse
    from hakejax.mse.forecast.forecast import forecast
    from hakejax.procedures.base import Advice, Observations, Procedure
    from hakejax.reports.save import save
    from hakejax.results.result import Result
    from hakejax.results.store import load
    from hakejax.tuning.tune import tune
else:
    _HOMES = {
        "Advice": "procedures.base",
        "InputError": "errors",
        "Model": "model",
        "Observations": "procedures.base",
        "Procedure": "procedures.base",
        "Project": "inputs.project",
        "Result": "results.result",
        "advise": "mse.advise",
        "bootstrap": "inference.bootstrap",
        "check": "inputs.check",
        "compare": "diagnostics.comparison.compare",
        "diagnose": "diagnostics.diagnose",
        "examples": "inputs.project",
        "fit": "inference.fit_record",
        "forecast": "mse.forecast.forecast",
        "import_project": "importers.convert",
        "init": "inputs.starter",
        "load": "results.store",
        "numpyro_model": "inference.sampling.numpyro_model",
        "run_mse": "mse.evaluate",
        "sample": "inference.sampling.sample",
        "save": "reports.save",
        "standardise_cpue": "inputs.tables.standardise",
        "tune": "tuning.tune",
    }

    def __getattr__(name: str) -> object:
        if name == "kernels":
            return import_module("hakejax.kernels")
        if name not in _HOMES:
            raise AttributeError(f"module 'hakejax' has no attribute '{name}'")
        return getattr(import_module(f"hakejax.{_HOMES[name]}"), name)

    def __dir__() -> list[str]:
        return __all__
