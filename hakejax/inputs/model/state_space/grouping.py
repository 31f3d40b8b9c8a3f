"""Declare parameters that groups of ages, or of years, share."""

from collections.abc import Callable, Sequence

import numpy as np

from hakejax.inputs.model.frame import Frame
from hakejax.inputs.model.parameters import Default
from hakejax.inputs.model.setting import Setting
from hakejax.inputs.model.state_space.file import members

Grouped = Setting | dict[str, Setting]


def label(ages: Sequence[int] | np.ndarray) -> str:
    """The name of the group of these ages or years; `members` undoes it."""
    runs = np.split(np.asarray(ages), np.flatnonzero(np.diff(ages) != 1) + 1)
    return "&".join(f"{run[0]}" if len(run) == 1 else f"{run[0]}-{run[-1]}" for run in runs)


def last_two_together(ages: np.ndarray) -> list[str]:
    return [*map(str, ages[:-2]), label(ages[-2:])]


def chosen(frame: Frame, group: str, known: np.ndarray, key: str) -> np.ndarray:
    """Marks the group's members among the known ages or years."""
    for stray in sorted(set(members(group)) - set(known.tolist())):
        raise frame.refusal(key, f"{stray} is not among {label(np.unique(known))}, to which this applies. Remove it.")
    return np.isin(known, members(group))


def declare_by_age(
    frame: Frame,
    name: str,
    key: str,
    given: Grouped,
    ages: np.ndarray,
    positions: np.ndarray,
    default: Default | Callable[[np.ndarray], Default],
    complete: bool = True,
) -> np.ndarray:
    """`positions` has the ages on its first axis. Returns which ages were given a parameter."""
    groups = {"": given} if isinstance(given, Setting) else given
    covered = np.zeros(len(ages), bool)
    for group, setting in groups.items():
        marks, suffix = (chosen(frame, group, ages, key), f".{group}") if group else (~covered, "")
        own = default(marks) if callable(default) else default
        frame.declared.add(name + suffix, setting, np.unique(positions[marks]), own, key + suffix)
        covered = covered | marks
    if complete and not covered.all():
        raise frame.refusal(key, f"no group holds age {ages[~covered][0]}. Put each of {label(ages)} in one.")
    return covered


def declare_by_year(
    frame: Frame, name: str, key: str, given: dict[str, Grouped], ages: np.ndarray, block: str, default: Default
) -> np.ndarray:
    """Factors by age and year, which are 1 unless listed. Returns which cells were listed."""
    positions = frame.declared.block(block, (len(ages), len(frame.years)), 1.0)
    listed = np.zeros(positions.shape, bool)
    for group, by_age in given.items():
        years = chosen(frame, group, frame.years, key)
        covered = declare_by_age(
            frame, f"{name}.{group}", f"{key}.{group}", by_age, ages, positions[:, years], default, complete=False
        )
        listed |= np.outer(covered, years)
    return listed
