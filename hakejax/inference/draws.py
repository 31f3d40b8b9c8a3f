"""Sets of parameter values that stand for the uncertainty in a fit, and how a result holds them."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from hakejax.errors import InputError
from hakejax.inference.fit import Fit, listed
from hakejax.inference.fit_record import coordinates
from hakejax.inputs.model.read import ModelInputs
from hakejax.inputs.tables.records import Floats
from hakejax.kernels.history import COLLAPSED
from hakejax.models.base import AssessmentModel
from hakejax.models.quantities import completed, evaluate_at, named_quantities, series_of

_BANDS = (0.05, 0.25, 0.5, 0.75, 0.95)
_ROUNDS = 50


@dataclass(frozen=True)
class Draws:
    """A model's vector for each draw, with q and the observation variances written in."""

    source: str
    vectors: Floats
    rejected: int = 0
    problems: list[str] = field(default_factory=list)
    cautions: list[str] = field(default_factory=list)


def best_fit_only(fit: Fit) -> Draws:
    vectors = fit.optimum.vector[None]
    return Draws("none", completed(fit.optimum.inputs, vectors, evaluate_at(fit.optimum.model, vectors)))


def hessian_draws(fit: Fit, count: int, seed: int) -> Draws:
    """Normal in the working values, cut off at the bounds and at histories that could not have supplied the catches.

    Parameters on a bound, and directions that the data do not determine, stay at their estimates.
    """
    optimum, space, spread = fit.optimum, fit.optimum.space, fit.curvature.spread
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
        possible = np.flatnonzero(inside & (evaluation.comparison.penalties["collapse"] <= COLLAPSED))
        wanted = possible[: count - len(kept)]
        kept += list(completed(optimum.inputs, vectors, evaluation)[wanted])
        tried += len(vectors) if len(kept) < count else int(wanted[-1]) + 1
    caution = (
        f"{tried - count} of {tried} draws from the Hessian broke a bound or could not supply the past catches, and "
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


def draws_group(inputs: ModelInputs, model: AssessmentModel, draws: Draws) -> xr.Dataset:
    """Each draw's parameters and quantities, and bands for the series. docs/results.md describes it."""
    evaluation = evaluate_at(model, draws.vectors)
    named = named_quantities(inputs, draws.vectors, evaluation)
    varying = [parameter for parameter in inputs.parameters.table.values() if parameter.role != "fixed"]
    variables: dict[str, Any] = {
        "value": (("draw", "parameter"), draws.vectors[:, [parameter.positions[0] for parameter in varying]]),
        "estimate": (("draw", "quantity"), np.stack(list(named.values()), axis=1)),
    }
    for name, (axes, values) in series_of(evaluation).items():
        variables[name] = (("quantile", *axes), np.quantile(values, _BANDS, axis=0))
    labels = {"parameter": [parameter.name for parameter in varying], "quantity": list(named), "quantile": list(_BANDS)}
    return xr.Dataset(variables, coordinates(inputs) | labels, {"source": draws.source, "rejected": draws.rejected})


def draws_in(inputs: ModelInputs, group: xr.Dataset) -> Draws:
    names = [str(name) for name in group["parameter"].to_numpy()]
    vectors = [inputs.parameters.vector(dict(zip(names, row, strict=True))) for row in group["value"].to_numpy()]
    return Draws(group.attrs["source"], np.array(vectors), int(group.attrs["rejected"]))


def interval_table(group: xr.Dataset) -> pd.DataFrame:
    low, median, high = np.quantile(group["estimate"].to_numpy(), [0.05, 0.5, 0.95], axis=0)
    return pd.DataFrame({"name": group["quantity"].to_numpy(), "median": median, "p05": low, "p95": high})
