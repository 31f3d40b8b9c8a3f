"""Look at the sense of a study file's numbers: per cent for a fraction, a catch in another unit, a slip in a year."""

from collections.abc import Iterator, Mapping
from typing import Any

from hakejax.inputs.model.read import ModelInputs
from hakejax.inputs.project import STUDY_FILE
from hakejax.inputs.schema import Section
from hakejax.inputs.sense import MULTIPLE, Range, doubt_span, doubt_year, sections
from hakejax.inputs.study import procedure_file as rules
from hakejax.inputs.study import study_file as study
from hakejax.inputs.study.amounts import Amount, Catch, Fishing
from hakejax.inputs.study.approximations import approximations
from hakejax.inputs.study.procedures import ProcedureInputs

_SPREAD = Range(2, 10, "It is a CV or a standard deviation of logs, such as 0.3, and not a percentage.")
_RANGES: dict[type[Section], dict[str, Range]] = {
    rules.Limits: {"max_increase": Range(1)},
    rules.Piecewise: {"increase": Range(1), "thresholds": MULTIPLE},
    rules.Trend: {"target_trend": Range(0.3), "target_level": MULTIPLE},
    rules.LimitRule: {"thresholds": MULTIPLE},
    rules.Penalty: {"threshold": MULTIPLE},
    rules.Proportional: {"threshold": MULTIPLE},
    rules.AgeRefit: {"msy_multiple": MULTIPLE},
    study.Projection: {"sigma_r": _SPREAD},
    study.Monitoring: {"cv": _SPREAD, "extra_sd": _SPREAD},
    study.Vessel: {"sd": _SPREAD, "ratio": MULTIPLE, "assumed_ratio": MULTIPLE},
    study.Creep: {"rate": Range(0.25)},
    study.Change: {"factor": MULTIPLE},
}
_CATCHES = ("catch", "previous_tac", "target_catch", "floor", "fixed", "minimum", "total", "cap")
_FISHING = Range(3, advice="F is a yearly rate, such as 0.3, and not a percentage.")
_OTHER_UNIT = 100


def check_sense(spec: study.StudyFile, procedures: Mapping[str, ProcedureInputs], model: ModelInputs) -> None:
    """The warnings join the model's, so that each command that reads the study repeats them."""
    found = [(key, section, None) for key, section in sections(spec) if not key.startswith("forecast")]
    for name, procedure in procedures.items():
        parts = sections([procedure.limits, *procedure.rules.values()], f"procedures.{name}")
        found += [(key, section, spec.procedures[name]) for key, section in parts]  # type: ignore[misc]
    for key, section, own in found:
        for field in (field for field in type(section).model_fields if field in section.model_fields_set):
            # What a procedure takes from another is reported there.
            if (
                own is None
                or "like" not in own
                or field in own
                or "stocks" in own
                or own.keys() & set(key.split(".")[2:])
            ):
                place = f"{STUDY_FILE}, {key}.{'from' if field == 'first' else field}"
                model.frame.warnings += list(_doubts(section, field, place, spec, model))[:1]
    model.frame.warnings += _doubts_of_limits(spec)
    model.frame.warnings += approximations(spec.projection, procedures, model)


def check_scenario(name: str, scenario: study.Scenario, spec: study.StudyFile, model: ModelInputs) -> None:
    for key, section in sections(scenario, f"scenarios.{name}"):
        for field in section.model_fields_set:
            model.frame.warnings += _doubts(section, field, f"{STUDY_FILE}, {key}.{field}", spec, model)


def check_sense_of_projection(spec: study.StudyFile, model: ModelInputs) -> None:
    """For a forecast, which reads no other part of the study."""
    for field in sorted(spec.projection.model_fields_set):
        model.frame.warnings += _doubts(spec.projection, field, f"{STUDY_FILE}, projection.{field}", spec, model)


def doubts_of_amount(amount: Amount, place: str, model: ModelInputs) -> Iterator[str]:
    if amount.of:
        yield from MULTIPLE.doubt(amount.times, place)
    elif isinstance(amount, Fishing):
        yield from _FISHING.doubt(amount.times, place)
    elif isinstance(amount, Catch):
        yield from doubts_of_catch("catch", [amount.times], place, model)
    else:
        past = model.catch.sum(axis=(1, 2))
        if 0 < amount.times < past[past > 0][-5:].min() / 10 or amount.times > _OTHER_UNIT**2 * past.max():
            yield (
                f"{place}: a biomass of {amount.times:g} is far from the past catches, which reach {past.max():g}. "
                'Give it in their unit, or write a share like "0.4 K".'
            )


def _numbers(value: Any) -> list[float]:
    values = value.values() if isinstance(value, dict) else value if isinstance(value, list) else [value]
    return [number for number in values if isinstance(number, int | float)]


def _doubts(section: Section, field: str, place: str, spec: study.StudyFile, model: ModelInputs) -> Iterator[str]:
    value = getattr(section, field)
    first, last = int(model.frame.years[0]), model.frame.last_catch_year + spec.projection.years
    if sizes := _RANGES.get(type(section), {}).get(field):
        for number in _numbers(value):
            yield from sizes.doubt(number, place)
    if isinstance(value, dict):
        for year in (year for year in value if isinstance(year, int)):
            yield from doubt_year(year, first, last, place, margin=50)
    if field in ("no_decrease_before", "until") and isinstance(value, int):
        yield from doubt_year(value, first, last, place, margin=50)
    if isinstance(section, study.Change) and field == "years" and value:
        yield from doubt_span(value, first, last, place)
    if isinstance(section, study.Statistic) and field == "threshold" and isinstance(section.relative_to, str):
        yield from Range(5).doubt(value, place)
    if isinstance(value, Amount):
        yield from doubts_of_amount(value, place, model)
    if field in _CATCHES:
        yield from doubts_of_catch(field, _numbers(value), place, model)


def doubts_of_catch(field: str, amounts: list[float], place: str, model: ModelInputs) -> Iterator[str]:
    past = model.catch.sum(axis=(1, 2))
    largest, recent = past.max(), past[past > 0][-5:].min()
    for amount in amounts:
        is_huge = amount > _OTHER_UNIT * largest and field != "cap"  # a huge cap, like a tiny floor, only never binds
        is_tiny = 0 < amount < recent / _OTHER_UNIT and field not in ("floor", "minimum")
        if is_huge or is_tiny:
            yield f"{place}: {amount:g} is far from the past catches, which reach {largest:g}. Give it in their unit."


def _doubts_of_limits(spec: study.StudyFile) -> Iterator[str]:
    for limit in spec.tune.limits if spec.tune else ():
        own = spec.statistics.get(limit.statistic)
        is_chance = own.is_probability if own else limit.statistic.rpartition(".")[2] == "risk"
        for bound in _numbers([limit.at_most, limit.at_least]):
            sizes = Range(1) if is_chance else Range(5) if limit.statistic.endswith("_depletion") else None
            yield from sizes.doubt(bound, f"{STUDY_FILE}, tune.limits ({limit.statistic})") if sizes else ()
