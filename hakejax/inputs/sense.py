"""What the checks of sense in a model file and in a study file share."""

from collections.abc import Iterator
from typing import Any, NamedTuple

from hakejax.errors import InputError
from hakejax.inputs.schema import Section

PER_CENT = "Write a fraction, such as 0.1 for 10%."
_OPEN_ENDS = {0, 1, 999, 1000, 3000, 5000, 9999, 10_000, 99_999, 100_000}  # written for "always" or "never"
_SURELY_A_SLIP = 500  # years


class Range(NamedTuple):
    """The sizes that make sense for a setting."""

    odd_above: float
    wrong_from: float = float("inf")
    advice: str = PER_CENT

    def doubt(self, value: float, place: str) -> list[str]:
        """A warning if the value is odd. One that is surely wrong is refused."""
        if abs(value) >= self.wrong_from:
            raise InputError(f"{place}: {value:g} is too large to be right. {self.advice}")
        return [f"{place}: {value:g} is unusually large. {self.advice}"] * (abs(value) > self.odd_above)


MULTIPLE = Range(9.9, advice="Write a multiple, such as 0.8 for 80%.")


def doubt_year(year: int, first: int, last: int, place: str, margin: int = 30) -> list[str]:
    """For a year in which something changes. It may lie a little outside the years from `first` to `last`."""
    distance = max(first - year, year - last)
    if distance <= margin or year in _OPEN_ENDS:
        return []
    text = f"{place}: the year {year} lies far outside the years {first}-{last}. Check it for a slip."
    if distance > _SURELY_A_SLIP:
        raise InputError(text)
    return [text]


def doubt_span(span: list[int], first: int, last: int, place: str) -> list[str]:
    """A span may be as wide as one likes, so a far end is at most odd."""
    is_slip = [max(first - year, year - last) > _SURELY_A_SLIP and year not in _OPEN_ENDS for year in span]
    return [f"{place}: {span} reaches far outside the years {first}-{last}. Check it for a slip."] * any(is_slip)


def sections(value: Any, key: str = "") -> Iterator[tuple[str, Section]]:
    """Every table of settings within this one, with its dotted key."""
    if isinstance(value, Section):
        yield key, value
        value = {name: getattr(value, name) for name in type(value).model_fields if name in value.model_fields_set}
    if isinstance(value, dict):
        for name, item in value.items():
            yield from sections(item, f"{key}.{name}".lstrip("."))
    elif isinstance(value, list):
        for item in value:
            yield from sections(item, key)
