"""Leave out each index in turn: does any one of them decide the state of the stock?"""

import numpy as np
import pandas as pd
import xarray as xr

from hakejax.diagnostics.refit import Diagnostic, failures, refit
from hakejax.inference.fit import Fit
from hakejax.inputs.model.state_space.totals import without_index
from hakejax.runtime.threads import on_all_cores

_SERIES = ("ssb", "fbar", "fishing", "recruits")


def leave_out(fit: Fit) -> Diagnostic:
    """For a state-space model with several indices. The change is that in the last catch year's biomass."""
    best, inputs = fit.optimum, fit.optimum.inputs
    if not inputs.parameters.has_states or len(inputs.series) < 2:
        return Diagnostic()
    fits = on_all_cores(
        lambda name: refit(best, without_index(inputs, name), [None, best.values]), inputs.series, "Leaving out indices"
    )
    converged, names = [one.converged for one in fits], [name for name in _SERIES if name in fit.series]
    group = xr.Dataset(
        {name: (("left_out", "year", "stock"), np.stack([one.series[name] for one in fits])) for name in names},
        {"left_out": inputs.series, "year": inputs.frame.years, "stock": inputs.frame.stocks},
    ).assign(converged=("left_out", converged))
    table = pd.DataFrame({"left_out": inputs.series, "converged": converged})
    for name in ("ssb", "fbar" if "fbar" in fit.estimates else "fishing"):
        table[name] = [one.quantities[name] for one in fits]
        table[f"{name}_change"] = table[name] / fit.estimates[name][0] - 1
    summary = table.set_index("left_out")[["converged", "ssb_change"]].to_dict("index")
    cautions = failures(converged, "fits without an index", "The other indices may not set the stock's size.")
    return Diagnostic({"leave_out": summary}, {"leave_out": group}, {"leave_out": table}, cautions)
