"""The schema of the curves that are not scaled to peak at one: those of Stock Synthesis, and products of curves."""

from typing import Annotated, Any, Literal, NamedTuple, Self

from pydantic import Field, model_validator

from hakejax.inputs.model.setting import Setting
from hakejax.inputs.schema import Names, NonNegative, Section


class Form(NamedTuple):
    needed: tuple[str, ...] = ()  # parameters, which are estimated unless given
    optional: tuple[str, ...] = ()  # parameters that change the curve by their absence
    keys: tuple[str, ...] = ()

    @property
    def parameters(self) -> tuple[str, ...]:
        return self.needed + self.optional


SHAPES = {
    "logistic_95": Form(("midpoint", "width_95")),
    "plateau": Form(("peak", "plateau", "rise", "fall"), ("first", "last"), ("starts_at", "level_from")),
    "two_slopes": Form(("midpoint", "slope", "falling_midpoint", "falling_slope")),
    "exponential_logistic": Form(("rate", "peak_share", "dome")),
    "steps": Form(keys=("values", "first_step", "relative_to")),
    "spline": Form(optional=("first_slope", "last_slope"), keys=("values", "knots", "relative_to", "level_from")),
    "lines": Form(keys=("values", "knots", "relative_to")),
    "logits": Form(keys=("values",)),
    "retention": Form(("midpoint", "width"), ("asymptote", "falling_midpoint", "falling_width")),
    "discard_mortality": Form(("midpoint", "width", "level")),
    "flat": Form(),
    "product": Form(keys=("of",)),
}
DOG_LEG = ("bend", "first", "at_bend", "last")
_COMMON = ("form", "over", "parameters", "smallest", "largest", "male", "female", "male_ratio", "female_ratio")
Pair = Annotated[list[float], Field(min_length=2, max_length=2)]


def is_shape(given: Any) -> bool:
    return isinstance(given, dict) and isinstance(given.get("form"), str) and given["form"] in SHAPES


class Shape(Section):
    form: str
    over: Literal["age", "length"] = "age"
    parameters: dict[str, Setting] = Field(default_factory=dict)
    smallest: NonNegative | None = None
    largest: NonNegative | None = None
    starts_at: NonNegative | None = None
    level_from: NonNegative | None = None
    values: Annotated[list[Setting], Field(min_length=1, max_length=500)] | None = None
    knots: Annotated[list[float], Field(min_length=2)] | None = None
    first_step: Annotated[int, Field(ge=1)] | None = None
    relative_to: Pair | None = None
    of: Names | None = None
    male: dict[str, Setting] | None = None
    female: dict[str, Setting] | None = None
    male_ratio: dict[str, Setting] | None = None
    female_ratio: dict[str, Setting] | None = None

    @classmethod
    def _expand(cls, given: Any) -> Any:
        form = SHAPES[given["form"]]
        allowed = ("form", "of") if "of" in form.keys else (*_COMMON, *form.keys, *form.parameters)
        for key in given:
            if key not in allowed or key == "parameters":
                listed = ", ".join(key for key in allowed if key not in ("form", "parameters"))
                raise ValueError(f"`{key}` has no meaning for a {given['form']} curve, which takes {listed}.")
        parameters = {key: value for key, value in given.items() if key in form.parameters}
        return {key: value for key, value in given.items() if key not in parameters} | {"parameters": parameters}

    @model_validator(mode="after")
    def _complete(self) -> Self:
        form = SHAPES[self.form]
        for key in {"values", "knots", "of"} & set(form.keys):
            if getattr(self, key) is None:
                raise ValueError(f"a {self.form} curve needs `{key}`. Add it.")
        if self.knots and (len(self.knots) != len(self.values or ()) or self.knots != sorted(set(self.knots))):
            raise ValueError("`knots` must ascend, and have one of `values` each.")
        if self.form in ("steps", "logits") and self.over != "age":
            raise ValueError(f'a {self.form} curve runs over age. Over length, use "lines".')
        if self.form == "retention" and len({"falling_midpoint", "falling_width"} & set(self.parameters)) == 1:
            raise ValueError("`falling_midpoint` and `falling_width` go together. Give both or neither.")
        if sum(table is not None for table in (self.male, self.female, self.male_ratio, self.female_ratio)) > 1:
            raise ValueError("give only one of `male`, `female`, `male_ratio` and `female_ratio`.")
        offsets = (*form.needed, *(key for key in form.optional if key in self.parameters), "scale")
        for key in self.male or self.female or ():
            if key not in offsets:
                raise ValueError(f"the other sex has an offset for `{key}`, but can have only {', '.join(offsets)}.")
        if (ratio := self.male_ratio or self.female_ratio) and set(ratio) != set(DOG_LEG):
            raise ValueError(f"the ratio of the sexes takes {', '.join(DOG_LEG)}. Give all four, and no others.")
        return self
