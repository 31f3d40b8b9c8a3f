"""What the user of this year's advice should know about its data, and about the model that it rests on."""

import numpy as np

from hakejax.inputs.model.read import ModelInputs
from hakejax.inputs.study.read import Study
from hakejax.models.base import Comparison
from hakejax.models.known_catch.cautions import collapse
from hakejax.procedures.base import Advice
from hakejax.procedures.refit import RefitRule

_ON_BOUND = 0.9999  # of the way from the middle of a parameter's range to its end


def _observed_years(study: Study, series: str) -> np.ndarray:
    model = study.model
    return model.frame.years[model.indices.observed[model.series.index(series)] > 0]


def data_cautions(study: Study) -> list[str]:
    cautions = []
    for name in study.spec.observations:
        years, due = _observed_years(study, name), study.first_year - study.lag(name)
        if (years > due).any():
            cautions.append(
                f"'{name}' has data after {due}. They lie inside its lag, so the procedure does not use them."
            )
        elif name in study.continuing and due not in years:
            cautions.append(f"'{name}' has no value for {due}, which is due by now. The advice is made without it.")
    if study.spec.projection.previous_tac is None:
        cautions.append(
            f"The TAC for {study.first_year - 1} is taken to be that year's catch, {study.previous_tac:g}. "
            "If it was not, set `previous_tac` under [projection]."
        )
    return cautions


def size_caution(study: Study, tac: float) -> list[str]:
    largest = study.model.catch.sum(axis=(1, 2)).max()
    caution = (
        f"This TAC is over twice the largest catch on record, {largest:g}. "
        "Check the steps, and that the study's masses are in the unit of the catch."
    )
    return [caution] * bool(tac > 2 * largest)


def refit_faults(
    estimator: ModelInputs, names: list[str], comparison: Comparison, places: np.ndarray
) -> tuple[list[str], list[str]]:
    """Problems and cautions of the refitted model. `places` say where the parameters `names` lie in their ranges."""
    bound = [name for name, place in zip(names, places, strict=True) if abs(place) > _ON_BOUND]
    caution = (
        f"The procedure's model leaves {' and '.join(bound)} on a bound, so this TAC does not rest on the data alone. "
        "Fit that model by itself to see why."
    )
    problems = [f"The procedure's model: {problem}" for problem in collapse(estimator, comparison)]
    return problems, [caution] * bool(bound)


def rival_caution(advice: Advice) -> list[str]:
    if advice._rival is None or not advice._ambiguous:
        return []
    return [
        f"The procedure's model has two minima that fit about equally. The better gives this TAC, {advice.tac:.4g}; "
        f"the other, whose -lnL is {advice._rival.gap:.2f} higher, would give {advice._rival.tac:.4g}. "
        "A small change in the data could move the TAC from one to the other."
    ]


def unread_data(study: Study, rule: RefitRule) -> list[str]:
    """In the closed loop, `years` that end at the latest observation go on. In later files they would not."""
    first, cautions = study.model.frame.years[0] + rule.estimator.model.indices.first, []
    for name in (name for name in study.continuing if name in rule.sources):
        taken = np.any([row for row, source in zip(rule.usable, rule.sources, strict=True) if source == name], axis=0)
        last = first + np.flatnonzero(taken)[-1]
        if last < min(_observed_years(study, name)[-1], study.first_year - study.lag(name)):
            cautions.append(
                f"The procedure's model reads '{name}' only up to {last}, though the series goes on. If it was tested "
                "with each new observation, this is not the tested procedure: extend that index's `years`."
            )
    return cautions


def untested_data(study: Study, rule: RefitRule, first_tested: int) -> list[str]:
    """Data that a refit reads today, of kinds that the closed loop never gave it."""
    stopped = [name for name in dict.fromkeys(rule.sources) if name not in study.continuing]
    kinds = [f"'{name}'" for name in stopped if _observed_years(study, name)[-1] > first_tested]
    sampled = [study.model.frame.years[0] + group.span[1] for group in rule.estimator.model.compositions]
    kinds += ["compositions"] * bool(max(sampled, default=0) > first_tested)
    caution = f"The procedure's model reads new data that its tests did not simulate: {', '.join(kinds)}."
    return [caution] * bool(kinds)
