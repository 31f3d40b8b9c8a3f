"""Draw from the posterior, and say whether the draws can be trusted."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from hakejax.errors import InputError, require_count
from hakejax.inference.draw_checks import checked
from hakejax.inference.draws import Draws, draws_group, interval_table
from hakejax.inference.fit import Fit, fit_model
from hakejax.inference.fit_record import fit_groups
from hakejax.inference.method import method_for
from hakejax.inference.sampling.chains import Chains
from hakejax.inference.sampling.convergence import Convergence, judge
from hakejax.inference.sampling.density import sampled_parameters
from hakejax.inference.sampling.outcomes import Outcomes, outcomes_of
from hakejax.inference.sampling.prior_densities import prior_densities
from hakejax.inference.sampling.sample_record import arviz_groups
from hakejax.inputs.limits import MAX_DRAWS, MAX_SEED
from hakejax.inputs.model.read import read_model
from hakejax.inputs.project import Project
from hakejax.models.build import build_model
from hakejax.results.result import Result, new_result
from hakejax.runtime import progress

DRAWS, WARMUP, CHAINS = 2000, 1000, 4
_MOST_CHAINS = 256


@dataclass(frozen=True)
class Sample:
    chains: Chains
    outcomes: Outcomes
    convergence: Convergence
    draws: Draws  # shuffled, so that any first few stand for them all


def sample_fit(fit: Fit, draws: int, warmup: int, chains: int, seed: int) -> Sample:
    inputs, generator = fit.optimum.inputs, np.random.default_rng([seed, 4])
    run = method_for(fit.optimum.model).chains(fit, draws=draws, warmup=warmup, chains=chains, seed=seed)
    with progress.task("Checking the chains"):
        outcomes = outcomes_of(inputs, run.model, run.vectors.reshape(chains * draws, -1), generator)
        verdict = judge(run, outcomes)
    shuffled = generator.permutation(outcomes.vectors)
    return Sample(
        run, outcomes, verdict, checked(fit, Draws("posterior", shuffled, 0, verdict.problems, verdict.cautions))
    )


def posterior_draws(fit: Fit, count: int, seed: int) -> Draws:
    """A random choice from chains of at least the usual length, since shorter ones could not be checked."""
    found = sample_fit(fit, max(DRAWS, math.ceil(count / CHAINS)), WARMUP, CHAINS, seed).draws
    return replace(found, vectors=found.vectors[:count])


def sample(
    project: Project | str | Path,
    *,
    variant: str | None = None,
    fix: Mapping[str, float] | None = None,
    draws: int = DRAWS,
    warmup: int = WARMUP,
    chains: int = CHAINS,
    seed: int = 0,
) -> Result:
    """Sample a project's posterior with the No-U-Turn sampler, and check that the chains converged.

    Args:
        project: A `Project`, a project's folder, or the name of a bundled example.
        variant: One of the model file's variants, in place of the model as written.
        fix: Parameters to hold, by name, at the values given.
        draws: How many draws each chain keeps.
        warmup: How many draws each chain first spends on tuning.
        chains: How many chains to run. They share the cores.
        seed: The same seed gives the same draws, whatever the number of cores.

    Returns:
        A result whose `summary["estimates"]` has each quantity's median and 90% interval, and whose `data` has the
        groups that ArviZ reads. Its `ok` is false if the chains did not converge.

    Example:
        >>> result = hakejax.sample("west_coast_2002")  # doctest: +SKIP
        >>> result.summary["estimates"]["depletion"]["median"]  # doctest: +SKIP
    """
    require_count("draws", draws, 10, MAX_DRAWS)
    require_count("warmup", warmup, 20, MAX_DRAWS)
    require_count("chains", chains, 2, _MOST_CHAINS)
    require_count("seed", seed, 0, MAX_SEED)
    if max(draws, warmup) * chains > MAX_DRAWS:
        raise InputError(
            f"draws, warmup: {chains} chains of {max(draws, warmup):,} come to over {MAX_DRAWS:,}. Ask for fewer."
        )
    inputs = read_model(project, variant).fixing(fix)
    sampled_parameters(
        inputs.parameters, build_model(inputs)
    )  # refuses a prior that cannot be used, before the long work
    fit = fit_model(inputs)
    found = sample_fit(fit, draws, warmup, chains, seed)
    with progress.task("Predicting from the prior and the posterior"):
        groups = fit_groups(fit) | {"draws": draws_group(inputs, found.chains.model, found.draws)}
        groups |= arviz_groups(inputs, found.chains, found.outcomes, seed)
        groups["prior_density"] = prior_densities(found.chains.parameters, found.outcomes.vectors)
    mixing = found.convergence.table
    table = interval_table(groups["draws"]).join(mixing, on="name")
    return new_result(
        "sample",
        inputs,
        summary={
            "converged": not found.draws.problems,
            "draws": chains * draws,
            "chains": chains,
            "divergences": found.convergence.divergences,
            "max_r_hat": mixing["r_hat"].max(),
            "min_ess_bulk": mixing["ess_bulk"].min(),
            "gradients": found.chains.gradients,
            "estimates": table.set_index("name").to_dict("index"),
        },
        groups=groups,
        tables={"estimates": table},
        settings={"fix": fix or {}, "draws": draws, "warmup": warmup, "chains": chains, "seed": seed},
        problems=found.draws.problems,
        cautions=[
            *found.draws.cautions,
            *(f"Of the best fit, where the chains began: {text}" for text in fit.problems),
        ],
    )
