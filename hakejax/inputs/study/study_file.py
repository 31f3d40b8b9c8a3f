"""The schema of study.toml, but for its procedures. docs/study-file.md describes every key."""

from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from hakejax.inputs.limits import MAX_DRAWS, MAX_PROJECTION_YEARS, MAX_REPLICATES, MAX_SEED
from hakejax.inputs.schema import Fraction, Names, NonNegative, Positive, Section, Span, Whole
from hakejax.inputs.study.forecast_file import Forecast
from hakejax.inputs.study.procedure_file import Thresholds

Replicates = Annotated[int, Field(ge=1, le=MAX_REPLICATES)]
Uncertainty = Literal["hessian", "bootstrap", "posterior", "none"]


class Projection(Section):
    years: Annotated[int, Field(ge=1, le=MAX_PROJECTION_YEARS)] = 20
    replicates: Replicates = 1000
    seed: Annotated[int, Field(ge=0, le=MAX_SEED)] = 0
    uncertainty: Uncertainty = "hessian"
    draws: Annotated[int, Field(ge=1, le=MAX_DRAWS)] = 500
    previous_tac: NonNegative | None = None
    sigma_r: NonNegative | None = None
    sigma_r_from_residuals: bool = False
    random_recruitment_from: Whole | None = None
    uncertain_ages: Span | None = None
    fleet_shares: dict[str, NonNegative] | None = None
    recent_years: Annotated[int, Field(ge=1)] = 5
    risk_depletion: Fraction = 0.2
    quantiles: list[Fraction] = Field(default_factory=list)
    procedures: Names | None = None
    scenarios: Names | None = None

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.sigma_r is not None and self.sigma_r_from_residuals:
            raise ValueError("give `sigma_r` or `sigma_r_from_residuals`, not both.")
        if self.fleet_shares is not None and abs(sum(self.fleet_shares.values()) - 1) > 1e-6:
            raise ValueError(f"`fleet_shares` add up to {sum(self.fleet_shares.values()):g}. Make them add up to 1.")
        return self


class Monitoring(Section):
    """How a series goes on into the future."""

    lag: Annotated[int, Field(ge=0, le=20)]
    continues: bool = True
    cv: NonNegative | None = None
    cv_is_lognormal: bool | None = None
    extra_sd: NonNegative = 0.0


class SeriesPart(Section):
    """Without `series`, a part acts on all continuing surveys, or for creep on all continuing catch rates."""

    series: Names | None = None
    first: Whole | None = Field(None, alias="from")


class Surveys(SeriesPart):
    every: Annotated[int, Field(ge=0)]

    @classmethod
    def _expand(cls, given: Any) -> Any:
        return {"every": 0} if given == "none" else given


class Vessel(SeriesPart):
    sd: NonNegative
    ratio: Positive = 1.0
    assumed_ratio: Positive | None = None


class Creep(SeriesPart):
    rate: Annotated[float, Field(gt=-1, lt=1)]

    @classmethod
    def _expand(cls, given: Any) -> Any:
        return given if isinstance(given, dict) else {"rate": given}


class Change(Section):
    """A factor on something, in some years or throughout the projection."""

    factor: NonNegative
    years: Span | None = None
    stocks: Names | None = None

    @classmethod
    def _expand(cls, given: Any) -> Any:
        return given if isinstance(given, dict) else {"factor": given}


class Scenario(Section):
    description: str = ""
    variant: str | None = None
    surveys: Surveys | None = None
    vessel: Vessel | None = None
    creep: Creep | None = None
    K_change: Change | None = None
    sigma_r_change: Change | None = None
    recruitment_change: Change | None = None
    unreported_catch: Change | None = None
    tac_error: Fraction = 0.0
    reluctant_decrease: bool = False

    @model_validator(mode="after")
    def _possible(self) -> Self:
        if self.K_change and self.K_change.factor == 0:
            raise ValueError("`K_change` would leave no stock. Give a factor above 0.")
        if self.unreported_catch and self.unreported_catch.stocks:
            raise ValueError("`unreported_catch` acts on the whole catch. Remove `stocks`.")
        return self


def _base(given: Any) -> Any:
    if isinstance(given, int) and not isinstance(given, bool):
        return [given, given]
    if given in ("K", "ssb_msy", "f_msy") or (isinstance(given, list) and [type(year) for year in given] == [int, int]):
        return given
    raise ValueError(f'{given!r} will not do. Write "K", "ssb_msy", "f_msy", a year, or [first year, last year].')


Summary = Literal[
    "mean", "lowest", "highest", "first", "last", "change", "aav",
    "ever_below", "share_below", "ever_above", "share_above", "ever_falls", "first_year_above", "outcome",
]  # fmt: skip


