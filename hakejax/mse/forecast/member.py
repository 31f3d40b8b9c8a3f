"""One fitted model of a forecast: its draws, and what each draw says of the past and of the reference points."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from hakejax.inference.chosen_draws import new_draws, saved_draws
from hakejax.inference.draws import Draws
from hakejax.inference.fit import Fit, fit_model
from hakejax.inference.saved import saved_fit
from hakejax.inputs.model.read import ModelInputs, read_model
from hakejax.inputs.project import MODEL_FILE
from hakejax.inputs.study.forecast import Request
from hakejax.inputs.tables.records import Floats
from hakejax.models.base import AssessmentModel
from hakejax.models.build import build_model
from hakejax.models.outlook.assumptions import Assumptions
from hakejax.models.outlook.references import reference_levels
from hakejax.models.quantities import evaluate_at
from hakejax.mse.forecast.assumptions import mean_fishing_ages, requested_assumptions
from hakejax.results.result import Result
from hakejax.runtime.backend import compiled

SERIES = ("ssb", "fishing", "recruits", "spawning_potential", "unfished_ssb")
_DRAWS = {"hessian": 2000, "bootstrap": 500, "posterior": 1000}
_ROWS = 128  # draws evaluated at once; each leaves every array of the model behind


@dataclass(frozen=True)
class Member:
    name: str
    weight: float
    fit: Fit
    draws: Draws
    uncertainty: str
    assumed: Assumptions
    past: dict[str, Floats]  # each series by draw, year and stock, up to the last catch
    references: dict[str, Floats]  # by draw and stock

    @property
    def inputs(self) -> ModelInputs:
        return self.fit.optimum.inputs

    @property
    def model(self) -> AssessmentModel:
        return self.fit.optimum.model


def _derived(model: AssessmentModel, vectors: Floats) -> dict[str, Floats]:
    parts = []
    for first in range(0, len(vectors), _ROWS):
        derived = evaluate_at(model, vectors[first : first + _ROWS]).derived
        parts.append({name: values for name, values in derived.items() if values.ndim <= 3})
    return {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}


def _over_years(inputs: ModelInputs, span: list[int], held: Mapping[str, float]) -> AssessmentModel:
    """The same model, with its reference points over these years."""
    project, document = inputs.frame.project, dict(inputs.frame.project._document(MODEL_FILE))
    chosen = inputs.spec.reference_points
    kept = chosen.model_dump(exclude_unset=True, exclude_none=True) if chosen else {}
    table = {key: value for key, value in kept.items() if not key.endswith("years")} | {"years": span}
    if inputs.variant is None:
        document["reference_points"] = table
    else:
        changes = document["variants"][inputs.variant] | {"reference_points": table}
        document["variants"] = document["variants"] | {inputs.variant: changes}
    return build_model(read_model(project._with_model(document), inputs.variant).fixing(held))


def _references(inputs: ModelInputs, derived: dict[str, Any], fishing: Floats, request: Request) -> dict[str, Floats]:
    frame, last = inputs.frame, fishing.shape[1] - 1
    levels = compiled(reference_levels, (2,))(derived, np.array(last), mean_fishing_ages(inputs) is not None)
    recent = frame.within(request.spec.fishing_years or [frame.last_catch_year] * 2)[: last + 1]
    return {name: np.asarray(level) for name, level in levels.items()} | {"recent": fishing[:, recent].mean(axis=1)}


def member_of(
    inputs: ModelInputs, saved: Result | None, fix: Mapping[str, float], request: Request, name: str, weight: float
) -> Member:
    spec, held = request.spec, saved.about["settings"].get("fix", {}) if saved else fix
    fit = saved_fit(inputs, saved) if saved else fit_model(inputs.fixing(fix))
    inputs, model, kind = fit.optimum.inputs, fit.optimum.model, spec.uncertainty or "hessian"
    count = spec.draws or min(_DRAWS.get(kind, 1), spec.replicates)
    draws = saved_draws(fit, saved, spec.uncertainty) or new_draws(fit, kind, count, spec.seed)
    draws = replace(draws, vectors=draws.vectors[: min(spec.draws or spec.replicates, spec.replicates)])
    derived = _derived(
        _over_years(inputs, spec.reference_years, held) if spec.reference_years else model, draws.vectors
    )
    if mean_fishing_ages(inputs):
        derived["fishing_by_year"] = derived["fbar_by_year"]
    years = inputs.frame.last_catch_year + 1 - inputs.frame.years[0]
    past = {one: derived[f"{one}_by_year"][:, :years] for one in SERIES if f"{one}_by_year" in derived}
    uncertainty = kind if draws.source == "none" else draws.source
    assumed = requested_assumptions(inputs, model, request, held)
    return Member(
        name, weight, fit, draws, uncertainty, assumed, past, _references(inputs, derived, past["fishing"], request)
    )
