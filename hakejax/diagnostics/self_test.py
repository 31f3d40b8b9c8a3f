"""A simulation self-test: from data that the fitted model itself produced, does a fit recover that model?"""

import jax
import numpy as np
import pandas as pd
import xarray as xr

from hakejax.diagnostics.refit import Diagnostic, Refit, failures, leading_names, refit
from hakejax.inference.bootstrap import simulated_model
from hakejax.inference.fit import Fit
from hakejax.models.kinds import traits_of
from hakejax.runtime.threads import on_all_cores


def self_test(fit: Fit, count: int, seed: int) -> Diagnostic:
    """Observation errors are redrawn, and recruitment is not. Each fit starts as the real one did, not at the truth."""
    if not count:
        return Diagnostic()
    best, inputs, comparison = fit.optimum, fit.optimum.inputs, jax.device_put(fit.evaluation.comparison)

    def recover(number: int) -> Refit:
        return refit(best, inputs, [None], simulated_model(best.model, comparison, seed, number))

    fits = [recover(0)]  # alone, so that only one thread compiles
    fits += on_all_cores(recover, range(1, count), "Self-test")
    estimated = [name for name in leading_names(inputs, *traits_of(best.model).leading) if name in best.values]
    names = estimated + leading_names(inputs, "ssb", "depletion", "msy", "ssb_over_ssb_msy")
    converged = np.array([one.converged for one in fits])
    truth = np.array([fit.estimates[name][0] for name in names])
    errors = np.array([[one.quantities[name] for name in names] for one in fits]) / truth - 1
    ssb_errors = np.array([one.series["ssb"] for one in fits]) / fit.series["ssb"][1] - 1
    group = xr.Dataset(
        {
            "error": (("simulation", "quantity"), errors),
            "ssb_error": (("simulation", "year", "stock"), ssb_errors),
            "converged": ("simulation", converged),
        },
        {"quantity": names, "year": inputs.frame.years, "stock": inputs.frame.stocks},
    )
    median, low, high = pd.DataFrame(errors[converged]).quantile([0.5, 0.05, 0.95]).to_numpy()
    table = pd.DataFrame({"name": names, "truth": truth, "median_error": median, "p05": low, "p95": high})
    summary = {"runs": count, "failed": (~converged).sum(), "median_error": dict(zip(names, median, strict=True))}
    cautions = failures(converged, "fits to simulated data", "The self-test's errors are those of the rest.")
    return Diagnostic({"self_test": summary}, {"self_test": group}, {"self_test": table}, cautions)
