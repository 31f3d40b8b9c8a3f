"""The quick account of uncertainty: normal draws from the Hessian where the likelihood bears them out.

A straight line of draws leaves a curved ridge of the likelihood, and a bound or a flat direction has no normal spread
at all. Either can hide risk, so such draws give way to ones that short chains have corrected.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from hakejax.errors import InputError
from hakejax.inference.draws import Draws
from hakejax.inference.fit import Fit, listed
from hakejax.inference.optimise.optimum import surface_of
from hakejax.inputs.tables.records import Floats
from hakejax.models.kinds import traits_of
from hakejax.models.quantities import completed, evaluate_at
from hakejax.runtime.threads import without_blas_threads

_ROUNDS = 50
_CHECKED = 512  # draws
_LEAST_WORTH = 0.9  # at which no mean can be out by more than a third of its standard deviation


def checked_normal_draws(fit: Fit, count: int, seed: int) -> Draws:
    if not (fault := _fault(fit)):
        return normal_draws(fit, count, seed)
    from hakejax.inference.sampling.corrected import corrected_draws  # loads SciPy's optimisers

    try:
        with without_blas_threads():
            draws = corrected_draws(fit, count, seed)
    except InputError as error:
        draws = normal_draws(fit, count, seed)
        caution = f"{fault} The draws may therefore understate risk, and could not be corrected: {error}"
        return replace(draws, cautions=[caution, *draws.cautions])
    note = f"{fault} Short chains have corrected the draws to the posterior, with default priors where none is given."
    return replace(draws, notes=[note])


def _fault(fit: Fit) -> str | None:
    """Why normal draws will not do. The verdict depends on the fit alone, and not on a study's seed or size."""
    if len(still := np.flatnonzero(fit.curvature.on_bound | fit.curvature.undetermined)):
        return f"The Hessian gives no spread for what is on a bound or undetermined: {listed(fit.optimum, still)}."
    if (worth := worth_of_normal_draws(fit)) < _LEAST_WORTH:
        return f"The likelihood is not normal: weighted by it, 100 draws from the Hessian are worth {100 * worth:.0f}."
    return None


def worth_of_normal_draws(fit: Fit) -> float:
    """Their effective share, if each were weighted by the true likelihood over the normal density. 1 is perfect."""
    optimum, spread = fit.optimum, fit.curvature.spread
    noise = np.random.default_rng(0).standard_normal((_CHECKED, spread.shape[1]))
    working = optimum.working + noise @ spread.T
    if not (inside := _within_bounds(fit, working)).any():
        return 0.0
    surface = surface_of(optimum.model, optimum.space.unbounded(), len(optimum.free))
    log_weights = (noise[inside] ** 2).sum(axis=1) / 2 - surface.evaluate(working[inside]).value
    if not np.isfinite(log_weights).any():
        return 0.0
    weights = np.nan_to_num(np.exp(log_weights - np.nanmax(log_weights)))
    return float(weights.mean() ** 2 / (weights**2).mean())


def _within_bounds(fit: Fit, working: Floats) -> np.ndarray:
    space = fit.optimum.space
    is_inside = ~space.bounded | (np.abs(working - space.centre) <= space.reach + 1e-9)
    return np.asarray(is_inside.all(axis=1))


def normal_draws(fit: Fit, count: int, seed: int, vectors_at: Callable[[Floats], Floats] | None = None) -> Draws:
    """Normal in the working values, cut off at the bounds and at histories that are not sound.

    Parameters on a bound, and directions that the data do not determine, stay at their estimates.
    `vectors_at` makes a model's vectors of rows of working values, where the space alone does not fill them.
    """
    optimum, space, spread = fit.optimum, fit.optimum.space, fit.curvature.spread
    traits = traits_of(optimum.model)
    generator, kept, tried = np.random.default_rng(seed), list[Floats](), 0
    while len(kept) < count:
        if tried >= _ROUNDS * max(count, 100):
            raise InputError(
                "study.toml, projection.uncertainty: nearly every draw from the Hessian is impossible. "
                'Use "bootstrap" or "posterior".'
            )
        working = optimum.working + generator.standard_normal((128, spread.shape[1])) @ spread.T
        inside = _within_bounds(fit, working)
        vectors = (vectors_at or space.vector_at)(np.where(inside[:, None], working, optimum.working))
        evaluation = evaluate_at(optimum.model, vectors)
        possible = np.flatnonzero(inside & traits.is_sound(evaluation.comparison))
        wanted = possible[: count - len(kept)]
        kept += list(completed(optimum.inputs, vectors, evaluation)[wanted])
        tried += len(vectors) if len(kept) < count else int(wanted[-1]) + 1
    caution = (
        f"{tried - count} of {tried} draws from the Hessian broke a bound or {traits.unsound}, and "
        "were replaced. The bootstrap and the posterior need no normal approximation."
    )
    return Draws("hessian", np.array(kept), tried - count, cautions=[caution] * (tried > count))
