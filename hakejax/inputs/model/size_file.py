"""The schema of biology that goes by length: growth between two ages, maturity, fecundity and mortality."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from hakejax.inputs.model.setting import ESTIMATE, Setting, fixed
from hakejax.inputs.schema import Fraction, NonNegative, Positive, Section, Span, Whole


class GrowthBetweenAges(Section):
    """Weights, maturity and selectivity at age are then means over the lengths at each age."""

    form: Literal["von_bertalanffy", "richards", "cessation"] = "von_bertalanffy"
    young_age: NonNegative = 0.0
    young_length: Setting
    old_age: Positive | None = None
    old_length: Setting
    kappa: Setting
    shape: Setting | None = None
    a: Setting
    b: Setting
    cv: Setting
    old_cv: Setting | None = None
    spread: Literal["cv", "sd"] = "cv"
    spread_by: Literal["length", "age"] = "length"
    added_sd: NonNegative = 0.0
    plus_group: Literal["none", "linear"] | Positive = "none"
    birth_time: NonNegative = 0.0

    @model_validator(mode="after")
    def _keys_fit_form(self) -> Self:
        if (self.shape is None) != (self.form == "von_bertalanffy"):
            raise ValueError("the Richards and cessation curves need a `shape`, and von Bertalanffy's has none.")
        if self.old_age is not None and self.old_age <= self.young_age:
            raise ValueError("`old_age` must be above `young_age`. Leave it out to make `old_length` the asymptote.")
        if self.form == "cessation" and (self.young_age or self.old_age):
            raise ValueError("the cessation curve runs from age 0 to its asymptote. Remove `young_age` and `old_age`.")
        return self


class MaturityCurve(Section):
    """Logistic over age or length, or a proportion for each length bin."""

    over: Literal["age", "length"] = "length"
    midpoint: Setting | None = None
    slope: Setting | None = None
    at_length: list[Fraction] | None = None
    first_age: Whole = 1

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        logistic = [self.midpoint is not None, self.slope is not None]
        if logistic != [self.at_length is None] * 2 or (self.at_length and self.over == "age"):
            raise ValueError("give a `midpoint` and a `slope`, or else `at_length` with a value for each length bin.")
        return self


class Fecundity(Section):
    """The eggs of a mature female of length L and weight W."""

    form: Literal["per_weight", "length_power", "weight_power", "length_line", "weight_line"]
    a: Setting
    b: Setting = fixed(0.0)


class MortalityAtAges(Section):
    """M in straight lines between these ages, and level beyond them."""

    at_ages: Annotated[list[NonNegative], Field(min_length=1)]
    rates: list[Setting]

    @model_validator(mode="after")
    def _one_each(self) -> Self:
        if len(self.rates) != len(self.at_ages) or self.at_ages != sorted(self.at_ages):
            raise ValueError("`at_ages` must ascend, and have one of `rates` each.")
        return self


class LorenzenMortality(Section):
    """M falls with length, and `lorenzen` is its mean over these ages."""

    lorenzen: Setting = ESTIMATE
    ages: Span
    year_ends: bool = False  # whether the year of growth that M is averaged over ends at mid-year, or starts there
