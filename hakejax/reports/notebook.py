"""A result in a Python session: as text, as a notebook's output, and as single figures."""

import base64
import contextlib
import functools
import io
import re
import textwrap
from collections.abc import Iterable, Iterator
from itertools import chain, islice
from pathlib import Path
from typing import TYPE_CHECKING

import jinja2
import numpy as np

from hakejax.errors import InputError
from hakejax.reports.page import layout_of, made
from hakejax.reports.parts import Fold, Maker, Plot, Table, Verdict
from hakejax.reports.source import against_source
from hakejax.results.result import Result

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_PLOTS_SHOWN, _WARNINGS_SHOWN = 2, 5


def _unfolded(parts: Iterable[object]) -> Iterator[object]:
    for part in parts:
        yield from _unfolded(part.parts) if isinstance(part, Fold) else [part]


def _parts(makers: Iterable[Maker], result: Result) -> Iterator[object]:
    """Each is made only when it is reached."""
    for maker in makers:
        with np.errstate(all="ignore"):
            parts = made([maker], result)
        yield from parts


def _opening(result: Result) -> Iterator[object]:
    return _parts([against_source, *layout_of(result.kind).opening], result)


def _sections(result: Result) -> Iterator[object]:
    return _parts(chain.from_iterable(layout_of(result.kind).sections.values()), result)


def _as_name(title: str) -> str:
    return "_".join(re.findall(r"[^\W_]+", title.lower().replace("'s", "")))


def named_plots(result: Result) -> Iterator[tuple[str, Plot]]:
    """Every plot of the report, in order, under a name made of its title."""
    seen, unit = list[str](), _as_name(result.about.get("mass_unit") or "")
    for part in _unfolded(chain(_opening(result), _sections(result))):
        if isinstance(part, Plot):
            seen.append(name := _as_name(part.title).removesuffix(f"_{unit}"))
            yield (name if seen.count(name) == 1 else f"{name}_{seen.count(name)}"), part


def _as_png(figure: "Figure") -> bytes:
    figure.savefig(image := io.BytesIO(), format="png")
    return image.getvalue()


def _find_plot(result: Result, wanted: str | None) -> Plot:
    plots = {}
    for name, plot in named_plots(result):
        if wanted is None or _as_name(str(wanted)) in (name, _as_name(plot.title)):
            return plot
        plots[name] = plot
    if not plots:
        raise InputError(f"plot: this result of `{result.kind}` has no plots. See its `tables`.")
    words = re.sub(r"(?<![^_])ssb(?![^_])", "spawning_biomass", _as_name(str(wanted)))
    near = [name for name in plots if f"_{words}_" in f"_{name}_"]
    if words in near or len(near) == 1:
        return plots[words if words in near else near[0]]
    cause = "could be several plots" if near else "is not one of this result's plots"
    raise InputError(f"plot: '{wanted}' {cause}. Choose from: {', '.join(near or plots)}.")


def figure_of(result: Result, name: str | None) -> "Figure":
    figure = _find_plot(result, name).figure()
    # Jupyter then shows it, even if pyplot has never been imported.
    figure._repr_png_ = functools.partial(_as_png, figure)  # type: ignore[attr-defined]
    return figure


def _heading(result: Result) -> str:
    variant = f", variant {result.about['variant']}" if result.about.get("variant") else ""
    return f"{layout_of(result.kind).name}: {result.about.get('title', '')}{variant}"


def as_text(result: Result) -> str:
    lines = [f"Result(kind={result.kind!r}, ok={result.ok})", _heading(result)]
    if not result.ok:
        lines.append(layout_of(result.kind).failure)
    with contextlib.suppress(Exception):  # printing a result must never fail
        for verdict in (part for part in _opening(result) if isinstance(part, Verdict)):
            lines.append(verdict.text)
            lines += [
                f"  {found.label}: {found.figure}" + f" ({found.detail})" * bool(found.detail)
                for found in verdict.findings
            ]
    lines += [f"Warning: {warning}" for warning in result.warnings[:_WARNINGS_SHOWN]]
    if more := len(result.warnings[_WARNINGS_SHOWN:]):
        lines.append(f"There are {more} more in `warnings`.")
    lines.append(f"Tables: {', '.join(result.tables) or 'none'}. Data: {', '.join(result.data) or 'none'}.")
    return "\n".join(textwrap.fill(line, 110, subsequent_indent="    ") for line in lines)


def as_html(result: Result) -> str:
    """The report's first screen. Its styles are inline, so they touch nothing else in the notebook."""
    opening = list(_opening(result))
    plots = list(islice((part for part in chain(opening, _sections(result)) if isinstance(part, Plot)), _PLOTS_SHOWN))
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).parent), autoescape=True, trim_blocks=True, lstrip_blocks=True
    )
    environment.filters["base64"] = lambda content: base64.b64encode(content).decode()
    return environment.get_template("notebook.html").render(
        result=result,
        heading=_heading(result),
        failure=layout_of(result.kind).failure,
        verdicts=[part for part in opening if isinstance(part, Verdict)],
        tables=[part for part in opening if isinstance(part, Table) and not part.folded],
        plots=plots,
        shown=_WARNINGS_SHOWN,
    )
