"""The schema of model.toml. docs/model-file.md describes every key."""

from collections.abc import Callable
from typing import Annotated, Any, ClassVar, Literal, Self

from pydantic import BeforeValidator, Discriminator, Field, Tag, model_validator

from hakejax.inputs.limits import MAX_YEARS
from hakejax.inputs.model.option_file import BiasRamp, EquilibriumCatch, Lengths, ReferencePoints
from hakejax.inputs.model.own_function import is_function, with_parameters_apart
from hakejax.inputs.model.setting import ESTIMATE as ESTIMATE
from hakejax.inputs.model.setting import Phase
from hakejax.inputs.model.setting import Setting as Setting
from hakejax.inputs.model.setting import fixed as fixed
from hakejax.inputs.model.shape_file import Shape, is_shape
from hakejax.inputs.model.size_file import (
    Fecundity,
    GrowthBetweenAges,
    LorenzenMortality,
    MaturityCurve,
    MortalityAtAges,
)
from hakejax.inputs.model.source import Source
from hakejax.inputs.schema import Fraction, Names, NonNegative, Positive, Section, Span, Whole

ByYear = Annotated[
    Annotated[Positive, Tag("<number>")] | Annotated[str, Tag("<table>")],
    Discriminator(lambda given: "<table>" if isinstance(given, str) else "<number>"),
]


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


def _has(given: Any, *keys: str) -> bool:
    return isinstance(given, dict) and any(key in given for key in keys)


class BySex(Section):
    female: ByAge
    male: ByAge


FishWeight = Annotated[
    Annotated[ByAge, Tag("<both sexes>")] | Annotated[BySex, Tag("<by sex>")],
    Discriminator(lambda given: "<by sex>" if _has(given, "female", "male") else "<both sexes>"),
]


class DecliningMortality(Section):
    """M = alpha + beta / (age + 1), held level below `from_age`."""

    alpha: Setting = ESTIMATE
    beta: Setting = ESTIMATE
    from_age: Whole = 2


def _mortality_kind(given: Any) -> str:
    if is_function(given):
        return "<function>"
    if _has(given, "alpha", "beta", "from_age"):
        return "<declining>"
    if _has(given, "at_ages", "rates", "lorenzen"):
        return "<lorenzen>" if "lorenzen" in given else "<at ages>"
    return "<by age>" if _is_by_age(given) else "<constant>"


Mortality = Annotated[
    Annotated[Setting, Tag("<constant>")]
    | Annotated[DecliningMortality, Tag("<declining>")]
    | Annotated[MortalityAtAges, Tag("<at ages>")]
    | Annotated[LorenzenMortality, Tag("<lorenzen>")]
    | Annotated[ByAge, Tag("<by age>")]
    | Annotated[OwnForm, Tag("<function>")],
    Discriminator(_mortality_kind),
]


class Ogive(Section):
    """Maturity: knife-edged at `age`, or logistic about it if `width` is given."""

    age: NonNegative
    width: Positive | None = None


def _maturity_kind(given: Any) -> str:
    if _has(given, "midpoint", "slope", "at_length"):
        return "<curve>"
    return "<by age>" if _is_by_age(given) else "<ogive>"


Maturity = Annotated[
    Annotated[Ogive, Tag("<ogive>")] | Annotated[MaturityCurve, Tag("<curve>")] | Annotated[ByAge, Tag("<by age>")],
    Discriminator(_maturity_kind),
]


class Growth(Section):
    """Von Bertalanffy length, weight = a * length^b, and the spread of length at age."""

    l_inf: Setting
    kappa: Setting
    t0: Setting
    a: Positive
    b: Positive
    cv: Setting | None = None


AnyGrowth = Annotated[
    Annotated[Growth, Tag("<from t0>")] | Annotated[GrowthBetweenAges, Tag("<between ages>")],
    Discriminator(lambda given: "<between ages>" if _has(given, "young_length", "old_length") else "<from t0>"),
]


class Biology(Section):
    """What may differ between the sexes."""

    M: Mortality | None = None
    maturity: Maturity | None = None
    fecundity: Fecundity | None = None
    growth: AnyGrowth | None = None
    weight: ByAge | None = None
    mid_year_weight: ByAge | None = None
    spawning_weight: ByAge | None = None


class Shift(Section):
    years: Span
    ratio: Setting = ESTIMATE


