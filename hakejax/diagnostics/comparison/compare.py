"""Compare saved results, or a project's variants."""

from collections.abc import Mapping, Sequence
from importlib.metadata import version
from pathlib import Path
from typing import Any

import pandas as pd

from hakejax.diagnostics.comparison.candidates import candidates
from hakejax.diagnostics.comparison.comparable import terms_of
from hakejax.diagnostics.comparison.record import basis, comparison_groups, comparison_tables
from hakejax.diagnostics.comparison.scores import aic, loo
from hakejax.inputs.project import Project
from hakejax.results.result import Result, plain

Candidate = Result | Project | str | Path


def _shared(results: Mapping[str, Result], key: str) -> str:
    """An entry of `about`, if all the results agree on it."""
    values = {result.about.get(key) or "" for result in results.values()}
    return values.pop() if len(values) == 1 else ""


def _unlike(results: Mapping[str, Result]) -> list[str]:
    """What makes figures that stand side by side mean different things."""
    fits = {name: result.data["fit"] for name, result in results.items()}
    aged = {name: fit for name, fit in fits.items() if "age" in fit.coords}
    kinds = {"pope": "a share caught", "baranov": "an instantaneous rate"}
    traits = {
        "Masses are in different units, and are not converted": {
            name: result.about["mass_unit"] for name, result in results.items()
        },
        "Numbers are in different units, and are not converted": {
            name: results[name].about["number_unit"] for name in aged
        },
        "Each model's status is that of its own last catch year": {
            name: fit.attrs["last_catch_year"] for name, fit in fits.items()
        },
        "Biomass has different meanings": {name: "spawners" if name in aged else "all fish" for name in fits},
        "Fishing pressure has different meanings": {
            name: kinds[fit.attrs["catch_equation"]] if name in aged else "catch over biomass"
            for name, fit in fits.items()
        },
        "Recruits are of different ages": {name: str(fit["age"].values[0]) for name, fit in aged.items()},
        "Mean F is over different ages": {
            name: "-".join(map(str, fit.attrs["fbar_ages"])) for name, fit in aged.items() if "fbar" in fit
        },
    }
    cautions = []
    for text, values in traits.items():
        first_with = {value: name for name, value in reversed(values.items()) if value}
        if len(first_with) > 1:
            cases = (f"{value} in '{name}'" for name, value in values.items() if first_with.get(value) == name)
            cautions.append(f"{text}: {', '.join(cases)}.")
    return cautions


def _own_warnings(results: Mapping[str, Result]) -> list[str]:
    """Each once, after the names of the models that gave it."""
    whose: dict[str, list[str]] = {}
    for name, result in results.items():
        for warning in result.warnings:
            whose.setdefault(warning, []).append(f"'{name}'")
    return [
        f"{'Every model' if len(names) == len(results) > 1 else ', '.join(names)}: {text}"
        for text, names in whose.items()
    ]


def compare(
    *models: Candidate | Sequence[Candidate] | Mapping[str, Candidate],
    variants: Sequence[str] | None = None,
    names: Sequence[str] | None = None,
) -> Result:
    """Set fits side by side: their estimates, histories and likelihoods, with AIC and LOO where those have a meaning.

    Args:
        models: Results of `fit`, `bootstrap`, `sample` or `diagnose`, the folders that they were saved in, or projects
            to fit. They may also come as one list, or as one dictionary by name. A project alone stands for its model
            as written and all its variants.
        variants: Which of a project's variants to fit, beside the model as written.
        names: What to call each model, in order. By default, its variant's name or its folder's.

    Returns:
        A result whose `summary["models"]` has each model's `name`, `nll`, `parameters` and `aic`, in the order given.
        An `aic` is None if it could not be compared with the others, and `warnings` then says why.

    Example:
        >>> free, held = hakejax.fit("west_coast_2002"), hakejax.fit("west_coast_2002", fix={"r": 0.3})
        >>> models = hakejax.compare(free, held).tables["models"]
        >>> list(models["name"]), bool(models["aic"][0] < models["aic"][1])
        (['reference', 'r=0.3'], True)
    """
    variants, names = ([given] if isinstance(given, str) else given for given in (variants, names))
    results = candidates(models, variants, names)
    terms = {name: terms_of(result) for name, result in results.items()}
    by_aic, by_loo, groups = aic(results, terms), loo(results, terms), comparison_groups(results)
    described = pd.DataFrame(
        {
            "converged": [result.ok for result in results.values()],
            "last_catch_year": [int(result.data["fit"].attrs["last_catch_year"]) for result in results.values()],
            "intervals": [basis(result) for result in results.values()],
        },
        list(results),
    )
    table = pd.concat([by_aic.table, by_loo.table, described], axis=1).rename_axis("name").reset_index()
    problems = [f"'{name}' did not converge. Do not use its figures." for name, one in results.items() if not one.ok]
    warnings = [*problems, *by_aic.cautions, *by_loo.cautions, *_unlike(results), *_own_warnings(results)]
    titles = list(dict.fromkeys(result.about["title"] for result in results.values()))
    about: dict[str, Any] = {key: _shared(results, key) for key in ("mass_unit", "number_unit")} | {
        "title": " and ".join(titles) if len(titles) < 3 else f"{titles[0]} and others",
        "description": "",
        "variant": None,
        "notes": [],
        "settings": {"models": list(results)},
        "versions": {"hakejax": version("hakejax")},
    }
    return Result(
        kind="compare",
        ok=not problems,
        summary=plain({"models": table.to_dict("records"), "warnings": warnings}),
        warnings=warnings,
        data=groups,
        tables={"models": table} | comparison_tables(groups),
        about=about,
        inputs={f"{name}/{file}": content for name, one in results.items() for file, content in one.inputs.items()},
    )
