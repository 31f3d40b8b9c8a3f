"""A project being put together by an importer: its tables, its settings and what the user must be told."""

import re
import unicodedata
from collections.abc import Iterable
from typing import Any, Final, Literal

import numpy as np

from hakejax.inputs.tables.records import Floats, Integers

Settings = dict[str, Any]
Rows = list[list[Any]]

# How much a difference from the source matters.
Importance = Literal["high", "medium", "low"]
HIGH: Final = "high"  # it is likely to move the biomass or the advice
MEDIUM: Final = "medium"  # it may move them a little
LOW: Final = "low"  # it changes no estimate

# Words that a table reader would take for something other than a fleet's or a series' name.
_RESERVED = re.compile(
    r"totals?|total_catch|sum|mean|average|years?|yr|ages?|true_age|lengths?|stock|fleet|catch|series|value|index|x"
    r"|notes?|comments?|remarks?|sources?|units?|na|nan|null|none|true|false|inf|infinity|female|male|unnamed.*"
)


def spans(values: Iterable[float]) -> str:
    """Years or ages as text, such as "1990-1992, 1995"."""
    ordered = sorted({int(value) for value in values})
    firsts = [value for value in ordered if value - 1 not in ordered]
    lasts = [value for value in ordered if value + 1 not in ordered]
    return ", ".join(str(a) if a == b else f"{a}-{b}" for a, b in zip(firsts, lasts, strict=True))


def periods(years: Integers, curves: list[str]) -> str | list[Settings]:
    """A selectivity setting, from the curve used in each year."""
    changes = [place for place in range(1, len(curves)) if curves[place] != curves[place - 1]]
    later: list[Settings] = [{"curve": curves[place], "from": int(years[place])} for place in changes]
    return [{"curve": curves[0]}, *later] if later else curves[0]


class Draft:
    def __init__(self, title: str, years: Integers, ages: Integers) -> None:
        self.years, self.ages = years, ages
        self.top: Settings = {"format": 1, "name": title, "ages": [ages[0], ages[-1]], "catch_equation": "baranov"}
        self.stock: Settings = {}
        self.curves: dict[str, Settings] = {}
        self.fleets: dict[str, Settings] = {}
        self.indices: dict[str, Settings] = {}
        self.compositions: dict[str, Settings] = {}
        self.sections: dict[str, Settings] = {}  # any others of the model file
        self.catch: dict[str, Floats] = {}
        self.notes: dict[str, Importance] = {}
        self._tables: dict[str, Rows] = {}
        self._observations: Rows = []
        self._names: set[str] = set()

    def note(self, text: str, importance: Importance = MEDIUM) -> None:
        """Record something that was assumed, approximated or left out."""
        self.notes.setdefault(text, importance)

    def ranked_notes(self) -> dict[Importance, list[str]]:
        ranks: tuple[Importance, ...] = (HIGH, MEDIUM, LOW)
        return {rank: [text for text, importance in self.notes.items() if importance == rank] for rank in ranks}

    def new_name(self, written: str, kind: str) -> str:
        """A name of plain letters, digits and underscores, safe as a key, a column and part of a file name."""
        plain = unicodedata.normalize("NFKD", written[:200]).encode("ascii", "ignore").decode().lower()
        stem = re.sub(r"[^a-z0-9]+", "_", plain)[:40].strip("_")
        if not stem[:1].isalpha() or _RESERVED.fullmatch(stem):
            stem = f"{kind}_{stem or 1}"
        name, copy = stem, 1
        while name in self._names:
            copy += 1
            name = f"{stem}_{copy}"
        self._names.add(name)
        return name

    def table(self, name: str, rows: Rows) -> str:
        self._tables[f"{name}.csv"] = rows
        return f"{name}.csv"

    def by_age(self, name: str, values: Floats) -> list[float] | str:
        """Values by year and age, from the first year on: as a list if they never change, or else as a table."""
        if (values == values[0]).all():
            return values[0].tolist()
        rows = [[self.years[0] + place, *row] for place, row in enumerate(values.tolist())]
        return self.table(name, [["year", *self.ages], *rows])

    def mortality(self, name: str, values: Floats) -> float | list[float] | str:
        return float(values[0, 0]) if np.ptp(values) == 0 else self.by_age(name, values)

    def add_index(self, name: str, years: Integers, values: Floats, cv: Floats | None, settings: Settings) -> None:
        """Observations that the catches do not cover stay in the table, but out of the model."""
        for place, year in enumerate(years):
            self._observations.append([name, year, values[place], "" if cv is None else cv[place]])
        self.indices[name] = settings
        self._keep_to_catch_years(name.rpartition("_age_")[0] or name, years, settings, settings.get("timing") == 0)

    def _keep_to_catch_years(self, name: str, years: Integers, settings: Settings, before_fishing: bool) -> None:
        first, last = self.years[0], self.years[-1] + before_fishing
        outside = (years < first) | (years > last)
        if outside.any():
            settings |= {"use": False} if outside.all() else {"years": [first, last]}
            self.note(f"'{name}' has data for {spans(years[outside])}, outside the catch years. They are not fitted.")

    def add_samples(
        self, name: str, years: Integers, bins: Floats, counts: Floats, sizes: Floats | None, settings: Settings
    ) -> None:
        by, sampled = settings.get("by", "age"), counts.sum(axis=1) > 0
        if "fleet" in settings:
            unfished = sampled & np.isin(years, self.years[self.catch[settings["fleet"]] == 0])
            if unfished.any():
                self.note(f"'{name}' has samples but no catch in {spans(years[unfished])}. They are left out.")
            sampled &= ~unfished
        if not sampled.any():
            return
        if len(bins) < 2:
            self.note(f"The samples of '{name}' have one {by} class, which says nothing. They are left out.")
            return
        header = ["year", *([] if sizes is None else ["sample_size"]), *bins]
        columns = np.column_stack([years, *([] if sizes is None else [sizes]), counts])
        self._tables[f"{by}s_{name}.csv"] = [header, *columns[sampled].tolist()]
        key = name if by == "age" else self.new_name(f"{name}_lengths", "samples")
        self.compositions[key] = settings | {"table": f"{by}s_{name}.csv"}
        self._keep_to_catch_years(name, years[sampled], self.compositions[key], False)

    def start_fished(self, spread: float) -> None:
        """Leave the first year's numbers nearly free, as catch-at-age models do."""
        # K follows mean recruitment, so a stock that has since declined may start well above it.
        self.stock |= {"initial_F": "estimate", "initial_depletion": {"upper": 20}, "initial_deviation_sd": spread}

    def tables(self) -> dict[str, Rows]:
        catch = np.column_stack([self.years, *self.catch.values()]).tolist()
        indices = {"indices.csv": [["series", "year", "value", "cv"], *self._observations]} if self.indices else {}
        return {"catch.csv": [["year", *self.catch], *catch]} | indices | self._tables