Recruitment = Annotated[
    Annotated[Literal["beverton_holt", "ricker", "survival", "mean"], Tag("<named>")]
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
    survival_fraction: Setting | None = None
    added_spawners: NonNegative = 0.0
    female_fraction: Annotated[float, Field(gt=0, lt=1)] = 0.5
    regime: Setting | None = None
    deviations: Span | None = None
    deviation_phase: Phase = 1
    deviation_sd: ByYear | None = None
    sigma_r: Setting | None = None
    rho: Setting = fixed(0.0)
    bias_correction: bool = True
    bias_ramp: BiasRamp | None = None
    sum_to_zero: Span | None = None
    integrate_deviations: bool = True
    deviation_weight: Positive = 1.0
    initial_regime: Setting | None = None
    initial_regime_weight: NonNegative = 1.0
    initial_steepness: bool = True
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


AnyCurve = Annotated[
    Annotated[Curve, Tag("<scaled>")] | Annotated[Shape, Tag("<shape>")],
    Discriminator(lambda given: "<shape>" if is_shape(given) else "<scaled>"),
]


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
    whole_year: bool = False
    part: Literal["retained", "discarded", "caught"] = "retained"
    stocks: Names | None = None
    years: Span | None = None
    weight: Positive = 1.0

    @model_validator(mode="after")
    def _one_time(self) -> Self:
        if self.whole_year and (self.timing is not None or self.before_catch):
            raise ValueError("`whole_year` takes the mean over the year, so it has no `timing` or `before_catch`.")
        return self


class Calibration(Section):
    first: Whole = Field(alias="from")
    log_ratio: float
    se: NonNegative


class Index(View):
    series: str | None = None
    units: Literal["biomass", "numbers", "spawning_biomass", "depletion", "fishing", "recruitment_deviation"] = (
        "biomass"
    )
    ages: Span | None = None
    fish_weight: FishWeight | None = None
    q: Setting | None = None
    q_trend: Setting = fixed(0.0)
    calibration: Calibration | None = None
    cv: Literal["as_sd", "lognormal", "ignore"] = "as_sd"
    sigma: Setting | None = None
    additional_sd: Setting = fixed(0.0)
    recency: NonNegative = 0.0
    extra_sd: Setting | None = None
    degrees_of_freedom: Positive | None = None
    mean_unbiased: bool = False
    q_bias_correction: bool = False
    q_power: Setting | None = None

    @model_validator(mode="after")
    def _keys_agree(self) -> Self:
        if self.units == "fishing" and self.fleet is None:
            raise ValueError("an index of fishing is one fleet's effort. Name the `fleet`.")
        if self.q_bias_correction and self.q is not None:
            raise ValueError("`q_bias_correction` is for a q that is worked out in closed form. Remove it, or `q`.")
        return self


_ROW_KEYS = {"conditional", "sexes", "added", "tails", "tail_bins", "unsexed_below", "saturating", "ageing_errors"}
_ROW_KEYS |= {"part", "whole_year"}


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
    conditional: bool = False
    sexes: Literal["joint", "separate"] | None = None
    added: Annotated[float, Field(ge=0, le=1)] = 0.0
    tails: Annotated[float, Field(ge=0, lt=1)] | None = None
    tail_bins: Whole = 0
    unsexed_below: float | None = None
    saturating: bool = False
    ageing_errors: str | None = None

    @property
    def has_rows(self) -> bool:
        """Whether its table has a row for each sample, and not for each year."""
        return bool(_ROW_KEYS & self.model_fields_set)

    @model_validator(mode="after")
    def _keys_agree(self) -> Self:
        if self.has_rows and not self.likelihood.endswith("multinomial"):
            key = min(_ROW_KEYS & self.model_fields_set)
            raise ValueError(f'`{key}` needs `likelihood = "multinomial"` or "dirichlet_multinomial". Set one.')
        return self


class Measurement(View):
    """Data that are one number each."""

    of: Literal[
        "discards",
        "discarded_numbers",
        "discarded_fraction",
        "mean_length",
        "mean_weight",
        "length_at_age",
        "weight_at_age",
    ]
    table: str | None = None
    distribution: Literal["normal", "lognormal", "student_t", "truncated_normal"] = "normal"
    degrees_of_freedom: Positive | None = None
    ageing_errors: str | None = None
    bins: Annotated[list[NonNegative], Field(min_length=2)] | None = None

    @model_validator(mode="after")
    def _keys_agree(self) -> Self:
        if (self.distribution == "student_t") != (self.degrees_of_freedom is not None):
            raise ValueError('`distribution = "student_t"` goes with `degrees_of_freedom`. Give both or neither.')
        if self.distribution == "truncated_normal" and self.of != "discarded_fraction":
            raise ValueError("the truncated normal lies between 0 and 1, so it is only for a `discarded_fraction`.")
        if self.of.endswith("at_age") and self.distribution != "normal":
            raise ValueError("mean size at age has normal errors. Remove `distribution`.")
        if not self.of.endswith("at_age") and (self.bins or self.ageing_errors):
            raise ValueError("only size at age has `bins` and `ageing_errors`. Remove them.")
        return self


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
    selectivity: dict[str, AnyCurve] = Field(default_factory=dict)
    fleets: dict[str, Fleet] = Field(default_factory=dict)
    indices: dict[str, Index] = Field(default_factory=dict)
    compositions: dict[str, Composition] = Field(default_factory=dict)
    measurements: dict[str, Measurement] = Field(default_factory=dict)
    reference_points: ReferencePoints = ReferencePoints.model_construct()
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
        age_keys |= {
            "unfished_year",
            "fbar_ages",
            "selectivity",
            "fleets",
            "compositions",
            "measurements",
            "reference_points",
        }
        for key in sorted(age_keys & self.model_fields_set) if self.production else ():
            raise ValueError(f"a production model has no use for `{key}`. Remove it, or describe a [stock].")
        return self

    @property
    def named_stocks(self) -> dict[str, Stock]:
        return {"stock": self.stock} if self.stock else self.stocks


_NAMED_ENTRIES = ("stocks", "selectivity", "fleets", "indices", "compositions", "measurements", "likelihoods")
_SINGLE_ENTRIES = ("stock", "production", "state_space", "tables", "lengths", "reference_points", "source")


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
