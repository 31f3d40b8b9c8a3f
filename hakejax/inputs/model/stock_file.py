"""The keys of model.toml that describe a stock: its biology and recruitment, or its production."""

from typing import Annotated, Any, Literal, Self

from pydantic import Discriminator, Field, Tag, model_validator

from hakejax.inputs.model.option_file import BiasRamp
from hakejax.inputs.model.own_function import is_function
from hakejax.inputs.model.setting import ESTIMATE, Phase, Setting, fixed
from hakejax.inputs.model.size_file import (
    Fecundity,
    GrowthBetweenAges,
    LorenzenMortality,
    MaturityCurve,
    MortalityAtAges,
)
from hakejax.inputs.model.value_file import ByAge, ByYear, OwnForm, OwnRecruitment, has_any, is_by_age
from hakejax.inputs.schema import NonNegative, Positive, Section, Span, Whole


class DecliningMortality(Section):
    """M = alpha + beta / (age + 1), held level below `from_age`."""

    alpha: Setting = ESTIMATE
    beta: Setting = ESTIMATE
    from_age: Whole = 2


def _mortality_kind(given: Any) -> str:
    if is_function(given):
        return "<function>"
    if has_any(given, "alpha", "beta", "from_age"):
        return "<declining>"
    if has_any(given, "at_ages", "rates", "lorenzen"):
        return "<lorenzen>" if "lorenzen" in given else "<at ages>"
    return "<by age>" if is_by_age(given) else "<constant>"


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
    if has_any(given, "midpoint", "slope", "at_length"):
        return "<curve>"
    return "<by age>" if is_by_age(given) else "<ogive>"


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
    Discriminator(lambda given: "<between ages>" if has_any(given, "young_length", "old_length") else "<from t0>"),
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
