"""The draws that a projection starts from: a saved result's, or new ones of a chosen kind."""

import numpy as np

from hakejax.inference.bootstrap import bootstrap_draws
from hakejax.inference.draws import Draws, best_fit_only, draws_in, hessian_draws
from hakejax.inference.fit import Fit
from hakejax.results.result import Result


def saved_draws(fit: Fit, saved: Result | None, kind: str | None) -> Draws | None:
    """None if the result has no draws, or if another `kind` is asked for."""
    if saved is None or "draws" not in saved.data or kind not in (None, saved.data["draws"].attrs["source"]):
        return None
    draws = draws_in(fit.optimum.inputs, saved.data["draws"])
    shuffled = np.random.default_rng(0).permutation(draws.vectors)  # a few replicates must not see one chain only
    return Draws(draws.source, shuffled, draws.rejected, [] if saved.ok else saved.warnings)


def new_draws(fit: Fit, kind: str, count: int, seed: int) -> Draws:
    match kind:
        case "hessian":
            return hessian_draws(fit, count, seed)
        case "bootstrap":
            return bootstrap_draws(fit, count, seed)
        case "posterior":
            from hakejax.inference.sampling.sample import posterior_draws  # loads NumPyro

            return posterior_draws(fit, count, seed)
    return best_fit_only(fit)
