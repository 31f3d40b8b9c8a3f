"""How a parameter is written in a model file: fixed, tied or estimated, and how it changes over the years."""

from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from hakejax.inputs.limits import MAX_YEARS
from hakejax.inputs.model.priors import Prior
from hakejax.inputs.schema import Positive, Section, Span

Phase = Annotated[int, Field(ge=1, le=1000)]  # the stage of the search at which a parameter is first freed
Correlations = Annotated[
    list[Annotated[float, Field(gt=-1, lt=1)]], BeforeValidator(lambda rho: rho if isinstance(rho, list) else [rho])
]
_CHANGES = {"blocks", "block_form", "deviations", "covariate", "changes_log", "offset_from"}


class Deviations(Section):
    """A normal deviation in each of these years."""

    years: Span
    sd: Positive
    form: Literal["add", "multiply", "walk", "logit"] = "add"
    rho: Correlations = Field(default_factory=list)
    hold: bool | None = None  # whether later years keep the last one; by default only a walk does
    phase: Phase = 1


class Block(Section):
    """A span of years, written beside the keys of its own parameter."""

    years: Span
    setting: "Setting"

    @classmethod
    def _expand(cls, given: Any) -> Any:
        if not isinstance(given, dict):
            return given
        for key in sorted(_CHANGES & set(given)):
            raise ValueError(f"a block has one value, and takes no `{key}`. Put that beside `blocks`.")
        setting = {key: value for key, value in given.items() if key != "years"}
        return {key: given[key] for key in given.keys() & {"years"}} | {"setting": setting}


class Covariate(Section):
    """A column of a table by year, times `effect`. A year without a value has no effect."""

    table: str
    column: str
    effect: "Setting" = Field(default_factory=lambda: ESTIMATE)
    form: Literal["add", "multiply", "logit"] = "add"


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
    offset_from: str | None = None
    blocks: Annotated[list[Block], Field(min_length=1, max_length=MAX_YEARS)] | None = None
    block_form: Literal["replace", "add", "multiply", "step"] = "replace"
    deviations: Deviations | None = None
    covariate: Covariate | None = None
    changes_log: bool = False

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
        keys, changes = self.model_fields_set, [change.form for change in (self.deviations, self.covariate) if change]
        if "logit" in changes and (self.lower is None or self.upper is None or self.changes_log):
            raise ValueError("a change to the logit needs `lower` and `upper`, and cannot act on the log.")
        beside_value = _CHANGES | ({"lower", "upper"} if "logit" in changes else set())
        if ("same_as" in keys and len(keys) > 1) or ("value" in keys and keys - beside_value != {"value"}):
            raise ValueError("`value` fixes a parameter and `same_as` ties it, so neither takes other keys.")
        if self.changes_log and self.value is not None and self.value <= 0:
            raise ValueError("`changes_log` needs a positive parameter. Remove it, or correct the value.")
        return self

    @property
    def is_estimated(self) -> bool:
        return self.value is None and self.same_as is None

    @property
    def varies(self) -> bool:
        return bool(self.blocks or self.deviations or self.covariate)


ESTIMATE: Setting = Setting.model_construct()


def fixed(value: float) -> Setting:
    return Setting.model_construct(value=value)
