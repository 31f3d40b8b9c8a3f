"""A maximum likelihood fit, with standard errors and with what is wrong with it in plain words."""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from typing import Any

import numpy as np

from hakejax.inference.optimise.curvature import Curvature, curvature_at
from hakejax.inference.optimise.optimum import Optimum, find_optimum
from hakejax.inputs.model.read import ModelInputs
from hakejax.inputs.tables.records import Floats
from hakejax.kernels.harvest import LARGEST_F, SOUND_EXPLOITATION
from hakejax.kernels.history import COLLAPSED
from hakejax.models.build import build_model
from hakejax.models.quantities import completed, evaluate_at, named_quantities, row_of, series_of
from hakejax.runtime import progress
from hakejax.runtime.threads import without_blas_threads

_STEP = 1e-7
_FISHING_LIMITS = {"f_msy": "MSY", "f_0_1": "F0.1", "f_spr": "F at the target spawning potential"}


@dataclass(frozen=True)
class Fit:
    optimum: Optimum
    curvature: Curvature
    estimates: dict[str, tuple[float, float]]  # the value and its standard error, NaN where that is not defined
    series: dict[str, tuple[tuple[str, ...], Floats, Floats]]  # axes, values and standard errors
    evaluation: Any  # at the optimum
    problems: list[str]  # why it cannot be called converged
    cautions: list[str]

    @property
    def converged(self) -> bool:
        return not self.problems


def fit_model(inputs: ModelInputs, like: Optimum | None = None) -> Fit:
    with progress.task(f"Fitting {inputs.variant or 'the model'}"), without_blas_threads():
        model = build_model(inputs, like.model if like else None)
        with ThreadPoolExecutor(1) as beside:  # the reported quantities compile on another core during the search
            beside.submit(evaluate_at, model, inputs.parameters.vector()[None])
            optimum = find_optimum(inputs, like=like, model=model)
        return with_standard_errors(optimum)


def with_standard_errors(optimum: Optimum) -> Fit:
    curvature, size = curvature_at(optimum), len(optimum.working)
    inside = np.flatnonzero((np.arange(size) < len(optimum.free)) & ~curvature.on_bound)
    steps = _STEP * np.eye(size)[inside]
    vectors = optimum.space.vector_at(optimum.working + np.concatenate([np.zeros((1, size)), steps, -steps]))
    evaluation = evaluate_at(optimum.model, vectors)

    def standard_error(values: Floats) -> Floats:
        above, below = np.split(values[1:], 2)
        slopes = np.zeros((*values.shape[1:], size))
        slopes[..., inside] = np.moveaxis(above - below, 0, -1) / (2 * _STEP)
        return curvature.standard_deviations(slopes)

    named = named_quantities(optimum.inputs, completed(optimum.inputs, vectors, evaluation), evaluation)
    errors = dict(zip(named, standard_error(np.stack(list(named.values()), axis=1)), strict=True))
    at_limit = _fishing_at_limit(optimum.inputs, {name: values[0] for name, values in named.items()})
    for name in (*at_limit, *(optimum.free[number].name for number in np.flatnonzero(curvature.on_bound))):
        errors[name] = np.nan
    at_optimum = row_of(evaluation, 0)
    return Fit(
        optimum,
        curvature,
        {name: (float(values[0]), float(errors[name])) for name, values in named.items()},
        {name: (axes, values[0], standard_error(values)) for name, (axes, values) in series_of(evaluation).items()},
        at_optimum,
        _problems(optimum, curvature, at_optimum),
        [*_strain_cautions(optimum, at_optimum), *_parameter_cautions(optimum, curvature), *at_limit.values()],
    )


def _problems(optimum: Optimum, curvature: Curvature, evaluation: Any) -> list[str]:
    problems = []
    if not optimum.minimum.converged:
        problems.append(
            f"The search stopped before it reached a minimum (largest gradient {optimum.minimum.steepest:.2g}). "
            "Do not use these estimates. Fix or bound a weakly determined parameter, and fit again."
        )
    elif not curvature.is_minimum:
        problems.append("The search stopped where the likelihood can still improve. Try other starts.")
    if evaluation.comparison.penalties["collapse"] > COLLAPSED:
        problems.append(
            f"The fitted stock cannot supply the recorded catches: in some year they need {_most_fishing(optimum)}. "
            "Check the catches and their units, and any fixed K or q."
        )
    return problems


def _most_fishing(optimum: Optimum) -> str:
    if optimum.inputs.spec.catch_equation == "baranov":
        return f"an F of {LARGEST_F:g} or more"
    return "nearly all of the fish that the fleets select"


def _strain_cautions(optimum: Optimum, evaluation: Any) -> list[str]:
    if not 0 < evaluation.comparison.penalties["collapse"] <= COLLAPSED:
        return []
    return [
        f"In some year the catch takes {_most_fishing(optimum)}. That limit, and not only the data, holds the "
        "biomass up, and the model takes slightly less than that year's catch."
    ]


def listed(optimum: Optimum, numbers: np.ndarray) -> str:
    """The names of the first few of these free parameters."""
    names = [optimum.free[number].name for number in numbers]
    return ", ".join(names[:8]) + (f" and {len(names) - 8} more" if len(names) > 8 else "")


def _parameter_cautions(optimum: Optimum, curvature: Curvature) -> list[str]:
    cautions = []
    if optimum.minimum.on_corner and optimum.minimum.converged:
        cautions.append(
            "The best fit lies on a corner of the likelihood, as where two ages tie for a selectivity curve's peak. "
            "The CVs take the corner as known, and may be too small. Bound the curve so that one age is its peak."
        )
    for number in np.flatnonzero(curvature.on_bound):
        parameter, upper = optimum.free[number], optimum.working[number] > optimum.space.centre[number]
        cautions.append(
            f"{parameter.name} is on its {'upper' if upper else 'lower'} bound, "
            f"{parameter.upper if upper else parameter.lower:g}. It has no CV, and other CVs take it as known."
        )
    if len(undetermined := np.flatnonzero(curvature.undetermined)):
        cautions.append(
            f"The data do not determine {listed(optimum, undetermined)}: other values fit as well. "
            "Whatever depends on them has no CV; the CVs that are given hold."
        )
    return cautions


def _fishing_at_limit(inputs: ModelInputs, values: dict[str, float]) -> dict[str, str]:
    """Reference points that lie at the end of the range of F, each with its caution."""
    baranov, cautions = inputs.spec.catch_equation == "baranov", {}
    most, limit = (LARGEST_F, f"F = {LARGEST_F:g}") if baranov else (1.0, "an exploited fraction of 1")
    for name, value in values.items() if inputs.structure else ():
        point = _FISHING_LIMITS.get(name.rpartition(".")[2])
        if point and value > 0.9999 * most:
            reason = "Yield still rises" if point == "MSY" else "Its condition is still not met"
            cautions[name] = f"{name} is on a bound. {reason} at {limit}, so {point} is taken there."
        elif point == "MSY" and not baranov and value > SOUND_EXPLOITATION:
            cautions[name] = f"{name} is {value:.2f}, more than any fleet could take from an age in one year."
    return cautions
