"""A result as one self-contained page."""

import base64
import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from importlib import import_module
from pathlib import Path

import jinja2
import numpy as np

from hakejax.reports.parts import Layout, Maker, Part
from hakejax.reports.source import against_source
from hakejax.results.result import Result

_LAYOUTS = {
    "fit": "fit.layout.FIT",
    "bootstrap": "fit.layout.BOOTSTRAP",
    "sample": "fit.layout.SAMPLE",
    "diagnose": "diagnostics.layout.DIAGNOSE",
    "compare": "comparison.layout.COMPARE",
    "mse": "mse.layout.MSE",
    "advise": "mse.layout.ADVISE",
    "tune": "mse.layout.TUNE",
    "forecast": "forecast.layout.FORECAST",
}
_UNKNOWN = Layout("Result", (), {}, "This run did not finish as it should.")


@dataclass(frozen=True)
class Gap:
    """Stands where a part of the report could not be made."""

    text: str


def layout_of(kind: str) -> Layout:
    module, _, name = _LAYOUTS.get(kind, "").rpartition(".")
    return getattr(import_module(f"hakejax.reports.{module}"), name) if module else _UNKNOWN


def made(makers: Sequence[Maker], result: Result) -> list[Part | Gap]:
    parts = list[Part | Gap]()
    for make in makers:
        try:
            for part in make(result):
                parts.append(part)
        except Exception as error:  # a long run's results must not be lost to a fault in one plot
            text = f"Part of the report ({make.__name__.replace('_', ' ')}) could not be drawn: {error!r}."
            warnings.warn(f"{text} The data and tables are complete.", RuntimeWarning, stacklevel=4)
            parts.append(Gap(text))
    return parts


def _as_text(value: object) -> str:
    if isinstance(value, dict):
        return (
            ", ".join(f"{name} ({_as_text(item)})" for name, item in value.items() if name != "description") or "none"
        )
    if isinstance(value, list):
        return ", ".join(map(_as_text, value)) or "none"
    return "none" if value is None else str(value)


def _settings(result: Result) -> dict[str, str]:
    """Without the long texts that have their own place, in the report or in a file."""
    settings = result.about["settings"]
    described = ("procedures", "scenarios") if result.kind == "mse" else ()
    shown = (name for name in settings if name not in ("labels", "tuned_study", "own_statistics"))
    return {name: _as_text(list(settings[name]) if name in described else settings[name]) for name in shown}


def render(result: Result) -> str:
    layout = layout_of(result.kind)
    with np.errstate(all="ignore"):
        opening = made((against_source, *layout.opening), result)
        sections = {title: parts for title, makers in layout.sections.items() if (parts := made(makers, result))}
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).parent), autoescape=True, trim_blocks=True, lstrip_blocks=True
    )
    environment.filters |= {
        "base64": lambda content: base64.b64encode(content).decode(),
        "kind": lambda part: type(part).__name__,
    }
    content = {"layout": layout, "opening": opening, "sections": sections, "settings": _settings(result)}
    return environment.get_template("page.html").render(content, result=result, about=result.about)
