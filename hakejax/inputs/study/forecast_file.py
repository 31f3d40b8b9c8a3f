"""The schema of the [forecast] table, which is also that of `forecast`'s keywords. docs/forecasts.md describes it."""

from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Discriminator, Field, Tag, model_validator

from hakejax.inputs.limits import MAX_DRAWS, MAX_SEED
from hakejax.inputs.schema import NonNegative, Section, Span, Whole, as_list
from hakejax.inputs.study.amounts import Biomass, Catch, Fishing, HockeyStick, Limit

Chance = Annotated[float, Field(gt=0, lt=1)]
AIMS = ("catch", "landings", "fishing", "tac_change", "ssb", "risk", "rule")
MOST_YEARS, MOST_OPTIONS = 100, 100


def _one_or_by_name(one: Any, each: Any) -> Any:
    def which(given: Any) -> str:
        return "<by name>" if isinstance(given, dict) and given and set(given) - {"times", "of"} else "<one>"

    return Annotated[Annotated[one, Tag("<one>")] | Annotated[dict[str, each], Tag("<by name>")], Discriminator(which)]


CatchOrByFleet: Any = _one_or_by_name(Catch, NonNegative)
LimitOrByStock: Any = _one_or_by_name(Limit, Limit)


class Option(Section):
    catch: CatchOrByFleet | None = None
    landings: NonNegative | None = None
    fishing: Fishing | None = None
    tac_change: Annotated[float, Field(ge=-1)] | None = None
    ssb: Biomass | None = None
    risk: Chance | None = None
    rule: HockeyStick | None = None
    by: Whole | None = None
    stock: str | None = None

    @classmethod
    def _expand(cls, given: Any) -> Any:
        if isinstance(given, str):
            if given not in STANDARD:
                raise ValueError(f"'{given}' is no option. Write a catch, a table, or one of {', '.join(STANDARD)}.")
            return STANDARD[given]
        return given if isinstance(given, dict) else {"catch": given}

    @model_validator(mode="after")
    def _one_aim(self) -> Self:
        if sum(getattr(self, aim) is not None for aim in AIMS) != 1:
            raise ValueError(f"give exactly one of {', '.join(AIMS)}.")
        if self.by is not None and self.aim not in ("ssb", "risk"):
            raise ValueError("`by` is the year of a target, and goes with `ssb` or `risk`. Remove it.")
        if self.stock is not None and self.aim not in ("fishing", "ssb", "risk", "rule"):
            raise ValueError(f"`{self.aim}` is for all stocks together. Remove `stock`.")
        return self

    @property
    def aim(self) -> str:
        return next(aim for aim in AIMS if getattr(self, aim) is not None)

    def __str__(self) -> str:
        given = getattr(self, self.aim)
        if isinstance(given, dict):
            text = "catch " + ", ".join(f"{fleet} {catch:.10g}" for fleet, catch in given.items())
        elif isinstance(given, HockeyStick) and given.model_dump() == HockeyStick.model_validate("40-10").model_dump():
            text = "40-10"
        elif isinstance(given, HockeyStick):
            end = f", zero at {given.cutoff}" if given.cutoff.times else ""
            text = f"F {given.fishing}, less below {given.trigger}{end}" + ", by catch" * (given.ramp == "catch")
        elif self.aim in ("tac_change", "risk"):
            text = f"TAC {100 * given:+.4g}%" if self.aim == "tac_change" else f"risk {100 * given:.4g}%"
        else:
            text = f"{'F' if self.aim == 'fishing' else self.aim} {given:{'.10g' if self.aim == 'landings' else ''}}"
        return text + (f" in {self.by}" if self.by else "") + (f" of {self.stock}" if self.stock else "")


STANDARD: dict[str, dict[str, Any]] = {
    "zero": {"catch": 0},
    "last_catch": {"catch": "last_catch"},
    "status_quo": {"fishing": "recent"},
    "f_msy": {"fishing": "f_msy"},
}


Options = Annotated[
    Annotated[dict[str, Option], Field(max_length=MOST_OPTIONS), Tag("<named>")]
    | Annotated[list[Option], Field(max_length=MOST_OPTIONS), Tag("<listed>")],
    Discriminator(lambda given: "<named>" if isinstance(given, dict) else "<listed>"),
]


class Forecast(Section):
    options: Options = Field(default_factory=dict)
    advised: str | None = None
    year: Whole | None = None
    years: Annotated[int, Field(ge=1, le=MOST_YEARS)] = 10
    intermediate: Annotated[list[Option], BeforeValidator(as_list), Field(max_length=MOST_YEARS)] = Field(
        default_factory=list
    )
    limit: LimitOrByStock | None = None
    previous_tac: NonNegative | None = None
    fleet_shares: dict[str, NonNegative] | None = None
    biology_years: Span | None = None
    selectivity_years: Span | None = None
    fishing_years: Span | None = None
    recruitment_years: Span | None = None
    reference_years: Span | None = None
    recruitment: Literal["model", "resample"] | None = None
    survival_M: Literal["own_year", "next_year"] | None = None
    matrix: Annotated[list[NonNegative], Field(max_length=MOST_OPTIONS)] | None = None
    long_term_risk: Chance | None = None
    uncertainty: Literal["hessian", "bootstrap", "posterior", "process", "none"] | None = None
    draws: Annotated[int, Field(ge=1, le=MAX_DRAWS)] | None = None
    replicates: Annotated[int, Field(ge=1, le=MAX_DRAWS)] = 2000
    seed: Annotated[int, Field(ge=0, le=MAX_SEED)] = 0

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.recruitment == "model" and self.recruitment_years:
            raise ValueError('`recruitment_years` are resampled, which `recruitment = "model"` is not. Give one.')
        if self.fleet_shares is not None and abs(sum(self.fleet_shares.values()) - 1) > 1e-6:
            raise ValueError(f"`fleet_shares` add up to {sum(self.fleet_shares.values()):g}. Make them add up to 1.")
        return self
