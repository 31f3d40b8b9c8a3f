"""The source's own results, which an import keeps so that its fit can be checked. No model is built from them."""

import gzip
import zlib
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from hakejax.errors import InputError
from hakejax.importers.draft import LOW, Draft
from hakejax.importers.tokens import shown
from hakejax.inputs.tables.records import Floats

RESULTS_FILE = "source_results.csv"
_MOST_READ = 50 * 10**6  # bytes; what is wanted comes early in the largest reports


@dataclass(frozen=True)
class SourceResults:
    series: dict[str, Floats]  # in the draft's years, NaN where there is no value
    estimates: dict[str, float] = field(default_factory=dict)


Candidate = tuple[Path, Callable[[Path], SourceResults | None]]


def output_text(path: Path) -> str:
    """A program's output, which may be gzipped. A file that cannot be read raises ValueError."""
    try:
        with gzip.open(path) if path.suffix.lower() == ".gz" else path.open("rb") as file:
            return file.read(_MOST_READ).decode("latin-1").replace("\r\n", "\n").replace("\r", "\n")
    except (OSError, EOFError, zlib.error):
        raise ValueError("it is damaged or cannot be opened") from None


def in_years(draft: Draft, by_year: dict[int, float]) -> Floats:
    return np.array([by_year.get(int(year), np.nan) for year in draft.years])


def _positive(values: Floats) -> Floats:
    return np.where(np.isfinite(values) & (values > 0), values, np.nan)


def keep_results(draft: Draft, candidates: Iterable[Candidate]) -> dict[str, object]:
    """Add the first results that can be read to the draft's tables. Returns the [source] keys that name them.

    A reader returns None for a file of another kind, and raises ValueError for one that should have served.
    """
    for path, read in candidates:
        try:
            if (results := read(path)) is None:
                continue
            series = {name: _positive(values) for name, values in results.series.items()}
            if np.isnan(series["ssb"]).all():
                raise ValueError("it has no spawning biomass in the model's years")
        except (ValueError, InputError) as error:
            cause = "it is not a table of results" if isinstance(error, InputError) else error
            draft.note(f"The results in {shown(path.name)} are not used: {cause}.", LOW)
            continue
        series = {name: values for name, values in series.items() if not np.isnan(values).all()}
        rows = np.column_stack([draft.years, *series.values()]).tolist()
        cells = [["" if np.isnan(cell) else cell for cell in row] for row in rows]
        table = draft.table(RESULTS_FILE.removesuffix(".csv"), [["year", *series], *cells])
        draft.note(f"The source's results in {shown(path.name)} are kept in {table}, for comparison only.", LOW)
        estimates = {name: value for name, value in results.estimates.items() if 1e-29 < value < 1e29}
        return {"results": table} | ({"estimates": estimates} if estimates else {})
    return {}
