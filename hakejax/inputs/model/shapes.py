"""Declare the curves that are not scaled to peak at one. Those of one kind share a block, and are drawn together."""

from typing import NamedTuple

import numpy as np

from hakejax.inputs.model import defaults
from hakejax.inputs.model.arrays import Values
from hakejax.inputs.model.frame import Frame
from hakejax.inputs.model.parameters import Default
from hakejax.inputs.model.setting import ESTIMATE, Setting
from hakejax.inputs.model.shape_file import DOG_LEG, SHAPES, Shape
from hakejax.inputs.model.variation import year_patterns
from hakejax.inputs.tables.records import Floats, Integers

_LOG_LINEAR = ("steps", "spline", "lines")
_POSITIONS = {"midpoint": 0.3, "peak": 0.4, "falling_midpoint": 0.9, "bend": 0.5}
_UNITLESS = {
    "plateau": defaults.real(-3.0, -10.0, 4.0, 3.0),
    "first": defaults.real(-5.0, -10.0, 10.0, 3.0),
    "last": defaults.real(0.0, -10.0, 10.0, 3.0),
    "asymptote": defaults.real(3.0, -10.0, 10.0, 3.0),
    "level": defaults.real(0.5, 0.0, 1.0, 0.5),
    "peak_share": defaults.real(0.4, 0.01, 0.99, 0.5),
    "dome": defaults.real(0.1, 0.001, 0.5, 0.3),
    "scale": defaults.real(1.0, 0.05, 3.0, 0.5),
}


class ShapeGroup(NamedTuple):
    """Its block of parameters is by curve; with the other sex's offsets, and then its scale and its dog leg."""

    years: Values  # a year for each distinct set of values that the group takes
    x: Values  # curve, x: where each curve is evaluated
    support: Values  # curve, x: what it is then multiplied by
    options: Values  # option, curve
    basis: Values | None  # curve, parameter, x: of a curve that is linear in its parameters
    reference: Values | None  # curve, x
    offset_sex: Values | None  # curve, sex: 1 for the sex that has offsets
    ratio_sex: Values | None  # the same for a dog leg
    whole_x: Values  # x: the ages or lengths, whatever a curve's limits


def kernel_of(shape: Shape) -> str:
    return "log_linear" if shape.form in _LOG_LINEAR else shape.form


def _default(key: str, x: Floats) -> Default:
    span, step = float(x[-1] - x[0]), float(x[1] - x[0])
    if key in _POSITIONS:
        return defaults.position(float(x[0]), float(x[-1]), _POSITIONS[key])
    if "width" in key:
        return defaults.real(max(span / 8, step), step / 10, span / 2 + step, span / 4)
    if key in ("rise", "fall"):
        return defaults.real(usual := 2 * np.log(span / 4), usual - 8, usual + 6, 2.0)
    if key in ("slope", "falling_slope", "rate"):
        return defaults.real(10 / span, 0.1 / span, 5 / step, 2 / step)
    return _UNITLESS.get(key, defaults.LOG_SELECTIVITY)


def _settings(frame: Frame, shape: Shape, key: str) -> list[tuple[str, Setting | None]]:
    """The curve's parameters in the order that its kernel reads them; None for an optional one that is absent."""
    form, values = SHAPES[shape.form], shape.values or []
    named = [(name, shape.parameters.get(name, ESTIMATE if name in form.needed else None)) for name in form.parameters]
    first = (shape.first_step or frame.ages[0] + 1) if shape.form == "steps" else frame.ages[0]
    if shape.form in ("steps", "logits") and not frame.ages[0] <= first <= frame.ages[-1] + 1 - len(values):
        raise frame.refusal(f"{key}.values", f"{len(values)} values from age {first} do not fit in the model's ages.")
    label = {"steps": "step", "logits": "age"}.get(shape.form, "knot")
    return named + [(f"{label}_{place}", value) for place, value in enumerate(values, 1 if shape.knots else first)]


def _basis(frame: Frame, shape: Shape, x: Floats) -> Floats:
    count = len(shape.values or [])
    if shape.form == "steps":
        return (x >= (shape.first_step or frame.ages[0] + 1) + np.arange(count)[:, None]).astype(float)
    if shape.form == "logits":  # the last serves for all older ages
        return np.eye(count)[:, np.minimum(np.arange(len(x)), count - 1)]
    if shape.form == "lines":
        return np.array([np.interp(x, shape.knots or [], unit) for unit in np.eye(count)])
    from scipy.interpolate import CubicSpline

    units = np.eye(2 + count)  # the slopes at both ends, and then the values
    ends = [
        (1, unit) if key in shape.parameters else (2, 0 * unit)
        for key, unit in zip(SHAPES["spline"].optional, units, strict=False)
    ]
    return CubicSpline(shape.knots, units[2:], bc_type=ends)(x).T


