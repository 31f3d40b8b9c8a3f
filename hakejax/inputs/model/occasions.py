"""The distinct occasions on which samples and measurements are taken, and how the ages in them are read."""

from typing import NamedTuple

import numpy as np

from hakejax.errors import InputError, suggest
from hakejax.inputs.model.arrays import Values
from hakejax.inputs.model.frame import Frame
from hakejax.inputs.model.observation_file import View
from hakejax.inputs.model.views import SourceView, rows_in_use
from hakejax.inputs.tables.records import Floats, Integers
from hakejax.inputs.tables.rows import Labels, read_ageing_errors


class Occasions(NamedTuple):
    """Each is a year and a time in it. The fish in the sea then are worked out once, for all the rows that share it."""

    year: Values
    timing: Values
    fished: Values
    whole_year: Values
    stocks: Values  # occasion, stock
    fleet: Values  # occasion, fleet


class OccasionList:
    def __init__(self, frame: Frame, fleets: int) -> None:
        self._frame, self._fleets = frame, fleets
        self._occasions: dict[tuple, int] = {}

    def of(self, seen: SourceView, years: Integers) -> Integers:
        """For the years at these positions."""
        rest = seen.selection.timing, seen.fished, seen.is_catch, tuple(seen.stocks), seen.selection.fleet
        return np.array([self._occasions.setdefault((int(year), *rest), len(self._occasions)) for year in years], int)

    def table(self) -> Occasions | None:
        if not self._occasions:
            return None
        *columns, fleet = zip(*self._occasions, strict=True)
        fleets = np.array([[one == other for other in range(self._fleets)] for one in fleet], float)
        return Occasions(*(np.array(column) for column in columns), fleets)  # type: ignore[call-arg]


def rows_and_weights(
    frame: Frame, view: View, seen: SourceView, years: Integers, file: str, name: str
) -> tuple[np.ndarray, Floats]:
    """The rows that the model holds, and their weights. A peel keeps its later rows, with none, and so its shape."""
    used = rows_in_use(frame, view, years, seen.fished > 0, file, name)
    held = (years >= view.years[0]) & (years <= view.years[1]) if view.years else np.ones(len(years), bool)
    return held, (view.weight * used)[held]


def overlap(edges: Floats, bins: Floats) -> Floats:
    """The share of each of the model's classes in each bin, from their lower edges. The end bins are open."""
    widths = np.diff(edges, append=2 * edges[-1] - edges[-2])
    below = np.clip((bins[1:] - edges[:, None]) / widths[:, None], 0, 1).round(9)
    return np.diff(below, prepend=0.0, append=1.0)


def ageing_matrices(frame: Frame, errors: str, labels: Labels, bins: Floats, file: str) -> tuple[Floats, Integers]:
    """By method, true age and bin, the chance of being read so; and each row's method."""
    table = frame.project._table(read_ageing_errors, errors)
    if not labels.methods and len(table) > 1:
        raise InputError(f"{file}: {errors} has several methods of ageing. Add a `method` column that says which.")
    methods, chosen = np.unique(labels.methods or list(table) * len(labels.years), return_inverse=True)
    matrices = []
    for method in methods.tolist():
        if method not in table:
            raise InputError(f"{file}: {errors} has no method '{method}'. {suggest(method, table)}")
        if missing := set(frame.ages.tolist()) - set(table[method]):
            raise InputError(f"{errors}: method '{method}' has no row for age {min(missing)}. Give every true age one.")
        mean, sd = np.array([table[method][age] for age in frame.ages]).T[..., None]
        from scipy.special import ndtr  # slow to load, and most models need none of it

        matrices.append(np.diff(ndtr((bins[1:] - mean) / np.maximum(sd, 1e-12)), prepend=0.0, append=1.0))
    return np.array(matrices), chosen
