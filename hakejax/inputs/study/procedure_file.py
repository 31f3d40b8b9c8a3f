"""The schema of a [procedures.NAME] table in study.toml. docs/procedures.md describes every key."""

from typing import Annotated, Any, ClassVar, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from hakejax.inputs.schema import Fraction, Names, NonNegative, Positive, Section, Span, Whole
from hakejax.inputs.study.amounts import LONG_TERM, HockeyStick


def _year_keys(given: Any) -> Any:
    if not isinstance(given, dict) or not given or not all(str(year).isdecimal() for year in given):
        raise ValueError(f"{given!r} will not do. Write values by year, such as {{ 2020 = 0.02, 2023 = 0 }}.")
    return {int(year): given[year] for year in sorted(given, key=int)}


def _schedule(given: Any) -> Any:
    return _year_keys(given if isinstance(given, dict) else {0: given})


def _rising(pair: list[float]) -> list[float]:
    if len(pair) != 2 or pair[0] >= pair[1]:
        raise ValueError(f"{pair} will not do. Write [lower, upper], with lower below upper.")
    return pair


# A control that may change over time: one number, or values by year that are joined by straight lines.
Schedule = Annotated[dict[int, float], BeforeValidator(_schedule)]
AmountSchedule = Annotated[dict[int, NonNegative], BeforeValidator(_schedule)]
ShareSchedule = Annotated[dict[int, Fraction], BeforeValidator(_schedule)]
AmountByYear = Annotated[dict[int, NonNegative], BeforeValidator(_year_keys)]
Thresholds = Annotated[list[float], AfterValidator(_rising)]
Window = Annotated[int, Field(ge=1, le=500)]


def _nothing() -> dict[int, float]:
    return {0: 0.0}


class Level(Section):
    """An index's recent mean as a multiple of its mean in the `base` years."""

    weight: NonNegative = 1.0
    base: Span
    years: Window = 3
    if_missing: Literal["average", "down_weight", "drop"] = "average"


Levels = Annotated[dict[str, Level], Field(min_length=1)]


class SlidingDecrease(Section):
    step: str
    thresholds: Thresholds
    most: Fraction


class LimitRule(Section):
    series: Levels
    thresholds: Thresholds
    reduction: Fraction


class GearChange(Section):
    until: Whole
    factor: Positive


class Limits(Section):
    """Parts that any procedure can use."""

    description: str = ""
    calibration: dict[str, GearChange] = Field(default_factory=dict)
    smoothing: ShareSchedule | None = None
    max_increase: AmountSchedule | None = None
    max_decrease: ShareSchedule | None = None
    no_decrease_before: Whole | None = None
    sliding_decrease: SlidingDecrease | None = None
    limit_rule: LimitRule | None = None
    floor: AmountSchedule | None = None
    cap: AmountSchedule | None = None
    minimum: AmountByYear | None = None
    fixed: AmountByYear | None = None
    round_to: Positive | None = None

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.sliding_decrease and self.max_decrease is None:
            raise ValueError("`sliding_decrease` slides from `max_decrease`. Give that too.")
        if self.floor and self.cap and min(self.floor.values()) > max(self.cap.values()):
            raise ValueError("the `floor` is above the `cap`. Lower it.")
        return self


class Rule(Section):
    by_stock: ClassVar[bool] = False  # whether it can set a catch for each stock and add them up

    @property
    def series_read(self) -> list[str]:
        """Each is one series, or several joined by "+"."""
        return list(getattr(self, "series", None) or [])


class Constant(Rule):
    catch: AmountSchedule


class Penalty(Section):
    size: NonNegative
    threshold: Positive
    width: Positive


class Trend(Rule):
    by_stock: ClassVar[bool] = True
    series: Annotated[dict[str, NonNegative], Field(min_length=1)]
    years: Annotated[int, Field(ge=2, le=500)]
    gain: Schedule
    gain_down: Schedule | None = None
    target_trend: Schedule = Field(default_factory=_nothing)
    level: Levels | None = None
    trend_weight: ShareSchedule | None = None
    target_level: Positive = 1.0
    target_catch: AmountSchedule | None = None
    target_gain: Schedule | None = None
    penalty: Penalty | None = None

    @model_validator(mode="after")
    def _complete(self) -> Self:
        target = [self.trend_weight, self.target_catch, self.target_gain]
        if any(target) and not all(target):
            raise ValueError("a target needs `trend_weight`, `target_catch` and `target_gain`. Give all or none.")
        if (any(target) or self.penalty) and not self.level:
            raise ValueError("a target or a penalty needs the `level` of an index to act on. Add it.")
        return self

    @property
    def series_read(self) -> list[str]:
        return [*self.series, *(self.level or [])]


class Proportional(Rule):
    by_stock: ClassVar[bool] = True
    series: Levels
    gain: Schedule
    threshold: Schedule


class Piecewise(Rule):
    series: Levels
    thresholds: Thresholds
    decrease: Fraction
    increase: NonNegative


class RollingTotal(Rule):
    total: NonNegative
    years: Annotated[int, Field(ge=2, le=500)] = 3


class Refit(Rule):
    fallback: Literal["previous_tac", "previous_estimate"] = "previous_tac"
    hockey_stick: HockeyStick | None = None
    own_keys: ClassVar[tuple[str, ...]] = ()  # of the rule's own way to read a catch from its model

    @model_validator(mode="after")
    def _one_way(self) -> Self:
        own = " and ".join(f"`{key}`" for key in self.own_keys)
        if any((getattr(self, key) is None) == (self.hockey_stick is None) for key in self.own_keys):
            raise ValueError(f"give either {own}, or a `hockey_stick`.")
        rule, unknown = self.hockey_stick, {"recent", "limit", *LONG_TERM, *["f_spr"] * ("strategy" in self.own_keys)}
        for level in (rule.fishing, rule.trigger, rule.cutoff) if rule else ():
            if level.of in unknown:
                raise ValueError(f"this procedure's model has no '{level.of}'. Write a number in `hockey_stick`.")
        return self


class ProductionRefit(Refit):
    form: Literal["fox", "schaefer", "pella_tomlinson"] | None = None
    shape: Positive | None = None
    strategy: Annotated[float, Field(ge=0, lt=1)] | None = None
    own_keys: ClassVar[tuple[str, ...]] = ("strategy",)
    indices: dict[str, dict[str, Any]] | None = None


class AgeRefit(Refit):
    msy_multiple: AmountSchedule | None = None
    exponent: Schedule | None = None
    own_keys: ClassVar[tuple[str, ...]] = ("msy_multiple", "exponent")
    estimate: Names = Field(default_factory=lambda: ["K", "h"])
    variant: str | None = None


class Python(Rule):
    code: str
    controls: dict[str, float] = Field(default_factory=dict)


RULES: dict[str, type[Rule]] = {
    "constant": Constant,
    "trend": Trend,
    "level": Proportional,
    "piecewise": Piecewise,
    "rolling_total": RollingTotal,
    "production_model": ProductionRefit,
    "age_model": AgeRefit,
    "python": Python,
}
