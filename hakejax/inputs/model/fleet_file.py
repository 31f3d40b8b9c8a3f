"""The keys of model.toml that describe the fleets and their selectivity."""

from collections.abc import Callable
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Discriminator, Field, Tag, model_validator

from hakejax.inputs.limits import MAX_YEARS
from hakejax.inputs.model.option_file import EquilibriumCatch
from hakejax.inputs.model.own_function import is_function, with_parameters_apart
from hakejax.inputs.model.setting import ESTIMATE, Phase, Setting
from hakejax.inputs.model.shape_file import Shape, is_shape
from hakejax.inputs.model.value_file import ByYear, FishWeight
from hakejax.inputs.schema import Fraction, Names, NonNegative, Positive, Section, Span, Whole

CURVE_KEYS = {
    "logistic": ("midpoint", "width"),
    "double_logistic": ("midpoint", "width", "falling_midpoint", "falling_width"),
    "double_normal": ("peak", "width", "falling_width"),
    "by_age": (),
}
_AGE_MODIFIERS = ("first_age", "slope", "slope_after", "young_factor", "young_until")


class Curve(Section):
    """A selectivity curve."""

    form: Annotated[
        Annotated[Literal["logistic", "double_logistic", "double_normal", "by_age"], Tag("<named>")]
        | Annotated[Callable[..., Any], Tag("<function>")],
        Discriminator(lambda given: "<function>" if callable(given) else "<named>"),
    ]
    parameters: dict[str, Setting] = Field(default_factory=dict)  # of a function
    over: Literal["age", "length"] = "age"
    rescale: bool = True
    midpoint: Setting = ESTIMATE
    width: Setting = ESTIMATE
    peak: Setting = ESTIMATE
    falling_midpoint: Setting = ESTIMATE
    falling_width: Setting = ESTIMATE
    values: Annotated[list[Setting], Field(min_length=1)] | None = None
    table: str | None = None
    column: str | None = None
    first_age: Whole | None = None
    slope: Setting | None = None
    slope_after: Whole | None = None
    young_factor: Setting | None = None
    young_until: Whole | None = None

    @classmethod
    def _expand(cls, given: Any) -> Any:
        if not is_function(given):
            return given
        return with_parameters_apart(given, "the ages or lengths", ("over", "rescale", *_AGE_MODIFIERS))

    @model_validator(mode="after")
    def _keys_fit_form(self) -> Self:
        own = CURVE_KEYS[self.form] if isinstance(self.form, str) else ["parameters"]
        allowed = {"form", "over", "rescale", *own}
        if self.over == "age":
            allowed |= set(_AGE_MODIFIERS)
        if self.form == "by_age":
            allowed |= {"values", "table", "column"}
            if self.over != "age" or (self.values is None) == (self.table is None):
                raise ValueError("a by_age curve runs over age, and takes either `values` or `table`.")
        for key in sorted(self.model_fields_set - allowed):
            raise ValueError(f"`{key}` has no meaning for a {self.form} curve over {self.over}. Remove it.")
        for first, second in (("slope", "slope_after"), ("young_factor", "young_until")):
            if (getattr(self, first) is None) != (getattr(self, second) is None):
                raise ValueError(f"`{first}` and `{second}` go together. Give both or neither.")
        return self


AnyCurve = Annotated[
    Annotated[Curve, Tag("<scaled>")] | Annotated[Shape, Tag("<shape>")],
    Discriminator(lambda given: "<shape>" if is_shape(given) else "<scaled>"),
]


class Period(Section):
    """The years in which a fleet or survey has one curve. Between periods, selectivity changes linearly."""

    curve: str
    first: Whole | None = Field(None, alias="from")
    until: Whole | None = None


Periods = Annotated[
    list[Period],
    BeforeValidator(lambda given: [{"curve": given}] if isinstance(given, str) else given),
    Field(min_length=1, max_length=MAX_YEARS),
]
Selectivity = Annotated[
    Annotated[Periods, Tag("<all stocks>")] | Annotated[dict[str, Periods], Field(min_length=1), Tag("<by stock>")],
    Discriminator(lambda given: "<by stock>" if isinstance(given, dict) else "<all stocks>"),
]


class RandomWalk(Section):
    years: Span
    ages: Span
    sd: Positive
    every: Annotated[int, Field(ge=1, le=MAX_YEARS)] = 1
    phase: Phase = 1


class CatchError(Section):
    """The catch is observed with lognormal error, and the fleet's F in each year with a catch is a parameter."""

    cv: ByYear | None = None
    sd: ByYear | None = None
    weight: NonNegative = 1.0
    offset: NonNegative = 0.0
    step_sd: Positive | None = None
    first_F: Setting | None = None
    largest_F: Positive | None = None
    phase: Phase = 1

    @model_validator(mode="after")
    def _one_spread(self) -> Self:
        if (self.cv is not None) + (self.sd is not None) != 1 and (self.weight or self.cv or self.sd):
            raise ValueError("give either `cv`, or `sd` of the log catch: a number, or the name of a table by year.")
        return self


Share = Annotated[
    Annotated[Fraction, Tag("<number>")] | Annotated[str, Tag("<curve>")],
    Discriminator(lambda given: "<curve>" if isinstance(given, str) else "<number>"),
]
BycatchF = Annotated[
    Annotated[NonNegative, Tag("<number>")] | Annotated[Span, Tag("<years>")],
    Discriminator(lambda given: "<years>" if isinstance(given, list) else "<number>"),
]


class Fleet(Section):
    columns: Names | None = None
    selectivity: Selectivity | None = None
    catch_weight: FishWeight | None = None
    female_factor: Setting | None = None
    random_walk: RandomWalk | None = None
    catch_error: CatchError | None = None
    units: Literal["mass", "numbers"] = "mass"
    mean_weight: Positive | None = None
    catch_multiplier: Setting | None = None
    retention: Share | None = None
    discard_mortality: Share = 1.0
    bycatch_F: BycatchF | None = None
    initial_F: Setting | None = None
    equilibrium_catch: EquilibriumCatch | None = None

    @property
    def lands_nothing(self) -> bool:
        return self.retention == 0

    @model_validator(mode="after")
    def _keys_agree(self) -> Self:
        if (self.units == "numbers") != (self.mean_weight is not None):
            raise ValueError('`units = "numbers"` goes with a rough `mean_weight` of one fish. Give both or neither.')
        if self.lands_nothing and (self.catch_error is None or self.catch_error.weight):
            raise ValueError(
                "a fleet that lands nothing has no catch to set its F. Add `catch_error = { weight = 0 }`."
            )
        for key, needed, is_met in (
            ("discard_mortality", "a `retention`", self.retention is not None),
            ("bycatch_F", "`retention = 0`", self.lands_nothing),
            ("equilibrium_catch", "the fleet's `initial_F`", self.initial_F is not None),
        ):
            if key in self.model_fields_set and not is_met:
                raise ValueError(f"`{key}` has no use without {needed}. Add that, or remove it.")
        return self
