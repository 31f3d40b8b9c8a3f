"""The schema of model.toml. docs/model-file.md describes every key."""

from collections.abc import Callable
from typing import Annotated, Any, ClassVar, Literal, Self

from pydantic import BeforeValidator, Discriminator, Field, Tag, model_validator

from hakejax.inputs.limits import MAX_YEARS
from hakejax.inputs.model.own_function import is_function, with_parameters_apart
from hakejax.inputs.model.priors import Prior
from hakejax.inputs.model.source import Source
from hakejax.inputs.schema import Fraction, Names, NonNegative, Positive, Section, Span, Whole

Phase = Annotated[int, Field(ge=1, le=1000)]  # the stage of the search at which a parameter is first freed
ByYear = Annotated[
    Annotated[Positive, Tag("<number>")] | Annotated[str, Tag("<table>")],
    Discriminator(lambda given: "<table>" if isinstance(given, str) else "<number>"),
]


class Setting(Section):
    """How one parameter is treated: fixed at a value, tied to another, or estimated."""

    value: float | None = None
    same_as: str | None = None
    start: float | None = None
    lower: float | None = None
    upper: float | None = None
    prior: Prior | None = None
    soft_bounds: bool = False
    phase: Phase = 1

    @classmethod
    def _expand(cls, given: Any) -> Any:
        if isinstance(given, int | float):
            return {"value": given}
        if isinstance(given, dict):
            return given
        if given == "estimate":
            return {}
        raise ValueError(
            f'{given!r} is not a parameter. Write a number, "estimate", or {{ start = ..., upper = ... }}.'
        )

    @model_validator(mode="after")
    def _one_treatment(self) -> Self:
        if self.model_fields_set & {"value", "same_as"} and len(self.model_fields_set) > 1:
            raise ValueError("`value` fixes a parameter and `same_as` ties it, so neither takes other keys.")
        return self


ESTIMATE = Setting.model_construct()


def fixed(value: float) -> Setting:
    return Setting.model_construct(value=value)


class OwnForm(Section):
    """A Python function, and how each of its parameters is treated."""

    form: Callable[..., Any]
    parameters: dict[str, Setting]
    first_argument: ClassVar[str] = "the ages"

    @classmethod
    def _expand(cls, given: Any) -> Any:
        if not is_function(given):
            raise ValueError("`form` must be a Python function here, which only `Project(model={...})` can give.")
        return with_parameters_apart(given, cls.first_argument)


class OwnRecruitment(OwnForm):
    first_argument: ClassVar[str] = "the depletion"


class OwnLikelihood(OwnForm):
    first_argument: ClassVar[str] = "the model's quantities"


class ByAge(Section):
    """Values by age: a list, or a table that may also vary by year."""

    values: list[NonNegative] | None = None
    table: str | None = None
    column: str | None = None

    @classmethod
    def _expand(cls, given: Any) -> Any:
        if isinstance(given, str):
            return {"table": given}
        return {"values": given} if isinstance(given, list) else given

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        if (self.values is None) == (self.table is None):
            raise ValueError("give a list with a value for each age, or the name of a table.")
        return self


def _is_by_age(given: Any) -> bool:
    if isinstance(given, dict):
        return bool({"table", "values", "column"} & set(given))
    return isinstance(given, list) or (isinstance(given, str) and "." in given)


class DecliningMortality(Section):
    """M = alpha + beta / (age + 1), held level below `from_age`."""

    alpha: Setting = ESTIMATE
    beta: Setting = ESTIMATE
    from_age: Whole = 2


def _mortality_kind(given: Any) -> str:
    if is_function(given):
        return "<function>"
    if isinstance(given, dict) and {"alpha", "beta", "from_age"} & set(given):
        return "<declining>"
    return "<by age>" if _is_by_age(given) else "<constant>"


Mortality = Annotated[
    Annotated[Setting, Tag("<constant>")]
    | Annotated[DecliningMortality, Tag("<declining>")]
    | Annotated[ByAge, Tag("<by age>")]
    | Annotated[OwnForm, Tag("<function>")],
    Discriminator(_mortality_kind),
]


class Ogive(Section):
    """Maturity: knife-edged at `age`, or logistic about it if `width` is given."""

    age: NonNegative
    width: Positive | None = None


