"""The data of a SAM assessment: its catch fleets, its surveys and its biology."""

import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from hakejax.errors import InputError
from hakejax.importers.draft import HIGH, Draft, spans
from hakejax.importers.lowestoft.files import Quantity, Survey, read_quantity
from hakejax.importers.lowestoft.folder import QUANTITIES, find_files
from hakejax.importers.lowestoft.tuning import read_tuning
from hakejax.importers.tokens import files_in, shown
from hakejax.inputs.tables.records import Floats, Integers
from hakejax.inputs.tables.text import read_text

_OF_A_FLEET = re.compile(r"(cn|cw|pf|dw|lw|lf)_\d+\.dat", re.IGNORECASE)
_ATTRIBUTE = re.compile(r"^[ \t]*#+'[ \t]*@(\S*)", re.MULTILINE)


@dataclass(frozen=True)
class Fleet:
    numbers: Quantity
    weights: Quantity
    before_spawning: Quantity | None
    landed: Quantity | None
    landed_weights: Quantity | None


@dataclass(frozen=True)
class Stock:
    fleets: list[Fleet]
    surveys: list[Survey]
    biology: dict[str, Quantity]
    unread: list[Path]

    @property
    def sources(self) -> list[Quantity | Survey]:
        """In the order of the rows of SAM's keys."""
        return [*(fleet.numbers for fleet in self.fleets), *self.surveys]

    @property
    def years(self) -> Integers:
        return np.arange(min(one.years[0] for one in self.sources), max(one.years[-1] for one in self.sources) + 1)

    @property
    def ages(self) -> Integers:
        ages = np.concatenate([source.ages for source in self.sources])
        return np.arange(ages[ages >= 0].min(), ages.max() + 1)


def read_stock(source: Path, notes: list[str]) -> Stock:
    folder = source if source.is_dir() else source.parent
    by_fleet = [path for path in files_in(folder) if _OF_A_FLEET.fullmatch(path.name)]
    for path in files_in(folder):
        if path.name.lower().startswith("cn_sum"):
            raise InputError(f"{path}: catches summed over fleets cannot be fitted here. Give each fleet's own catch.")
    found = find_files(source, notes, leaving=by_fleet)
    used = list(found.tuning)

    def each(role: str, required: bool = True) -> list[Quantity]:
        short = QUANTITIES[role][1:][0]
        paths = [found.quantities[role]] if role in found.quantities else []
        paths += sorted(path for path in by_fleet if path.name.lower().startswith(f"{short}_"))
        if required and not paths:
            raise InputError(f"{source}: no file holds the {role}. Add one, named {short}.dat.")
        used.extend(paths)
        return [_without_code(path, notes) for path in paths]

    catches = each("catch numbers")

    def for_each_fleet(role: str, required: bool) -> list:
        given = each(role, required)
        if len(given) not in (0, 1, len(catches)):
            raise InputError(
                f"{source}: there are {len(catches)} files of catch numbers, but {len(given)} of {role}. "
                "Give one for each fleet, or one for all."
            )
        if not given:
            return [None] * len(catches)
        return given if len(given) == len(catches) else given * len(catches)

    def for_forecasts(role: str) -> list:
        """The fit has no use for these, so a fault in them does not stop the import."""
        try:
            return for_each_fleet(role, False)
        except InputError as error:
            notes.append(f"The {role} could not be read, so forecasts do without: {error}")
            return [None] * len(catches)

    parts = [catches, for_each_fleet("catch weights", True), for_each_fleet("F before spawning", False)]
    parts += [for_forecasts("landed fraction"), for_forecasts("landed weights")]
    biology = {role: each(role)[0] for role in ("natural mortality", "maturity", "stock weights")}
    if before := each("M before spawning", False):
        biology["M before spawning"] = before[0]
    surveys = read_tuning(found.tuning, notes)
    if not surveys:
        raise InputError(f"{source}: no file holds a survey. Add one, named survey.dat.")
    unread = sorted({*found.others, *found.quantities.values(), *by_fleet} - set(used))
    return Stock([Fleet(*part) for part in zip(*parts, strict=True)], surveys, biology, unread)


def _without_code(path: Path, notes: list[str]) -> Quantity:
    if attribute := _ATTRIBUTE.search(read_text(path)):
        raise InputError(
            f"{path}: it sets the attribute '{shown(attribute[1])}' in R code, which is not run here. Remove those "
            "lines. After the import, a table of `weights` or `variances` in the model file can stand for them."
        )
    return read_quantity(path, notes)


def laid_out(draft: Draft, quantity: Quantity, needed: Integers | None = None, ages: Integers | None = None) -> Floats:
    """On the model's years and ages. Gaps take the nearest values, with a note if they fall in `needed` years."""
    needed, ages = draft.years if needed is None else needed, draft.ages if ages is None else ages
    if not set(ages) <= set(quantity.ages):
        raise InputError(f"{quantity.path}, line 4: it has ages {spans(quantity.ages)}, but needs {spans(ages)}.")
    columns = quantity.values[:, np.clip(draft.ages - quantity.ages[0], 0, len(quantity.ages) - 1)].T
    known, wanted = np.isfinite(columns), np.isin(draft.ages, ages)
    for age in draft.ages[wanted & ~known.any(axis=1)]:
        raise InputError(f"{quantity.path}: age {age} has no value in any year. Give it one.")
    if gaps := set(needed) - set(quantity.years[known[wanted].all(axis=0)]):
        draft.note(f"{shown(quantity.path.name)} lacks values for {spans(gaps)}. The nearest years' stand in.", HIGH)
    return np.column_stack(
        [
            np.interp(draft.years, quantity.years[has], column[has]) if has.any() else np.zeros(len(draft.years))
            for column, has in zip(columns, known, strict=True)
        ]
    )


def as_far_as_given(draft: Draft, quantity: Quantity, values: Floats, last_catch: int) -> Floats:
    """Without the years after the file's last, for which a forecast takes a mean."""
    given = quantity.years[np.isfinite(quantity.values).any(axis=1)]
    return values[draft.years <= max(given[-1], last_catch)]
