"""Read a forecast's settings from keywords and from any study file, and check them against the model."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from hakejax.errors import InputError
from hakejax.inputs.documents import as_document
from hakejax.inputs.model.read import ModelInputs
from hakejax.inputs.project import STUDY_FILE
from hakejax.inputs.schema import check_format, require_known, validate
from hakejax.inputs.sense import Range
from hakejax.inputs.study.amounts import LONG_TERM, Amount, Fishing
from hakejax.inputs.study.forecast_file import MOST_YEARS, STANDARD, Forecast, Option
from hakejax.inputs.study.read import check_projection
from hakejax.inputs.study.recent import fleet_shares
from hakejax.inputs.study.sense import check_sense_of_projection, doubts_of_amount, doubts_of_catch
from hakejax.inputs.study.study_file import Projection, StudyFile

_NEED_AGES = ("biology_years", "selectivity_years", "recruitment_years", "reference_years", "recruitment")
_USUAL_LONG_TERM_RISK = 0.05


@dataclass(frozen=True)
class Request:
    """What a forecast is asked for."""

    spec: Forecast
    projection: Projection
    first_year: int  # the one after the last catch
    year: int  # that the options are for
    options: dict[str, Option]  # the standard ones, then the user's
    intermediate: list[Option]  # one for each year from `first_year` until `year`
    keywords: frozenset[str]  # the settings that did not come from the file

    @property
    def last_year(self) -> int:
        targets = [option.by or 0 for option in self.options.values()]
        return max(self.year + self.spec.years, *targets)

    def place(self, key: str) -> str:
        return key if key.partition(".")[0] in self.keywords else f"{STUDY_FILE}, forecast.{key}"

    def keyed_options(self) -> Iterator[tuple[str, Option]]:
        yield from ((f"options.{name}", option) for name, option in self.options.items())
        yield from (("intermediate", option) for option in self.intermediate)

    @property
    def long_term_risk(self) -> float | None:
        """None unless something asks for F(MSY) under variable recruitment."""
        levels = [fishing_of(option) for _, option in self.keyed_options()]
        named = any(level.of in LONG_TERM for level in levels if level and level.of)
        return self.spec.long_term_risk or (_USUAL_LONG_TERM_RISK if named else None)

    def shares(self, model: ModelInputs) -> np.ndarray:
        """Of a total catch, by fleet."""
        if given := self.spec.fleet_shares:
            return np.array([given.get(fleet, 0.0) for fleet in model.fleets])
        if (span := self.spec.selectivity_years) and not self.projection.fleet_shares:
            caught = model.catch[model.frame.within(span)].sum(axis=(0, 2))
            return caught / caught.sum()
        return fleet_shares(self.projection, model)


def fishing_of(option: Option) -> Fishing | None:
    return option.rule.fishing if option.rule else option.fishing


def _named(options: Mapping[str, Option] | list[Option]) -> dict[str, Option]:
    return dict(options) if isinstance(options, Mapping) else {str(option): option for option in options}


def read_request(model: ModelInputs, file: str | Path | None, keywords: Mapping[str, Any]) -> Request:
    """Keywords replace the file's keys, but their options are added to its own."""
    project, study = model.frame.project, StudyFile.model_construct(format=1)
    if file is not None or project._has_study:
        document = project._document(STUDY_FILE, file)
        check_format(document, STUDY_FILE)
        study = validate(StudyFile, document, STUDY_FILE)
        check_projection(study.projection, model)
        check_sense_of_projection(study, model)
    plain = {key: value for key, value in as_document(keywords, "forecast").items() if key in keywords}
    given = validate(Forecast, plain, "forecast")
    written = study.forecast or Forecast.model_construct()
    changed = {key: getattr(given, key) for key in given.model_fields_set}
    spec = written.model_copy(update=changed)
    standard = {name: Option.model_validate(table) for name, table in STANDARD.items()}
    own = _named(written.options) | _named(given.options)
    first_year = model.frame.last_catch_year + 1
    year = first_year + len(spec.intermediate) if spec.year is None else spec.year
    between = spec.intermediate or [standard["status_quo"]]
    between = between * max(year - first_year, 0) if len(between) == 1 else between
    request = Request(spec, study.projection, first_year, year, standard | own, between, frozenset(changed))
    for name in own.keys() & standard.keys():
        raise InputError(f"{request.place('options')}: every forecast has an option called '{name}'. Rename yours.")
    _check_years(request)
    check_against(request, model)
    model.frame.warnings += _doubts(request, model)
    return request


