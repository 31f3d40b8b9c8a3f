"""The text of an imported project's files."""

import json
import math
from typing import Any

import numpy as np

from hakejax.errors import InputError
from hakejax.importers.draft import Draft, Rows, Settings
from hakejax.importers.sam.draft import StateSpaceDraft

_WIDTH = 116
_MEANINGS = {
    "ages": "the first age and the plus group",
    "spawning_time": "as a fraction of the year",
    "unfished_year": "the year whose biology the unfished stock has",
    "R0": "unfished recruitment",
    "M": "natural mortality",
    "weight": "at the start of the year",
    "h": "steepness",
    "sigma_r": "the spread of log recruitment",
    "deviations": "the years in which recruitment is estimated",
    "initial_F": "the fishing that shaped the first year's ages",
    "initial_depletion": "the first year's spawning biomass, as a fraction of K",
    "initial_deviation_sd": "how far the first year's ages may stray from equilibrium",
}
_RANKS = {
    "high": "Likely to move the biomass or the advice",
    "medium": "May move them a little",
    "low": "Changes no estimate",
}
_GROUPS = {
    "selectivity": "A parameter that is not given is estimated. In `values`, the last serves for all older ages.",
    "fleets": "Each fleet takes its column of catch.csv exactly, unless it has a `catch_error`.",
    "indices": "Series of indices.csv. Catchability is estimated unless `q` is given; `use = false` leaves one out.",
    "compositions": "Samples of ages or lengths.",
    "measurements": "Data that are one number each. Each has the table of its name.",
}


def _number(value: float) -> str:
    if not math.isfinite(value):
        raise InputError("a value works out as infinite or undefined. Check the weights, growth and priors.")
    return f"{value:.10g}"


def _key(name: object) -> str:
    return json.dumps(name) if "&" in str(name) else str(name)


def _toml(value: Any) -> str:
    if isinstance(value, dict):
        return f"{{ {', '.join(f'{_key(key)} = {_toml(item)}' for key, item in value.items())} }}" if value else "{}"
    if isinstance(value, list):
        return f"[{', '.join(map(_toml, value))}]"
    if isinstance(value, bool | np.bool_):
        return str(value).lower()
    return json.dumps(value, ensure_ascii=False) if isinstance(value, str) else _number(value)


def _lines(settings: Settings, meanings: dict[str, str], nested: bool = True) -> list[str]:
    lines = []
    for key, value in settings.items():
        line, meaning = f"{key} = {_toml(value)}", f"  # {meanings[key]}" if key in meanings else ""
        if len(line) > _WIDTH and isinstance(value, list):
            items = [_toml(item) + "," for item in value]
            across = max(1, _WIDTH // (1 + max(map(len, items))))
            rows = ["    " + " ".join(items[start : start + across]) for start in range(0, len(items), across)]
            lines += [f"{key} = [{meaning}", *rows, "]"]
        elif len(line) > _WIDTH and isinstance(value, dict) and nested:
            lines += _lines({f"{key}.{_key(part)}": item for part, item in value.items()}, {})
        else:
            lines.append(line + meaning)
    return lines


def _group(name: str, entries: dict[str, Settings]) -> list[str]:
    lines, short = ["", f"# {_GROUPS[name]}"], _lines(entries, {}, False)
    if max(map(len, short)) <= _WIDTH:
        return [*lines, f"[{name}]", *short]
    for entry, settings in entries.items():
        lines += [f"[{name}.{entry}]", *_lines(settings, {}), ""]
    return lines[:-1]


def _state_space(draft: Draft) -> list[str]:
    lines = ["", '# A list such as "1, 2, 3-6" gives each group of ages its own parameter.', "[state_space]"]
    lines += _lines(draft.stock, _MEANINGS)
    for name, entries in (("fleets", draft.fleets), ("indices", draft.indices)):
        for entry, settings in entries.items():
            lines += ["", f"[{name}.{entry}]", *_lines(settings, {})]
    return lines


def _model(draft: Draft, program: str) -> list[str]:
    sexes = {sex: draft.stock[sex] for sex in ("female", "male") if sex in draft.stock}
    lines = [f"# Imported from {program} files. What was assumed or left out is listed at the end."]
    lines += _lines(draft.top, _MEANINGS)
    if isinstance(draft, StateSpaceDraft):
        return lines + _state_space(draft)
    lines += ["", "[stock]"]
    lines += _lines({key: value for key, value in draft.stock.items() if key not in sexes}, _MEANINGS)
    for sex, settings in sexes.items():
        lines += ["", f"[stock.{sex}]", *_lines(settings, _MEANINGS)]
    groups = draft.curves, draft.fleets, draft.indices, draft.compositions, draft.sections.get("measurements")
    for name, entries in zip(_GROUPS, groups, strict=True):
        lines += _group(name, entries) if entries else []
    for name, settings in draft.sections.items():
        lines += [] if name in _GROUPS else ["", f"[{name}]", *_lines(settings, {})]
    return lines


def _source(draft: Draft, comparison: Settings) -> list[str]:
    lines = ["", "# The source's results are for comparison only: no fit starts from them.", "[source]"]
    lines += _lines(comparison, {})
    lines += ["", "# Every result repeats these. Delete a line once you have dealt with it.", "[source.left_out]"]
    for rank, notes in draft.ranked_notes().items():
        lines += [f"{rank} = [", *(f"    {_toml(note)}," for note in notes), "]"] if notes else []
    return lines


def _study(draft: Draft) -> list[str]:
    fleets = [(catch, draft.fleets.get(name, {})) for name, catch in draft.catch.items()]
    total = np.sum([catch * own.get("mean_weight", 1) * (own.get("retention") != 0) for catch, own in fleets], axis=0)
    last = np.flatnonzero(total)[-1] if isinstance(draft, StateSpaceDraft) else -1
    return [
        "# Two yardsticks for `hakejax mse`. Add the procedures that you want to test.",
        "format = 1",
        *("", "[projection]", "years = 20"),
        *("", "[procedures.no_catch]", 'rule = "constant"', "catch = 0"),
        *(
            "",
            "[procedures.recent_catch]",
            'rule = "constant"',
            f"catch = {total[last]:.6g}  # as in {draft.years[last]}",
        ),
    ]


def _csv(rows: Rows) -> list[str]:
    return [",".join(cell if isinstance(cell, str) else _number(cell) for cell in row) for row in rows]


def _as_text(lines: list[str]) -> str:
    return "\n".join(lines) + "\n"


def project_files(draft: Draft, program: str, comparison: Settings) -> dict[str, str]:
    """`comparison` holds the keys of [source]."""
    files = {"model.toml": _model(draft, program) + _source(draft, comparison), "study.toml": _study(draft)}
    files |= {file: _csv(rows) for file, rows in draft.tables().items()}
    return {file: _as_text(lines) for file, lines in files.items()}


def import_record(draft: Draft, needed: list[str], program: str, source: str, has_results: bool) -> str:
    check = (
        "`hakejax fit` shows how far its results are from the source's."
        if has_results
        else "No results of the source were found, so nothing checks that it gives the same answer."
    )
    lines = ["# What was assumed or left out", "", f"This project was imported from the {program} files at `{source}`."]
    lines += [f"{check} Do not use its numbers until they agree, or you know why they differ."]
    sections = {"To do first": needed} | {_RANKS[rank]: notes for rank, notes in draft.ranked_notes().items()}
    for title, notes in sections.items():
        lines += ["", f"## {title}", "", *(f"- {note}" for note in notes)] if notes else []
    return _as_text(lines)
