"""Tell the catches in a table from what is often kept beside them: effort, quotas, prices and the like."""

import re
from collections.abc import Collection, Sequence
from typing import Any

import numpy as np

from hakejax.inputs.tables.columns import Table
from hakejax.inputs.tables.labels import split_unit
from hakejax.inputs.tables.records import Integers

# What a column is, with the words that show it wherever they stand in its name, and those that do only by themselves.
_OTHER_THINGS = {
    "fishing effort": (
        "effort esfuerzo esfor\u00e7o aufwand hours hrs kwdays seadays boatdays days trips",
        "tows hauls vessels boats fishers fishermen licences licenses",
    ),
    "a catch limit": ("tac tacc ofl advice advised recommended allowable", "quota quotas cuota abc acl limit"),
    "an amount of money": ("price prices revenue precio prix usd $ \u20ac \u00a3 value", ""),
    "an index of abundance": ("cpue lpue ssb biomass abundance", "index rate survey_index"),
    "a share": ("% percent percentage pct share proportion fraction ratio uptake", "prop"),
    "a running total": ("cumulative cumul cumsum running", ""),
    "a measure of precision": ("cv rse stderr variance", ""),
    "something other than a catch": (
        "fbar recruits recruitment temperature temp sst mortality",
        "mean_weight mean_length",
    ),
}
_FILLERS = {"total", "annual", "agreed", "fishing", "catch", "no", "n", "number", "of", "t", "kt", "tonnes"}
_FILLERS |= {"nb", "nr", "num", "count", "licensed", "active", "registered"}
_FLEET_WORDS = {"non", "over", "outside", "under", "above"}  # as in non_tac
_UNITS_OF_OTHER_THINGS = re.compile(
    r"%|per_?cent|h|hrs?|hours?|days?|[$\u20ac\u00a3]|usd|eur|[cm]m|.+(?:/|per_)(?!y).+"
)
_DOUBTFUL = {"hooks", "sets", "month", "season", "quarter", "f", "z", "m", "code", "depth", "area", "sd", "mean"}
_DOUBTFUL |= {"survey", "average", "exports", "imports", "official", "official_landings", "official_catch"}
_NEVER_A_FLEET = {"cpue", "effort", "index", "biomass"}  # though a selectivity curve may have such a name
_COUNTERS = {"x", "index", "row", "id", "no", "no.", "n", "nr", "#", "...1", "level_0", "obs", "t", "time"}
_REMOVALS = {"discard", "discards", "discarded", "bycatch", "unreported", "unallocated", "iuu", "landings"}
_GEARS = (
    "trawl line seine net hook pot trap dredge jig troll pole harpoon dive beam otter gear fleet boat vessel shore "
    "commercial recreational sport charter artisanal industrial subsistence customary domestic foreign coast "
    "pelagic demersal midwater bottom fisher other catch landed harvest yield removal"
)
_LIKE_A_CATCH = re.compile("|".join((*_GEARS.split(), *sorted(_REMOVALS))))


def words_in(name: str) -> list[str]:
    return re.findall(r"[^\W\d_]+|[%$\u20ac\u00a3]", name)


def is_removal(column: str) -> bool:
    return not _REMOVALS.isdisjoint(words_in(column))


def is_like_a_catch(column: str) -> bool:
    """Whether its name speaks of a gear, a sector or a kind of removal."""
    return bool(_LIKE_A_CATCH.search(column) or _FLEET_WORDS & set(words_in(column)))


def only_catches(
    table: Table, names: Sequence[Any], known: Collection[str], years: Integers | None = None
) -> list[str]:
    """The names of the catches, among a wide table's columns (with its `years`) or a long table's fleets."""
    kinds = {name: None if name in known else _kind(name, table.units.get(name, ""), names) for name in names}
    if all(kinds.values()):  # the table must hold a catch somewhere
        for name in (name for name in names if name not in ("value", "biomass")):
            table.warn(None, f"'{name}' is taken as a catch, but looks like {kinds[name]}. Check it, or rename it.")
        return list(names)
    catches = []
    for name, kind in kinds.items():
        if kind is None and years is not None and name not in known and _only_labels_rows(table, name, years):
            continue
        if kind is None:
            catches.append(name)
            if (name in _NEVER_A_FLEET or (name in _DOUBTFUL and name not in known)) and len(names) > 1:
                table.warn(None, f"'{name}' is added to the catch. Delete it if it is not one, or else rename it.")
        else:
            table.warn(
                None, f"'{name}' looks like {kind}, so it is not added to the catch. Rename it if it is a fleet."
            )
            if years is None:
                table.ignore(f"the rows of '{name}' are ignored.")
    return catches


def _kind(name: str, unit: str, others: Collection[str]) -> str | None:
    stem, bracketed = split_unit(name)
    words = words_in(stem)
    if _FLEET_WORDS & set(words):
        return None
    core = "_".join(word for word in words if word not in _FILLERS)
    for kind, (anywhere, alone) in _OTHER_THINGS.items():
        if set(anywhere.split()) & set(words) or core in alone.split():
            return kind
    if "per" in words[1:-1] and words[-1] not in ("year", "annum"):
        return "a rate"
    owner, _, suffix = stem.rpartition("_")
    if owner in others and suffix in ("sd", "quota"):
        return f"something about '{owner}' other than its catch"
    if _UNITS_OF_OTHER_THINGS.fullmatch(unit or bracketed):
        return f"something in {unit or bracketed}"
    return None


def _only_labels_rows(table: Table, column: str, years: Integers) -> bool:
    """Whether a column numbers the rows, or gives their years again."""
    values = table.peek(column)
    if len(values) < 3:
        return False
    counts_rows = column in _COUNTERS and values[0] in (0, 1) and (np.diff(values) == 1).all()
    return bool(counts_rows or (years[0] > 1500 and any((values == years + shift).all() for shift in (-1, 0, 1))))
