"""A fit as labelled data."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from hakejax.inference.fit import Fit, fit_model
from hakejax.inputs.model.parameters import blocks
from hakejax.inputs.model.read import ModelInputs, read_model
from hakejax.inputs.project import Project
from hakejax.models.quantities import components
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


def _indices(fit: Fit) -> dict[str, Any]:
    inputs, first, compared = fit.optimum.inputs, fit.optimum.model.indices.first, fit.evaluation.comparison.indices
    observed = inputs.observed_indices
    expected, sd = (
        np.pad(values, ((0, 0), (first, 0)), constant_values=np.nan)
        for values in (np.exp(compared.log_expected), np.sqrt(compared.variance))
    )
    sd = np.where(np.isnan(observed), np.nan, sd)
    arrays = {"observed": observed, "expected": expected, "sd": sd, "residual": np.log(observed / expected) / sd}
    return {f"index_{name}": (("series", "year"), values) for name, values in arrays.items()}


def _ages(fit: Fit) -> xr.Dataset:
    inputs, detail = fit.optimum.inputs, fit.evaluation.detail
    assert inputs.structure is not None
    frame, cells = inputs.frame, ("stock", "sex", "age")
    deviations = blocks(inputs.parameters.layout, fit.optimum.vector)["deviations"]
    selectivity = np.broadcast_to(detail["selectivity"], (len(frame.years), len(inputs.fleets), *frame.cells))
    seen = inputs.structure.index_views.stocks[..., None, None] > 0
    return xr.Dataset(
        {
            "mortality": (cells, detail["mortality"]),
            "selectivity": (("year", "fleet", *cells), selectivity),
            "index_selectivity": (
                ("series", *cells),
                np.where(
                    seen, np.broadcast_to(detail["index_selectivity"], (len(inputs.series), *frame.cells)), np.nan
                ),
            ),
            "deviation": (("year", "stock"), np.where(inputs.structure.biology.deviates > 0, deviations, np.nan)),
            "curve_ssb": (("point", "stock"), detail["curve_ssb"]),
            "curve_recruits": (("point", "stock"), detail["curve_recruits"]),
        },
        {"sex": frame.sexes, "age": frame.ages},
    )


def _compositions(fit: Fit) -> list[xr.Dataset]:
    inputs, datasets = fit.optimum.inputs, []
    groups = inputs.structure.groups if inputs.structure else []
    compared, residuals = fit.evaluation.comparison.compositions, fit.evaluation.residuals
    for number, group in enumerate(groups):
        window, by = fit.optimum.model.compositions[number].window, group.kind.by
        axis = inputs.frame.ages if by == "age" else inputs.frame.length_bins
        arrays = {
            "observed": group.samples.proportions[window],
            "expected": compared[number].expected,
            "residual": residuals[number],
        }
        for source, name in enumerate(group.names):
            years, bins = arrays["observed"][:, source].any(axis=1), group.samples.grouping[source].any(axis=0)
            datasets.append(
                xr.Dataset(
                    {key: (("sample", "bin"), values[years, source][:, bins]) for key, values in arrays.items()},
                    {"sample": inputs.frame.years[window][years], "bin": axis[bins]},
                    {"name": name, "by": by, "likelihood": group.kind.likelihood},
                )
            )
    return datasets


def fit_groups(fit: Fit) -> dict[str, xr.Dataset]:
    """The groups of a result that hold a fit; docs/results.md describes them."""
    optimum, inputs = fit.optimum, fit.optimum.inputs
    values, errors = np.array(list(fit.estimates.values())).T
    likelihood, free = _likelihood(fit), len(optimum.free)
    variables: dict[str, Any] = {
        "estimate": ("quantity", values),
        "estimate_sd": ("quantity", errors),
        "nll": ("component", list(likelihood.values())),
        "catch": (("year", "fleet", "stock"), inputs.catch),
        "is_cpue": ("series", np.array(inputs.is_cpue, np.int8)),
        "parameter_value": ("parameter", list(optimum.values.values())),
        "parameter_spread": (("parameter", "direction"), fit.curvature.spread[:free]),
    }
    for name, (axes, series, sd) in fit.series.items():
        variables |= {name: (axes, series), f"{name}_sd": (axes, sd)}
    labels = {"quantity": list(fit.estimates), "component": list(likelihood), "parameter": list(optimum.values)}
    dataset = xr.Dataset(variables | _indices(fit), coordinates(inputs) | labels)
    dataset = dataset.merge(_ages(fit)) if inputs.structure else dataset
    dataset.attrs = {
        "converged": int(fit.converged),
        "last_catch_year": inputs.frame.until,
        "catch_equation": inputs.spec.catch_equation,
    }
    if inputs.structure:
        dataset.attrs["recruitment_lag"] = optimum.model.rules.recruitment_lag  # type: ignore[attr-defined]
    after = inputs.frame.years > inputs.frame.until  # no catch is known, so nothing that depends on one is
    for name in ("catch", "fishing", "fishing_sd", "exploitable", "exploitable_sd"):
        if name in dataset:
            dataset[name] = dataset[name].where(~xr.DataArray(after, dims="year"))
    return {"fit": dataset} | {f"composition_{number}": part for number, part in enumerate(_compositions(fit))}


def fit_tables(dataset: xr.Dataset) -> dict[str, pd.DataFrame]:
    estimates = dataset[["estimate", "estimate_sd"]].to_dataframe().reset_index()
    estimates.columns = pd.Index(["name", "value", "sd"])
    estimates["cv"] = [
        _coefficient_of_variation(*pair) for pair in zip(estimates["value"], estimates["sd"], strict=True)
    ]
    series = [name for name, values in dataset.data_vars.items() if values.dims == ("year", "stock")]
    indices = dataset[["index_observed", "index_expected", "index_sd", "index_residual"]].to_dataframe().dropna()
    return {
        "estimates": estimates,
        "series": dataset[series].to_dataframe().reset_index(),
        "indices": indices.rename(columns=lambda name: name.removeprefix("index_")).reset_index(),
        "likelihood": dataset["nll"].to_dataframe().reset_index(),
    }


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
    """Fit a project's model by maximum likelihood. `fix` holds the parameters that it names at the values given."""
    fit = fit_model(read_model(project, variant).fixing(fix))
    groups = fit_groups(fit)
    return new_result(
        "fit",
        fit.optimum.inputs,
        summary=fit_summary(fit),
        groups=groups,
        tables=fit_tables(groups["fit"]),
        settings={"fix": fix or {}},
        problems=fit.problems,
        cautions=fit.cautions,
    )