def _options(shape: Shape, x: Floats, evaluated: Floats, edges: Floats) -> list[float]:
    has = [float(key in shape.parameters) for key in SHAPES[shape.form].optional]
    if shape.form == "plateau":
        by_length, middle = shape.over == "length", max(len(edges) // 2, 1)
        step = edges[middle] - edges[middle - 1]
        return [*has, evaluated[0], evaluated[-1], evaluated[-1] if by_length else x[-1], step, by_length]
    return [x[0], x[-1]] if shape.form == "exponential_logistic" else has[:2]


def support_of(frame: Frame, shape: Shape) -> np.ndarray:
    """Where the curve is not zero. A length bin goes by its lower edge."""
    edges = frame.ages if shape.over == "age" else frame.length_bins
    return (edges >= (shape.smallest or 0) - 1e-9) & (edges <= (np.inf if shape.largest is None else shape.largest))


def _declare(frame: Frame, name: str, shape: Shape, x: Floats, spots: Integers, width: int) -> None:
    key, declared = f"selectivity.{name}", frame.declared
    sex, offsets = ("male", shape.male) if shape.male else ("female", shape.female or {})
    ratio = shape.male_ratio or shape.female_ratio or {}
    if (offsets or ratio) and len(frame.sexes) == 1:
        raise frame.refusal(key, "the model has one sex. Remove the other's offsets, or give a stock a [male] table.")
    for column, (part, setting) in enumerate(_settings(frame, shape, key)):
        default = _default(part, x)
        if setting is None:
            declared.constant(spots[column], 1.0)
            continue
        declared.add(f"{name}.{part}", setting, spots[column], default, f"{key}.{part}")
        if part in offsets:
            reach = (default.upper - default.lower) / 2
            shift = defaults.real(0.0, -reach, reach, reach / 4)
            declared.add(f"{name}.{sex}.{part}", offsets[part], spots[width + column], shift, f"{key}.{sex}.{part}")
    declared.constant(spots[2 * width], 1.0)
    if "scale" in offsets:
        declared.add(
            f"{name}.{sex}.scale", offsets["scale"], spots[2 * width], _UNITLESS["scale"], f"{key}.{sex}.scale"
        )
    for part, spot in zip(DOG_LEG if ratio else (), spots[2 * width + 1 :], strict=False):
        default = _default(part, x) if part == "bend" else defaults.CHANGE
        declared.add(f"{name}.ratio.{part}", ratio[part], spot, default, f"{key}, the ratio's {part}")


def declare_group(frame: Frame, block: str, shapes: dict[str, Shape]) -> tuple[ShapeGroup, Integers]:
    """The arrays for curves with one kernel and one axis, and the positions of each one's parameters."""
    by_age = next(iter(shapes.values())).over == "age"
    edges, x = (frame.ages.astype(float),) * 2 if by_age else (frame.length_bins, frame.length_midpoints)
    width = max(len(_settings(frame, shape, f"selectivity.{name}")) for name, shape in shapes.items())
    spots = frame.declared.block(block, (len(shapes), 2 * width + 1 + len(DOG_LEG)))
    evaluated, support, reference = np.zeros((3, len(shapes), len(x)))
    basis, sexes, options = np.zeros((len(shapes), width, len(x))), np.zeros((2, len(shapes), 2)), []
    for number, (name, shape) in enumerate(shapes.items()):
        _declare(frame, name, shape, x, spots[number], width)
        first = min(int(np.searchsorted(edges, (shape.starts_at or 0) - 1e-9)), len(x) - 1)
        last = np.searchsorted(edges, np.inf if shape.level_from is None else shape.level_from + 1e-9) - 1
        if first >= last or not support_of(frame, shape).any():
            raise frame.refusal(f"selectivity.{name}", f"its limits leave it no {shape.over}s. Widen them.")
        evaluated[number] = np.clip(x, x[first], x[last])
        support[number] = support_of(frame, shape) * (np.minimum(x / x[first], 1) ** 2 if first else 1)
        options.append(_options(shape, x, evaluated[number], edges))
        if shape.values:
            own = _basis(frame, shape, evaluated[number])
            basis[number, : len(own)] = own
        if shape.relative_to:
            inside = (edges >= shape.relative_to[0] - 1e-9) & (edges <= shape.relative_to[1] + 1e-9)
            if not inside.any():
                raise frame.refusal(f"selectivity.{name}.relative_to", f"it holds no {shape.over}. Widen it.")
            reference[number] = inside / inside.sum()
        sexes[0, number] = bool(shape.female), bool(shape.male)
        sexes[1, number] = bool(shape.female_ratio), bool(shape.male_ratio)
    offset_sex, ratio_sex = (marks if marks.any() else None for marks in sexes)
    group = ShapeGroup(
        np.unique(year_patterns(frame, spots)),
        evaluated,
        support,
        np.zeros((0, len(shapes))) if basis.any() else np.array(options, float).T,
        basis if basis.any() else None,
        reference if basis.any() else None,
        offset_sex,
        ratio_sex,
        x,
    )
    return group, spots
