"""A maximum likelihood fit, with standard errors and with what is wrong with it in plain words."""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from typing import Any

import numpy as np

from hakejax.inference.method import method_for
from hakejax.inference.optimise.curvature import Curvature
from hakejax.inference.optimise.optimum import Optimum, find_optimum
from hakejax.inference.reweighting import reweighted, weighting_cautions
from hakejax.inputs.model.read import ModelInputs
from hakejax.inputs.tables.records import Floats
from hakejax.models.build import build_model
from hakejax.models.kinds import traits_of
from hakejax.models.quantities import evaluate_at, named_quantities
from hakejax.runtime import progress
from hakejax.runtime.threads import without_blas_threads

_MOST_BOUNDS = 3  # more than these share one caution
_DIFFERENT = 0.02  # the share by which another minimum must change a quantity, to be worth a caution


@dataclass(frozen=True)
class Fit:
    optimum: Optimum
    curvature: Curvature
    estimates: dict[str, tuple[float, float]]  # the value and its standard error, NaN where that is not defined
    series: dict[str, tuple[tuple[str, ...], Floats, Floats]]  # axes, values and standard errors
    evaluation: Any  # at the optimum
    problems: list[str]  # why it cannot be called converged
    cautions: list[str]  # the gravest first
    notes: list[str]  # minor remarks

    @property
    def converged(self) -> bool:
        return not self.problems


def fit_model(inputs: ModelInputs, like: Optimum | None = None) -> Fit:
    with progress.task(f"Fitting {inputs.variant or 'the model'}"), without_blas_threads():
        model = build_model(inputs, like.model if like else None)
        with ThreadPoolExecutor(1) as beside:  # the reported quantities compile on another core during the search
            beside.submit(evaluate_at, model, inputs.parameters.vector()[None])
            optimum = find_optimum(inputs, like=like, model=model)
        return with_standard_errors(reweighted(optimum))


def with_settled_weights(inputs: ModelInputs) -> ModelInputs:
    """The inputs as a fit leaves them. Only a model that reweights its compositions needs fitting for that."""
    return reweighted(find_optimum(inputs)).inputs if inputs.reweights else inputs


def with_standard_errors(optimum: Optimum) -> Fit:
    inputs, method, traits = optimum.inputs, method_for(optimum.model), traits_of(optimum.model)
    curvature = method.curvature(optimum)
    estimates, series, evaluation = method.standard_errors(optimum, curvature)
    values = {name: value for name, (value, _) in estimates.items()}
    for name, cv in traits.closed_form_cvs(inputs, evaluation.comparison).items():
        estimates[name] = values[name], float(np.hypot(estimates[name][1], cv * values[name]))
    at_limit = traits.at_limit(inputs, values) | traits.unsolved(inputs, evaluation)
    for name in (*at_limit, *(optimum.free[number].name for number in np.flatnonzero(curvature.on_bound))):
        estimates[name] = values[name], np.nan
    return Fit(
        optimum,
        curvature,
        estimates,
        series,
        evaluation,
        [*traits.problems(inputs, evaluation), *_search_problems(optimum, curvature)],
        [
            *traits.cautions(inputs, evaluation, values),
            *_rival_cautions(optimum, values),
            *weighting_cautions(optimum, evaluation),
            *_curvature_cautions(optimum, curvature),
            *(text for name, text in at_limit.items() if not traits.is_minor(inputs, name)),
            *_bound_cautions(optimum, curvature),
        ],
        [text for name, text in at_limit.items() if traits.is_minor(inputs, name)],
    )


def _search_problems(optimum: Optimum, curvature: Curvature) -> list[str]:
    problems = []
    if not optimum.minimum.converged:
        problems.append(
            f"The search stopped before it reached a minimum (largest gradient {optimum.minimum.steepest:.2g}). "
            "Do not use these estimates. Fix or bound a weakly determined parameter, and fit again."
        )
    elif not curvature.is_minimum:
        problems.append("The search stopped where the likelihood can still improve. Try other starts.")
    return problems


def _rival_cautions(optimum: Optimum, values: dict[str, float]) -> list[str]:
    """Of the best other minimum that fits about equally, and that would lead to other conclusions."""
    rivals, space, names = optimum.minimum.rivals, optimum.space, traits_of(optimum.model).decisive
    if not rivals:
        return []
    vectors = np.array([space.vector_at(space.working_at(rival.point)) for rival in rivals])
    named = named_quantities(optimum.inputs, vectors, evaluate_at(optimum.model, vectors))
    for row, rival in enumerate(rivals):
        if any(abs(named[name][row] - values[name]) > _DIFFERENT * abs(values[name]) for name in names):
            changes = " and ".join(f"{name} {named[name][row]:.4g} in place of {values[name]:.4g}" for name in names)
            gap = max(rival.value - optimum.minimum.value, 0.0)
            return [
                f"The model has two minima that fit about equally. The other, whose -lnL is {gap:.2f} higher, gives "
                f"{changes}. The CVs describe only the better one, and a small change in the data could swap them."
            ]
    return []


def listed(optimum: Optimum, numbers: np.ndarray) -> str:
    """The names of the first few of these free parameters."""
    names = [optimum.free[number].name for number in numbers]
    return ", ".join(names[:8]) + (f" and {len(names) - 8} more" if len(names) > 8 else "")


def _curvature_cautions(optimum: Optimum, curvature: Curvature) -> list[str]:
    cautions = []
    if optimum.minimum.on_corner and optimum.minimum.converged:
        cautions.append(
            "The best fit lies on a corner of the likelihood. The CVs take the corner as known, and may be too small. "
            f"{traits_of(optimum.model).corner_advice}".strip()
        )
    if len(undetermined := np.flatnonzero(curvature.undetermined)):
        cautions.append(
            f"The data do not determine {listed(optimum, undetermined)}: other values fit as well. "
            "Whatever depends on them has no CV; the CVs that are given hold."
        )
    return cautions


def _bound_cautions(optimum: Optimum, curvature: Curvature) -> list[str]:
    """Those of the model's leading parameters come first, and each has its own."""
    leading, others = list[str](), list[str]()
    for number in np.flatnonzero(curvature.on_bound):
        parameter, upper = optimum.free[number], optimum.working[number] > optimum.space.centre[number]
        side, bound = ("upper", parameter.upper) if upper else ("lower", parameter.lower)
        is_leading = parameter.name.rpartition(".")[2] in traits_of(optimum.model).leading
        (leading if is_leading else others).append(f"{parameter.name} is on its {side} bound, {bound:g}")
    if len(others) <= _MOST_BOUNDS:
        return [f"{text}. It has no CV, and other CVs take it as known." for text in leading + others]
    together = f"{len(others)} parameters have no CV, and other CVs take them as known: {'; '.join(others)}."
    return [*(f"{text}. It has no CV, and other CVs take it as known." for text in leading), together]
