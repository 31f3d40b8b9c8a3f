"""The checked contents of each kind of table. Years ascend; names are as `normal_name` gives them."""

import re
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Integers = NDArray[np.int64]


def normal_name(name: str) -> str:
    """The form in which a table's names are matched with the model file's: lower case, spaces as underscores."""
    return re.sub(r"\s+", "_", name.strip().lower())


@dataclass(frozen=True)
class Catches:
    """Catch in every year of an unbroken run, keyed by (stock, fleet). The stock is None if the table names none."""

    years: Integers
    columns: dict[tuple[str | None, str], Floats]
    unit: str = ""  # of mass, if the header gives one


@dataclass(frozen=True)
class Series:
    """The observed years of one abundance index. `cv` is NaN where the table gives neither a CV nor an s.e."""

    years: Integers
    values: Floats
    cv: Floats
    from_se: bool = False  # whether the CVs were worked out from standard errors


@dataclass(frozen=True)
class Compositions:
    """Proportions, summing to one in each sampled year, by age or by the lower edge of each length bin."""

    years: Integers
    bins: Floats
    proportions: Floats
    sample_size: Floats | None  # from a `sample_size` column
    totals: Floats  # each row's sum as written


@dataclass(frozen=True)
class AtAge:
    """A quantity with a column an age, and a row a year. With `years` None, one row serves every year."""

    years: Integers | None
    ages: Integers
    values: Floats
