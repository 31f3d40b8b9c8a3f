"""One more fit of a model that has been fitted already, and what a diagnostic makes of several."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from hakejax.inference.optimise.optimum import Optimum, find_optimum
from hakejax.inputs.model.read import ModelInputs
from hakejax.inputs.tables.records import Floats
from hakejax.models.base import AssessmentModel
from hakejax.models.kinds import traits_of
from hakejax.models.quantities import completed, evaluate_at, named_quantities, row_of, series_of

SAME_FIT = 0.01  # negative log likelihoods this close count as one minimum


@dataclass(frozen=True)
class Diagnostic:
    """One check's share of the result."""

    summary: dict[str, Any] = field(default_factory=dict)
    groups: dict[str, xr.Dataset] = field(default_factory=dict)
    tables: dict[str, pd.DataFrame] = field(default_factory=dict)
    cautions: list[str] = field(default_factory=list)


@dataclass(frozen=True)
class Refit:
    optimum: Optimum
    quantities: dict[str, float]
    series: dict[str, Floats]
    comparison: Any

    @property
    def nll(self) -> float:
        return self.optimum.minimum.value

    @property
    def converged(self) -> bool:
        """At a minimum, and with a history that is possible."""
        return self.optimum.minimum.converged and bool(traits_of(self.optimum.model).is_sound(self.comparison))


def described(optimum: Optimum) -> Refit:
    inputs, vectors = optimum.inputs, optimum.vector[None]
    evaluation = evaluate_at(optimum.model, vectors)
    named = named_quantities(inputs, completed(inputs, vectors, evaluation), evaluation)
    return Refit(
        optimum,
        {name: float(values[0]) for name, values in named.items()},
        {name: values[0] for name, (_, values) in series_of(evaluation).items()},
        row_of(evaluation, 0).comparison,
    )


def refit(
    best: Optimum, inputs: ModelInputs, starts: Sequence[dict[str, float] | None], model: AssessmentModel | None = None
) -> Refit:
    """The best of the fits from these starts, a converged one if there is any. None is the model file's own start."""
    fits = [described(find_optimum(inputs, like=best, start=start, model=model)) for start in starts]
    return min(fits, key=lambda fit: (not fit.converged, np.nan_to_num(fit.nll, nan=np.inf)))


def failures(converged: Sequence[bool] | np.ndarray, runs: str, consequence: str) -> list[str]:
    failed = len(converged) - int(np.sum(converged))
    text = f"{failed} of {len(converged)} {runs} did not converge or could not supply the catches. {consequence}"
    return [text] * (failed > 0)


def leading_names(inputs: ModelInputs, *names: str) -> list[str]:
    """Each name as each stock has it."""
    return [inputs.frame.stock_prefix(stock) + name for stock in inputs.frame.stocks for name in names]
