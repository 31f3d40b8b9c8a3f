"""Write another program's assessment as a project."""

import contextlib
import tempfile
from pathlib import Path

import numpy as np

from hakejax.errors import InputError, suggest
from hakejax.importers.asap.convert import import_asap
from hakejax.importers.lowestoft.convert import import_lowestoft
from hakejax.importers.render import import_record, project_files
from hakejax.importers.ss3.convert import import_ss3
from hakejax.importers.tokens import shown
from hakejax.inputs.model.read import read_model

FORMATS = {
    "lowestoft": ("Lowestoft", import_lowestoft),
    "ss3": ("Stock Synthesis", import_ss3),
    "asap": ("ASAP", import_asap),
}


def import_project(format: str, source: str | Path, folder: str | Path) -> list[str]:
    """Write the `lowestoft`, `ss3` or `asap` files at `source` as a project in `folder`.

    Returns all that could not be carried over or had to be assumed, which is also saved as IMPORT.md.
    No file is overwritten, and a failure leaves nothing behind.
    """
    if format.lower() not in FORMATS:
        raise InputError(f"there is no importer for '{format}'. {suggest(format, FORMATS)}")
    program, importer = FORMATS[format.lower()]
    source, folder = Path(source), Path(folder)
    try:
        if not source.exists():
            raise InputError(f"{source}: there is no such file or folder. Check the path.")
        with np.errstate(all="ignore"):  # what overflows is refused as it is written
            draft = importer(source)
            try:
                files = project_files(draft, program)
            except InputError as error:
                raise InputError(f"{source}: {error}") from None
            notes = [*_still_needed(files), *(note for ranked in draft.ranked_notes().values() for note in ranked)]
        _write_new(folder, files | {"IMPORT.md": import_record(notes, program, shown(source.resolve().name))})
    except OSError as error:
        raise InputError(
            f"{error.filename or folder}: {error.strerror or error}. Nothing was written. Check the path, its "
            "permissions and the free space."
        ) from None
    return notes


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
