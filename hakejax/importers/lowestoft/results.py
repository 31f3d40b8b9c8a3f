"""Read the results of SAM or XSA that lie with a stock's Lowestoft files, as the tables that R writes."""

import csv
import re
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np

from hakejax.importers.draft import Draft
from hakejax.importers.lowestoft.files import read_quantity
from hakejax.importers.lowestoft.folder import find_files
from hakejax.importers.source_results import Candidate, SourceResults, in_years, output_text
from hakejax.importers.tokens import as_number, files_in
from hakejax.inputs.tables.records import Floats

_INPUT_FOLDERS = ("input", "inputs", "data")  # whose results lie one folder up
_NOT_THE_FIT = re.compile(r"retro|forecast|leave|sim|boot")
_RECRUITS = re.compile(r"r|rec|recruits|recruitment|r\W*age\W*\d+\W*")
_NUMBERS_AT_AGE = re.compile(r"(?P<before>xsa_|sam_|)(?:n|stock[._]n)(?P<after>_at_age|table|)")


def _columns(draft: Draft, path: Path) -> dict[str, Floats] | None:
    """By their names in lower case. The years are in a column of that name, or are the rows' names."""
    lines = [line for line in output_text(path).removeprefix("\xef\xbb\xbf").split("\n") if line.strip()]
    if len(lines) < 2:
        return None
    separator = max(",;\t", key=lines[0].count)
    decimal = "," if separator == ";" else "."
    try:
        header, *rows = csv.reader(lines, delimiter=separator)
    except csv.Error:
        return None
    names = [""] * (len(rows[0]) - len(header)) + [name.strip().lower() for name in header]
    key = "year" if "year" in names else ""
    if key not in names or any(len(row) != len(names) for row in rows):
        return None
    values = np.array([[as_number(cell.strip().replace(decimal, ".")) for cell in row] for row in rows], float)
    years = values[:, names.index(key)]
    if not np.isfinite(years).all() or len(set(years)) < len(years):
        return None
    return {
        name: in_years(draft, dict(zip(map(int, years), column, strict=True)))
        for name, column in zip(names, values.T, strict=True)
    }


def _summary(draft: Draft, path: Path) -> SourceResults | None:
    columns = _columns(draft, path)
    if columns is None or "ssb" not in columns:
        return None
    recruits = next(filter(_RECRUITS.fullmatch, columns), None)
    return SourceResults({"ssb": columns["ssb"]} | ({"recruits": columns[recruits]} if recruits else {}))


def _at_age(draft: Draft, path: Path) -> Floats:
    columns = {re.sub(r"^(?:x|age_?)|\W+$", "", name): values for name, values in (_columns(draft, path) or {}).items()}
    if [name for name in columns if name.isdigit()] != [str(age) for age in draft.ages]:
        raise ValueError(f"{path.name} does not have a row a year and a column for each age of the catch")
    return np.column_stack([columns[str(age)] for age in draft.ages])


def _from_numbers(draft: Draft, source: Path, fishing: Path | None, path: Path) -> SourceResults:
    """Spawning biomass as both programs work it out, from the numbers at age and the input files."""
    files = find_files(source, []).quantities

    def given(role: str) -> Floats:
        if role not in files:
            if not role.endswith("before spawning"):
                raise ValueError(f"no file gives the {role}, which would turn them into spawning biomass")
            return np.zeros(1)
        quantity = read_quantity(files[role], [])
        if not set(draft.ages) <= set(quantity.ages):
            raise ValueError(f"the {role} lacks some ages")
        by_age = quantity.values[:, draft.ages - quantity.ages[0]].T
        return np.column_stack([in_years(draft, dict(zip(quantity.years, age, strict=True))) for age in by_age])

    numbers, deaths = _at_age(draft, path), given("M before spawning") * given("natural mortality")
    if (share := given("F before spawning")).any():
        if fishing is None:
            raise ValueError("fish are caught before they spawn, and no table beside it gives F at age")
        deaths = deaths + share * _at_age(draft, fishing)
    ssb = (numbers * np.exp(-deaths) * given("stock weights") * given("maturity")).sum(axis=1)
    return SourceResults({"ssb": ssb, "recruits": numbers[:, 0]})


def lowestoft_results(source: Path, draft: Draft) -> Iterator[Candidate]:
    folder = (source if source.is_dir() else source.parent).resolve()
    for place in (folder, folder.parent) if folder.name.lower() in _INPUT_FOLDERS else (folder,):
        tables = {path.stem.lower(): path for path in files_in(place) if path.suffix.lower() in (".csv", ".tsv")}
        for name in sorted(tables, key=lambda name: "summary" not in name):
            if not _NOT_THE_FIT.search(name):
                yield tables[name], partial(_summary, draft)
        for name, path in tables.items():
            if match := _NUMBERS_AT_AGE.fullmatch(name):
                twins = (f"{match['before']}{word}{match['after']}" for word in ("f", "fay", "harvest"))
                fishing = next((tables[twin] for twin in twins if twin in tables), None)
                yield path, partial(_from_numbers, draft, source, fishing)
