"""Which fits may be ranked by their likelihoods, and why the others may not."""

import json
import tempfile
from collections import Counter
from collections.abc import Mapping, Sequence
from pathlib import Path

from hakejax.errors import InputError
from hakejax.inputs.documents import tables_named
from hakejax.inputs.model.likelihood_terms import LikelihoodTerms, likelihood_terms
from hakejax.inputs.model.read import read_model
from hakejax.inputs.project import MODEL_FILE, Project
from hakejax.inputs.tables.text import read_toml
from hakejax.results.result import Result

# What must be alike. A posterior's predictions are judged on the data alone, whatever its priors.
FOR_LOO = ("data", "forms")
FOR_AIC = (*FOR_LOO, "penalties", "priors")
_REASONS = {
    "data": "it was fitted to different data from '{other}' ({which})",
    "forms": "its likelihood has a different form, weight or constant from that of '{other}' ({which})",
    "penalties": "its penalties differ from those of '{other}' ({which}), and penalised deviations cannot be counted "
    "as whole parameters",
    "priors": "its -lnL includes different priors from that of '{other}' (on {which})",
}
_UNKNOWN = "its result does not show what it was fitted to. Fit it again"
_MOST_NAMED = 3


def _from_kept_files(result: Result) -> LikelihoodTerms:
    """Early results do not record their terms, but keep a copy of every file. Those names never become paths."""
    with tempfile.TemporaryDirectory() as folder:
        paths = {name: Path(folder, f"{number}{Path(name).suffix}") for number, name in enumerate(result.inputs)}
        for name, path in paths.items():
            path.write_bytes(result.inputs[name])
        model = read_toml(paths[MODEL_FILE])
        sheets = (name.rpartition("#") for name in tables_named(model))
        paths |= {f"{book}#{sheet}": Path(f"{paths[book]}#{sheet}") for book, _, sheet in sheets if book in paths}
        inputs = read_model(Project(model=model, tables=paths), result.about["variant"])
        return likelihood_terms(inputs.fixing(result.about["settings"]["fix"]))


def terms_of(result: Result) -> LikelihoodTerms | None:
    if recorded := result.data["fit"].attrs.get("likelihood_terms"):
        return LikelihoodTerms(**json.loads(recorded))
    try:
        return _from_kept_files(result)
    except (InputError, KeyError):
        return None


def _difference(own: LikelihoodTerms, other: LikelihoodTerms, other_name: str, fields: Sequence[str]) -> str | None:
    for field in fields:
        first, second = getattr(own, field), getattr(other, field)
        counts = Counter(first.values()), Counter(second.values())
        odd = (counts[0] - counts[1]) + (counts[1] - counts[0])
        if words := list(dict.fromkeys(name for name, digest in (*first.items(), *second.items()) if digest in odd)):
            more = f" and {len(words) - _MOST_NAMED} more" * (len(words) > _MOST_NAMED)
            return _REASONS[field].format(other=other_name, which=", ".join(words[:_MOST_NAMED]) + more)
    return None


def left_out(terms: Mapping[str, LikelihoodTerms | None], fields: Sequence[str]) -> dict[str, str]:
    """Why each fit outside one comparable set has no score. That set is the first of two or more.

    Scores are given for one set only, since any two that stand in one column will be compared.
    """
    known = {name: own for name, own in terms.items() if own}
    reasons = {name: _UNKNOWN for name in terms if name not in known}

    def difference(name: str, other: str) -> str | None:
        return _difference(known[name], known[other], other, fields)

    paired = (name for name in known if sum(difference(other, name) is None for other in known) > 1)
    base = next(paired, None)
    for name in known:
        other = base or next((other for other in known if other != name), name)
        if reason := difference(name, other):
            reasons[name] = reason
    return reasons
