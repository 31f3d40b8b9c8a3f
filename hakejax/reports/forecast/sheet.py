"""The advice sheet: a forecast on one printed page."""

import base64
import math
import textwrap
from dataclasses import replace
from pathlib import Path

import jinja2

from hakejax.reports.forecast import plots, tables
from hakejax.reports.parts import Table
from hakejax.results.result import Result

_MOST_OPTIONS, _MOST_WARNINGS, _MOST_ASSUMPTIONS = 20, 3, 14
_LONGEST_NAME, _LONGEST_TEXT = 40, 260
# In pixels at full size: what every sheet needs, a line of a table, and the room on the shorter of A4 and Letter.
_FIXED_HEIGHT, _LINE, _PAGE_HEIGHT = 650, 19, 950
_LETTERS_IN_A_LINE = 110


def _cut(text: str, most: int = _LONGEST_TEXT) -> str:
    return text if len(text) <= most else (textwrap.shorten(text, most, placeholder="") or text[:most]) + "…"


def _options(result: Result) -> tuple[Table, int | None]:
    """As many as fit, and the place among them of the advised one."""
    table, names = next(tables.catch_options(result)), [row["option"] for row in result.summary["options"]]
    advised = names.index(result.summary["advised"]) if result.summary["advised"] else None
    kept = list(range(len(names)))[:_MOST_OPTIONS]
    if advised is not None and advised not in kept:
        kept[-1] = advised
    rows = [[_cut(table.rows[row][0], _LONGEST_NAME), *table.rows[row][1:]] for row in kept]
    more = f" The report has {len(names) - len(kept)} more options." * (len(names) > len(kept))
    return replace(table, rows=rows, caption=table.caption + more), None if advised is None else kept.index(advised)


def render_sheet(result: Result) -> str:
    (options, advised), status = _options(result), next(tables.status(result))
    assumed = [(label, _cut(text)) for label, text in next(tables.assumptions(result)).rows]
    assumed = (
        assumed if len(assumed) <= _MOST_ASSUMPTIONS else [*assumed[: _MOST_ASSUMPTIONS - 1], ("More", "in the report")]
    )
    warnings = [_cut(text) for text in result.warnings[:_MOST_WARNINGS]]
    prose = [options.caption, *warnings, " ".join(map(": ".join, assumed))]
    lines = len(options.rows) + len(status.rows) + sum(math.ceil(len(text) / _LETTERS_IN_A_LINE) for text in prose)
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).parent), autoescape=True, trim_blocks=True, lstrip_blocks=True
    )
    environment.filters["base64"] = lambda content: base64.b64encode(content).decode()
    return environment.get_template("sheet.html").render(
        result=result,
        title=_cut(result.about["title"], 90),
        verdict=next(tables.headline(result)),
        plot=next(plots.overview(result, height=1.55)),
        status=status,
        options=options,
        advised=advised,
        assumed=assumed,
        warnings=warnings,
        zoom=min(1.0, math.floor(100 * _PAGE_HEIGHT / (_FIXED_HEIGHT + _LINE * (lines + 2 * (not result.ok)))) / 100),
    )
