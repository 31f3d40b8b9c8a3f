"""The spread of the fitted deviations against the sigma_R that was assumed (Rademeyer 2003, figure 5.6)."""

import numpy as np
import pandas as pd

from hakejax.diagnostics.refit import Diagnostic, Refit, failures, refit
from hakejax.inference.optimise.optimum import Optimum
from hakejax.inputs.model.parameters import blocks
from hakejax.runtime.threads import on_all_cores

_ASSUMED = (0.05, 0.1, 0.15, 0.2, 0.25, 0.3, 0.4, 0.5, 0.6, 0.8, 1.0)


def recruitment_spread(best: Optimum) -> Diagnostic:
    """Every stock with deviations takes each sigma_R together. The output is their root mean square."""
    inputs, frame = best.inputs, best.inputs.frame
    if inputs.structure is None or not inputs.structure.biology.deviates.any():
        return Diagnostic()
    deviates = inputs.structure.biology.deviates > 0
    stocks = {number: stock for number, stock in enumerate(frame.stocks) if deviates[:, number].any()}
    own = blocks(inputs.parameters.layout, best.vector)["sigma_r"]
    assumed = np.unique([*_ASSUMED, *own[list(stocks)]])

    def fit_with(sigma: float) -> Refit:
        fixed = inputs.fixing({f"{frame.stock_prefix(stock)}sigma_r": sigma for stock in stocks.values()})
        return refit(best, fixed, [best.values, None])

    fits, rows = on_all_cores(fit_with, assumed, "Varying sigma_R"), []
    for sigma, fit in zip(assumed, fits, strict=True):
        fitted = blocks(inputs.parameters.layout, fit.optimum.vector)["deviations"]
        for number, stock in stocks.items():
            output = np.sqrt(np.mean(fitted[deviates[:, number], number] ** 2))
            status = (fit.quantities[frame.stock_prefix(stock) + name] for name in ("depletion", "msy"))
            rows.append((stock, sigma, output, *status, sigma == own[number], fit.converged))
    table = pd.DataFrame(rows, columns=["stock", "input", "output", "depletion", "msy", "in_model", "converged"])
    cautions = failures([fit.converged for fit in fits], "fits with other values of sigma_R", "Its curve has gaps.")
    return Diagnostic(tables={"sigma_r": table}, cautions=cautions)
