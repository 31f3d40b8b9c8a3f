"""The performance statistics of a study: those that every study has, and its own."""

from typing import Any

from hakejax.errors import InputError
from hakejax.inputs.model.read import ModelInputs
from hakejax.inputs.project import STUDY_FILE
from hakejax.inputs.schema import require_known
from hakejax.inputs.study.study_file import Statistic, StudyFile
from hakejax.inputs.study.user_code import UserCode, read_code


def _standard(spec: StudyFile, model: ModelInputs) -> dict[str, Statistic]:
    now, risk = model.frame.last_catch_year, spec.projection.risk_depletion
    end = now + spec.projection.years
    depletion: dict[str, Any] = {"of": "ssb", "relative_to": "K"}
    for_all: dict[str, tuple[str, dict[str, Any]]] = {
        "mean_catch": ("Mean annual catch", {"of": "catch"}),
        "aav": ("Mean change in catch from year to year (%)", {"of": "catch", "summary": "aav"}),
        "lowest_tac": ("Lowest TAC", {"of": "tac", "summary": "lowest"}),
        "mean_shortfall": ("Mean annual TAC that could not be caught", {"of": "shortfall"}),
    }
    by_stock: dict[str, tuple[str, dict[str, Any]]] = {
        "initial_depletion": (f"Spawning biomass / K in {now}", depletion | {"summary": "last", "years": [now, now]}),
        "final_depletion": (f"Spawning biomass / K in {end}", depletion | {"summary": "last"}),
        "lowest_depletion": ("Lowest spawning biomass / K", depletion | {"summary": "lowest"}),
        "final_ssb_over_ssb_msy": (
            f"Spawning biomass / B(MSY) in {end}",
            {"of": "ssb", "relative_to": "ssb_msy", "summary": "last"},
        ),
        "risk": (
            f"Chance that spawning biomass is ever below {risk:.0%} of K",
            depletion | {"summary": "ever_below", "threshold": risk},
        ),
    }
    chosen = {name: {"description": label, **keys} for name, (label, keys) in (for_all | by_stock).items()}
    for stock in model.frame.stocks if len(model.frame.stocks) > 1 else ():
        for name, (label, keys) in ({"mean_catch": for_all["mean_catch"]} | by_stock).items():
            chosen[f"{stock}.{name}"] = {"description": f"{label}: {stock}", "stock": stock, **keys}
    return {name: Statistic.model_construct(**keys) for name, keys in chosen.items()}


def read_statistics(spec: StudyFile, model: ModelInputs) -> dict[str, tuple[Statistic, UserCode | None]]:
    standard, frame = _standard(spec, model), model.frame
    statistics: dict[str, tuple[Statistic, UserCode | None]] = {name: (keys, None) for name, keys in standard.items()}
    for name, statistic in spec.statistics.items():
        place = f"{STUDY_FILE}, statistics.{name}"
        if name in standard:
            raise InputError(f"{place}: every study has a statistic of this name already. Choose another.")
        if statistic.stock is not None:
            require_known(statistic.stock, frame.stocks, "stock", f"{place}.stock")
        for fleet in statistic.fleets or []:
            require_known(fleet, model.fleets, "fleet", f"{place}.fleets")
        first, last = frame.years[0] + 1, frame.last_catch_year + spec.projection.years
        for span in (statistic.years, statistic.relative_to):
            if isinstance(span, list) and not first <= span[0] <= span[1] <= last:
                raise InputError(f"{place}: the years {span} must lie within {first}-{last}, in order. Change them.")
        code = read_code(frame.project, statistic.code, f"{place}.code") if statistic.code else None
        statistics[name] = statistic, code
    return statistics
