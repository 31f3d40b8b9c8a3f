"""Jittered starts: does the search reach the same fit from wherever it begins?"""

import numpy as np
import pandas as pd

from hakejax.diagnostics.refit import SAME_FIT, Diagnostic, failures, leading_names, refit
from hakejax.inference.optimise.optimum import Optimum
from hakejax.runtime.threads import on_all_cores

_SPREAD = 0.5  # of a log, a deviation, or a quarter of the usual range of any other parameter


def jittered_start(best: Optimum, seed: int, run: int) -> dict[str, float]:
    """Every free parameter moves from its estimate. A move that would cross a bound is reflected from it."""
    space, centre, reach = best.space, np.asarray(best.space.centre), np.asarray(best.space.reach)
    moved = best.working + _SPREAD * np.random.default_rng([seed, run]).standard_normal(len(centre))
    reflected = centre + reach * np.arcsin(np.sin(np.pi / 2 * (moved - centre) / reach)) * 2 / np.pi
    return dict(zip(best.values, space.natural_at(np.where(space.bounded, reflected, moved)).tolist(), strict=False))


def jitter(best: Optimum, count: int, seed: int) -> Diagnostic:
    """A run is at the best fit if it converged as low as any did, the fit being checked included."""
    if not count:
        return Diagnostic({"jitter": {"runs": 0, "at_best": 0, "failed": 0, "improvement": 0.0}})
    fits = on_all_cores(
        lambda run: refit(best, best.inputs, [jittered_start(best, seed, run)], best.model), range(count), "Jitters"
    )
    nll, converged = np.array([fit.nll for fit in fits]), np.array([fit.converged for fit in fits])
    lowest = np.fmin.reduce([best.minimum.value, *nll[converged]])
    at_best, improvement = converged & (nll < lowest + SAME_FIT), best.minimum.value - lowest
    table = pd.DataFrame({"run": np.arange(1, count + 1), "converged": converged, "at_best": at_best, "nll": nll})
    names = [*leading_names(best.inputs, "ssb", "depletion", "msy"), *best.values]
    values = pd.DataFrame([fit.optimum.values | fit.quantities for fit in fits])[names]
    cautions = failures(converged, "jittered starts", "They count as runs that missed the best fit.")
    if improvement > SAME_FIT:
        cautions.insert(
            0,
            f"Jittered start {np.where(converged, nll, np.inf).argmin() + 1} found a better fit, by {improvement:.2f} "
            "in log likelihood. Give the model file its values, from the jitter table, as starts, and fit again.",
        )
    summary = {"runs": count, "at_best": at_best.sum(), "failed": (~converged).sum(), "improvement": improvement}
    return Diagnostic({"jitter": summary}, tables={"jitter": table.join(values)}, cautions=cautions)
