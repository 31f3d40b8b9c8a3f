"""A fit as labelled data."""

import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from hakejax.inference.fit import Fit, fit_model
from hakejax.inference.method import method_for
from hakejax.inference.reweighting import weights_in, weights_table
from hakejax.inputs.model.likelihood_terms import likelihood_terms
from hakejax.inputs.model.read import ModelInputs, read_model
from hakejax.inputs.project import Project
from hakejax.models.kinds import traits_of
from hakejax.models.quantities import components
from hakejax.models.yield_curve import YIELD_CURVE
from hakejax.results.by_source import tables_by_source
from hakejax.results.kobe import kobe_track
from hakejax.results.result import Result, new_result


def coordinates(inputs: ModelInputs) -> dict[str, Any]:
    frame = inputs.frame
    return {"year": frame.years, "stock": frame.stocks, "fleet": inputs.fleets, "series": inputs.series}


def _coefficient_of_variation(value: float, error: float) -> float:
    return error / abs(value) if value else np.nan


def _likelihood(fit: Fit) -> dict[str, float]:
    parts = components(fit.optimum.inputs, fit.evaluation.comparison)
    rest = fit.optimum.minimum.value - sum(parts.values())
    if fit.optimum.is_marginal:
        return parts | {"priors_and_laplace": rest}
    return parts | ({"priors": rest} if fit.optimum.space.priors is not None else {})


def fit_groups(fit: Fit) -> dict[str, xr.Dataset]:
    """The groups of a result that hold a fit; docs/results.md describes them."""
    optimum, inputs = fit.optimum, fit.optimum.inputs
    values, errors = np.array(list(fit.estimates.values())).T
    likelihood, free, derived = _likelihood(fit), len(optimum.free), fit.evaluation.derived
    variables: dict[str, Any] = {
        "estimate": ("quantity", values),
        "estimate_sd": ("quantity", errors),
        "nll": ("component", list(likelihood.values())),
        "parameter_value": ("parameter", list(optimum.values.values())),
        "parameter_spread": (("parameter", "direction"), fit.curvature.spread[:free]),
    }
    for name, (axes, series, sd) in fit.series.items():
        variables |= {name: (axes, series), f"{name}_sd": (axes, sd)}
    variables |= {name: (("level", "stock"), derived[name]) for name in YIELD_CURVE if name in derived}
    attributes = {"converged": int(fit.converged), "likelihood_terms": json.dumps(likelihood_terms(inputs)._asdict())}
    labels = {"quantity": list(fit.estimates), "component": list(likelihood), "parameter": list(optimum.values)}
    dataset = xr.Dataset(variables, coordinates(inputs) | labels, attributes)
    groups = traits_of(optimum.model).fit_groups(inputs, dataset, optimum.vector, fit.evaluation)
    return method_for(optimum.model).recorded(fit, groups)


def fit_tables(dataset: xr.Dataset) -> dict[str, pd.DataFrame]:
    dataset = dataset.sel(year=slice(None, dataset.attrs.get("final_year")))
    estimates = dataset[["estimate", "estimate_sd"]].to_dataframe().reset_index()
    estimates.columns = pd.Index(["name", "value", "sd"])
    estimates["cv"] = [
        _coefficient_of_variation(*pair) for pair in zip(estimates["value"], estimates["sd"], strict=True)
    ]
    series = [name for name, values in dataset.data_vars.items() if values.dims == ("year", "stock")]
    tables = {"estimates": estimates, "series": dataset[series].to_dataframe().reset_index()}
    if "index_observed" in dataset:
        indices = dataset[["index_observed", "index_expected", "index_sd", "index_residual"]].to_dataframe().dropna()
        tables["indices"] = indices.rename(columns=lambda name: name.removeprefix("index_")).reset_index()
    tables["likelihood"] = dataset["nll"].to_dataframe().reset_index()
    if "numbers_at_age" in dataset:
        tables["at_age"] = _long(dataset, {"numbers_at_age": "numbers", "fishing_at_age": "fishing"})
    if YIELD_CURVE[0] in dataset:
        curve = _long(dataset, {name: name.removeprefix("equilibrium_") for name in YIELD_CURVE}, ["stock", "level"])
        tables["yield_curve"] = curve.drop(columns="level").drop_duplicates(ignore_index=True)
    return tables | {"kobe": kobe_track(dataset).to_dataframe().reset_index()}


def _long(dataset: xr.Dataset, columns: dict[str, str], order: list[str] | None = None) -> pd.DataFrame:
    """A row for each cell, with a column for each of these variables."""
    order = order or [str(axis) for axis in dataset[next(iter(columns))].dims]
    return dataset[list(columns)].to_dataframe(order).reset_index().rename(columns=columns)


def composition_table(groups: Mapping[str, xr.Dataset]) -> dict[str, pd.DataFrame]:
    """Every sample's observed and expected proportions, if the model has any."""
    parts = [
        _long(group, {name: name for name in ("observed", "expected", "residual", "one_step_residual")})
        .rename(columns={"sample": "year"})
        .assign(source=group.attrs["name"], by=group.attrs["by"])
        for name, group in groups.items()
        if name.startswith("composition_")
    ]
    return {"compositions": pd.concat(parts).set_index(["source", "by"]).reset_index()} if parts else {}


def fit_summary(fit: Fit) -> dict[str, Any]:
    return {
        "converged": fit.converged,
        "nll": fit.optimum.minimum.value,
        "method": "laplace" if fit.optimum.is_marginal else "maximum_likelihood",
        "max_gradient": fit.optimum.minimum.steepest,
        "evaluations": fit.optimum.minimum.evaluations,
        "estimates": {
            name: {"value": value, "cv": _coefficient_of_variation(value, error)}
            for name, (value, error) in fit.estimates.items()
        },
    }


def fit(project: Project | str | Path, *, variant: str | None = None, fix: Mapping[str, float] | None = None) -> Result:
    """Fit a project's model by maximum likelihood, with standard errors.

    Args:
        project: A `Project`, a project's folder, or the name of a bundled example.
        variant: One of the model file's variants, in place of the model as written.
        fix: Parameters to hold, by name, at the values given.

    Returns:
        A result whose `summary["estimates"]` has each quantity's value and CV. Its `ok` is false if the fit did not
        converge, and its `warnings` say what to know before using it.

    Example:
        >>> result = hakejax.fit("west_coast_2002", fix={"r": 0.4})
        >>> result.ok, sorted(result.summary["estimates"]["msy"])
        (True, ['cv', 'value'])
    """
    fit = fit_model(read_model(project, variant).fixing(fix))
    groups = fit_groups(fit)
    weights = weights_in(groups)
    return new_result(
        "fit",
        fit.optimum.inputs,
        summary=fit_summary(fit) | ({"composition_weights": weights} if weights else {}),
        groups=groups,
        tables=fit_tables(groups["fit"])
        | composition_table(groups)
        | tables_by_source(groups)
        | ({"weights": weights_table(weights)} if weights else {}),
        settings={"fix": fix or {}},
        problems=fit.problems,
        cautions=fit.cautions,
        notes=fit.notes,
    )
