"""The parametric bootstrap (Rademeyer 2003, appendix B2): refit to data drawn from the fitted model."""

from collections.abc import Mapping
from pathlib import Path

import jax
import numpy as np

from hakejax.errors import require_count
from hakejax.inference.draw_checks import checked
from hakejax.inference.draws import Draws, draws_group, interval_table
from hakejax.inference.fit import Fit, fit_model
from hakejax.inference.fit_record import fit_groups
from hakejax.inference.method import method_for
from hakejax.inputs.limits import MAX_DRAWS, MAX_SEED
from hakejax.inputs.model.read import read_model
from hakejax.inputs.project import Project
from hakejax.inputs.tables.records import Floats
from hakejax.models.base import AssessmentModel, Comparison
from hakejax.models.kinds import traits_of
from hakejax.models.quantities import completed, evaluate_at
from hakejax.results.result import Result, new_result
from hakejax.runtime.backend import compiled
from hakejax.runtime.threads import on_all_cores

_MOST_UNCONVERGED, _MOST_REPLACED = 0.1, 0.5


def _resample(model: AssessmentModel, comparison: Comparison, seed: int, number: int) -> AssessmentModel:
    return model.resample(comparison, jax.random.fold_in(jax.random.key(seed), number))


def simulated_model(model: AssessmentModel, comparison: Comparison, seed: int, number: int) -> AssessmentModel:
    """The model with its data redrawn. The draw depends on the seed and its number alone."""
    return compiled(_resample)(model, comparison, seed, number)


def bootstrap_draws(fit: Fit, count: int, seed: int) -> Draws:
    """Refits that fail are replaced by further ones, and counted."""
    optimum, traits = fit.optimum, traits_of(fit.optimum.model)
    refitted, converged = method_for(optimum.model).bootstrapper(fit, seed), list[bool]()

    def refit(number: int) -> Floats | None:
        found = refitted(number)
        vectors = found.vector[None]
        evaluation = evaluate_at(found.model, vectors)
        converged.append(found.minimum.converged)
        sound = found.minimum.converged and traits.is_sound(evaluation.comparison)[0]
        return completed(optimum.inputs, vectors, evaluation)[0] if sound else None

    refits = [refit(0)]  # alone, so that only one thread compiles
    while (missing := count - sum(vector is not None for vector in refits)) and len(refits) < 3 * count + 10:
        refits += on_all_cores(refit, range(len(refits), len(refits) + missing), "Bootstrap refits")
    kept = [vector for vector in refits if vector is not None]
    failed, unconverged = len(refits) - len(kept), converged.count(False)
    message = (
        f"Of {len(refits)} bootstrap refits, {unconverged} did not converge and {failed - unconverged} "
        f"{traits.unsound}. Further refits took their place, giving {len(kept)} draws."
    )
    serious = unconverged > _MOST_UNCONVERGED * len(refits) or failed > _MOST_REPLACED * len(refits)
    vectors = np.array(
        kept or [completed(optimum.inputs, optimum.vector[None], evaluate_at(optimum.model, optimum.vector[None]))[0]]
    )
    cautions = [message] * (failed > 0 and not serious)
    return checked(fit, Draws("bootstrap", vectors, failed, [message] * serious, cautions))


def bootstrap(
    project: Project | str | Path,
    *,
    variant: str | None = None,
    fix: Mapping[str, float] | None = None,
    draws: int = 500,
    seed: int = 0,
) -> Result:
    """Fit a project's model, then refit it to sets of data drawn from that fit.

    Args:
        project: A `Project`, a project's folder, or the name of a bundled example.
        variant: One of the model file's variants, in place of the model as written.
        fix: Parameters to hold, by name, at the values given.
        draws: How many refits to keep. Those that fail are replaced, and counted.
        seed: The same seed gives the same draws.

    Returns:
        A result whose `summary["estimates"]` has each quantity's median and 90% interval.

    Example:
        >>> result = hakejax.bootstrap("west_coast_2002", draws=50)
        >>> msy = result.summary["estimates"]["msy"]
        >>> msy["p05"] < msy["median"] < msy["p95"]
        True
    """
    require_count("draws", draws, 1, MAX_DRAWS)
    require_count("seed", seed, 0, MAX_SEED)
    inputs = read_model(project, variant).fixing(fix)
    fit = fit_model(inputs)
    refits = bootstrap_draws(fit, draws, seed)
    group = draws_group(inputs, fit.optimum.model, refits)
    table = interval_table(group)
    return new_result(
        "bootstrap",
        inputs,
        summary={
            "draws": len(refits.vectors),
            "failed": refits.rejected,
            "estimates": table.set_index("name").to_dict("index"),
        },
        groups=fit_groups(fit) | {"draws": group},
        tables={"estimates": table},
        settings={"fix": fix or {}, "draws": draws, "seed": seed},
        problems=[*fit.problems, *refits.problems],
        cautions=[*refits.cautions, *fit.cautions],
        notes=fit.notes,
    )
