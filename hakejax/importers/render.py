"""The text of an imported project's files."""

import json
import math
from typing import Any

import numpy as np

from hakejax.errors import InputError
from hakejax.importers.draft import Draft, Rows, Settings

_WIDTH = 116
_MEANINGS = {
    "ages": "the first age and the plus group",
    "spawning_time": "as a fraction of the year",
    "M": "natural mortality",
    "weight": "at the start of the year",
    "h": "steepness",
    "sigma_r": "the spread of log recruitment",
    "deviations": "the years in which recruitment is estimated",
    "initial_F": "the fishing that shaped the first year's ages",
    "initial_depletion": "the first year's spawning biomass, as a fraction of K",
    "initial_deviation_sd": "how far the first year's ages may stray from equilibrium",
}
_GROUPS = {
    "selectivity": "A parameter that is not given is estimated. In `values`, the last serves for all older ages.",
    "fleets": "Each fleet takes its column of catch.csv exactly.",
    "indices": "Series of indices.csv. Catchability is estimated unless `q` is given; `use = false` leaves one out.",
    "compositions": "Samples of ages or lengths.",
}


def _number(value: float) -> str:
    if not math.isfinite(value):
        raise InputError("a value works out as infinite or undefined. Check the weights, growth and priors.")
    return f"{value:.10g}"


def _toml(value: Any) -> str:
    if isinstance(value, dict):
        return f"{{ {', '.join(f'{key} = {_toml(item)}' for key, item in value.items())} }}" if value else "{}"
    if isinstance(value, list):
        return f"[{', '.join(map(_toml, value))}]"
    if isinstance(value, bool | np.bool_):
        return str(value).lower()
    return json.dumps(value, ensure_ascii=False) if isinstance(value, str) else _number(value)


def _lines(settings: Settings, meanings: dict[str, str]) -> list[str]:
    lines = []
    for key, value in settings.items():
        line, meaning = f"{key} = {_toml(value)}", f"  # {meanings[key]}" if key in meanings else ""
        if len(line) > _WIDTH and isinstance(value, list):
            items = [_toml(item) + "," for item in value]
            across = max(1, _WIDTH // (1 + max(map(len, items))))
            rows = ["    " + " ".join(items[start : start + across]) for start in range(0, len(items), across)]
            lines += [f"{key} = [{meaning}", *rows, "]"]
        elif len(line) > _WIDTH and isinstance(value, dict) and key == "growth":
            lines += [f"{key}.{part} = {_toml(item)}" for part, item in value.items()]
        else:
            lines.append(line + meaning)
    return lines


def _group(name: str, entries: dict[str, Settings]) -> list[str]:
    lines, short = ["", f"# {_GROUPS[name]}"], _lines(entries, {})
    if max(map(len, short)) <= _WIDTH:
        return [*lines, f"[{name}]", *short]
    for entry, settings in entries.items():
        lines += [f"[{name}.{entry}]", *_lines(settings, {}), ""]
    return lines[:-1]


def _model(draft: Draft, program: str) -> list[str]:
    sexes = {sex: draft.stock[sex] for sex in ("female", "male") if sex in draft.stock}
    lines = [f"# A first model, imported from {program} files. IMPORT.md lists what was assumed or left out."]
    lines += _lines(draft.top, _MEANINGS)
    lines += ["", "# K, the unfished spawning biomass, is estimated.", "[stock]"]
    lines += _lines({key: value for key, value in draft.stock.items() if key not in sexes}, _MEANINGS)
    for sex, settings in sexes.items():
        lines += ["", f"[stock.{sex}]", *_lines(settings, _MEANINGS)]
    for name, entries in zip(_GROUPS, (draft.curves, draft.fleets, draft.indices, draft.compositions), strict=True):
        lines += _group(name, entries) if entries else []
    return lines


def _study(draft: Draft) -> list[str]:
    recent = sum(catch[-1] for catch in draft.catch.values())
    return [
        "# Two yardsticks for `hakejax mse`. Add the procedures that you want to test.",
        "format = 1",
        *("", "[projection]", "years = 20"),
        *("", "[procedures.no_catch]", 'rule = "constant"', "catch = 0"),
        *("", "[procedures.recent_catch]", 'rule = "constant"', f"catch = {recent:.6g}  # as in {draft.years[-1]}"),
    ]


def _csv(rows: Rows) -> list[str]:
    return [",".join(cell if isinstance(cell, str) else _number(cell) for cell in row) for row in rows]


def _as_text(lines: list[str]) -> str:
    return "\n".join(lines) + "\n"


def project_files(draft: Draft, program: str) -> dict[str, str]:
    files = {"model.toml": _model(draft, program), "study.toml": _study(draft)}
    files |= {file: _csv(rows) for file, rows in draft.tables().items()}
    return {file: _as_text(lines) for file, lines in files.items()}


def import_record(notes: list[str], program: str, source: str) -> str:
    introduction = (
        f"This project was imported from the {program} files at `{source}`. Its model is a starting point, not a "
        "copy of theirs, and will give other numbers. Read this list before you use them."
    )
    return _as_text(["# What was assumed or left out", "", introduction, "", *(f"- {note}" for note in notes)])
