"""The schema of a model.toml that has a [state_space] table. docs/state-space.md describes every key."""

import re
from typing import Annotated, Any, ClassVar, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Discriminator, Field, Tag, model_validator

from hakejax.inputs.model.model_file import ModelFile
from hakejax.inputs.model.setting import ESTIMATE, Setting
from hakejax.inputs.model.value_file import ByAge, Timing
from hakejax.inputs.schema import Fraction, Section, Span, Whole

_RUN = r"\d{1,4}(-\d{1,4})?"
_GROUP = re.compile(rf"{_RUN}(&{_RUN})*", re.ASCII)
_EXAMPLE = 'Write them like "1, 2, 3-6", where the numbers in a range share one value.'


def members(group: str) -> list[int]:
    """The ages or years in a group such as "3", "3-6" or "1&4-5"."""
    runs = [[int(end) for end in run.split("-")] for run in group.split("&")]
    return [member for ends in runs for member in range(ends[0], ends[-1] + 1)]


def _checked_groups(groups: Any) -> Any:
    seen: set[int] = set()
    for group in groups:
        if not _GROUP.fullmatch(group) or not all(members(run) for run in group.split("&")):
            raise ValueError(f"'{group}' is not a group of ages or years. {_EXAMPLE}")
        for member in members(group):
            if member in seen:
                raise ValueError(f"{member} is listed twice. Put it in one group.")
            seen.add(member)
    return groups


def _split(given: Any) -> Any:
    if not isinstance(given, str):
        raise ValueError(f"{given!r} is not a list of groups. {_EXAMPLE}")
    return ["".join(group.split()) for group in given.split(",")]


def _each_estimated(given: Any) -> Any:
    if isinstance(given, str):
        return dict.fromkeys(_checked_groups(_split(given)), "estimate")
    return {str(group): value for group, value in given.items()} if isinstance(given, dict) else given


def _is_grouped(given: Any) -> bool:
    if isinstance(given, dict):
        return any(str(key)[:1].isdigit() for key in given)
    return isinstance(given, str) and given.strip()[:1].isdigit()


Groups = Annotated[list[str], BeforeValidator(_split), AfterValidator(_checked_groups)]
# One parameter for all ages, or one for each group of ages.
Grouped = Annotated[
    Annotated[Setting, Tag("<shared>")]
    | Annotated[dict[str, Setting], BeforeValidator(_each_estimated), AfterValidator(_checked_groups), Tag("<groups>")],
    Discriminator(lambda given: "<groups>" if _is_grouped(given) else "<shared>"),
]
ByYear = Annotated[dict[str, Grouped], BeforeValidator(_each_estimated), AfterValidator(_checked_groups)]


def _number_or_by_age(number: Any) -> Any:
    return Annotated[
        Annotated[number, Tag("<constant>")] | Annotated[ByAge, Tag("<by age>")],
        Discriminator(lambda given: "<by age>" if _is_by_age(given) else "<constant>"),
    ]


def _is_by_age(given: Any) -> bool:
    if isinstance(given, dict):
        return bool({"table", "values", "column"} & set(given))
    return isinstance(given, list) or (isinstance(given, str) and given != "estimate")


Mortality: Any = _number_or_by_age(Setting)
Share: Any = _number_or_by_age(Fraction)

RECRUITMENT_KEYS = {
    "random_walk": (),
    "constant": ("level", "breaks"),
    "autocorrelated": ("level", "rho"),
    "beverton_holt": ("alpha", "beta"),
    "ricker": ("alpha", "beta"),
    "hockey_stick": ("level", "breakpoint"),
}


class Population(Section):
    M: Mortality
    maturity: ByAge
    weight: ByAge
    M_before_spawning: Share = 0.0
    plus_group: bool = True
    survival_sd: Grouped = ESTIMATE
    sigma_r: Setting = ESTIMATE
    recruitment: Literal["random_walk", "constant", "autocorrelated", "beverton_holt", "ricker", "hockey_stick"] = (
        "random_walk"
    )
    level: Setting = ESTIMATE
    breaks: list[Whole] = Field(default_factory=list)
    rho: Setting = ESTIMATE
    alpha: Setting = ESTIMATE
    beta: Setting = ESTIMATE
    breakpoint: Setting = ESTIMATE

    @model_validator(mode="after")
    def _keys_fit_recruitment(self) -> Self:
        others = {key for keys in RECRUITMENT_KEYS.values() for key in keys} - set(RECRUITMENT_KEYS[self.recruitment])
        for key in sorted(self.model_fields_set & others):
            raise ValueError(f"`{key}` has no meaning for {self.recruitment} recruitment. Remove it.")
        return self


