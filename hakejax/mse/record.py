"""The trials of an MSE as labelled data and tables. docs/results.md describes them."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from hakejax.inputs.study.read import POOL, Study
from hakejax.inputs.study.study_file import Statistic
from hakejax.mse import pooling
from hakejax.mse.simulation import Simulation
from hakejax.mse.trial import Outcome

BANDS = (0.025, 0.05, 0.25, 0.5, 0.75, 0.95, 0.975)
_AXES: dict[str, tuple[str, ...]]
_AXES = {"tac": (), "catch": ("stock",), "ssb": ("stock",), "depletion": ("stock",), "index": ("series",)}
_AXES |= {"ssb_over_ssb_msy": ("stock",), "effort": (), "cpue": ()}

Outcomes = Mapping[tuple[str, str], Outcome]  # by scenario and procedure; NumPy arrays, a row a replicate


def statistic_values(outcome: Outcome) -> np.ndarray:
    """By replicate and statistic; NaN throughout for a replicate that broke down."""
    return (
        np.asarray(outcome.statistics)
        if np.all(outcome.finite)
        else np.where(outcome.finite[:, None], outcome.statistics, np.nan)
    )


def without_idle_aav(study: Study, outcome: Outcome) -> Outcome:
    """A fishery that never opens has no variation in its catch to speak of."""
    is_aav = [
        statistic.summary == "aav" and statistic.of in ("catch", "removals", "tac") and statistic.years is None
        for statistic, _ in study.statistics.values()
    ]
    closed = outcome.statistics[:, list(study.statistics).index("mean_catch")] == 0
    return replace(outcome, statistics=np.where(np.outer(closed, is_aav), np.nan, outcome.statistics))  # type: ignore[arg-type]


def undefined_counts(outcome: Outcome) -> np.ndarray:
    """By statistic: the sound replicates in which it is not a number."""
    return (~np.isfinite(outcome.statistics) & np.asarray(outcome.finite)[:, None]).sum(axis=0)


def blends(study: Study, scenarios: Sequence[str]) -> dict[str, dict[str, float]]:
    """The weights behind each row of the results: every scenario alone, then the reference set if all of it was run."""
    rows, pooled = {name: {name: 1.0} for name in scenarios}, study.spec.reference_set
    return rows | ({POOL: dict(pooled)} if len(pooled) > 1 and set(pooled) <= set(scenarios) else {})


def _unit(statistic: Statistic, mass: str) -> str:
    if statistic.summary in ("aav", "first_year_above"):
        return "%" if statistic.summary == "aav" else "year"
    is_mass = statistic.of in ("catch", "removals", "tac", "shortfall", "ssb", "cpue") and not statistic.relative_to
    return mass if is_mass and statistic.summary in ("mean", "lowest", "highest", "first", "last", "change") else ""


def statistics_table(
    simulation: Simulation, outcomes: Outcomes, scenarios: Sequence[str], procedures: Sequence[str]
) -> pd.DataFrame:
    study, levels = simulation.study, {"median": 0.5, "p05": 0.05, "p95": 0.95}
    levels |= {f"p{100 * level:02g}": level for level in study.spec.projection.quantiles}
    rows = []
    for scenario, blend in blends(study, scenarios).items():
        drawn = [draws for name in blend if (draws := simulation.conditioned_for(name).draws).source != "none"]
        fewest = min((len(draws.vectors) for draws in drawn), default=None)
        for procedure in procedures:
            values, weights = [statistic_values(outcomes[name, procedure]) for name in blend], list(blend.values())
            for column, statistic in enumerate(study.statistics):
                parts = [part[:, column] for part in values]
                pooled = pooling.pool(parts, weights)
                rows.append(
                    {"scenario": scenario, "procedure": procedure, "statistic": statistic}
                    | dict(zip(levels, pooling.quantiles(*pooled, list(levels.values())), strict=True))
                    | {"mean": pooling.mean(*pooled), "mean_se": pooling.mean_error(parts, weights, fewest)}
                )
    return pd.DataFrame(rows)


def runs_table(study: Study, outcomes: Outcomes) -> pd.DataFrame:
    """A replicate has failed if its numbers broke down, or if its procedure ever had to take its fallback."""
    shortfall = list(study.statistics).index("mean_shortfall")
    return pd.DataFrame(
        {
            "scenario": scenario,
            "procedure": procedure,
            "replicates": len(outcome.finite),
            "failed": int((~outcome.finite | (outcome.fallbacks > 0)).sum()),
            "not_finite": int((~outcome.finite).sum()),
            "fallback_years": int(outcome.fallbacks.sum()),
            "with_shortfall": int((outcome.statistics[:, shortfall] > 0).sum()),
            "with_past_shortfall": int(outcome.starved.sum()),
            "with_two_minima": int((outcome.ambiguous > 0).sum()),
            "two_minima_years": int(outcome.ambiguous.sum()),
        }
        for (scenario, procedure), outcome in outcomes.items()
    )


def _path(simulation: Simulation, scenario: str, outcome: Outcome, name: str, keep: int | None = None) -> Any:
    """What is cheaper to work out for only the replicates that are kept, the loop leaves undone."""
    if name == "index":
        return np.exp(outcome.trajectories["log_index"][:keep])
    if name == "ssb_over_ssb_msy":
        models, depletion = simulation.conditioned_for(scenario).models, outcome.trajectories["depletion"][:keep]
        at_msy = np.asarray(models.ssb_msy) / np.asarray(models.curve.unfished_ssb)
        return depletion / np.where(at_msy > 0, at_msy, np.nan)[np.arange(len(depletion)) % len(at_msy), None]
    return outcome.trajectories[name][:keep]


def _bands(parts: Sequence[Any], weights: Sequence[float]) -> np.ndarray:
    values, shares = pooling.pool(parts, weights)
    if len(parts) == 1 and np.isfinite(values).all():  # the same as below, for all years at once
        return np.quantile(np.sort(values.T).T.astype(float), BANDS, axis=0, method="hazen")
    columns = [pooling.quantiles(column, shares, BANDS) for column in values.reshape(len(values), -1).T]
    return np.array(columns).T.reshape(len(BANDS), *values.shape[1:])


def _history(simulation: Simulation, rows: dict[str, dict[str, float]]) -> xr.Dataset:
    model = simulation.study.model

    def bands(blend: dict[str, float], read: Any) -> np.ndarray:
        return _bands([read(simulation.conditioned_for(name).models) for name in blend], list(blend.values()))

    series = {
        "ssb": lambda models: models.past.ssb,
        "depletion": lambda models: models.past.ssb / (models.past.capacity * models.curve.unfished_ssb[:, None]),
    }
    variables: dict[str, Any] = {
        name: (("scenario", "quantile", "year", "stock"), [bands(blend, read) for blend in rows.values()])
        for name, read in series.items()
    }
    at_msy = [bands(blend, lambda models: models.ssb_msy / models.curve.unfished_ssb) for blend in rows.values()]
    variables |= {
        "depletion_msy": (("scenario", "quantile", "stock"), at_msy),
        "catch": (("year", "stock"), model.catch[:-1].sum(axis=1)),
    }
    labels = {
        "scenario": list(rows),
        "quantile": list(BANDS),
        "year": model.frame.years[:-1],
        "stock": model.frame.stocks,
    }
    return xr.Dataset(variables, labels)


def mse_groups(
    simulation: Simulation, outcomes: Outcomes, scenarios: Sequence[str], procedures: Sequence[str], keep: int
) -> dict[str, xr.Dataset]:
    study, rows, runs = simulation.study, blends(simulation.study, scenarios), ("scenario", "procedure")

    def grid(read: Any) -> np.ndarray:
        return np.array([[read(outcomes[scenario, procedure]) for procedure in procedures] for scenario in scenarios])

    def paths(name: str, among: Iterable[str], procedure: str, keep: int | None = None) -> list[Any]:
        return [_path(simulation, scenario, outcomes[scenario, procedure], name, keep) for scenario in among]

    def bands(name: str, blend: dict[str, float], procedure: str) -> np.ndarray:
        return _bands(paths(name, blend, procedure), list(blend.values()))

    labels = {"scenario": list(scenarios), "procedure": list(procedures)}
    axes = {
        "year": np.arange(simulation.first_replayed, study.last_year + 1),
        "stock": study.model.frame.stocks,
        "series": np.array(study.continuing, str),
    }
    about = {"first_projected_year": study.first_year, "risk_depletion": study.spec.projection.risk_depletion}
    kept = {
        name: (
            (*runs, "replicate", "year", *last),
            np.stack([paths(name, scenarios, one, keep) for one in procedures], 1),
        )
        for name, last in _AXES.items()
    }
    banded = {
        name: (
            (*runs, "quantile", "year", *last),
            [[bands(name, blend, one) for one in procedures] for blend in rows.values()],
        )
        for name, last in _AXES.items()
    }
    statistics = [statistic for statistic, _ in study.statistics.values()]
    described = {
        "value": ((*runs, "replicate", "statistic"), grid(statistic_values)),
        "fallback_years": ((*runs, "replicate"), grid(lambda run: run.fallbacks.astype(np.int16))),
        "finite": ((*runs, "replicate"), grid(lambda run: run.finite.astype(np.int8))),
        "label": ("statistic", [entry.description or name for name, (entry, _) in study.statistics.items()]),
        "unit": ("statistic", [_unit(statistic, study.model.spec.mass_unit) for statistic in statistics]),
        "is_probability": ("statistic", np.array([statistic.is_probability for statistic in statistics], np.int8)),
        "outcome_case": ("statistic", [statistic.case or 0 for statistic in statistics]),
    }
    return {
        "statistics": xr.Dataset(described, labels | {"statistic": list(study.statistics)}),
        "trajectories": xr.Dataset(kept, labels | axes, about),
        "bands": xr.Dataset(banded, labels | axes | {"scenario": list(rows), "quantile": list(BANDS)}, about),
        "history": _history(simulation, rows),
    }
