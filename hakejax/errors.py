"""The one error that users are meant to see."""

import difflib
from collections.abc import Iterable
from numbers import Integral


class InputError(ValueError):
    """Bad input. The message names the file, the place, the cause and the fix. A command exits with status 2.

    Example:
        >>> try:
        ...     hakejax.check("namibai")
        ... except hakejax.InputError as error:
        ...     print(error)
        'namibai' is neither a folder nor a bundled example. Did you mean 'namibia'?
    """


def suggest(name: str, known: Iterable[str]) -> str:
    """A sentence that offers the nearest known name, or lists them all."""
    names = list(known)
    by_lower_case = {candidate.lower(): candidate for candidate in names}
    nearest = difflib.get_close_matches(name.lower(), by_lower_case, n=1)
    if nearest:
        return f"Did you mean '{by_lower_case[nearest[0]]}'?"
    if not names:
        return "There are none to choose from."
    return f"Choose from: {', '.join(names[:40])}{', ...' if len(names) > 40 else ''}."


def require_count(name: str, value: object, least: int, most: int) -> None:
    """Check a whole-number argument of a command or function."""
    if isinstance(value, bool) or not isinstance(value, Integral) or not least <= int(value) <= most:
        raise InputError(f"{name}: {value!r} will not do. Give a whole number from {least:,} to {most:,}.")
