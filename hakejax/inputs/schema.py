"""What the model file and the study file share: strict sections, and errors in plain words."""

import math
from collections.abc import Mapping
from typing import Annotated, Any, TypeVar

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field, ValidationError, model_validator

from hakejax.errors import InputError, suggest

FORMAT = 1
_LARGEST = 1e30  # so that squares and ratios of settings stay finite


def _whole_if_it_can_be(value: Any) -> Any:
    """So that 1e4, or a year from an array of floats, serves as a whole number. Where a float is wanted, so does 1."""
    if isinstance(value, list):
        return [_whole_if_it_can_be(item) for item in value]
    return int(value) if isinstance(value, float) and value.is_integer() and abs(value) < 2**53 else value


class Section(BaseModel):
    """A TOML table that refuses keys it does not know."""

    model_config = ConfigDict(strict=True, frozen=True, allow_inf_nan=False, defer_build=True)

    @model_validator(mode="before")
    @classmethod
    def _read_table(cls, given: Any) -> Any:
        if isinstance(given, cls):
            return given
        given = cls._expand(given)
        if not isinstance(given, dict):
            raise ValueError(f"{given!r} stands where a table of settings belongs. Write {{ key = value, ... }}.")
        known = [field.alias or name for name, field in cls.model_fields.items()]
        for key, value in given.items():
            if key not in known:
                raise ValueError(f"unknown key '{key}'. {suggest(str(key), known)}")
            if isinstance(value, int | float) and _LARGEST < abs(value) < math.inf:
                raise ValueError(f"`{key}` is too large. Keep numbers within {_LARGEST:g} of zero.")
        return {key: _whole_if_it_can_be(value) for key, value in given.items()}

    @classmethod
    def _expand(cls, given: Any) -> Any:
        """Turn a section's short form into its table."""
        return given


def _ordered(pair: list[int]) -> list[int]:
    if len(pair) != 2 or pair[0] > pair[1]:
        raise ValueError(f"{pair} is not a span. Write [first, last], with first no later than last.")
    return pair


def _not_vanishing(value: float) -> float:
    if value < 1 / _LARGEST:
        raise ValueError(f"{value:g} is too small. Give at least {1 / _LARGEST:g}.")
    return value


def as_list(given: Any) -> list[Any]:
    return given if isinstance(given, list) else [given]


def _paired(given: Any) -> Any:
    return [given, given] if isinstance(given, int) else given


Whole = Annotated[int, Field(ge=-100_000, le=100_000)]
Span = Annotated[list[Whole], BeforeValidator(_paired), AfterValidator(_ordered)]
Names = Annotated[list[str], BeforeValidator(as_list), Field(min_length=1)]
Positive = Annotated[float, Field(gt=0), AfterValidator(_not_vanishing)]
NonNegative = Annotated[float, Field(ge=0)]
Fraction = Annotated[float, Field(ge=0, le=1)]

AnySection = TypeVar("AnySection", bound=Section)


def validate(kind: type[AnySection], given: Any, file: str, key: str = "") -> AnySection:
    """Read `given` as a `kind`, or raise an InputError that names the key at fault."""
    try:
        return kind.model_validate(given)
    except ValidationError as failure:
        raise InputError("\n".join(_explain(error, file, key) for error in failure.errors()[:5])) from None


def _explain(error: Mapping[str, Any], file: str, key: str) -> str:
    # Names in angle brackets tag the branches of a union; the user never wrote them.
    parts = [f"item {part + 1}" if isinstance(part, int) else part for part in error["loc"]]
    path = ".".join(part for part in [key, *parts] if part and not part.startswith("<"))
    if error["type"] == "missing":
        cause = "this key is required. Add it."
    elif error["type"] == "value_error":
        cause = str(error["ctx"]["error"])
    else:
        cause = f"{error['input']!r:.80} will not do. {error['msg'].replace('Input', 'It')}."
    return f"{file}, {path}: {cause}" if path else f"{file}: {cause}"


def check_format(document: Mapping[str, Any], file: str) -> None:
    if "format" not in document:
        raise InputError(f"{file}: the format number is missing. Put `format = {FORMAT}` on the first line.")
    if document["format"] != FORMAT or isinstance(document["format"], bool):
        raise InputError(
            f"{file}, format: this version of hakejax reads format {FORMAT}, not {document['format']!r}. "
            "Upgrade hakejax if the file came from a later version."
        )


def require_known(name: str, known: Mapping[str, Any] | list[str], kind: str, place: str) -> None:
    if name not in known:
        raise InputError(f"{place}: there is no {kind} '{name}'. {suggest(name, known)}")