def _check_years(request: Request) -> None:
    first, year, given = request.first_year, request.year, request.spec.intermediate
    if not first <= year <= first + MOST_YEARS:
        raise InputError(
            f"{request.place('year')}: the catches end in {first - 1}, so give a year from {first} to "
            f"{first + MOST_YEARS}, not {year}."
        )
    if len(request.intermediate) != year - first or (given and year == first):
        raise InputError(
            f"{request.place('intermediate')}: {len(given)} are given, and {year - first} years lie between the last "
            f"catch, in {first - 1}, and {year}. Give one for each year, or change `year`."
        )
    for key, option in request.keyed_options():
        if option.by is not None and (key == "intermediate" or not year < option.by <= year + MOST_YEARS):
            fix = "Remove it." if key == "intermediate" else f"Give a year from {year + 1} to {year + MOST_YEARS}."
            raise InputError(f"{request.place(key)}.by: {option.by} will not do. {fix}")
    if request.spec.advised is not None:
        require_known(request.spec.advised, request.options, "option", request.place("advised"))


def check_against(request: Request, model: ModelInputs) -> None:
    spec, frame, has_ages = request.spec, model.frame, bool(len(model.frame.ages))
    for key in (key for key in _NEED_AGES if getattr(spec, key) and not has_ages):
        raise InputError(f"{request.place(key)}: a production model has no use for this. Remove it.")
    if spec.survival_M and model.state_space is None:
        raise InputError(f"{request.place('survival_M')}: only a state-space age model has this choice. Remove it.")
    for key in (key for key in Forecast.model_fields if key.endswith("_years") and getattr(spec, key)):
        span, last = getattr(spec, key), frame.last_catch_year
        if model.state_space is not None and key in ("biology_years", "recruitment_years"):
            last = model.state_space.final_year
        if span[0] < frame.years[0] or span[1] > last:
            raise InputError(f"{request.place(key)}: {span} reaches outside {frame.years[0]}-{last}. Narrow it.")
        if key in ("selectivity_years", "reference_years") and not model.catch[frame.within(span)].any():
            raise InputError(f"{request.place(key)}: nothing was caught in {span}. Choose years with a fishery.")
    _check_fleets(spec.fleet_shares or {}, model, request.place("fleet_shares"))
    _check_limit(request, frame.stocks)
    for key, option in request.keyed_options():
        place = request.place(key)
        _check_fleets(option.catch if isinstance(option.catch, dict) else {}, model, f"{place}.catch")
        if option.stock is not None:
            require_known(option.stock, frame.stocks, "stock", f"{place}.stock")
        if (fishing := fishing_of(option)) and fishing.of == "f_spr" and not has_ages:
            raise InputError(f"{place}: a production model has no spawning potential. Choose another F.")
        in_mass = option.rule and any(one.times and not one.of for one in (option.rule.trigger, option.rule.cutoff))
        if in_mass and len(frame.stocks) > 1 and option.stock is None:
            raise InputError(f'{place}: one biomass cannot suit all stocks. Add `stock`, or write it like "0.4 K".')


def _check_fleets(amounts: Mapping[str, float], model: ModelInputs, place: str) -> None:
    for name, amount in amounts.items():
        require_known(name, model.fleets, "fleet", place)
        if amount and model.structure and name in model.spec.fleets and model.spec.fleets[name].lands_nothing:
            raise InputError(f"{place}: '{name}' lands nothing. Leave it out, and set its `bycatch_F` in the model.")


def _check_limit(request: Request, stocks: list[str]) -> None:
    limit, place = request.spec.limit, request.place("limit")
    if isinstance(limit, dict) and set(limit) != set(stocks):
        raise InputError(f"{place}: it names {', '.join(limit)}. Name each of {', '.join(stocks)}.")
    if isinstance(limit, Amount) and limit.of is None and len(stocks) > 1:
        raise InputError(f'{place}: one biomass cannot suit all stocks. Give one for each, or write it like "0.2 K".')
    if limit is not None and any(one.times == 0 for one in (limit.values() if isinstance(limit, dict) else [limit])):
        raise InputError(f"{place}: no biomass is below a limit of 0. Give a larger one.")


def _doubts(request: Request, model: ModelInputs) -> Iterator[str]:
    spec = request.spec
    for key, catches in (("previous_tac", [spec.previous_tac or 0.0]), ("matrix", spec.matrix or [])):
        yield from list(doubts_of_catch(key, catches, request.place(key), model))[:1]
    for limit in spec.limit.values() if isinstance(spec.limit, dict) else [spec.limit]:
        # A mass is set beside the estimated biomass once there is a fit.
        yield from doubts_of_amount(limit, request.place("limit"), model) if limit and limit.of else ()
    for key, option in request.keyed_options():
        place, catch, rule = request.place(key), option.catch, option.rule
        mass = sum(catch.values()) if isinstance(catch, dict) else option.landings or 0.0
        yield from doubts_of_catch("catch", [mass], place, model)
        yield from Range(2, advice="Write 0.15 for 15%.").doubt(option.tac_change or 0, f"{place}.tac_change")
        if fishing := fishing_of(option):
            yield from doubts_of_amount(fishing, f"{place}.fishing", model)
        for amount in (catch, option.ssb, *((rule.trigger, rule.cutoff) if rule else ())):
            yield from doubts_of_amount(amount, place, model) if isinstance(amount, Amount) else ()
