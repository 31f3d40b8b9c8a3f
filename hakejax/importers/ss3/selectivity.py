"""Find the nearest curve here to each Stock Synthesis selectivity pattern."""

import math
from typing import Any

import numpy as np
from scipy.special import expit

from hakejax.importers.draft import Draft, Settings, periods
from hakejax.importers.ss3.control_file import Pattern, Ss3Control
from hakejax.importers.ss3.parameter import Parameter

_LOGISTIC, _MIRROR, _DOUBLE_NORMAL = (1, 12), (5, 15), (2, 20, 23, 24)
_RISING_ONLY = (6, 14, 17, 21, 27, 41, 42, 43, 44, 45)  # free forms, which need not have a dome
_NOT_SELECTED, _AS_BEFORE = -1000, -999
_LEVEL = 1000  # a falling width so wide that the curve stays level


def _is_flat(pattern: Pattern, oldest: int, by_age: bool) -> bool:
    if by_age and pattern.kind == 11:
        return pattern.parameters[0].value <= 1 and pattern.parameters[1].value >= oldest
    return pattern.kind in (0, 10)


def _tidy(values: list[Any]) -> Settings:
    while len(values) > 1 and values[-1] == values[-2] and not isinstance(values[-1], str):
        values = values[:-1]
    return {"form": "by_age", "values": values}


def _random_walk(draft: Draft, name: str, steps: list[Parameter]) -> Settings:
    """Pattern 17: each parameter is the change in log selectivity from the age before."""
    steps = steps[: len(draft.ages)]
    absent = np.array([step.value == _NOT_SELECTED and not step.estimated for step in steps])
    moves = [0.0 if step.value <= _AS_BEFORE else step.value for step in steps]
    free = [age for age, step in enumerate(steps) if step.estimated and age > np.argmin(absent)]
    if not free:
        logs = np.cumsum(moves)
        return _tidy((np.exp(logs - logs.max()) * ~absent).tolist())
    if any(move and not step.estimated for move, step in zip(moves, steps, strict=True)):
        draft.note(f"The fixed steps in the selectivity of '{name}' are estimated here.")
    changes = [age for age in range(len(steps)) if age in free or moves[age] or age == np.argmin(absent)]
    values: list[Any] = []
    for age in range(len(steps)):
        since = max((change for change in changes if change <= age), default=age)
        tied = "estimate" if since == age else {"same_as": f"{name}.age_{since}"}
        values.append(0 if absent[age] else 1 if since == changes[-1] else tied)
    return _tidy(values)


def _by_age(draft: Draft, name: str, pattern: Pattern) -> Settings | None:
    rows, ages = pattern.parameters, draft.ages
    if pattern.kind in (0, 10):
        return _tidy([int(pattern.kind == 0), 1])
    if pattern.kind == 11:
        return _tidy((1 * (ages >= rows[0].value) * (ages <= rows[1].value)).tolist())
    if pattern.kind in (17, 41):
        skipped = 2 * (pattern.kind == 41)
        return _random_walk(draft, name, rows[skipped:][: abs(pattern.special) + 1 if pattern.special else len(ages)])
    if pattern.kind == 14:
        rows = rows[: len(ages)]
        if any(row.estimated for row in rows):
            return None
        logits = np.array([row.value for row in rows])
        for age in np.flatnonzero(logits[1:] <= _AS_BEFORE) + 1:
            logits[age] = logits[age - 1]
        return _tidy(expit(logits + 9 - logits.max()).tolist())
    return None


def _width(row: Parameter) -> Any:
    """The source's limbs are exp(-x^2 / exp(p))."""
    return "estimate" if row.estimated else float(np.sqrt(np.exp(row.value) / 2))


def _double_normal(draft: Draft, name: str, rows: list[Parameter]) -> tuple[Settings, dict[str, Parameter]]:
    peak, top, rising, falling, _, end = rows[:6]
    curve = {"form": "double_normal", "peak": peak.setting(), "width": _width(rising), "falling_width": _width(falling)}
    if (not end.estimated and end.value > 3) or (not top.estimated and top.value > 2):
        curve["falling_width"] = _LEVEL
    elif top.estimated or end.estimated:
        curve["falling_width"] = "estimate"
    draft.note(f"The double normal of '{name}' has no plateau or end levels here, and no priors on its widths.")
    return curve, {"peak": peak, "width": rising, "falling_width": falling}


def _curve(draft: Draft, name: str, pattern: Pattern, by_age: bool) -> tuple[Settings, dict[str, Parameter]]:
    """The curve, and the source's parameter behind each of its keys."""
    rows, behind = pattern.parameters, {}
    if by_age and (curve := _by_age(draft, name, pattern)):
        if any(row.estimated and row.prior_kind > 0 for row in rows):
            draft.note(f"The priors on the selectivity of '{name}' are not carried over.")
        return curve | ({"first_age": pattern.first_age} if pattern.first_age else {}), {}
    if pattern.kind in _LOGISTIC:
        # The source's width runs from 50% to 95%.
        width = rows[1].setting(1 / math.log(19), least=1e-3)
        curve = {"form": "logistic", "midpoint": rows[0].setting(), "width": width}
        behind = {"midpoint": rows[0], "width": rows[1]}
    elif pattern.kind in _DOUBLE_NORMAL:
        curve, behind = _double_normal(draft, name, rows)
    else:
        curve = {"form": "logistic" if pattern.kind in _RISING_ONLY else "double_normal"}
        draft.note(f"Selectivity pattern {pattern.kind} of '{name}' is replaced by an estimated {curve['form']} curve.")
    return curve | ({"first_age": pattern.first_age} if by_age else {"over": "length"}), behind


