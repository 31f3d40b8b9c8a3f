"""A Python function in a model's dictionary, in the place of a built-in form. A model file cannot hold one."""

import inspect
from collections.abc import Callable, Collection
from typing import Any, NamedTuple

from hakejax.errors import suggest

_BY_NAME = (inspect.Parameter.POSITIONAL_OR_KEYWORD, inspect.Parameter.KEYWORD_ONLY)


class FunctionUse(NamedTuple):
    """A user's function, and the block of the model's vector that holds its parameters."""

    function: Callable[..., Any]
    parameters: tuple[str, ...]
    block: str
    place: str  # for messages


def function_name(function: Callable[..., Any]) -> str:
    return getattr(function, "__name__", None) or type(function).__name__


def is_function(given: Any) -> bool:
    return callable(given) or (isinstance(given, dict) and callable(given.get("form")))


def with_parameters_apart(given: Any, first: str, options: Collection[str] = ()) -> dict[str, Any]:
    """The table with the function's own arguments gathered under `parameters`. `first` says what it is given first.

    A key among `options` keeps its usual meaning, unless the function has an argument of that name.
    """
    table = dict(given) if isinstance(given, dict) else {"form": given}
    function = table.pop("form")
    name = function_name(function)
    try:
        arguments = list(inspect.signature(function).parameters.values())
    except (TypeError, ValueError):
        raise ValueError(f"the arguments of {name} cannot be read. Wrap it in a plain function.") from None
    if not arguments or arguments[0].kind in (inspect.Parameter.KEYWORD_ONLY, inspect.Parameter.VAR_KEYWORD):
        raise ValueError(f"{name} must take {first} as its first argument, and then its parameters by name.")
    named = {argument.name: argument for argument in arguments[1:] if argument.kind in _BY_NAME}
    takes_any = arguments[-1].kind is inspect.Parameter.VAR_KEYWORD
    kept = {key: table.pop(key) for key in options if key in table and key not in named}
    for key in table:
        if key not in named and not takes_any:
            hint = suggest(str(key), named) if named else "Remove it."
            raise ValueError(f"{name} is given {first} first, and has no parameter '{key}' after that. {hint}")
    for key, argument in named.items():
        if key not in table and argument.default is inspect.Parameter.empty:
            raise ValueError(f'{name} needs \'{key}\'. Add "{key}": a number, or {{"start": ...}} to estimate it.')
    return kept | {"form": function, "parameters": table}
