"""The forms in which model.toml gives a value: by age, by year, by sex, as a time of year or as a function."""

from collections.abc import Callable
from typing import Annotated, Any, ClassVar, Self

from pydantic import BeforeValidator, Discriminator, Tag, model_validator

from hakejax.inputs.model.own_function import is_function, with_parameters_apart
from hakejax.inputs.model.setting import Setting
from hakejax.inputs.schema import Fraction, NonNegative, Positive, Section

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


def is_by_age(given: Any) -> bool:
    if isinstance(given, dict):
        return bool({"table", "values", "column"} & set(given))
    return isinstance(given, list) or (isinstance(given, str) and "." in given)


def has_any(given: Any, *keys: str) -> bool:
    return isinstance(given, dict) and any(key in given for key in keys)


class BySex(Section):
    female: ByAge
    male: ByAge


FishWeight = Annotated[
    Annotated[ByAge, Tag("<both sexes>")] | Annotated[BySex, Tag("<by sex>")],
    Discriminator(lambda given: "<by sex>" if has_any(given, "female", "male") else "<both sexes>"),
]


def _year_fraction(given: Any) -> Any:
    if not isinstance(given, str):
        return given
    if given not in ("begin", "mid"):
        raise ValueError(f'{given!r} is not a time of year. Write "begin", "mid" or a fraction from 0 to 1.')
    return 0.0 if given == "begin" else 0.5


Timing = Annotated[Fraction, BeforeValidator(_year_fraction)]
