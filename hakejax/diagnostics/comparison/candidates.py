"""Gather the fits to be compared, and give each a name."""

import os
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from hakejax.errors import InputError, suggest
from hakejax.inputs.model.read import read_model, read_spec
from hakejax.inputs.project import MODEL_FILE, Project, as_project, examples
from hakejax.inputs.schema import require_known
from hakejax.inputs.study.read import REFERENCE
from hakejax.results.result import Result
from hakejax.results.store import load
from hakejax.runtime import progress

_KINDS = ("fit", "bootstrap", "sample", "diagnose")


class _Unfitted(NamedTuple):
    project: Project
    variant: str | None


def _is_project(given: Any) -> bool:
    if isinstance(given, Project | Result):
        return isinstance(given, Project)
    if not isinstance(given, str | os.PathLike):
        raise InputError(f"compare: give results, their folders or projects. This is of type {type(given).__name__}.")
    path = Path(given)
    if path.name == MODEL_FILE or (path / MODEL_FILE).is_file():
        return True
    if not path.exists() and given not in (known := examples()):
        raise InputError(f"'{given}' is no saved result, project or bundled example. {suggest(str(given), known)}")
    return not path.exists()


def _own_name(result: Result) -> str:
    fixed = [f"{name}={value:g}" for name, value in result.about["settings"].get("fix", {}).items()]
    return " ".join(filter(None, [result.about.get("variant"), *fixed])) or REFERENCE


def _saved(given: Any) -> tuple[str, Result]:
    result = given if isinstance(given, Result) else load(given)
    if result.kind not in _KINDS:
        place = "compare" if given is result else given
        raise InputError(f"{place}: this is a result of `{result.kind}`. Give one of {', '.join(_KINDS)}.")
    if given is result:
        return _own_name(result), result
    path = Path(given).resolve()
    return (path.name if path.is_dir() else path.parent.name if path.stem == result.kind else path.stem), result


def _variants(project: Project, wanted: Sequence[str] | None, is_alone: bool) -> Iterator[tuple[str, _Unfitted]]:
    """The model as written comes first, unless it is named among the variants."""
    known = list(read_spec(project)[0].variants)
    if is_alone and not wanted and not known:
        raise InputError(
            f"{MODEL_FILE}: it has no variants to compare. Add a [variants.NAME] table, or name several results."
        )
    chosen = list(dict.fromkeys(wanted or (known if is_alone else ())))
    for name in chosen:
        require_known(name, [*known, REFERENCE], "variant", "--variant")
    if REFERENCE not in chosen or REFERENCE in known:
        chosen.insert(0, "")
    for name in chosen:
        variant = name if name in known else None
        read_model(project, variant)  # a fault in the last should show before the first is fitted
        label = (variant or REFERENCE) if is_alone else " ".join(filter(None, (project._name, variant)))
        yield label, _Unfitted(project, variant)


def _told_apart(names: Sequence[str]) -> list[str]:
    return [f"{name} ({number + 1})" if names.count(name) > 1 else name for number, name in enumerate(names)]


def _fitted(entry: Result | _Unfitted) -> Result:
    if isinstance(entry, Result):
        return entry
    from hakejax.inference.fit_record import fit  # saved results need no JAX

    return fit(entry.project, variant=entry.variant)


def candidates(models: Sequence[Any], variants: Sequence[str] | None, names: Sequence[str] | None) -> dict[str, Result]:
    """By name, in the order given."""
    if len(models) == 1 and isinstance(models[0], list | tuple):
        models = models[0]
    is_alone = len(models) == 1
    if is_alone and isinstance(models[0], Mapping):
        models, names, is_alone = list(models[0].values()), names or list(models[0]), False
    if not models:
        raise InputError("compare: there is nothing to compare. Give several results, or a project with variants.")
    entries = list[tuple[str, Result | _Unfitted]]()
    for given in models:
        entries += _variants(as_project(given), variants, is_alone) if _is_project(given) else [_saved(given)]
    unfitted = sum(isinstance(entry, _Unfitted) for _, entry in entries)
    if variants and not unfitted:
        raise InputError("--variant: it chooses among a project's variants, but only results were given. Remove it.")
    labels = _told_apart([label for label, _ in entries]) if names is None else [str(name) for name in names]
    if len(labels) != len(entries) or len(set(labels)) != len(labels):
        raise InputError(f"--name: there are {len(entries)} models. Give a different name for each, in order.")
    if not unfitted:
        return dict(zip(labels, (_fitted(entry) for _, entry in entries), strict=True))
    results = {}
    with progress.task("Models fitted", unfitted) as advance:
        for label, (_, entry) in zip(labels, entries, strict=True):
            results[label] = _fitted(entry)
            advance(isinstance(entry, _Unfitted))
    return results
