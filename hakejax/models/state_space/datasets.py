"""A state-space age model's fit and observations as labelled data; docs/state-space.md describes them."""

from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
import xarray as xr
from jaxtyping import Array

from hakejax.inputs.model.read import ModelInputs
from hakejax.inputs.tables.records import Floats
from hakejax.models.base import AssessmentModel
from hakejax.models.known_catch.datasets import index_variables
from hakejax.models.state_space.age_model import StateSpaceAgeModel
from hakejax.models.state_space.base import StateSpaceModel
from hakejax.models.traits import Observations, Variables
from hakejax.results.by_source import NO_AGE


def row_labels(inputs: ModelInputs) -> tuple[list[str], list[int]]:
    """The source and the age of each row of a model's observations."""
    if inputs.state_space is None:
        return list(inputs.series), [NO_AGE] * len(inputs.series)
    rows = [
        (name, int(inputs.frame.ages[age]) if kind.units.endswith("_at_age") else NO_AGE)
        for name, kind in zip([*inputs.fleets, *inputs.series], inputs.state_space.design.sources, strict=True)
        for age in kind.ages
    ]
    return [name for name, _ in rows], [age for _, age in rows]


def state_labels(inputs: ModelInputs) -> tuple[list[str], list[int]]:
    """The process and the age of each of a year's states. Ages that share an F go by the youngest."""
    if inputs.state_space is None:
        return ["biomass"], [NO_AGE]
    ages = inputs.frame.ages.tolist()
    states = [("numbers", age) for age in ages]
    for fleet, by_age in zip(inputs.fleets, inputs.state_space.design.fishing_states, strict=True):
        states += [(f"{fleet}.F", ages[by_age.index(state)]) for state in range(max(by_age) + 1)]
    return [name for name, _ in states], [age for _, age in states]


def observations_dataset(inputs: ModelInputs, model: StateSpaceModel, comparison: Any) -> xr.Dataset:
    (logs, observed), (sources, ages) = jax.device_get(model.observations), row_labels(inputs)
    arrays = {"observed": np.exp(logs), "expected": np.exp(comparison.log_predicted), "sd": comparison.sd}
    return xr.Dataset(
        {name: (("row", "year"), np.where(observed > 0, values, np.nan)) for name, values in arrays.items()},
        {"year": inputs.frame.years, "source": ("row", sources), "age": ("row", ages)},
    )


def process_dataset(inputs: ModelInputs, residuals: Floats) -> xr.Dataset:
    """From residuals by year and state. The first year's numbers and F have no error."""
    (sources, ages), years = state_labels(inputs), inputs.frame.years
    first, last = (years[1], inputs.state_space.final_year) if inputs.state_space else (years[0], inputs.frame.until)
    return xr.Dataset(
        {"residual": (("row", "year"), np.where((years >= first) & (years <= last), residuals.T, np.nan))},
        {"year": years, "source": ("row", sources), "age": ("row", ages)},
    )


def with_ages(fit: xr.Dataset, inputs: ModelInputs, model: StateSpaceAgeModel, evaluation: Any) -> xr.Dataset:
    assert inputs.state_space is not None
    frame, detail, derived, design = inputs.frame, evaluation.detail, evaluation.derived, model.design
    cells, by_fleet = ("stock", "sex", "age"), detail["fishing"][:, :, None, None]
    has_catch = inputs.catch.any(axis=(1, 2), keepdims=True)
    by_year = {
        "catch": (("year", "fleet", "stock"), np.where(has_catch, inputs.catch, np.nan)),
        "numbers_at_age": (("year", *cells), derived["numbers_at_age"]),
        "fishing_at_age": (("year", *cells), derived["fishing_at_age"]),
        "selectivity": (("year", "fleet", *cells), by_fleet / by_fleet.max(axis=-1, keepdims=True)),
    }
    others = {
        "is_cpue": ("series", np.zeros(len(inputs.series), np.int8)),
        "mortality": (cells, detail["mortality"][None, None]),
        "curve_ssb": (("point", "stock"), detail["curve_ssb"][:, None]),
        "curve_recruits": (("point", "stock"), detail["curve_recruits"][:, None]),
    }
    attributes = {
        "last_catch_year": frame.until,
        "final_year": inputs.state_space.final_year,
        "catch_equation": "baranov",
        "recruitment": design.recruitment,
        "recruitment_lag": design.recruitment_lag,
        "fbar_ages": frame.ages[[design.fbar[0], design.fbar[1] - 1]],
    }
    variables: dict[str, Any] = by_year | others | index_variables(inputs, model, evaluation.comparison)
    variables = {str(name): (values.dims, values.to_numpy()) for name, values in fit.data_vars.items()} | variables
    for name, (axes, values) in variables.items():
        if axes[0] == "year":  # a year that no table lists has only the model's own expectation
            seen = (frame.years <= inputs.state_space.final_year).reshape(-1, *[1] * (len(axes) - 1))
            variables[name] = axes, np.where(seen, values, np.nan)
    return xr.Dataset(variables, {**fit.coords, "sex": frame.sexes, "age": frame.ages}, fit.attrs | attributes)


class CatchesAndIndices(Observations):
    """Each observation at age by itself."""

    def __init__(self, inputs: ModelInputs, model: StateSpaceAgeModel) -> None:
        (sources, ages), years = row_labels(inputs), inputs.frame.years
        self._observed, self._cells = np.asarray(model.data.observed) > 0, {}
        names = np.array(
            [
                [f"{source}.{year}" + f".{age}" * (age != NO_AGE) for year in years]
                for source, age in zip(sources, ages, strict=True)
            ]
        )
        is_catch = np.isin(sources, inputs.fleets)[:, None]
        self.labels = {"observation": []}
        for kind, rows in (("catch", is_catch), ("index", ~is_catch)):
            self._cells[kind] = self._observed & rows
            self.labels[f"{kind}_observation"] = [f"{kind}.{name}" for name in names[self._cells[kind]]]
            self.labels["observation"] += self.labels[f"{kind}_observation"]

    @staticmethod
    def arrays(model: AssessmentModel) -> tuple[Array, ...]:
        assert isinstance(model, StateSpaceAgeModel)
        return (jnp.exp(model.data.log_value),)

    def variables(self, *arrays: Floats | Array) -> Variables:
        return {kind: ((f"{kind}_observation",), arrays[0][..., cells]) for kind, cells in self._cells.items()}

    def expected(self, comparison: Any) -> tuple[Array, ...]:
        return (jnp.exp(comparison.log_predicted),)

    def log_likelihood(self, comparisons: Any) -> Variables:
        """The density of each log, given the states and the younger ages of the same source and year."""
        return {"data": (("observation",), -comparisons.nll_by_observation[:, self._observed])}