Maturity = Annotated[
    Annotated[Ogive, Tag("<ogive>")] | Annotated[ByAge, Tag("<by age>")],
    Discriminator(lambda given: "<by age>" if _is_by_age(given) else "<ogive>"),
]


class Growth(Section):
    """Von Bertalanffy length, weight = a * length^b, and the spread of length at age."""

    l_inf: Setting
    kappa: Setting
    t0: Setting
    a: Positive
    b: Positive
    cv: Setting | None = None


class Biology(Section):
    """What may differ between the sexes."""

    M: Mortality | None = None
    maturity: Maturity | None = None
    growth: Growth | None = None
    weight: ByAge | None = None
    mid_year_weight: ByAge | None = None
    spawning_weight: ByAge | None = None


class Shift(Section):
    years: Span
    ratio: Setting = ESTIMATE


Recruitment = Annotated[
    Annotated[Literal["beverton_holt", "ricker", "mean"], Tag("<named>")]
    | Annotated[OwnRecruitment, Tag("<function>")],
    Discriminator(lambda given: "<function>" if is_function(given) else "<named>"),
]


InitialNumbers = Annotated[
    Annotated[Literal["estimate"], Tag("<all>")] | Annotated[list[Setting], Tag("<by age>")],
    Discriminator(lambda given: "<by age>" if isinstance(given, list) else "<all>"),
]


class Stock(Biology):
    female: Biology | None = None
    male: Biology | None = None
    K: Setting = ESTIMATE
    R0: Setting | None = None
    K_shift: Shift | None = None
    recruitment: Recruitment = "beverton_holt"
    h: Setting | None = None
    gamma: Setting | None = None
    deviations: Span | None = None
    deviation_phase: Phase = 1
    deviation_sd: ByYear | None = None
    sigma_r: Setting | None = None
    rho: Setting = fixed(0.0)
    bias_correction: bool = True
    initial_F: Setting | None = None
    initial_depletion: Setting | None = None
    initial_deviation_sd: Positive | None = None
    initial_numbers: InitialNumbers | None = None
    initial_numbers_sd: Positive | None = None

    @model_validator(mode="after")
    def _one_of_each(self) -> Self:
        if {"K", "R0"} <= self.model_fields_set:
            raise ValueError("`K` and `R0` both set the stock's size, and each follows from the other. Give one.")
        others = sorted({"initial_F", "initial_depletion", "initial_deviation_sd"} & self.model_fields_set)
        if self.initial_numbers is not None and others:
            raise ValueError(f"`initial_numbers` sets the first year whole, so `{others[0]}` has no use. Remove one.")
        if self.initial_numbers is None and self.initial_numbers_sd is not None:
            raise ValueError('`initial_numbers_sd` needs `initial_numbers = "estimate"`. Add that, or remove it.')
        return self


class Production(Section):
    form: Literal["fox", "schaefer", "pella_tomlinson"]
    K: Setting = ESTIMATE
    r: Setting = ESTIMATE
    shape: Setting | None = None
    initial_depletion: Setting = fixed(1.0)
    process_sd: Setting | None = None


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


class Period(Section):
    """The years in which a gear has one curve. Between periods, selectivity changes linearly."""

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


class Fleet(Section):
    columns: Names | None = None
    selectivity: Selectivity | None = None
    catch_weight: ByAge | None = None
    female_factor: Setting | None = None
    random_walk: RandomWalk | None = None
    catch_error: CatchError | None = None


def _year_fraction(given: Any) -> Any:
    if not isinstance(given, str):
        return given
    if given not in ("begin", "mid"):
        raise ValueError(f'{given!r} is not a time of year. Write "begin", "mid" or a fraction from 0 to 1.')
    return 0.0 if given == "begin" else 0.5


Timing = Annotated[Fraction, BeforeValidator(_year_fraction)]


class View(Section):
    """Which fish a source of data sees, and when."""

    use: bool = True
    fleet: str | None = None
    selectivity: Selectivity | None = None
    timing: Timing | None = None
    before_catch: bool = False
    stocks: Names | None = None
    years: Span | None = None
    weight: Positive = 1.0


class Calibration(Section):
    first: Whole = Field(alias="from")
    log_ratio: float
    se: NonNegative


