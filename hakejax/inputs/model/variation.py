"""Parameters that change over the years, or are offsets from others: one mechanism, for any parameter."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from hakejax.errors import InputError, suggest
from hakejax.inputs.model import defaults
from hakejax.inputs.model.arrays import Values
from hakejax.inputs.model.frame import Frame
from hakejax.inputs.model.parameters import Changing
from hakejax.inputs.model.setting import Block, Covariate, Deviations, Setting, fixed
from hakejax.inputs.tables.records import Floats, Integers
from hakejax.inputs.tables.rows import read_covariate

# The blocks of a model's vector that are read year by year. A name that ends in a dot stands for all that start so.
SIZE_BLOCKS = ("l_inf", "kappa", "t0", "length_cv", "growth.", "maturity", "fecundity")
CURVE_BLOCKS = ("age.", "length.", "slope", "young", "own.age.", "own.length.", "shape.")
_AGE_BLOCKS = ("M_alpha", "M_beta", "M_rates", "K", "h", "regime", "female_factor", "catch_multiplier")
_HELD_IN_PROJECTIONS = ("K", "h", "regime", "q")  # at their values in the last catch year


def is_among(block: str, names: Iterable[str]) -> bool:
    return any(block.startswith(name) if name.endswith(".") else block == name for name in names)


class Changes(NamedTuple):
    """One kind of change. The first row of the year axis is the base, which has none."""

    design: Values  # parameter, 1 + year, term: what each term adds to the change
    forms: Values  # form, parameter: 1 where the change replaces, is added, multiplies, or is added to the logit


class Variation(NamedTuple):
    position: Values  # parameter: where its base value is in the model's vector
    on_log: Values | None  # parameter: 1 if the changes act on its log
    bounds: Values  # 2, parameter
    changes: dict[str, Changes]  # by the block that holds their terms; they act in the order of these names
    offset_from: Values  # depth, parameter: the parameter that it is an offset from, or -1
    constant: dict[str, Values]  # for each block that has such parameters: which is in each entry, or -1
    yearly: dict[str, Values]  # the same, for the blocks that change over the years


class _Terms(NamedTuple):
    design: Floats  # year, term
    form: str


def _block_design(frame: Frame, setting: Setting) -> _Terms:
    blocks = setting.blocks or []
    design = np.zeros((len(frame.years), len(blocks)))
    for number, block in enumerate(blocks):  # of two that overlap, the later holds
        inside = (frame.scheduled_years >= block.years[0]) & (frame.scheduled_years <= block.years[1])
        terms = np.arange(len(blocks))
        design[inside] = terms <= number if setting.block_form == "step" else terms == number
    return _Terms(design, "add" if setting.block_form == "step" else setting.block_form)


def _deviation_years(frame: Frame, deviations: Deviations) -> Integers:
    return frame.years[frame.within(deviations.years) & (frame.years <= frame.last_catch_year)]


def _deviation_design(frame: Frame, deviations: Deviations) -> _Terms:
    years, is_walk = _deviation_years(frame, deviations), deviations.form == "walk"
    lag = years[:, None] - years
    effect = deviations.sd * np.eye(len(years))
    for rho in [1.0] if is_walk else deviations.rho:
        effect = np.where(lag >= 0, rho ** np.maximum(lag, 0), 0.0) @ effect
    holds = is_walk if deviations.hold is None else deviations.hold
    year = np.minimum(frame.years, years[-1]) if holds and len(years) else frame.years
    return _Terms((year[:, None] == years) @ effect, "add" if is_walk else deviations.form)


def _covariate_design(frame: Frame, covariate: Covariate) -> _Terms:
    years, values = frame.project._table(read_covariate, covariate.table, covariate.column)
    return _Terms(((frame.scheduled_years[:, None] == years) @ values)[:, None], covariate.form)


def _designs(frame: Frame, setting: Setting) -> dict[str, _Terms]:
    designs = {"change.1.blocks": _block_design(frame, setting)} if setting.blocks else {}
    if setting.covariate:
        designs["change.2.covariates"] = _covariate_design(frame, setting.covariate)
    if setting.deviations:
        designs["change.3.deviations"] = _deviation_design(frame, setting.deviations)
    return designs


def _base_of(frame: Frame, entry: Changing) -> Changing:
    """The parameter that this one is an offset from."""
    declared, target = frame.declared, entry.setting.offset_from or ""
    if (known := declared.as_changing(target)) is None:
        cause = f"'{target}' is not a parameter that is fixed or estimated in its own right."
        raise InputError(f"{entry.place}.offset_from: {cause} {suggest(target, declared.names)}")
    return known


def _with_bases(frame: Frame, entries: Iterable[Changing]) -> dict[str, tuple[Changing, int]]:
    """These parameters and all that they are offsets from, each with the number of offsets down to a plain one."""
    found: dict[str, tuple[Changing, int]] = {}
    for entry in entries:
        chain = [entry]
        while chain[-1].setting.offset_from is not None:
            chain.append(_base_of(frame, chain[-1]))
            if chain[-1].name in [other.name for other in chain[:-1]]:
                raise InputError(f"{entry.place}.offset_from: the offsets run in a circle. Give one a value.")
        found |= {link.name: (link, depth) for depth, link in enumerate(reversed(chain))}
    return found


def year_patterns(frame: Frame, positions: np.ndarray) -> Integers:
    """For each year, the first in which the parameters at these positions have the same values."""
    declared = frame.declared
    entries = [entry for entry in declared.changing if np.isin(declared.positions_of(entry.name), positions).any()]
    settings = [entry.setting for entry, _ in _with_bases(frame, entries).values()]
    designs = [terms.design for setting in settings for terms in _designs(frame, setting).values()]
    return first_alike(np.hstack([np.zeros((len(frame.years), 1)), *designs]))


def first_alike(rows: np.ndarray) -> Integers:
    _, first, pattern = np.unique(rows, axis=0, return_index=True, return_inverse=True)
    return first[pattern.ravel()]


def _declare_block(frame: Frame, entry: Changing, block: Block, spot: int, is_used: bool) -> None:
    replaces, base = entry.setting.block_form == "replace", entry.setting
    default, setting = entry.default if replaces else defaults.CHANGE, block.setting
    if replaces and setting.is_estimated:  # what it leaves out is as for the base
        inherited = {
            "start": base.value if base.start is None else base.start,
            "lower": base.lower,
            "upper": base.upper,
        }
        setting = setting.model_copy(update={k: v for k, v in inherited.items() if getattr(setting, k) is None})
    if setting.is_estimated and not is_used:
        setting = fixed(default.start if setting.start is None else setting.start)
    key = f"{entry.key}.blocks, {block.years[0]}"
    frame.declared.add(f"{entry.name}.{block.years[0]}", setting, spot, default, key)


def _declare_terms(frame: Frame, kind: str, entry: Changing, terms: _Terms, spots: np.ndarray) -> None:
    setting, declared = entry.setting, frame.declared
    is_used = np.asarray(terms.design[frame.years <= frame.until].any(axis=0))
    if kind.endswith("blocks"):
        for block, spot, used in zip(setting.blocks or [], spots, is_used, strict=False):
            _declare_block(frame, entry, block, spot, used)
    elif setting.covariate and kind.endswith("covariates"):
        key = f"{entry.key}.covariate.effect"
        declared.add(f"{entry.name}.effect", setting.covariate.effect, spots[0], defaults.CHANGE, key)
    elif deviations := setting.deviations:
        if not len(years := _deviation_years(frame, deviations)):
            raise frame.refusal(f"{entry.key}.deviations.years", "none of them is a catch year. Correct them.")
        names = [f"{entry.name}.deviation.{year}" for year in years[is_used]]
        declared.deviations(names, spots[: len(years)][is_used], deviations.phase)


def _changes(frame: Frame, kind: str, entries: list[Changing], designs: list[dict[str, _Terms]]) -> Changes:
    width = max(own[kind].design.shape[1] for own in designs if kind in own)
    spots = frame.declared.block(kind, (len(entries), width))
    changes = Changes(np.zeros((len(entries), 1 + len(frame.years), width)), np.zeros((4, len(entries))))
    for number, (entry, own) in enumerate(zip(entries, designs, strict=True)):
        if terms := own.get(kind):
            changes.design[number, 1:, : terms.design.shape[1]] = terms.design
            changes.forms[("replace", "add", "multiply", "logit").index(terms.form), number] = 1
            _declare_terms(frame, kind, entry, terms, spots[number])
    return changes


def _bounds(entry: Changing) -> tuple[float, float]:
    setting, default = entry.setting, entry.default
    return (
        default.lower if setting.lower is None else setting.lower,
        default.upper if setting.upper is None else setting.upper,
    )


def _doubt_future_changes(frame: Frame, entry: Changing) -> None:
    for block in entry.setting.blocks or []:
        if block.years[0] > frame.last_catch_year:
            frame.warn(
                f"{entry.key}.blocks",
                f"projections keep this parameter at its value in {frame.last_catch_year}, and do not follow the "
                f"block from {block.years[0]}. Write a future change as a scenario of the study.",
            )
    if covariate := entry.setting.covariate:
        years, _ = frame.project._table(read_covariate, covariate.table, covariate.column)
        if (years > frame.last_catch_year + 1).any():
            frame.warn(
                f"{entry.key}.covariate",
                f"projections keep this parameter at its value in {frame.last_catch_year}, and do not follow the "
                f"later rows of {covariate.table}. Write a future change as a scenario of the study.",
            )


def read_variation(frame: Frame) -> Variation | None:
    """Declare every block, covariate and deviation, once all the parameters that they change are declared."""
    declared = frame.declared
    if not (chained := _with_bases(frame, declared.changing)):
        return None
    entries, names = [entry for entry, _ in chained.values()], list(chained)
    allowed = ("q",) if frame.spec.production else ("q", *_AGE_BLOCKS, *SIZE_BLOCKS, *CURVE_BLOCKS)
    offset_from = np.full((max(depth for _, depth in chained.values()), len(entries)), -1)
    owner, varies = np.full(declared.size, -1), np.zeros(declared.size, bool)
    for number, (entry, depth) in enumerate(chained.values()):
        positions = declared.positions_of(entry.name)
        owner[positions] = number
        varies[positions] = any(link.setting.varies for link, _ in _with_bases(frame, [entry]).values())
        if depth:
            offset_from[depth - 1, number] = names.index(_base_of(frame, entry).name)
    constant, yearly = dict[str, Integers](), dict[str, Integers]()
    for block, spots in declared.blocks().items():
        if (owner[spots] >= 0).any():
            (yearly if varies[spots].any() else constant)[block] = owner[spots]
        if varies[spots].any() and not is_among(block, allowed):
            entry = entries[owner[spots][varies[spots]][0]]
            raise InputError(f"{entry.place}: this parameter has one value for all years. Remove what changes it.")
        for number in np.unique(owner[spots][varies[spots]]).tolist() if block in _HELD_IN_PROJECTIONS else ():
            _doubt_future_changes(frame, entries[number])
    designs = [_designs(frame, entry.setting) for entry in entries]
    kinds = sorted({kind for own in designs for kind in own})
    on_log = np.array([float(entry.setting.changes_log) for entry in entries])
    return Variation(
        np.array([entry.positions[0] for entry in entries]),
        on_log if on_log.any() else None,
        np.array([_bounds(entry) for entry in entries]).T,
        {kind: _changes(frame, kind, entries, designs) for kind in kinds},
        offset_from,
        constant,
        yearly,
    )
