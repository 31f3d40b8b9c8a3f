"""Work out each distinct way in which the model's fleets and surveys select fish.

A selection pattern is a curve over age times a curve over length, for one part of the catch, at one time of year and
with one period's growth. Years and sources that select alike share a pattern, so the model works it out once.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from hakejax.inputs.model.arrays import PatternMap, Values
from hakejax.inputs.model.fleet_file import Fleet
from hakejax.inputs.model.frame import Frame
from hakejax.inputs.model.selectivity import Selectivities, SourceSelectivity, period_shares
from hakejax.inputs.model.shape_file import Shape
from hakejax.inputs.model.shapes import ShapeGroup, declare_group, kernel_of, support_of
from hakejax.inputs.model.sizes import Sizes
from hakejax.inputs.model.variation import is_among, year_patterns
from hakejax.inputs.tables.records import Floats, Integers

AXES = ("age", "length")
_SCALED_BLOCKS = {"age": ("age.", "own.age.", "slope", "young"), "length": ("length.", "own.length.")}
# Each part of the catch as a sum of these multiples of 1, r, m and r m, for retention r and discard mortality m.
_PARTS = {"caught": (1, 0, 0, 0), "retained": (0, 1, 0, 0), "discarded": (1, -1, 0, 0), "dead": (0, 1, 1, -1)}


class Axis(NamedTuple):
    """The patterns over age or over length. Rows count through a curve of ones, the scaled curves, and the shapes."""

    scaled_years: Values | None  # a year for each distinct set of values of the curves that peak at one
    shapes: dict[str, ShapeGroup]  # by block, in the order of their names
    rows: Values  # period, factor, pattern, stock
    share: Values | None  # period, pattern, stock
    fate_rows: Values | None  # retention or discard mortality, pattern
    fate: Values | None  # term, pattern


class PatternTable(NamedTuple):
    at_age: Axis
    at_length: Axis | None
    lengths_seen: Values | None  # pattern, length: 0 outside the lengths that a sample of ages is drawn from
    keys: Values  # the times of year and growth periods that patterns need, as time * periods + period
    key: Values  # pattern: an entry of `keys`


class _Side(NamedTuple):
    periods: tuple[tuple[tuple[float, tuple[int, ...]], ...], ...]  # by stock: each period's share and rows
    fate_rows: tuple[int, int]
    fate: tuple[float, ...]


class _Pattern(NamedTuple):
    sides: tuple[_Side, ...]
    key: int
    lengths: tuple[int, int] | None


class SelectionPatterns(Selectivities):
    def __init__(
        self, frame: Frame, fleets: dict[str, Fleet], times: Sequence[float], flat: bool, sizes: Sizes
    ) -> None:
        super().__init__(frame, len(fleets), times, flat)
        self._fleet_settings, self._sizes = list(fleets.items()), sizes
        self._shapes = {name: shape for name, shape in frame.spec.selectivity.items() if isinstance(shape, Shape)}
        self._patterns: dict[_Pattern, int] = {}
        self._rows: dict[str, tuple[str, Integers]] = {}  # by curve: its axis, and its row in each year
        self._supports = {over: [np.ones(len(frame.ages), bool)] for over in AXES}  # by row: the ages selected
        self._curve_tables = {over: self._number_curves(over) for over in AXES}

    def _add_rows(self, over: str, years: Integers, curves: dict[str, tuple[Integers, np.ndarray]]) -> None:
        """`curves` has each one's `year_patterns`, and the ages that it selects."""
        first = len(self._supports[over])
        for number, (name, (alike_years, _)) in enumerate(curves.items()):
            self._rows[name] = over, first + np.searchsorted(years, alike_years) * len(curves) + number
        self._supports[over] += [support for _, support in curves.values()] * len(years)

    def _number_curves(self, over: str) -> tuple[Integers | None, dict[str, ShapeGroup]]:
        frame, years, groups, every_age = self._frame, None, {}, self._supports[over][0]
        if names := self.names[over]:
            spots = [at.ravel() for name, at in frame.declared.blocks().items() if is_among(name, _SCALED_BLOCKS[over])]
            alike_years = year_patterns(frame, np.concatenate(spots))
            self._add_rows(
                over, years := np.unique(alike_years), {name: (alike_years, self._caught[name]) for name in names}
            )
        drawn = {name: shape for name, shape in self._shapes.items() if shape.over == over and not shape.of}
        for kernel in sorted({kernel_of(shape) for shape in drawn.values()}):
            alike, block = (
                {k: shape for k, shape in drawn.items() if kernel_of(shape) == kernel},
                f"shape.{over}.{kernel}",
            )
            self._require_lengths(over, next(iter(alike)))
            groups[block], positions = declare_group(frame, block, alike)
            curves = {
                name: (year_patterns(frame, own), support_of(frame, shape) if over == "age" else every_age)
                for (name, shape), own in zip(alike.items(), positions, strict=True)
            }
            self._add_rows(over, groups[block].years, curves)
        return years, groups

    def _factors(self, name: str, key: str, within: tuple[str, ...] = ()) -> list[tuple[str, Integers]]:
        """The curves that this one is the product of."""
        self._frame.require(name, [*self._curves, *self._shapes], "[selectivity.NAME] curve", key)
        self._used.add(name)
        if name in self._rows:
            return [self._rows[name]]
        if name in within:
            raise self._frame.refusal(f"selectivity.{name}.of", "the curve is a product of itself. Remove that.")
        parts = self._shapes[name].of or []
        return [one for part in parts for one in self._factors(part, f"selectivity.{name}.of", (*within, name))]

    def _fate(self, selection: SourceSelectivity) -> tuple[str, Integers, tuple[float, ...]]:
        """The axis on which a fleet sorts its catch, the rows of its two curves by year, and the part's terms."""
        rows, constants, axes = np.zeros((len(self._frame.years), 2), int), [1.0, 1.0], set()
        name, fleet = self._fleet_settings[selection.fleet] if selection.fleet is not None else ("", None)
        if fleet is None or fleet.retention is None:
            if selection.part == "discarded":
                raise self._frame.refusal(selection.key, "discards need a `fleet` that has a `retention`. Give it one.")
            return "age", rows, _PARTS["caught"]
        for number, key in enumerate(("retention", "discard_mortality")):
            if isinstance(given := getattr(fleet, key), str):
                (over, rows[:, number]), *others = self._factors(given, f"fleets.{name}.{key}")
                axes |= {over, *("product" for _ in others)}
            else:
                constants[number] = given
        if len(axes) > 1:
            cause = "retention and discard mortality must be single curves, both over age or both over length."
            raise self._frame.refusal(f"fleets.{name}", cause)
        (kept, dying), (one, retained, died, both) = constants, _PARTS[selection.part]
        terms = one, retained * kept, died * dying, both * kept * dying
        return next(iter(axes), "age"), rows * [any(terms[1::2]), any(terms[2:])], terms

    def patterns_of(
        self, selection: SourceSelectivity, years: Integers, lengths: tuple[int, int] | None = None
    ) -> Integers:
        """In the years at these positions. `lengths` keeps to the length bins from the first to the second."""
        frame, periods, sizes = self._frame, self._periods(selection), self._sizes
        shares = [period_shares(frame, of_stock, selection.key) for of_stock in periods]
        factors = [[self._factors(period.curve, selection.key) for period in of_stock] for of_stock in periods]
        (sorted_over, fate_rows, terms), time = (
            self._fate(selection),
            self._timings.index(frame.length_time(selection.timing)),
        )

        def side(over: str, year: int) -> _Side:
            by_stock = tuple(
                tuple(
                    (share, tuple(int(rows[year]) for axis, rows in curves if axis == over))
                    for share, curves in zip(by_year[year].tolist(), of_stock, strict=True)
                    if share
                )
                for by_year, of_stock in zip(shares, factors, strict=True)
            )
            if over != sorted_over:
                return _Side(by_stock, (0, 0), _PARTS["caught"])
            return _Side(by_stock, (int(fate_rows[year, 0]), int(fate_rows[year, 1])), terms)

        def pattern(year: int) -> int:
            sides = tuple(side(over, year) for over in AXES)
            for of_stock in zip(*(one.periods for one in sides), strict=True):
                if all(len({rows for _, rows in periods}) > 1 for periods in of_stock):
                    cause = f"in {frame.years[year]} it changes both over age and over length. Leave no gap there."
                    raise frame.refusal(selection.key, cause)
            period = sizes.period_of_year[min(year, len(sizes.period_of_year) - 1)]
            return self._patterns.setdefault(
                _Pattern(sides, time * len(sizes.year_of_period) + period, lengths), len(self._patterns)
            )

        return np.array([pattern(year) for year in years], int)

    def curve_map(self, selections: Sequence[SourceSelectivity]) -> PatternMap:  # type: ignore[override]
        years = np.arange(len(self._frame.years))
        pattern = np.reshape(
            [self.patterns_of(selection, years) for selection in selections], (-1, len(years))
        ).T.astype(int)
        fleet = [[selection.fleet == fleet for fleet in range(self._fleets)] for selection in selections]
        return PatternMap(
            pattern[:1] if (pattern == pattern[0]).all() else pattern, np.reshape(fleet, (-1, self._fleets)) * 1.0
        )

    def selected_ages(self, patterns: Integers) -> np.ndarray:
        """Whether each pattern can select each stock and age."""
        supports = np.array(self._supports["age"])
        selected = np.zeros((len(self._patterns), len(self._frame.stocks), len(self._frame.ages)), bool)
        for pattern, number in self._patterns.items():
            for stock, periods in enumerate(pattern.sides[0].periods):
                for _, rows in periods:
                    selected[number, stock] |= supports[list(rows)].all(axis=0) & any(pattern.sides[0].fate)
        return selected[patterns]

    def can_catch(self, curve_map: PatternMap) -> np.ndarray:  # type: ignore[override]
        return self.selected_ages(curve_map.pattern)

    def _axis(self, over: str) -> Axis:
        sides = [pattern.sides[AXES.index(over)] for pattern in self._patterns]
        periods = [periods for side in sides for periods in side.periods]
        depth = max(1, *(len(rows) for own in periods for _, rows in own))
        rows = np.zeros((max(map(len, periods)), depth, len(sides), len(self._frame.stocks)), int)
        share = np.zeros_like(rows[:, 0], float)
        for number, side in enumerate(sides):
            for stock, own in enumerate(side.periods):
                for slot, (weight, factors) in enumerate(own):
                    rows[slot, : len(factors), number, stock], share[slot, number, stock] = factors, weight
        fate: Floats = np.array([side.fate for side in sides], float).T
        sorts = np.not_equal(fate.T, _PARTS["caught"]).any()
        fate_rows = np.array([side.fate_rows for side in sides]).T
        mixes = None if (share == 1).all() else share
        return Axis(*self._curve_tables[over], rows, mixes, fate_rows if sorts else None, fate if sorts else None)

    def table(self) -> PatternTable:
        """Once every source has asked for its patterns."""
        bins, spans = np.arange(len(self._frame.length_bins)), [pattern.lengths for pattern in self._patterns]
        seen = np.array([(bins >= span[0]) & (bins <= span[1]) if span else bins >= 0 for span in spans], float)
        keys, key = np.unique([pattern.key for pattern in self._patterns], return_inverse=True)
        at_length = self._axis("length") if len(bins) else None
        return PatternTable(self._axis("age"), at_length, seen if any(spans) else None, keys, key)
