"""The schema of the model file's small tables: length bins, a bias ramp, and the basis of reference points."""

from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from hakejax.inputs.limits import MAX_LENGTH_BINS
from hakejax.inputs.schema import NonNegative, Positive, Section, Span

_KINDS_OF_YEARS = ("biology_years", "selectivity_years", "fishing_years")


class Lengths(Section):
    first: NonNegative = 0.0
    last: Positive = 1.0
    step: Positive = 1.0
    edges: Annotated[list[NonNegative], Field(min_length=2, max_length=MAX_LENGTH_BINS)] | None = None
    distribution: Literal["normal", "lognormal"] = "normal"
    updates: Annotated[int, Field(ge=1, le=365)] | None = None

    @model_validator(mode="after")
    def _one_grid(self) -> Self:
        if len({"first", "last", "step"} & self.model_fields_set) != (0 if self.edges else 3):
            raise ValueError("give `first`, `last` and `step`, or else the bins' lower `edges`.")
        if self.edges and self.edges != sorted(set(self.edges)):
            raise ValueError("`edges` must ascend. Put them in order, each once.")
        return self


class BiasRamp(Section):
    """The bias correction rises between the first two years, and falls between the last two."""

    years: Annotated[list[float], Field(min_length=4, max_length=4)]
    most: Annotated[float, Field(ge=0, le=2)] = 1.0

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        if self.years != sorted(self.years):
            raise ValueError("the four `years` must not descend. Put them in order.")
        return self


class EquilibriumCatch(Section):
    value: Positive
    sd: Positive
    weight: NonNegative = 1.0


class ReferencePoints(Section):
    biology_years: Span | None = None
    selectivity_years: Span | None = None
    fishing_years: Span | None = None
    fleet_F: Annotated[dict[str, Positive], Field(min_length=1)] | None = None
    msy: Literal["maximum", "spr", "depletion", "f_0_1"] = "maximum"
    depletion: Annotated[float, Field(gt=0, lt=1)] = 0.4
    keep_steepness: bool = False
    by_year: bool = False

    @classmethod
    def _expand(cls, given: Any) -> Any:
        """`years` stands for each of the three that is not given."""
        if not isinstance(given, dict) or "years" not in given:
            return given
        rest = {key: value for key, value in given.items() if key != "years"}
        return dict.fromkeys(_KINDS_OF_YEARS, given["years"]) | rest
