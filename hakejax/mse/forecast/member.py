"""One fitted model of a forecast: its draws, and what each draw says of the past and of the reference points."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from jaxtyping import Array

from hakejax.inference.chosen_draws import new_draws, saved_draws
from hakejax.inference.draws import Draws
from hakejax.inference.fit import Fit, fit_model
from hakejax.inference.saved import saved_fit
from hakejax.inputs.model.read import ModelInputs, read_model
from hakejax.inputs.project import MODEL_FILE
from hakejax.inputs.study.forecast import Request
from hakejax.inputs.tables.records import Floats
from hakejax.models.age.model import AgeModel
from hakejax.models.base import AssessmentModel
from hakejax.models.build import build_model
from hakejax.models.outlook.age import directed_fishery
from hakejax.models.outlook.assumptions import Assumptions
from hakejax.models.outlook.references import reference_levels
from hakejax.models.quantities import evaluate_at
from hakejax.mse.forecast.assumptions import counts_other_than_mass, mean_fishing_ages, requested_assumptions
from hakejax.results.result import Result
from hakejax.runtime.backend import compiled
from hakejax.runtime.rows import map_rows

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
    catch: Floats  # the mass, by year, fleet and stock
    past: dict[str, Floats]  # each series by draw, year and stock, up to the last catch
    references: dict[str, Floats]  # by draw and stock

    @property
    def inputs(self) -> ModelInputs:
        return self.fit.optimum.inputs

    def shares(self, request: Request) -> Floats:
        """Of a total catch, by fleet."""
        return request.shares(replace(self.inputs, catch=self.catch))

    @property
    def model(self) -> AssessmentModel:
        return self.fit.optimum.model


def _derived(model: AssessmentModel, vectors: Floats) -> dict[str, Floats]:
    parts = []
    for first in range(0, len(vectors), _ROWS):
        derived = evaluate_at(model, vectors[first : first + _ROWS]).derived
        parts.append({name: values for name, values in derived.items() if values.ndim <= 3})
    return {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}


def _impact(model: AssessmentModel, vector: Array) -> dict[str, Array]:
    return model.impact(model.unpack(vector))


def _directed(model: AgeModel, vector: Array) -> tuple[dict[str, Array], ...]:
    """With F as the highest, and as the mean."""
    return tuple(directed_fishery(model, model.unpack(vector), mean) for mean in (False, True))


def _over_years(inputs: ModelInputs, span: list[int], held: Mapping[str, float]) -> AssessmentModel:
    """The same model, with its reference points over these years."""
    project, document = inputs.frame.project, dict(inputs.frame.project._document(MODEL_FILE))
    kept = inputs.spec.reference_points.model_dump(exclude_unset=True, exclude_none=True)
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
    derived |= map_rows(_impact, model, draws.vectors) if len(inputs.frame.ages) else {}
    catch = inputs.catch
    if isinstance(model, AgeModel) and (counts_other_than_mass(inputs) or model.reference.bycatch_fishing is not None):
        directed = map_rows(_directed, model, draws.vectors)[mean_fishing_ages(inputs) is not None]
        derived["fishing_by_year"] = directed["fishing"]
        catch = np.median(directed["landed"], axis=0) if counts_other_than_mass(inputs) else catch
    years = inputs.frame.last_catch_year + 1 - inputs.frame.years[0]
    past = {one: derived[f"{one}_by_year"][:, :years] for one in SERIES if f"{one}_by_year" in derived}
    uncertainty = kind if draws.source == "none" else draws.source
    assumed = requested_assumptions(inputs, model, request, held)
    return Member(
        name,
        weight,
        fit,
        draws,
        uncertainty,
        assumed,
        catch,
        past,
        _references(inputs, derived, past["fishing"], request),
    )
