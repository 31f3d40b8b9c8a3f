"""Read the results of an ASAP 3 run: its .std, .rep or .rdat file."""

import re
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np

from hakejax.importers.asap.data_file import find_data_file
from hakejax.importers.draft import Draft
from hakejax.importers.source_results import Candidate, SourceResults, output_text
from hakejax.importers.tokens import as_number, files_in
from hakejax.inputs.tables.records import Floats

_PROGRAM = "asap3"  # output goes by the program's name until the interface renames it


def _numbers(words: list[str]) -> Floats:
    return np.array([as_number(word) for word in words], float)


def _results(draft: Draft, ssb: Floats, recruits: Floats, msy: Floats) -> SourceResults:
    if len(ssb) != len(draft.years):
        raise ValueError(f"it has {len(ssb)} years of spawning biomass, and the data have {len(draft.years)}")
    series = {"ssb": ssb} | ({"recruits": recruits} if len(recruits) == len(ssb) else {})
    # Without a curve, yield may rise for ever, and each program then stops at its own largest F.
    has_msy = len(msy) == 1 and draft.stock.get("recruitment") != "mean"
    return SourceResults(series, {"msy": float(msy[0])} if has_msy else {})


def _std(draft: Draft, path: Path) -> SourceResults:
    text = output_text(path)
    found = (re.findall(rf"(?m)^\s*\d+\s+{name}\s+(\S+)", text) for name in ("SSB", "recruits", "MSY"))
    return _results(draft, *map(_numbers, found))


def _rows_after(text: str, heading: str) -> list[list[str]]:
    block = re.search(rf"{heading}.*\n((?:[ \t]*\d.*\n)+)", text)
    return [line.split() for line in block[1].splitlines()] if block else []


def _rep(draft: Draft, path: Path) -> SourceResults:
    text = output_text(path)
    biomass = [row for row in _rows_after(text, "Year, TotJan1B, SSB, ExploitableB") if len(row) == 4]
    if biomass and as_number(biomass[0][0]) != draft.years[0]:
        raise ValueError(f"it does not start in {draft.years[0]}, so it is of another run")
    recruits = [row[0] for row in _rows_after(text, "Population Numbers at the Start of the Year")]
    msy = re.findall(r"SSBmsy +\S+ +MSY +(\S+)", text)
    return _results(draft, _numbers([row[2] for row in biomass]), _numbers(recruits), _numbers(msy))


def _r_vector(text: str, name: str) -> Floats:
    found = re.search(rf'(?<![\w.])"?{re.escape(name)}"?\s*=\s*(?:structure\(\s*)?c\(([^)]*)\)', text)
    return _numbers(found[1].replace(",", " ").split() if found else [])


def _rdat(draft: Draft, path: Path) -> SourceResults:
    """R's own notation, in which a matrix runs down its columns."""
    text = output_text(path)
    return _results(draft, _r_vector(text, "SSB"), _r_vector(text, "N.age")[: len(draft.years)], np.zeros(0))


def asap_results(source: Path, draft: Draft) -> Iterator[Candidate]:
    """Results go by the data file's name, since a folder often holds several runs."""
    data = find_data_file(source)
    neighbours = files_in(data.parent)
    is_alone = sum(path.suffix.lower() == ".dat" for path in neighbours) <= 1
    files = {path.name.lower().removesuffix(".gz"): path for path in reversed(neighbours)}
    for stem in (data.stem.lower(), _PROGRAM) if is_alone else (data.stem.lower(),):
        for suffix, read in ((".rep", _rep), (".std", _std), (".rdat", _rdat)):
            if stem + suffix in files:
                yield files[stem + suffix], partial(read, draft)
