"""Look for slips in age and length samples. Rescaling each row to sum to 1 would hide them."""

import numpy as np

from hakejax.inputs.tables.columns import Table
from hakejax.inputs.tables.records import Floats, Integers

_SHARE_THAT_AGREE = 0.6
_TOLERANCE = 0.15  # published proportions often omit a few per cent


def check_samples(table: Table, columns: list[str], counts: Floats, entries: Integers, years: Integers) -> None:
    totals = counts.sum(axis=1)
    whole = next((whole for whole in (1, 100) if np.mean(abs(totals / whole - 1) < 0.03) >= _SHARE_THAT_AGREE), None)
    if whole is None:
        _check_counts(table, columns, counts, entries, years)
        return
    is_counted = (counts == counts.round()).all(axis=1)
    # A row of counts or per cents among proportions is sound, as each row is rescaled.
    is_sound = (abs(totals - 1) < _TOLERANCE) | (abs(totals / 100 - 1) < _TOLERANCE)
    is_sound |= is_counted & (counts.max(axis=1) <= (np.inf if whole == 1 else 100))
    odd = np.flatnonzero(~is_sound)
    for row in odd:
        largest = int(counts[row].argmax())
        value, rest = counts[row, largest], totals[row] - counts[row, largest]
        if whole == 1 and value > 1.5 and 0 < rest <= 1:
            cause = f"'{columns[largest]}' is {value:g} in {years[row]}, among proportions that sum to 1. Correct it."
            raise table.error(int(entries[row]), cause, columns[largest])
    for row in odd[:1]:
        also = f" Check {', '.join(map(str, years[odd[1:]]))} too." * (len(odd) > 1)
        cause = f"the sample of {years[row]} sums to {totals[row]:.4g}, where most years sum to {whole}."
        table.warn(int(entries[row]), f"{cause} It is rescaled, so look for a wrong or missing value in it.{also}")


def _check_counts(table: Table, columns: list[str], counts: Floats, entries: Integers, years: Integers) -> None:
    """A count that dwarfs the rest of its own year, and every count of every other year."""
    if min(counts.shape) < 3:
        return
    row, column = np.unravel_index(counts.argmax(), counts.shape)
    value, usual_share = counts[row, column], np.median(counts[:, column] / counts.sum(axis=1))
    rest, elsewhere = counts[row].sum() - value, np.delete(counts, row, axis=0).max()
    if value > 3 * rest > 0 and value > 5 * elsewhere and usual_share < 0.4:
        cause = f"'{columns[column]}' is {value:g} in {years[row]}, far above every other count. Check it."
        table.warn(int(entries[row]), cause, columns[column])


def check_sample_sizes(table: Table, column: str, sizes: Floats, entries: Integers) -> None:
    """One sample a hundred times any other would rule the fit."""
    largest, others = int(sizes.argmax()), np.sort(sizes)[:-1]
    if len(others) > 2 and sizes[largest] >= 100 * others[-1]:
        cause = f"'{column}' is {sizes[largest]:g}, and no other year has more than {others[-1]:g}. Check it."
        table.warn(int(entries[largest]), cause, column)
