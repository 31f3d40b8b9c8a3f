"""What people write for a year or a unit."""

import re

from hakejax.inputs.tables.cells import Cell, as_text

_CALENDAR = range(1500, 2500)
_STAR = "[*\u2020\u2021\u00b9\u00b2\u00b3]"
# 2010, 2010/11, 2010-2011, R's X2010, or any of them with a footnote's mark.
_YEAR = re.compile(
    rf"(?:{_STAR}+ ?|x|y|fy ?)?(?P<year>\d{{4}})(?:\.0+| ?[/\u2013-] ?(?P<next>\d\d|\d{{4}}))?"
    rf"(?: ?(?:{_STAR}+|[a-z]\)?|\(\D{{1,20}}\)|\(\d\)|\[\w\]))?",
    re.IGNORECASE | re.ASCII,
)
_DATE = re.compile(r"(\d{4})-\d\d-\d\d(?:[ T]00:00:00)?", re.ASCII)

_TONNES = {"g": 1e-6, "kg": 1e-3, "kgs": 1e-3, "lb": 4.536e-4, "lbs": 4.536e-4, "kt": 1e3}
_TONNES |= dict.fromkeys(("t", "mt", "ton", "tons", "tonne", "tonnes"), 1.0)
_THOUSAND = r"x?_?1[,_]?000s?|'?000'?s?|thousands?(?:_of)?"
_MASS = re.compile(rf"(?:in_)?(?P<thousand>{_THOUSAND})?_?(?:metric_)?(?P<unit>{'|'.join(_TONNES)})\.?")
_OTHER_UNIT = re.compile(
    rf"(?:in_)?(?:{_THOUSAND}|millions?|numbers?|no\.?|n|fish|%|per_?cent|[cm]m|h|hrs?|hours?|days?|[$\u20ac\u00a3]|usd|eur"
    r"|(?:per_|1?/)(?:yr|year)|(?:k?g|t|n|no\.?|numbers?|fish)_?(?:/|per)_?[\w.^\u00b2]+)"
)


def year_in(cell: Cell) -> int | None:
    """The calendar year that a cell stands for. A season counts as the year in which it starts."""
    text = as_text(cell)
    if date := _DATE.fullmatch(text):
        return int(date[1])
    match = _YEAR.fullmatch(text)
    if match is None or (year := int(match["year"])) not in _CALENDAR:
        return None
    return year if not match["next"] or str(year + 1).endswith(match["next"]) else None


def all_years(cells: list[Cell]) -> bool:
    return bool(cells) and all(year_in(cell) is not None for cell in cells)


def in_tonnes(unit: str) -> float | None:
    """The size of a unit of mass, written as `normal_name` gives it."""
    match = _MASS.fullmatch(unit.strip("()[]"))
    return _TONNES[match["unit"]] * (1000 if match["thousand"] else 1) if match else None


def is_unit(text: str) -> bool:
    return in_tonnes(text) is not None or bool(_OTHER_UNIT.fullmatch(text.strip("()[]")))


def split_unit(column: str) -> tuple[str, str]:
    """`trawl_(t)` as its name and its unit. Other words in brackets are part of the name."""
    match = re.fullmatch(r"(.*?[^_,]),?_?(?:[(\[]([^()\[\]]+)[)\]]|(%))", column[:200])
    return (match[1], match[2] or match[3]) if match and is_unit(match[2] or match[3]) else (column, "")
