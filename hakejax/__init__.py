"""Fish stock assessment and management strategy evaluation on JAX.

The names in `__all__` are the whole public interface. Every submodule is private, and may change in any release.
"""

from importlib import import_module
from typing import Any

from hakejax.runtime.flags import request_fused_loops

request_fused_loops()

# Each loads on first use, so that checking a project does not wait for JAX.
_HOMES = {
    "InputError": "errors",
    "Project": "inputs.project",
    "Result": "results.result",
    "examples": "inputs.project",
    "init": "inputs.starter",
    "check": "inputs.check",
    "import_project": "importers.convert",
    "standardise_cpue": "inputs.tables.standardise",
    "fit": "inference.fit_record",
    "bootstrap": "inference.bootstrap",
    "sample": "inference.sampling.sample",
    "numpyro_model": "inference.sampling.numpyro_model",
    "diagnose": "diagnostics.diagnose",
    "run_mse": "mse.evaluate",
    "advise": "mse.advise",
    "tune": "tuning.tune",
    "Procedure": "procedures.base",
    "Observations": "procedures.base",
    "Advice": "procedures.base",
    "save": "reports.save",
    "load": "results.store",
}
__all__ = list(_HOMES)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'hakejax' has no attribute '{name}'")
    return getattr(import_module(f"hakejax.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
