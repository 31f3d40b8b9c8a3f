"""Draws that begin in the normal approximation, and that short chains carry to the posterior."""

import math

import numpy as np

from hakejax.inference.draws import Draws, best_fit_only
from hakejax.inference.fit import Fit
from hakejax.inference.sampling.density import sampled_parameters
from hakejax.inference.sampling.ensemble import CHAINS, Ensemble
from hakejax.inference.sampling.outcomes import outcomes_of
from hakejax.inputs.tables.records import Floats
from hakejax.models.kinds import traits_of
from hakejax.runtime import progress

_KEPT = 8  # draws from each chain, by which their agreement is judged
_MOVES_APART = (1, 3, 8)  # tried in turn, until the chains agree
_MOST_R_HAT = 1.1  # in chains so short, this means that they have forgotten their starts about three times over


def short_chain_r_hat(values: Floats) -> float:
    """Of values by draw and chain: 1 if each chain ranges as widely as all do together."""
    if not np.isfinite(values).all() or np.ptp(values) <= 1e-9 * np.abs(values).max():
        return 1.0
    ranks = np.searchsorted(np.sort(values, axis=None), values)
    return float(np.sqrt(ranks.var() / (ranks.var(axis=0, ddof=1).mean() + 1e-9)))


def corrected_draws(fit: Fit, count: int, seed: int) -> Draws:
    """A smaller count gives the first of the same draws."""
    inputs, traits = fit.optimum.inputs, traits_of(fit.optimum.model)
    parameters = sampled_parameters(inputs.parameters, fit.optimum.model)
    with progress.task("Correcting the draws from the Hessian"):
        ensemble = Ensemble(parameters, fit.optimum.model, best_fit_only(fit).vectors[0], seed)
        model, generator = ensemble.posterior.model, np.random.default_rng([seed, 4])
        for stage, apart in enumerate(_MOVES_APART):
            if stage:
                ensemble.straighten(12)
            ensemble.settle(12)
            outcomes = outcomes_of(inputs, model, ensemble.draw(_KEPT, apart), generator)
            watched = (values for name, values in outcomes.named.items() if name.rpartition(".")[2] in traits.status)
            r_hat = max((short_chain_r_hat(values.reshape(_KEPT, CHAINS)) for values in watched), default=1.0)
            if r_hat <= _MOST_R_HAT:
                break
        vectors = outcomes.vectors
        if count > len(vectors):
            more = ensemble.draw(math.ceil(count / CHAINS) - _KEPT, apart)
            vectors = np.concatenate([vectors, outcomes_of(inputs, model, more, generator).vectors])
    unsettled = (
        "The Hessian describes this fit poorly, and the short chains that correct its draws still disagree "
        f'(R-hat {r_hat:.2f}), so risk may be misjudged. Use `uncertainty = "posterior"`, or give firmer priors.'
    )
    problems, cautions = traits.posterior_problems(outcomes.comparison)
    cautions = [unsettled] * (r_hat > _MOST_R_HAT) + problems + cautions + traits.prior_cautions(parameters, vectors)
    return Draws("hessian", vectors[:count], cautions=cautions)