class Statistic(Section):
    description: str = ""
    code: str | None = None
    of: Literal["catch", "removals", "tac", "shortfall", "ssb", "recruits", "cpue", "effort", "fishing"] | None = None
    summary: Summary = "mean"
    years: Span | None = None
    stock: str | None = None
    fleets: Names | None = None
    relative_to: Annotated[str | list[int], BeforeValidator(_base)] | None = None
    threshold: float | None = None
    case: Annotated[int, Field(ge=1, le=5)] | None = None

    @model_validator(mode="after")
    def _complete(self) -> Self:
        if self.code is not None:
            if self.model_fields_set - {"code", "description"}:
                raise ValueError("a statistic in `code` takes no other keys but `description`.")
            return self
        if self.of is None:
            raise ValueError('say what it measures, such as `of = "ssb"`, or name a function in `code`.')
        if (self.threshold is None) == self.summary.endswith(("_below", "_above")):
            raise ValueError(
                "`threshold` goes with ever_below, share_below, their _above forms and first_year_above only."
            )
        if (self.case is None) == (self.summary == "outcome"):
            raise ValueError('`case`, from 1 to 5, goes with `summary = "outcome"`, and only with it.')
        if self.summary == "outcome" and (self.of, self.relative_to) != ("ssb", "ssb_msy"):
            raise ValueError('an outcome needs `of = "ssb"` and `relative_to = "ssb_msy"`.')
        whose = "fishing" if self.relative_to == "f_msy" else "ssb"
        if isinstance(self.relative_to, str) and self.of != whose:
            raise ValueError(f"only {whose} can be relative to {self.relative_to}. Give a year or a span of years.")
        if self.stock and self.of in ("tac", "shortfall", "effort"):
            raise ValueError(f"{self.of} is for all stocks together. Remove `stock`.")
        if self.fleets and self.of not in ("cpue", "effort"):
            raise ValueError("only cpue and effort go by fleet. Remove `fleets`.")
        return self

    @property
    def is_probability(self) -> bool:
        """Whether each replicate gives a yes or a no, so that their mean is a probability."""
        return self.summary in ("ever_below", "ever_above", "ever_falls", "outcome")


def _number_or_name(given: Any) -> Any:
    if isinstance(given, bool) or not isinstance(given, int | float | str):
        raise ValueError(f"{given!r} will not do. Write a number, or the name of a procedure to match.")
    return given


Bound = Annotated[float | str, BeforeValidator(_number_or_name)]


class Measure(Section):
    """A statistic over the replicates: a probability's mean, or else the median, unless this says otherwise."""

    statistic: str
    quantile: Annotated[float, Field(gt=0, lt=1)] | None = None
    mean: bool = False

    @classmethod
    def _expand(cls, given: Any) -> Any:
        return {"statistic": given} if isinstance(given, str) else given

    @model_validator(mode="after")
    def _one_way(self) -> Self:
        if self.mean and self.quantile is not None:
            raise ValueError("give `quantile` or `mean`, not both.")
        return self


class Goal(Measure):
    value: Positive


class Limit(Measure):
    at_most: Bound | None = None
    at_least: Bound | None = None

    @model_validator(mode="after")
    def _one_side(self) -> Self:
        if (self.at_most is None) == (self.at_least is None):
            raise ValueError("give either `at_most` or `at_least`.")
        return self


class Tune(Section):
    procedure: str
    controls: Annotated[dict[str, Thresholds], Field(min_length=1, max_length=50)]
    maximise: Measure | None = None
    minimise: Measure | None = None
    hit: Goal | None = None
    limits: list[Limit] = Field(default_factory=list)
    scenarios: Names | None = None
    replicates: Annotated[int, Field(ge=20, le=MAX_REPLICATES)] = 4000
    starts: Annotated[int, Field(ge=1, le=100)] = 3
    compare: list[str] = Field(default_factory=list)
    frontier: list[Positive] = Field(default_factory=list)
    sensitivities: bool = True

    @model_validator(mode="after")
    def _one_aim(self) -> Self:
        if sum(aim is not None for aim in (self.maximise, self.minimise, self.hit)) != 1:
            raise ValueError("give exactly one of `maximise`, `minimise` and `hit`.")
        if self.frontier and (self.hit or not self.limits):
            raise ValueError("a `frontier` trades an aim against limits. Give `maximise` or `minimise`, and `limits`.")
        return self


class AdviceSettings(Section):
    procedure: str | None = None
    look_ahead: Annotated[int, Field(ge=0, le=50)] = 0


class StudyFile(Section):
    format: int
    projection: Projection = Field(default_factory=Projection)
    observations: dict[str, Monitoring] = Field(default_factory=dict)
    procedures: Annotated[dict[str, dict[str, Any]], Field(min_length=1)] = Field(default_factory=dict)
    scenarios: dict[str, dict[str, Any]] = Field(default_factory=dict)
    reference_set: dict[str, Positive] = Field(default_factory=dict)
    statistics: dict[str, Statistic] = Field(default_factory=dict)
    advice: AdviceSettings = Field(default_factory=AdviceSettings)
    tune: Tune | None = None
    forecast: Forecast | None = None
