"""Checks that every set of draws must pass, whichever method made it."""

from dataclasses import replace
from typing import TYPE_CHECKING, Any

import jax
import numpy as np
from scipy.special import chdtri

from hakejax.inference.fit import Fit
from hakejax.inputs.tables.records import Floats
from hakejax.models.kinds import traits_of
from hakejax.models.quantities import evaluate_at, named_quantities

if TYPE_CHECKING:
    from hakejax.inference.draws import Draws

_FEWEST, _MOST = 40, 1024  # draws: fewer say too little about a band, and more add only time
_LIKELIHOODS = 100
_FAR = 1.25  # the ratio of a median to the best fit at which the two would give different advice


def checked(fit: Fit, draws: "Draws") -> "Draws":
    """The same draws, with a caution for each check that they fail."""
    inputs, traits, vectors = fit.optimum.inputs, traits_of(fit.optimum.model), draws.vectors[:_MOST]
    evaluation = evaluate_at(fit.optimum.model, vectors)
    named, found = named_quantities(inputs, vectors, evaluation), []
    if len(vectors) >= _FEWEST:
        # Other draws are weighed against the likelihood as they are drawn, and a joint density is no measure of fit.
        if draws.source == "bootstrap" and not inputs.parameters.has_states:
            found += _poor_fits(fit, vectors, evaluation.comparison)
        status = {name: values for name, values in named.items() if name.rpartition(".")[2] in traits.status}
        found += _missing_the_fit(fit, status)
    return replace(draws, cautions=[*found, *traits.draw_cautions(inputs, named), *draws.cautions])


def _poor_fits(fit: Fit, vectors: Floats, comparisons: Any) -> list[str]:
    """Sound draws fit the real data worse than the best fit does by half a chi-squared variable."""
    rows = range(min(len(vectors), _LIKELIHOODS))
    nll = [jax.tree.map(lambda values, row=row: values[row], comparisons).nll for row in rows]
    rise, varying = np.median(nll) - fit.evaluation.comparison.nll, int((np.ptp(vectors, axis=0) > 0).sum())
    if not (varying and rise > chdtri(varying, 0.001) / 2):
        return []
    return [
        f"The bootstrap's draws fit the real data badly: their median -lnL is {rise:.3g} above the best fit's, where "
        f"about {varying / 2:.0f} is usual. Check the weights of the data, and compare with the posterior."
    ]


def _missing_the_fit(fit: Fit, status: dict[str, Floats]) -> list[str]:
    """The best fit should lie within the draws' 90% band, and within their middle half unless it is near the median."""
    missed = []
    for name, values in status.items():
        low, lower_quartile, median, upper_quartile, high = np.quantile(values, [0.05, 0.25, 0.5, 0.75, 0.95])
        best, slack = fit.estimates[name][0], 1e-3 * abs(median)
        is_outside = best < low - slack or best > high + slack
        is_far = best < min(lower_quartile, median / _FAR) or best > max(upper_quartile, median * _FAR)
        if is_outside or is_far:
            missed.append(
                f"{name} is {best:.3g} at the best fit, but {median:.3g} in the draws ({low:.3g} to {high:.3g} in 90%)"
            )
    caution = (
        f"The draws lie away from the best fit: {'; '.join(missed)}. "
        "Priors, bounds or a skewed likelihood can do this. Check the priors, and judge risk by both."
    )
    return [caution] * bool(missed)