class Selectivities:
    """Each fleet's selectivity. `sampled` gives the years in which each has compositions."""

    def __init__(self, draft: Draft, control: Ss3Control, names: dict[int, str], sampled: dict[int, set[int]]) -> None:
        self._draft, self._control, self._names, self._sampled = draft, control, names, sampled
        self._made: dict[tuple[int, bool], Any] = {}

    def _followed(self, fleet: int, by_age: bool) -> tuple[int, Pattern]:
        """Past any mirrors, each of which must point to an earlier fleet."""
        patterns = self._control.age_patterns if by_age else self._control.size_patterns
        while patterns[fleet - 1].kind in _MIRROR and 0 < patterns[fleet - 1].special < fleet:
            fleet = patterns[fleet - 1].special
        return fleet, patterns[fleet - 1]

    def _origin(self, fleet: int) -> tuple[int, bool]:
        """Whose curve a fleet has, and whether it runs over age."""
        by_age = self._followed(fleet, False)[1].kind == 0
        return self._followed(fleet, by_age)[0], by_age

    def of(self, fleet: int) -> Any:
        draft, name, (owner, by_age) = self._draft, self._names[fleet], self._origin(fleet)
        own = self._control.size_patterns[fleet - 1], self._control.age_patterns[fleet - 1]
        if not by_age and not _is_flat(self._followed(fleet, True)[1], draft.ages[-1], True):
            draft.note(f"'{name}' selects by both length and age. Only its curve over length is carried over.")
        elif not by_age and (own[1].kind == 10 or (own[1].kind == 11 and own[1].parameters[0].value > 0)):
            draft.note("Curves over length apply to fish of age 0 too, which the source leaves out.")
        if own[0].kind == 5 and any(row.value > 1 for row in own[0].parameters[:2]):
            draft.note(f"'{name}' mirrors another fleet at all lengths, not only in the range given.")
        if any(pattern.discards for pattern in own):
            draft.note(f"The retention and discard mortality of '{name}' are not carried over.")
        if any(pattern.male for pattern in own):
            draft.note(f"The sexes share one selectivity in '{name}'. Their offsets are not carried over.")
        if (owner, by_age) not in self._made:
            self._made[owner, by_age] = self._make(owner, by_age)
        return self._made[owner, by_age]

    def walk_of(self, fleet: int) -> Settings:
        """For a fishing fleet with deviations on pattern 17. A step at one age moves all younger ones against it."""
        draft, name, pattern = self._draft, self._names[fleet], self._control.age_patterns[fleet - 1]
        if pattern.kind != 17 or self._origin(fleet) != (fleet, True) or name not in draft.catch:
            return {}
        steps = pattern.parameters[: min(abs(pattern.special) or len(draft.ages), len(draft.ages) - 1) + 1]
        moving = {age: row for age, row in enumerate(steps) if row.deviation_link and age}
        first = max(min((row.first_deviation for row in moving.values()), default=math.inf), draft.years[0])
        last = min(max((row.last_deviation for row in moving.values()), default=0), draft.years[-1])
        if first > last:
            return {}
        sd = float(np.mean([row.deviation_sd for row in moving.values()]))
        draft.note(f"The deviations in the selectivity of '{name}' become a random walk at each age, with sd {sd:g}.")
        return {"random_walk": {"years": [first, last], "ages": [min(moving) - 1, max(moving) - 1], "sd": sd}}

    def _make(self, owner: int, by_age: bool) -> Any:
        draft, name, pattern = self._draft, self._names[owner], self._followed(owner, by_age)[1]
        name = draft.new_name(name, "curve") if name in draft.curves else name
        years = {year for fleet, own in self._sampled.items() if self._origin(fleet) == (owner, by_age) for year in own}
        if not years and any(row.estimated for row in pattern.parameters):
            pattern = pattern._replace(parameters=[row.held() for row in pattern.parameters])
            draft.note(f"No samples of '{name}' are fitted, so its selectivity is fixed at the control file's values.")
        draft.curves[name], behind = _curve(draft, name, pattern, by_age)
        deviates = any(row.deviation_link for row in pattern.parameters)
        if any(row.environment for row in pattern.parameters) or (deviates and not self.walk_of(owner)):
            draft.note(f"The yearly changes in the selectivity of '{name}' are not carried over. See `random_walk`.")
        designs = {int(row.blocks) for row in pattern.parameters if row.blocks}
        return self._in_blocks(name, designs, behind, years) if designs else name

    def _in_blocks(self, name: str, designs: set[int], behind: dict[str, Parameter], sampled: set[int]) -> Any:
        """A curve for each block of years that has samples. The first keeps the base parameters."""
        draft, base = self._draft, self._draft.curves[name]
        blocks = [
            (first, last if last > 0 else math.inf)  # a negative last year runs to the end
            for number, design in enumerate(self._control.blocks, 1)
            for first, last in design
            if number in designs
        ]
        member = [tuple(first <= year <= last for first, last in blocks) for year in draft.years]
        informed = dict.fromkeys(key for key, year in zip(member, draft.years, strict=True) if year in sampled)
        curves = {
            key: draft.new_name(f"{name}_{draft.years[member.index(key)]}", "curve") for key in list(informed)[1:]
        }
        for curve in curves.values():
            draft.curves[curve] = base | {
                key: "estimate" if row.blocks else {"same_as": f"{name}.{key}"}
                for key, row in behind.items()
                if row.blocks or not isinstance(base[key], int | float)
            }
        draft.note(
            f"The selectivity of '{name}' has {1 + len(curves)} estimated period(s) in place of its blocks or trend. "
            "The blocks' own values and priors are not used, and a block with no samples takes the first curve."
        )
        return periods(draft.years, [curves.get(key, name) for key in member])
