"""Work out which fish each index or composition sees, and at what time of year."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from hakejax.errors import InputError
from hakejax.inputs.model.arrays import Views
from hakejax.inputs.model.fleet_file import Fleet
from hakejax.inputs.model.fleets import fleet_selectivities
from hakejax.inputs.model.frame import Frame
from hakejax.inputs.model.observation_file import Composition, Index, View
from hakejax.inputs.model.selectivity import FLAT, Selectivities, SourceSelectivity, only
from hakejax.inputs.remarks import spans
from hakejax.inputs.tables.records import Floats, Integers


@dataclass(frozen=True)
class SourceView:
    """One source's view. `is_catch` marks a sample of a fleet's catch, as against a look at the sea."""

    selection: SourceSelectivity
    fished: float
    stocks: Floats
    is_catch: bool = False


def timing_of(frame: Frame, view: View, key: str) -> float:
    if view.timing is None and view.fleet is None and not view.whole_year:
        raise frame.refusal(key, 'its time of year is missing. Add `timing = "begin"`, "mid" or a fraction.')
    return 0.5 if view.timing is None else view.timing


def source_view(frame: Frame, fleets: dict[str, Fleet], view: View, key: str) -> SourceView:
    timing = timing_of(frame, view, key)
    if view.fleet is not None and view.selectivity is not None:
        raise frame.refusal(key, "a fleet brings its own selectivity. Give `fleet` or `selectivity`, not both.")
    if view.fleet is not None:
        selection = replace(
            fleet_selectivities(frame, fleets)[frame.require(view.fleet, list(fleets), "fleet", key)], timing=timing
        )
    elif view.selectivity is not None:
        selection = SourceSelectivity(view.selectivity, f"{key}.selectivity", timing)
    elif isinstance(view, Index) and (view.ages or view.units not in ("biomass", "numbers")):
        selection = SourceSelectivity(only(FLAT), key, timing)
    else:
        raise frame.refusal(key, "nothing says which fish it sees. Give `fleet` for catch rates, or `selectivity`.")
    for stock in view.stocks or []:
        frame.require(stock, frame.stocks, "stock", f"{key}.stocks")
    stocks = np.array([stock in (view.stocks or frame.stocks) for stock in frame.stocks], float)
    if view.part != "retained" and view.fleet is None:
        raise frame.refusal(f"{key}.part", "only a fleet's catch has parts. Give `fleet`, or remove this.")
    part = "caught" if isinstance(view, Index) and view.units == "fishing" else view.part
    return SourceView(selection.of_part(part), 0.0 if view.before_catch else timing, stocks, view.whole_year)


def row_view(frame: Frame, fleets: dict[str, Fleet], view: View, key: str) -> SourceView:
    """A fleet's data are of its whole year's catch, unless they have a timing."""
    seen = source_view(frame, fleets, view, key)
    return replace(seen, is_catch=seen.is_catch or (view.timing is None and not view.before_catch))


def sample_view(frame: Frame, fleets: dict[str, Fleet], name: str, source: Composition) -> SourceView:
    """Samples that say nothing belong to the fleet or index that has their name."""
    key, indices = f"compositions.{name}", frame.spec.indices
    if not (source.fleet or source.index or source.selectivity):
        if (name in fleets) == (name in indices):
            raise frame.refusal(key, "say whose samples these are, with `fleet`, `index` or `selectivity`.")
        source = source.model_copy(update={"fleet" if name in fleets else "index": name})
    if source.index is not None:
        frame.require(source.index, list(indices), "index", f"{key}.index")
        if source.fleet or source.selectivity or source.timing is not None or source.before_catch or source.whole_year:
            raise frame.refusal(key, "an index brings its own selectivity and timing. Remove them here.")
        index = indices[source.index]
        own = {"stocks": source.stocks or index.stocks, "part": source.part}
        seen = source_view(frame, fleets, index.model_copy(update=own), key)
        return replace(seen, is_catch=seen.is_catch and source.has_rows)
    if source.has_rows:
        return row_view(frame, fleets, source, key)
    if source.fleet is not None and (source.timing is not None or source.before_catch):
        raise frame.refusal(key, "samples of a fleet's catch cover the whole year. Remove the timing.")
    return replace(source_view(frame, fleets, source, key), is_catch=source.fleet is not None)


def as_views(source_views: Sequence[SourceView], selectivities: Selectivities) -> Views:
    return Views(
        selectivities.curve_map([seen.selection for seen in source_views]),
        np.array([seen.selection.timing for seen in source_views]),
        np.array([seen.fished for seen in source_views]),
        np.reshape([seen.stocks for seen in source_views], (-1, selectivities.stocks)),
    )


def rows_in_use(frame: Frame, view: View, years: Integers, needs_catch: bool, file: str, name: str) -> np.ndarray:
    """Which observations the model takes. Before fishing starts, the year after the last catch can be seen too."""
    wanted = (years >= view.years[0]) & (years <= view.years[1]) if view.years else np.ones(len(years), bool)
    last = frame.last_catch_year + (not needs_catch)
    for year in years[wanted & ((years < frame.years[0]) | (years > last))]:
        raise InputError(
            f"{file}: '{name}' has data for {year}, but the catches cover {frame.years[0]}-{frame.last_catch_year}. "
            "Add the catches, or leave the year out with `years = [first, last]` in the model file."
        )
    if not wanted.all():
        frame.ignored.append(f"{file}: `years` leaves out the data of '{name}' for {spans(years[~wanted])}.")
    if not wanted.any():
        raise InputError(f"{file}: '{name}' has no data in its years. Widen `years`, or set `use = false`.")
    is_ahead = (years[wanted] > frame.last_catch_year).any()  # then it is a year ahead of the catch in each peel too
    return wanted & (years <= frame.until + is_ahead)
