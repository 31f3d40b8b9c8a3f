"""Read the selectivity curves, and work out which one each fleet or survey uses in each year."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from hakejax.inputs.model import defaults
from hakejax.inputs.model.arrays import CurveMap, Curves
from hakejax.inputs.model.fleet_file import CURVE_KEYS, Curve, Period
from hakejax.inputs.model.frame import Frame
from hakejax.inputs.model.own_parameters import declare_function
from hakejax.inputs.model.parameters import Default
from hakejax.inputs.model.setting import Setting, fixed
from hakejax.inputs.model.value_file import ByAge
from hakejax.inputs.tables.records import Floats

FLAT = ""  # the name of the curve that selects every age fully


@dataclass(frozen=True)
class SourceSelectivity:
    """One source's selectivity, as written in the model file."""

    selectivity: list[Period] | dict[str, list[Period]]
    key: str
    timing: float
    fleet: int | None = None
    part: str = "retained"  # of a fleet's catch: or "caught", "discarded" or "dead"

    def of_part(self, part: str) -> "SourceSelectivity":
        return replace(self, part=part)


def only(curve: str) -> list[Period]:
    return [Period.model_construct(curve=curve, first=None, until=None)]


class Selectivities:
    """The model's curves. Those of one form share a block of parameters, so that a kernel draws them together."""

    def __init__(self, frame: Frame, fleets: int, length_timings: Sequence[float], flat: bool) -> None:
        self._frame, self._fleets, self._timings = frame, fleets, list(length_timings)
        self._curves = {name: curve for name, curve in frame.spec.selectivity.items() if isinstance(curve, Curve)}
        if FLAT in frame.spec.selectivity:
            raise frame.refusal("selectivity", "a curve has an empty name. Give it one.")
        if flat:
            self._curves[FLAT] = Curve.model_construct(form="by_age", values=[fixed(1.0)])
        self._used: set[str] = set()
        self.stocks = len(frame.stocks)
        self.names: dict[str, list[str]] = {"age": [], "length": []}
        self._caught: dict[str, np.ndarray] = {}
        for over, names in self.names.items():
            for form in CURVE_KEYS:
                alike = [name for name, curve in self._curves.items() if (curve.over, curve.form) == (over, form)]
                if alike:
                    self._declare(over, form, alike)
                    names += alike
            for name, curve in self._curves.items():
                if curve.over == over and callable(curve.form):
                    self._require_lengths(over, name)
                    declare_function(frame, over, name, curve.form, curve.parameters, f"selectivity.{name}")
                    self._caught[name] = np.ones(len(frame.ages), bool)
                    names.append(name)
        self.modifiers = self._modifiers()

    def _require_lengths(self, over: str, name: str) -> None:
        if over == "length" and self._frame.spec.lengths is None:
            raise self._frame.refusal(f"selectivity.{name}", "a curve over length needs a [lengths] table. Add one.")

    def _declare(self, over: str, form: str, names: list[str]) -> None:
        frame, keys = self._frame, CURVE_KEYS[form]
        self._require_lengths(over, names[0])
        spots = frame.declared.block(f"{over}.{form}", (len(names), len(keys) or len(frame.ages)))
        for name, row in zip(names, spots, strict=True):
            curve, key = self._curves[name], f"selectivity.{name}"
            self._caught[name] = self._by_age(name, curve, row) if form == "by_age" else np.ones(len(frame.ages), bool)
            for parameter, spot in zip(keys, row, strict=False):
                default = _default(frame.ages if over == "age" else frame.length_bins, parameter)
                frame.declared.add(
                    f"{name}.{parameter}", getattr(curve, parameter), spot, default, f"{key}.{parameter}"
                )

    def _by_age(self, name: str, curve: Curve, spots: np.ndarray) -> np.ndarray:
        frame, key = self._frame, f"selectivity.{name}.values"
        settings: list[Setting] = curve.values or []
        if curve.table is not None:
            values = frame.by_age(ByAge.model_construct(table=curve.table, column=curve.column), key)
            if len(values) > 1:
                raise frame.refusal(key, "a curve is one row of values by age. For change over time, use periods.")
            settings = [fixed(float(value)) for value in values[0]]
        if len(settings) > len(spots):
            raise frame.refusal(key, f"there are {len(settings)} values but {len(spots)} ages. Remove the extra ones.")
        if curve.rescale and not any(setting.value or setting.same_as for setting in settings):
            raise frame.refusal(key, "nothing sets this curve's scale. Fix one fully selected age at 1.")
        for number, setting in enumerate(settings):
            where = spots[number:] if number == len(settings) - 1 else spots[number]
            if setting.value is not None and setting.value >= 0:
                frame.declared.constant(where, setting.value)
            else:
                age = frame.ages[number]
                frame.declared.add(f"{name}.age_{age}", setting, where, defaults.SELECTED_FRACTION, f"{key}, age {age}")
        return np.array([settings[min(age, len(settings) - 1)].value != 0 for age in range(len(spots))])

    def _modifiers(self) -> Curves:
        frame, names = self._frame, self.names["age"]
        slope, young = frame.declared.block("slope", (len(names),)), frame.declared.block("young", (len(names),), 1.0)
        arrays = Curves(*np.zeros((3, len(names), len(frame.ages))))
        for number, name in enumerate(names):
            curve, key = self._curves[name], f"selectivity.{name}"
            first_age = int(curve.form == "logistic") if curve.first_age is None else curve.first_age
            arrays.selected[number] = frame.ages >= first_age
            self._caught[name] &= frame.ages >= first_age
            if not self._caught[name].any():
                raise frame.refusal(key, "this curve selects no age. Lower `first_age`, or raise a value.")
            if curve.slope is not None and curve.slope_after is not None:
                frame.check_ages([curve.slope_after], f"{key}.slope_after")
                frame.declared.add(f"{name}.slope", curve.slope, slope[number], defaults.SLOPE, f"{key}.slope")
                arrays.years_past_slope[number] = np.maximum(frame.ages - curve.slope_after, 0)
            if curve.young_factor is not None and curve.young_until is not None:
                frame.check_ages([curve.young_until], f"{key}.young_until")
                parameter = f"{name}.young_factor"
                frame.declared.add(
                    parameter, curve.young_factor, young[number], defaults.YOUNG_FACTOR, f"selectivity.{parameter}"
                )
                arrays.young[number] = frame.ages <= curve.young_until
        return arrays._replace(age_rescaled=self._rescaled("age"), length_rescaled=self._rescaled("length"))

    def _rescaled(self, over: str) -> Floats | None:
        rescaled = np.array([self._curves[name].rescale for name in self.names[over]], float)
        return None if rescaled.all() else rescaled

    def _periods(self, selection: SourceSelectivity) -> list[list[Period]]:
        if not isinstance(selection.selectivity, dict):
            return [selection.selectivity] * len(self._frame.stocks)
        for stock in selection.selectivity:
            self._frame.require(stock, self._frame.stocks, "stock", selection.key)
        return [selection.selectivity.get(stock, []) for stock in self._frame.stocks]

    def curve_map(self, selections: Sequence[SourceSelectivity]) -> CurveMap:
        frame, periods = self._frame, [self._periods(selection) for selection in selections]
        shape = (
            len(selections),
            max(len(of_stock) for of_source in periods for of_stock in of_source),
            len(frame.stocks),
        )
        chosen = {over: np.zeros((*shape, len(names))) for over, names in self.names.items()}
        share = np.zeros((len(frame.years), *shape))
        for source, selection in enumerate(selections):
            for stock, of_stock in enumerate(periods[source]):
                share[:, source, : len(of_stock), stock] = period_shares(frame, of_stock, selection.key)
                for slot, period in enumerate(of_stock):
                    frame.require(period.curve, list(self._curves), "[selectivity.NAME] curve", selection.key)
                    over = self._curves[period.curve].over
                    chosen[over][source, slot, stock, self.names[over].index(period.curve)] = 1
                    self._used.add(period.curve)
        return CurveMap(
            chosen["age"],
            chosen["length"],
            share if shape[1] > 1 else share[:1],
            np.array([[selection.fleet == fleet for fleet in range(self._fleets)] for selection in selections], float),
            np.array([[selection.timing == timing for timing in self._timings] for selection in selections], float),
        )

    def can_catch(self, curve_map: CurveMap) -> np.ndarray:
        """Whether selectivity can be above zero, by year, source, stock and age."""
        caught = np.array([self._caught[name] for name in self.names["age"]]).reshape(-1, len(self._frame.ages))
        by_period = curve_map.age_curve @ caught + curve_map.length_curve.sum(axis=-1, keepdims=True)
        return np.einsum("yvps,vpsa->yvsa", curve_map.share, by_period) > 0

    def check_all_used(self) -> None:
        for name in sorted(self._frame.spec.selectivity.keys() - self._used):
            self._frame.notes.append(f"Nothing uses the selectivity curve '{name}'.")


def _default(axis: np.ndarray, parameter: str) -> Default:
    low, high = float(axis[0]), float(axis[-1])
    if parameter.endswith("width"):
        return defaults.width(float(axis[1] - axis[0]), high - low)
    return defaults.position(low, high, {"midpoint": 0.3, "peak": 0.4, "falling_midpoint": 0.9}[parameter])


def period_shares(frame: Frame, periods: list[Period], key: str) -> Floats:
    """Each period's share of selectivity in each year: 1 inside it, falling linearly across a gap."""
    if len(periods) < 2:
        return np.ones((len(frame.years), len(periods)))
    knots: list[float] = []
    for before, after in pairwise(periods):
        if after.first is None:
            raise frame.refusal(key, f"the period with curve '{after.curve}' has no start. Add `from = YEAR`.")
        end = after.first - 1 if before.until is None else before.until
        if end >= after.first or (knots and end < knots[-1]):
            raise frame.refusal(key, f"the periods overlap at {after.first}. List them in order, without overlaps.")
        knots += [end, after.first]
    owner = (np.arange(len(knots)) + 1) // 2
    years = frame.scheduled_years
    return np.stack([np.interp(years, knots, (owner == slot).astype(float)) for slot in range(len(periods))], axis=1)
