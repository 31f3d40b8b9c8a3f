"""What a forecast assumes: what the closed loop does, or for a state-space age model what SAM does."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from hakejax.inputs.model.frame import Frame
from hakejax.inputs.model.read import ModelInputs
from hakejax.inputs.model.state_space.ahead import biology_ahead
from hakejax.inputs.study.forecast import Request
from hakejax.inputs.study.forecast_file import Forecast
from hakejax.inputs.study.recent import recent_years
from hakejax.inputs.study.study_file import Projection
from hakejax.models.age.model import AgeModel
from hakejax.models.base import AssessmentModel
from hakejax.models.outlook.assumptions import Assumptions
from hakejax.models.outlook.state_space import RESAMPLED_YEARS
from hakejax.models.state_space.age_model import StateSpaceAgeModel
from hakejax.mse.future import changing_future
from hakejax.mse.operating_model import first_random_years

_AVERAGED_YEARS = 5


def mean_fishing_ages(inputs: ModelInputs) -> list[int] | None:
    """The first and last age of a forecast's F, if that is a mean: in a state-space model, or with `fbar_ages`."""
    if inputs.state_space is None:
        return inputs.spec.fbar_ages
    return inputs.frame.ages[slice(*inputs.state_space.design.fbar)][[0, -1]].tolist()


def counts_other_than_mass(inputs: ModelInputs) -> bool:
    """Whether some catch is given in numbers, or is scaled by a multiplier."""
    in_numbers = inputs.structure is not None and inputs.structure.fleets.mean_weight is not None
    return in_numbers or "catch_multiplier" in dict(inputs.parameters.layout)


def usual_biology_years(inputs: ModelInputs) -> list[int]:
    """A state-space age model takes SAM's mean, and any other the last catch year."""
    if inputs.state_space is None:
        return [inputs.frame.last_catch_year] * 2
    final = inputs.state_space.final_year
    return [max(final + 1 - _AVERAGED_YEARS, int(inputs.frame.years[0])), final]


def usual_assumptions(
    inputs: ModelInputs, model: AssessmentModel, projection: Projection, last_year: int, held: Mapping[str, float]
) -> Assumptions:
    if isinstance(model, StateSpaceAgeModel):
        ahead = biology_ahead(inputs.frame, usual_biology_years(inputs), last_year)
        return Assumptions(biology_ahead=ahead, survival_M="next_year")
    if not isinstance(model, AgeModel):
        return Assumptions()
    frame, first_random = inputs.frame, first_random_years(projection, inputs)
    replayed, ages = np.arange(first_random.min(), frame.last_catch_year + 1), projection.uncertain_ages
    arrays: dict[str, Any] = {
        "recent": recent_years(projection, inputs),
        "sigma_r": None if projection.sigma_r is None else np.full(len(frame.stocks), projection.sigma_r),
        "random": replayed[:, None] >= first_random[None] if len(replayed) else None,
        "uncertain_ages": 1.0 * ((frame.ages >= ages[0]) & (frame.ages <= ages[1])) if ages else None,
    }
    longer = changing_future(inputs, model, last_year, held)
    return Assumptions(
        **arrays,
        longer=longer,
        sigma_r_from_residuals=projection.sigma_r_from_residuals,
        mean_fishing=mean_fishing_ages(inputs) is not None,
    )


def year_weights(frame: Frame, span: Sequence[int] | None) -> Any:
    return None if span is None else frame.within(span) / frame.within(span).sum()


def resampled_years(inputs: ModelInputs, spec: Forecast) -> list[int] | None:
    """None if recruitment follows the model."""
    if spec.recruitment_years or spec.recruitment == "model" or not (spec.recruitment or inputs.state_space):
        return spec.recruitment_years
    last = inputs.frame.last_catch_year if inputs.state_space is None else inputs.state_space.final_year
    return [max(last + 1 - RESAMPLED_YEARS, int(inputs.frame.years[0])), last]


def requested_assumptions(
    inputs: ModelInputs, model: AssessmentModel, request: Request, held: Mapping[str, float]
) -> Assumptions:
    frame, spec = inputs.frame, request.spec
    assumed = replace(
        usual_assumptions(inputs, model, request.projection, request.last_year, held),
        biology_years=year_weights(frame, spec.biology_years),
        selectivity_years=year_weights(frame, spec.selectivity_years),
        recruitment_years=year_weights(frame, resampled_years(inputs, spec)),
        on_the_curve=spec.recruitment == "model",
    )
    if spec.selectivity_years and assumed.recent is not None:
        assumed = replace(assumed, recent=np.flatnonzero(frame.within(spec.selectivity_years)))  # type: ignore[arg-type]
    if spec.biology_years and assumed.biology_ahead is not None:
        assumed = replace(assumed, biology_ahead=biology_ahead(frame, spec.biology_years, request.last_year))
    return replace(assumed, survival_M=spec.survival_M or assumed.survival_M)
