"""Read the derived quantities of a Stock Synthesis run."""

import re
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np

from hakejax.importers.draft import Draft
from hakejax.importers.source_results import Candidate, SourceResults, in_years, output_text
from hakejax.importers.tokens import as_number, files_in

_FILES = ("ss_summary.sso", "ss_summary.sso.gz", "report.sso", "report.sso.gz")
_QUANTITY = re.compile(r"(?mi)^[ \t]*((?:SSB|SPB|Recr|Dead_Catch|TotYield)_\w+)[ \t]+(\S+)")


def _read(draft: Draft, path: Path) -> SourceResults:
    found: dict[str, float] = {}
    for label, word in _QUANTITY.findall(output_text(path)):
        if (value := as_number(word)) is not None:  # early versions of 3.30 have other labels
            found.setdefault(label.lower().replace("spb_", "ssb_").replace("totyield_", "dead_catch_"), value)
    ssb, recruits = (
        in_years(draft, {int(year): found.get(f"{name}_{year}", np.nan) for year in draft.years})
        for name in ("ssb", "recr")
    )
    if not np.isnan(ssb).all() and np.isnan(ssb[-1]):
        raise ValueError(f"they end before {draft.years[-1]}, so they are of another run")
    unfished = found.get("ssb_virgin", np.nan)
    estimates = {"K": unfished}
    # The forecast file can have a proxy reported under the name of MSY.
    if found.get("ssb_msy") not in (found.get("ssb_spr"), found.get("ssb_btgt")):
        estimates["msy"] = found.get("dead_catch_msy", np.nan)
    return SourceResults({"ssb": ssb, "depletion": ssb / unfished, "recruits": recruits}, estimates)


def ss3_results(source: Path, draft: Draft) -> Iterator[Candidate]:
    files = {path.name.lower(): path for path in files_in(source if source.is_dir() else source.parent)}
    return ((files[name], partial(_read, draft)) for name in _FILES if name in files)
