"""Draws from the normal approximation that the Hessian gives."""

import numpy as np

from hakejax.errors import InputError
from hakejax.inference.draws import Draws
from hakejax.inference.fit import Fit, listed
from hakejax.inputs.tables.records import Floats
from hakejax.models.kinds import traits_of
from hakejax.models.quantities import completed, evaluate_at

_ROUNDS = 50


def normal_draws(fit: Fit, count: int, seed: int) -> Draws:
    """Normal in the working values, cut off at the bounds and at histories that are not sound.

    Parameters on a bound, and directions that the data do not determine, stay at their estimates.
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
        inside = (~space.bounded | (np.abs(working - space.centre) <= space.reach + 1e-9)).all(axis=1)
        vectors = space.vector_at(np.where(inside[:, None], working, optimum.working))
        evaluation = evaluate_at(optimum.model, vectors)
        possible = np.flatnonzero(inside & traits.is_sound(evaluation.comparison))
        wanted = possible[: count - len(kept)]
        kept += list(completed(optimum.inputs, vectors, evaluation)[wanted])
        tried += len(vectors) if len(kept) < count else int(wanted[-1]) + 1
    caution = (
        f"{tried - count} of {tried} draws from the Hessian broke a bound or {traits.unsound}, and "
        "were replaced. The bootstrap and the posterior need no normal approximation."
    )
    return Draws("hessian", np.array(kept), tried - count, cautions=[caution] * (tried > count) + _held_still(fit))


def _held_still(fit: Fit) -> list[str]:
    still = np.flatnonzero(fit.curvature.on_bound | fit.curvature.undetermined)
    caution = (
        f"The Hessian gives no spread for what is on a bound or undetermined: {listed(fit.optimum, still)}. "
        "The draws leave that uncertainty out, so risk may be understated. The posterior has it."
    )
    return [caution] * bool(len(still))
