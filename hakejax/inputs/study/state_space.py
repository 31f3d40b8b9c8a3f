"""What a study may ask of a state-space model, and what it must refuse."""

from typing import Any

import numpy as np
import pandas as pd

from hakejax.errors import InputError
from hakejax.inputs.model.read import ModelInputs
from hakejax.inputs.model.state_space.file import Survey
from hakejax.inputs.project import STUDY_FILE
from hakejax.inputs.study.study_file import StudyFile

_NOT_SIMULATED = ("fishable_biomass", "catch", "fbar")
_OF_BIOMASS = ("spawning_biomass", "biomass", "fishable_biomass")


def check_years(model: ModelInputs) -> None:
    frame = model.frame
    if model.state_space and frame.years[-1] > frame.last_catch_year + 1:
        raise InputError(
            f"{frame.file}: its tables reach {frame.years[-1]}, but the catches end in {frame.last_catch_year}, and a "
            "TAC is set for the year after that. Add the catches, or leave the later data out with `years`."
        )


def check_operating_model(model: ModelInputs, spec: StudyFile, continuing: list[str]) -> None:
    for key in ("uncertain_ages", "random_recruitment_from"):
        if getattr(spec.projection, key) is not None:
            raise InputError(
                f"{STUDY_FILE}, projection.{key}: a state-space model draws its recent states from the fit, with "
                "their own uncertainty. Remove this."
            )
    if model.state_space is None:
        asked = [f"projection.{key}" for key in ("sigma_r", "sigma_r_from_residuals") if getattr(spec.projection, key)]
        asked += [f"scenarios.{name}.sigma_r_change" for name, one in spec.scenarios.items() if "sigma_r_change" in one]
        for key in asked:
            raise InputError(f"{STUDY_FILE}, {key}: a production model has no recruitment. Vary `process_sd` instead.")
    for name in continuing:
        index: Any = model.spec.indices[name]
        if isinstance(index, Survey) and (index.units in _NOT_SIMULATED or index.power is not None):
            what = f"an index of {index.units}" if index.power is None else "an index with a `power`"
            raise InputError(
                f"{STUDY_FILE}, observations.{name}: the closed loop cannot simulate {what}. "
                "Leave it out of [observations]; the fit still uses it."
            )


def as_totals(model: ModelInputs) -> tuple[dict[str, pd.DataFrame], dict[str, Any]]:
    """For a production model of the same stock: its tables of catch and indices, and the indices that are biomasses."""
    assert model.state_space is not None
    years, fished = model.frame.years, model.frame.years <= model.frame.last_catch_year
    catch = pd.DataFrame({"year": years, "total": model.catch.sum(axis=(1, 2))})[fished]
    series, year = np.nonzero(np.isfinite(model.observed_indices) & (fished[None] | (model.timing == 0)[:, None]))
    values = model.observed_indices[series, year]
    indices = pd.DataFrame({"series": np.array(model.series)[series], "year": years[year], "value": values})
    kinds = model.state_space.design.sources[len(model.fleets) :]
    biomasses = {
        name: {"timing": float(timing)}
        for name, kind, timing in zip(model.series, kinds, model.timing, strict=True)
        if kind.units in _OF_BIOMASS or len(kind.ages) > 1
    }
    return {"catch": catch.rename(columns={"total": "catch"}), "indices": indices}, biomasses
