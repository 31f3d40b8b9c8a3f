"""The keys of model.toml that describe the data to be fitted: indices, compositions and measurements."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from hakejax.inputs.model.fleet_file import Selectivity
from hakejax.inputs.model.setting import Setting, fixed
from hakejax.inputs.model.value_file import FishWeight, Timing
from hakejax.inputs.schema import Names, NonNegative, Positive, Section, Span, Whole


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
