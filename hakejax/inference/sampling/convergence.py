"""Whether chains can be trusted, in plain words."""

import warnings
from dataclasses import dataclass

import numpy as np
import pandas as pd

from hakejax.inference.sampling.chains import MOST_DIVERGENT, Chains
from hakejax.inference.sampling.nuts import MAX_TREE_DEPTH
from hakejax.inference.sampling.outcomes import Outcomes
from hakejax.inputs.tables.records import Floats
from hakejax.models.kinds import traits_of

MOST_R_HAT, LEAST_ESS = 1.01, 400


@dataclass(frozen=True)
class Convergence:
    table: pd.DataFrame  # `r_hat` and `ess_bulk` by name; NaN for what does not vary
    divergences: int
    problems: list[str]
    cautions: list[str]


def _mixing(draws: dict[str, Floats], sampled: set[str]) -> pd.DataFrame:
    with warnings.catch_warnings(), np.errstate(all="ignore"):
        warnings.simplefilter("ignore")  # ArviZ announces its next version, and divides by zero on stuck chains
        import arviz

        def measure(name: str, values: Floats) -> tuple[float, float]:
            if np.isfinite(values).all() and np.ptp(values) > 1e-9 * np.abs(values).max():
                r_hat, ess = float(arviz.rhat(values)), float(arviz.ess(values, method="bulk"))
                if name not in sampled or np.isfinite(r_hat + ess):
                    return r_hat, ess
            return (np.inf, 0.0) if name in sampled else (np.nan, np.nan)

        rows = [measure(name, values) for name, values in draws.items()]
    return pd.DataFrame(rows, pd.Index(list(draws)), pd.Index(["r_hat", "ess_bulk"]))


def judge(chains: Chains, outcomes: Outcomes) -> Convergence:
    """Over every sampled parameter, the deviations included, and every named quantity."""
    sampled = {parameter.name: chains.vectors[..., parameter.positions[0]] for parameter in chains.parameters.free}
    named = {name: values.reshape(chains.vectors.shape[:2]) for name, values in outcomes.named.items()}
    table, total = _mixing(named | sampled, set(sampled)), chains.trace.diverging.size
    divergences, problems, cautions = int(chains.trace.diverging.sum()), list[str](), list[str]()
    if table["r_hat"].max() > MOST_R_HAT:
        problems.append(
            f"The chains disagree: R-hat is {table['r_hat'].max():.3f} for {table['r_hat'].idxmax()}, and should be at "
            f"most {MOST_R_HAT}. Do not use these intervals. Take more draws and a longer warm-up; if that fails, give "
            "the parameters with a high R-hat firmer priors."
        )
    if table["ess_bulk"].min() < LEAST_ESS:
        problems.append(
            f"The draws of {table['ess_bulk'].idxmin()} are worth only {table['ess_bulk'].min():.0f} independent ones "
            f"(bulk ESS), and {LEAST_ESS} are needed. Take more draws."
        )
    if divergences >= MOST_DIVERGENT * total:
        problems.append(
            f"{divergences} of {total} draws diverged, so the chains may have missed part of the posterior. "
            "Take a longer warm-up, or give weakly determined parameters firmer priors."
        )
    elif divergences:
        cautions.append(
            f"{divergences} of {total} draws diverged. That is under the limit of {MOST_DIVERGENT:.1%}, "
            "but the far tails are less sure than the rest."
        )
    if (cut_short := int((chains.trace.n_steps >= 2**MAX_TREE_DEPTH - 1).sum())) > 0.05 * total:
        cautions.append(f"{cut_short} of {total} draws took the most steps allowed. That is slow, but biases nothing.")
    traits = traits_of(chains.model)
    own_problems, own_cautions = traits.posterior_problems(outcomes.comparison)
    cautions += own_cautions + traits.prior_cautions(chains.parameters, chains.vectors)
    return Convergence(table, divergences, problems + own_problems, cautions)