class Source(Section):
    """What catches and surveys share: a table by year and age, and the distribution of its errors."""

    table: str | None = None
    years: Span | None = None
    sigma: Grouped | None = None
    correlation: Literal["none", "ar1", "unstructured"] = "none"
    rho: Grouped = ESTIMATE
    weights: str | None = None
    variances: str | None = None
    link: Grouped | None = None
    extra_sd: ByYear | None = None

    @model_validator(mode="after")
    def _errors_agree(self) -> Self:
        if self.weights and self.variances:
            raise ValueError("give `weights` or `variances`, not both.")
        if "rho" in self.model_fields_set and self.correlation != "ar1":
            raise ValueError('`rho` goes with `correlation = "ar1"`. Add that, or remove it.')
        return self


class CatchAtAge(Source):
    catch_weight: ByAge | None = None
    landed: Share | None = None
    landed_weight: ByAge | None = None
    F: Groups | None = None
    F_sd: Grouped = ESTIMATE
    F_correlation: Literal["none", "ar1", "equal"] = "ar1"
    F_rho: Setting = ESTIMATE
    F_before_spawning: Share = 0.0
    multiplier: ByYear | None = None

    @model_validator(mode="after")
    def _walk_agrees(self) -> Self:
        if "F_rho" in self.model_fields_set and self.F_correlation == "none":
            raise ValueError('`F_rho` has no meaning with `F_correlation = "none"`. Remove it.')
        if self.landed_weight is not None and self.landed is None:
            raise ValueError("`landed_weight` goes with `landed`, the share of each age that is landed. Add that.")
        return self


class Survey(Source):
    fleet: ClassVar[None] = None  # no index of these models is a fleet's catch rate

    use: bool = True
    units: Literal["numbers_at_age", "spawning_biomass", "biomass", "numbers", "fishable_biomass", "catch", "fbar"] = (
        "numbers_at_age"
    )
    timing: Timing | None = None
    ages: Span | None = None
    plus_group: bool = False
    series: str | None = None
    cv: Literal["as_sd", "lognormal", "ignore"] = "as_sd"
    q: Grouped | None = None
    power: Grouped | None = None

    @model_validator(mode="after")
    def _keys_fit_units(self) -> Self:
        at_age, timed = self.units == "numbers_at_age", self.units in ("numbers_at_age", "biomass", "numbers")
        idle = {"series", "cv"} if at_age else {"table", "ages", "plus_group", "correlation", "link", "extra_sd"}
        for key in sorted(self.model_fields_set & (idle if timed else idle | {"timing"})):
            raise ValueError(f"`{key}` has no meaning for an index of {self.units}. Remove it.")
        if timed and self.timing is None:
            raise ValueError('its time of year is missing. Add `timing = "begin"`, "mid" or a fraction.')
        return self


_KEYS = {"format", "name", "description", "mass_unit", "number_unit", "tables", "ages", "spawning_potential_ratio"}
_KEYS |= {"state_space", "fleets", "indices", "variants", "fbar_ages", "reference_points", "source"}


class StateSpaceFile(ModelFile):
    state_space: Population
    catch_equation: Literal["baranov"] = "baranov"
    fleets: Annotated[dict[str, CatchAtAge], Field(min_length=1)]  # type: ignore[assignment]
    indices: dict[str, Survey] = Field(default_factory=dict)  # type: ignore[assignment]

    @classmethod
    def _expand(cls, given: Any) -> Any:
        for key in sorted((set(given) & set(cls.model_fields)) - _KEYS):
            raise ValueError(f"a state-space age model has no use for `{key}`. Remove it.")
        return given

    @model_validator(mode="after")
    def _one_kind_of_model(self) -> Self:
        if self.ages is None or not 0 <= self.ages[0] < self.ages[1]:
            raise ValueError("an age-structured model needs `ages = [first, plus group]`, such as [1, 8].")
        for key in sorted(key for key in self.reference_points.model_fields_set if not key.endswith("_years")):
            raise ValueError(f"of [reference_points], a state-space age model takes only years. Remove `{key}`.")
        for name in sorted(set(self.fleets) & set(self.indices)):
            raise ValueError(f"'{name}' names both a fleet and an index. Rename one.")
        return self