class Index(View):
    series: str | None = None
    units: Literal["biomass", "numbers", "spawning_biomass"] = "biomass"
    ages: Span | None = None
    fish_weight: ByAge | None = None
    q: Setting | None = None
    q_trend: Setting = fixed(0.0)
    calibration: Calibration | None = None
    cv: Literal["as_sd", "lognormal", "ignore"] = "as_sd"
    sigma: Setting | None = None
    additional_sd: Setting = fixed(0.0)
    recency: NonNegative = 0.0


class Composition(View):
    by: Literal["age", "length"] = "age"
    table: str | None = None
    index: str | None = None
    ages: Span | None = None
    minus: float | None = None
    plus: float | None = None
    likelihood: Literal[
        "adjusted_lognormal", "adjusted_lognormal_observed", "multinomial", "dirichlet_multinomial", "logistic_normal"
    ] = "adjusted_lognormal"
    sample_size: Positive | None = None
    size_factor: Positive = 1.0
    reweight: Literal["francis", "mcallister_ianelli"] | None = None
    sigma: Setting | None = None
    theta: Setting | None = None
    ageing_error: str | None = None


class Lengths(Section):
    first: NonNegative
    last: Positive
    step: Positive
    distribution: Literal["normal", "lognormal"] = "normal"


class Tables(Section):
    catch: str = "catch.csv"
    indices: str = "indices.csv"


class ModelFile(Section):
    format: int
    name: str = ""
    description: str = ""
    mass_unit: str = ""
    number_unit: str = ""
    tables: Tables = Tables.model_construct()
    ages: Span | None = None
    lengths: Lengths | None = None
    catch_equation: Literal["pope", "baranov"] = "pope"
    spawning_time: Timing = 0.0
    spawning_potential_ratio: Annotated[float, Field(gt=0, lt=1)] = 0.4
    unfished_year: Whole | None = None
    fbar_ages: Span | None = None
    stock: Stock | None = None
    stocks: dict[str, Stock] = Field(default_factory=dict)
    production: Production | None = None
    selectivity: dict[str, Curve] = Field(default_factory=dict)
    fleets: dict[str, Fleet] = Field(default_factory=dict)
    indices: dict[str, Index] = Field(default_factory=dict)
    compositions: dict[str, Composition] = Field(default_factory=dict)
    likelihoods: dict[str, OwnLikelihood] = Field(default_factory=dict)
    source: Source | None = None
    variants: dict[str, dict[str, Any]] = Field(default_factory=dict)

    @model_validator(mode="after")
    def _one_kind_of_model(self) -> Self:
        if (self.stock is not None) + bool(self.stocks) + (self.production is not None) != 1:
            raise ValueError("give exactly one of [stock], [stocks.NAME], [production] or [state_space].")
        if self.production is None and (self.ages is None or not 0 <= self.ages[0] < self.ages[1]):
            raise ValueError("an age-structured model needs `ages = [first, plus group]`, such as [0, 8].")
        age_keys = {"ages", "lengths", "catch_equation", "spawning_time", "spawning_potential_ratio"}
        age_keys |= {"unfished_year", "fbar_ages", "selectivity", "fleets", "compositions"}
        for key in sorted(age_keys & self.model_fields_set) if self.production else ():
            raise ValueError(f"a production model has no use for `{key}`. Remove it, or describe a [stock].")
        return self

    @property
    def named_stocks(self) -> dict[str, Stock]:
        return {"stock": self.stock} if self.stock else self.stocks


_NAMED_ENTRIES = ("stocks", "selectivity", "fleets", "indices", "compositions", "likelihoods")
_SINGLE_ENTRIES = ("stock", "production", "state_space", "tables", "lengths", "source")


def with_changes(document: dict[str, Any], changes: dict[str, Any]) -> dict[str, Any]:
    """A variant's document: each key that it names replaces that key whole, and the rest stay."""

    def merge(old: Any, new: Any, depth: int) -> Any:
        if depth == 0 or not (isinstance(old, dict) and isinstance(new, dict)):
            return new
        if "form" in new:  # another form takes other keys
            return new
        return old | {key: merge(old.get(key), value, depth - 1) for key, value in new.items()}

    depths = dict.fromkeys(_NAMED_ENTRIES, 2) | dict.fromkeys(_SINGLE_ENTRIES, 1)
    return document | {key: merge(document.get(key), value, depths.get(key, 0)) for key, value in changes.items()}
