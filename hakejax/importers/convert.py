"""Write another program's assessment as a project."""

import contextlib
import tempfile
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import NamedTuple

import numpy as np

from hakejax.errors import InputError, suggest
from hakejax.importers.asap.convert import import_asap
from hakejax.importers.asap.results import asap_results
from hakejax.importers.draft import Draft
from hakejax.importers.lowestoft.convert import import_lowestoft
from hakejax.importers.lowestoft.results import lowestoft_results
from hakejax.importers.render import import_record, project_files
from hakejax.importers.sam.convert import import_sam, sam_results
from hakejax.importers.source_results import Candidate, keep_results
from hakejax.importers.ss3.convert import import_ss3
from hakejax.importers.ss3.results import ss3_results
from hakejax.importers.tokens import shown
from hakejax.inputs.model.read import read_model


class Format(NamedTuple):
    files: str  # as in "imported from ... files"
    source: str  # as in "the results of ..."
    read_model: Callable[[Path], Draft]
    find_results: Callable[[Path, Draft], Iterable[Candidate]]


FORMATS = {
    "lowestoft": Format("Lowestoft", "the source", import_lowestoft, lowestoft_results),
    "ss3": Format("Stock Synthesis", "Stock Synthesis", import_ss3, ss3_results),
    "asap": Format("ASAP", "ASAP", import_asap, asap_results),
    "sam": Format("SAM", "SAM", import_sam, sam_results),
}


def import_project(format: str, source: str | Path, folder: str | Path) -> list[str]:
    """Write another program's input files as a project.

    If the program's own results lie with its inputs, the project keeps them, and `fit` then shows how far it is from
    them. They are never used as starting values. No file is overwritten, and a failure leaves nothing behind.

    Args:
        format: "ss3" for Stock Synthesis 3.30, "asap" for ASAP 3, "sam" for SAM, or "lowestoft".
        source: The folder that holds the files; or the starter, data, index or configuration file itself.
        folder: Where to write the project.

    Returns:
        All that was assumed or left out, with what matters most first. It is also in IMPORT.md and model.toml.

    Example:
        >>> left_out = hakejax.import_project("asap", "haddock.dat", "haddock")  # doctest: +SKIP
        >>> hakejax.fit("haddock").summary["source"]["status"]  # doctest: +SKIP
        'agrees'
    """
    if format.lower() not in FORMATS:
        raise InputError(f"there is no importer for '{format}'. {suggest(format, FORMATS)}")
    chosen = FORMATS[format.lower()]
    source, folder = Path(source), Path(folder)
    try:
        if not source.exists():
            raise InputError(f"{source}: there is no such file or folder. Check the path.")
        with np.errstate(all="ignore"):  # what overflows is refused as it is written
            draft = chosen.read_model(source)
            comparison = {"name": chosen.source} | keep_results(draft, chosen.find_results(source, draft))
            try:
                files = project_files(draft, chosen.files, comparison)
            except InputError as error:
                raise InputError(f"{source}: {error}") from None
            needed = _still_needed(files)
        record = import_record(draft, needed, chosen.files, shown(source.resolve().name), "results" in comparison)
        _write_new(folder, files | {"IMPORT.md": record})
    except OSError as error:
        raise InputError(
            f"{error.filename or folder}: {error.strerror or error}. Nothing was written. Check the path, its "
            "permissions and the free space."
        ) from None
    return [*needed, *(note for ranked in draft.ranked_notes().values() for note in ranked)]


def _still_needed(files: dict[str, str]) -> list[str]:
    """A project that cannot be fitted yet, as when it has no index, is still worth having, but must say so."""
    with tempfile.TemporaryDirectory() as trial:
        _write_new(Path(trial), files)
        try:
            read_model(Path(trial))
        except InputError as error:
            return [f"The project cannot be fitted until this is put right: {' '.join(str(error).split())}"]
    return []


def _write_new(folder: Path, files: dict[str, str]) -> None:
    for name in files:
        if (folder / name).exists() or (folder / name).is_symlink():
            raise InputError(f"{folder / name} is there already, and nothing is overwritten. Choose a new folder.")
    new_folders = [path for path in (folder, *folder.parents) if not path.exists()]
    written = []
    try:
        folder.mkdir(parents=True, exist_ok=True)
        for name in sorted(files, key=lambda name: name == "model.toml"):  # a folder is a project once it has this
            with (folder / name).open("x", encoding="utf-8", newline="\n") as stream:
                written.append(folder / name)
                stream.write(files[name])
    except BaseException:
        for path in written:
            path.unlink(missing_ok=True)
        for path in new_folders:
            with contextlib.suppress(OSError):
                path.rmdir()
        raise
