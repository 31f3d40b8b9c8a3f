"""Python dictionaries that stand in for a model file or a study file."""

import os
from collections.abc import Iterator, Mapping
from typing import Any

import tomli_w

from hakejax.errors import InputError
from hakejax.inputs.schema import FORMAT

_DEEPEST = 30
FUNCTION_MARK = "<Python function"


def as_document(given: object, argument: str) -> dict[str, Any]:
    """A copy in the types that a TOML file gives. Functions stay as they are, and a key set to None is left out."""
    if not isinstance(given, Mapping):
        raise InputError(f"{argument}: this is a {type(given).__name__}. Give a dictionary with the TOML file's keys.")
    return {"format": FORMAT} | _converted(given, argument, 0)


def _converted(value: Any, place: str, depth: int) -> Any:
    if depth > _DEEPEST:
        raise InputError(f"{place:.80}: the dictionaries are nested too deeply, or hold themselves. Remove the levels.")
    if isinstance(value, Mapping):
        given = ((str(key), item) for key, item in value.items() if item is not None)
        return {key: _converted(item, f"{place}.{key}", depth + 1) for key, item in given}
    if callable(value):
        return value
    if hasattr(value, "tolist"):  # the numbers and arrays of NumPy, JAX and pandas
        value = value.tolist()
    if isinstance(value, list | tuple | range):
        return [_converted(item, place, depth + 1) for item in value]
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    if not isinstance(value, str | int | float):
        fix = "Give a number, text, a list or a dictionary."
        raise InputError(f"{place}: a {type(value).__name__} cannot be a setting. {fix}")
    return value


def as_toml(document: Mapping[str, Any]) -> str:
    """The document as a file would hold it. A function appears by its name alone, since results hold no code."""
    return tomli_w.dumps(_with_names(document))


def _with_names(value: Any) -> Any:
    if isinstance(value, Mapping):
        return {key: _with_names(item) for key, item in value.items()}
    if isinstance(value, list):
        return [_with_names(item) for item in value]
    if callable(value):
        function = getattr(value, "func", value)  # a functools.partial has no name of its own
        return f"{FUNCTION_MARK} {getattr(function, '__name__', type(function).__name__)}>"
    return value


def tables_named(value: Any) -> Iterator[str]:
    """Every name by which a model, or one of its variants, might ask for a table."""
    if isinstance(value, dict):
        if isinstance(sources := value.get("compositions"), dict):
            yield from (f"{by}_{name}" for name in sources for by in ("ages", "lengths"))
        value = list(value.values())
    if isinstance(value, list):
        for item in value:
            yield from tables_named(item)
    elif isinstance(value, str):
        yield value


def catches_named(value: Any) -> Iterator[str]:
    """Every name that a model, or one of its variants, gives to a fleet, a stock or a column of catch."""
    if not isinstance(value, dict):
        return
    for key in ("fleets", "stocks"):
        yield from value[key] if isinstance(value.get(key), dict) else ()
    if isinstance(curves := value.get("selectivity"), dict):  # a fleet takes the curve that has its name
        yield from (name for name, curve in curves.items() if isinstance(curve, dict))
    for names in (value.get("fleet"), value.get("columns")):
        yield from (name for name in (names if isinstance(names, list) else [names]) if isinstance(name, str))
    for item in value.values():
        yield from catches_named(item)
