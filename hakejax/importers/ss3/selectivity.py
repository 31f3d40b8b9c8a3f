"""Carry over a Stock Synthesis model's selectivity, retention and discard mortality."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from hakejax.errors import InputError
from hakejax.importers.draft import HIGH, Settings
from hakejax.importers.ss3.control_file import Pattern
from hakejax.importers.ss3.data_file import RETAINED
from hakejax.importers.ss3.knots import with_automatic_knots
from hakejax.importers.ss3.parameter import REPLACE, Parameter
from hakejax.importers.ss3.settings import setting_of
from hakejax.importers.ss3.source import Source

_UNUSED, _UNSELECTED = -999, -1000
_MIRRORS, _ALL_DISCARDED = (5, 15), 3
_NARROWEST = 1e-6


def _as_logit(share: float, bounds: Parameter) -> float:
    if not bounds.low < share < bounds.high:
        return 10.0 if share >= bounds.high else -10.0
    share = min(share, 1 - 1e-9)
    return math.log(share / (1 - share))


class _Curve:
    """Builds one pattern's settings."""

    def __init__(self, source: Source, name: str, over: str, pattern: Pattern) -> None:
        self.source, self.name, self.over, self.pattern, self.shape = source, name, over, pattern, pattern.shape
        self.edges = source.data.ages if over == "age" else source.length_edges
        self.midpoints = source.data.ages if over == "age" else source.length_midpoints

    def setting(self, parameter: Parameter, is_width: bool = False) -> Any:
        if is_width and abs(parameter.value) < _NARROWEST:
            parameter = replace(parameter, value=_NARROWEST)
        return setting_of(self.source, parameter, f"the selectivity '{self.name}'", soft=True)

    def named(self, keys: tuple[str, ...], parameters: list[Parameter]) -> Settings:
        return {key: self.setting(one, "width" in key) for key, one in zip(keys, parameters, strict=False)}

    def offsets(self, keys: tuple[str, ...], parameters: list[Parameter]) -> Settings:
        """Only those that do something."""
        pairs = zip(keys, parameters, strict=False)
        return {key: self.setting(one) for key, one in pairs if not one.is_fixed_at(key == "scale")}

    def edge(self, number: float) -> float:
        """An age, or the lower edge of a length bin counted from 1."""
        return self.edges[int(np.clip(number - (self.over == "length"), 0, len(self.edges) - 1))]

    def limits(self) -> Settings:
        first, last = (int(one.value) for one in self.shape[:2])
        limits = {"smallest": self.edge(first), "largest": self.edge(last if last > 0 or self.over == "age" else 1e6)}
        return {key: edge for key, edge in limits.items() if edge != self.edges[0 if key == "smallest" else -1]}

    def plateau(self) -> Settings:
        kind, shape, data_bins = self.pattern.kind, self.shape, self.source.data.lengths.bins
        if kind == 22:
            self.source.draft.note(f"The limbs of the selectivity '{self.name}' join its top smoothly here.")
        curve = {"form": "plateau"} | self.named(("peak", "plateau", "rise", "fall"), shape)
        first, last = shape[4:] or [replace(shape[0], value=_UNUSED)] * 2
        if first.value < _UNSELECTED:
            curve["smallest"] = self.edge(_UNSELECTED - int(first.value))
        elif self.over == "length" and len(data_bins) and data_bins[0] > self.edges[0] and kind != 22:
            curve["starts_at"] = data_bins[0]
        if last.value < _UNSELECTED:
            curve["level_from"] = self.edge(_UNSELECTED - int(last.value))
        for end in (one for one in (first, last) if one.value <= _UNUSED):
            if end.block_form == REPLACE and any(block.parameter.value > _UNUSED for block in end.blocks):
                self.source.leave_out(f"An end of the selectivity '{self.name}' that only some years have is")
        if kind == 23 and last.value > _UNUSED:
            share = np.clip(last.value, 1e-9, 1 - 1e-9)
            if last.estimated or last.value > 1:
                self.source.draft.note(f"The selectivity '{self.name}' ends below 1, and has no prior there.", HIGH)
            last = Parameter(-21, 21, math.log(share / (1 - share)), 0, 0, 0, last.phase)
        return curve | {
            key: self.setting(one) for key, one in (("first", first), ("last", last)) if one.value > _UNUSED
        }

    def relative_to(self, is_given: bool) -> tuple[Settings, list[Parameter]]:
        """Some patterns open with the span over which their mean is one."""
        span = sorted(self.edge(one.value) for one in self.shape[:2])
        return ({"relative_to": span}, self.shape[2:]) if is_given else ({}, self.shape)

    def repeating(self, parameters: dict[int, Parameter], label: str) -> list[Any]:
        """By age. -999 repeats the last parameter, so that what is estimated is shared."""
        settings, last = [], None
        for age, parameter in parameters.items():
            last = age if parameter.value > _UNUSED else last
            if last != age and parameter.varies:
                self.source.leave_out(f"The changes over time at age {age} of the selectivity '{self.name}' are")
            shared = {"same_as": f"{self.name}.{label}_{last}"} if last is not None else 0
            settings.append(self.setting(parameter) if last == age else shared)
        return settings

    def steps(self) -> Settings:
        (curve, shape), ages = self.relative_to(self.pattern.kind == 41), self.source.ages
        steps = {age: one for age, one in enumerate(shape) if ages[0] < age <= ages[-1]}
        values = self.repeating(steps, "step")
        while len(values) > 1 and values[-1] == 0:
            values.pop()
        unselected = next((age for age, one in enumerate(shape) if one.value != _UNSELECTED), len(shape))
        curve |= {"smallest": unselected} if unselected else {}
        curve |= {"largest": len(shape) - 1} if self.pattern.special < 0 else {}
        return {"form": "steps", "values": values or [0]} | curve

    def spline(self) -> Settings:
        curve, (code, *rest) = self.relative_to(self.pattern.kind == 42)
        slopes, points = rest[:2], rest[2:]
        knots, values = [one.value for one in points[: len(points) // 2]], points[len(points) // 2 :]
        if code.value % 10:
            self.source.draft.note(f"The spline '{self.name}' has the control file's knots, not ones from data.", HIGH)
        curve = {"form": "spline", "knots": knots, "values": [self.setting(one) for one in values]} | curve
        ends = zip(("first_slope", "last_slope"), slopes, strict=True)
        curve |= {key: self.setting(one) for key, one in ends if one.value < 0.99e30}
        beyond, within = self.edges[self.midpoints > knots[-1]], self.edges[self.midpoints >= knots[0]]
        curve |= {"level_from": beyond[0]} if len(beyond) else {}
        return curve | ({"smallest": within[0]} if code.value >= 10 and len(within) else {})

    def lines(self) -> Settings:
        curve, (first, last, *values) = self.relative_to(self.pattern.kind == 43)
        knots, settings = np.linspace(first.value, last.value, len(values)).tolist(), list(map(self.setting, values))
        if knots[0] > self.midpoints[0]:
            knots, settings = [self.midpoints[0], *knots], [-10, *settings]
        return {"form": "lines", "knots": knots, "values": settings} | curve

    def two_slopes(self) -> Settings:
        midpoint, slope, falling, falling_slope, first, is_offset = self.shape
        if is_offset.value:
            if midpoint.estimated or midpoint.varies:
                self.source.draft.note(f"The two midpoints of the selectivity '{self.name}' move apart freely here.")
            low, high = falling.low + midpoint.low, falling.high + midpoint.high
            phase, value = max(falling.phase, midpoint.phase), falling.value + midpoint.value
            falling = replace(
                falling, low=low, high=high, value=value, prior=falling.prior + midpoint.value, phase=phase
            )
        keys = "midpoint", "slope", "falling_midpoint", "falling_slope"
        curve = {"form": "two_slopes"} | self.named(keys, [midpoint, slope, falling, falling_slope])
        return curve | ({"smallest": self.edge(first.value)} if self.edge(first.value) > self.edges[0] else {})

    def form(self) -> Settings | None:
        """None where it selects everything."""
        match self.pattern.kind:
            case 0 | 15:
                return None
            case 10:
                return {"form": "flat", "smallest": 1}
            case 5 | 11:
                return {"form": "flat"} | limits if (limits := self.limits()) else None
            case 1 | 12:
                return {"form": "logistic_95"} | self.named(("midpoint", "width_95"), self.shape)
            case 2 | 20 | 22 | 23 | 24:
                return self.plateau()
            case 17 | 41:
                return self.steps()
            case 27 | 42:
                return self.spline()
            case 6 | 43:
                return self.lines()
            case 9 | 19:
                return self.two_slopes()
            case 25 | 26:
                return {"form": "exponential_logistic"} | self.named(("rate", "peak_share", "dome"), self.shape)
            case 14:
                by_age = {int(age): self.shape[age] for age in self.source.ages}
                return {"form": "logits", "values": self.repeating(by_age, "age")}
        estimated = any(one.estimated for one in self.shape)
        self.source.draft.note(
            f"Selectivity pattern {self.pattern.kind} of '{self.name}' is replaced by a double normal, which is "
            f"estimated{'' if estimated else ' though the source fixes its curve'}.",
            HIGH,
        )
        return {"form": "plateau", "last": "estimate"}

    def settings(self) -> Settings | None:
        pattern, curve = self.pattern, self.form()
        is_ratio = pattern.male in (1, 2) and pattern.kind not in _MIRRORS
        if pattern.male in (1, 2) and pattern.kind in _MIRRORS and self.over == "age":
            self.source.leave_out(f"The ratio of the sexes in the mirrored selectivity '{self.name}' is")
        if curve is None and not is_ratio:
            return None
        curve = (curve or {"form": "flat"}) | ({"over": "length"} if self.over == "length" else {})
        if pattern.first_age and self.over == "age" and pattern.kind in (12, 13, 14, 16, 18, 20, 26, 27):
            curve["smallest"] = max(pattern.first_age, curve.get("smallest", 0))
        if is_ratio:
            ratio = self.named(("bend", "first", "at_bend", "last"), pattern.offsets)
            curve["male_ratio" if pattern.male == 1 else "female_ratio"] = ratio
        elif pattern.male > 2:
            keys = ("midpoint", "width_95", "scale") if pattern.kind == 1 else ("peak", "rise", "fall", "last", "scale")
            offsets = {k: v for k, v in self.offsets(keys, pattern.offsets).items() if k in curve or k == "scale"}
            curve |= {"male" if pattern.male == 3 else "female": offsets} if offsets else {}
            if pattern.kind == 2 and "last" in curve and "scale" in offsets:
                self.source.draft.note(
                    f"The other sex's scale applies to the end of the selectivity '{self.name}' too."
                )
        return curve

    def retention(self) -> Settings | float:
        midpoint, width, asymptote, male, *falling = self.pattern.retention
        if asymptote.low >= 0 and self.over == "length":  # once a proportion, which the source turns into a logit
            value, prior = (_as_logit(share, asymptote) for share in (asymptote.value, asymptote.prior))
            asymptote = replace(asymptote, low=-10, high=10, value=value, prior=prior)
        if asymptote.is_fixed_at(_UNUSED):
            return 0.0
        curve = {"form": "retention", "over": self.over} | self.named(("midpoint", "width"), [midpoint, width])
        curve |= {} if asymptote.is_fixed_at(-_UNUSED) else {"asymptote": self.setting(asymptote)}
        curve |= self.named(("falling_midpoint", "falling_width"), falling)
        offsets = self.offsets(("midpoint", "falling_midpoint"), [male, *falling[2:]])
        return curve | ({"male": offsets} if offsets and len(self.source.sexes) == 2 else {})

    def discard_mortality(self) -> Settings:
        curve = {"form": "discard_mortality", "over": self.over}
        curve |= self.named(("midpoint", "width", "level"), self.pattern.mortality)
        offsets = self.offsets(("midpoint",), self.pattern.mortality[3:])
        return curve | ({"male": offsets} if offsets and len(self.source.sexes) == 2 else {})


class Selectivities:
    """Each curve is written when a fleet first needs it, so that none is estimated without data."""

    def __init__(self, source: Source) -> None:
        self._source, self._factors = source, dict[tuple[int, str], list[str]]()
        self._names: dict[Any, str] = {}

    def _name(self, key: Any, wanted: str) -> str:
        """A curve may have its fleet's name."""
        if key not in self._names:
            is_free = wanted in self._source.names.values() and wanted not in self._names.values()
            self._names[key] = wanted if is_free else self._source.draft.new_name(wanted, "curve")
        return self._names[key]

    def _pattern(self, fleet: int, over: str) -> Pattern:
        return self._source.control.patterns[over][fleet - 1]

    def _curves(self, fleet: int, over: str) -> list[str]:
        if (fleet, over) not in self._factors:
            source, pattern, factors = self._source, self._pattern(fleet, over), []
            if pattern.kind in _MIRRORS:
                if not 0 < pattern.special < fleet:
                    cause = f"fleet {fleet} mirrors the selectivity of fleet {pattern.special}. Name an earlier fleet."
                    raise InputError(f"{source.control.path}: {cause}")
                factors = [*self._curves(pattern.special, over)]
            name = self._name((fleet, over), f"{source.names[fleet]}_{over}")
            if curve := _Curve(source, name, over, with_automatic_knots(source, fleet, over, pattern)).settings():
                source.draft.curves[name] = curve
                factors.append(name)
            if fleet in source.control.smoothed_fleets:
                source.leave_out(f"The 2D-AR1 deviations in the selectivity of '{source.names[fleet]}' are")
            self._factors[fleet, over] = factors
        return self._factors[fleet, over]

    def sorts_without_catch(self, fleet: int) -> bool:
        """Whether it has a retention but is no fleet here, like catch rates that are entered as a survey."""
        is_fleet = self._source.names[fleet] in self._source.draft.fleets
        return not is_fleet and any(self._pattern(fleet, over).discards for over in ("length", "age"))

    def of(self, fleet: int, partition: float = 0) -> str:
        """A fleet's retention is a key of its own. Without a catch, it is a factor of the curve for retained fish."""
        factors = [*self._curves(fleet, "length"), *self._curves(fleet, "age")]
        if partition == RETAINED and self.sorts_without_catch(fleet):
            retention = self.discarding(fleet, with_mortality=False).get("retention")
            factors += [retention] if isinstance(retention, str) else []
        if len(factors) == 1:
            return factors[0]
        name = self._name(tuple(factors), self._source.names[fleet] if factors else "everything")
        self._source.draft.curves[name] = {"form": "product", "of": factors} if factors else {"form": "flat"}
        return name

    def _sorting(self, fleet: int, over: str, kind: str) -> str | float:
        name = self._name((fleet, kind), f"{self._source.names[fleet]}_{kind}")
        curve = getattr(_Curve(self._source, name, over, self._pattern(fleet, over)), kind)()
        if isinstance(curve, float):
            return curve
        self._source.draft.curves[name] = curve
        return name

    def discarding(self, fleet: int, with_mortality: bool = True) -> Settings:
        """The fleet's keys for retention and discard mortality."""
        for over in ("length", "age"):
            if not (kind := self._pattern(fleet, over).discards):
                continue
            # Where retention over length is mirrored, the source lets every discard die.
            owner = -kind if 0 < -kind <= len(self._source.names) else fleet
            owned = self._pattern(owner, over)
            if owned.discards == _ALL_DISCARDED or not owned.retention:
                return {"retention": 0.0} if owned.discards == _ALL_DISCARDED else {}
            settings = {"retention": self._sorting(owner, over, "retention")}
            if with_mortality and owned.mortality and (owner == fleet or over == "age"):
                settings["discard_mortality"] = self._sorting(owner, over, "discard_mortality")
            return settings
        return {}
