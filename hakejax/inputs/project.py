"""A project: a model file, its tables and a study file, in a folder or given from Python."""

import copy
import os
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any, TypeVar

from hakejax.errors import InputError, suggest
from hakejax.inputs.documents import as_document, as_toml, catches_named, tables_named
from hakejax.inputs.remarks import Remarks, collecting
from hakejax.inputs.tables.frames import as_frame, frame_as_csv
from hakejax.inputs.tables.records import normal_name
from hakejax.inputs.tables.table import split_sheet
from hakejax.inputs.tables.text import read_bytes, read_text, read_toml

EXAMPLES = Path(__file__).parent.parent / "examples"
MODEL_FILE, STUDY_FILE = "model.toml", "study.toml"

Table = TypeVar("Table")


def examples() -> dict[str, str]:
    """The bundled examples. Any of their names can be given wherever a project is asked for.

    Returns:
        The title of each example, by its name.

    Example:
        >>> "namibia" in hakejax.examples()
        True
    """
    return {file.parent.name: read_toml(file)["name"] for file in sorted(EXAMPLES.glob(f"*/{MODEL_FILE}"))}


class Project:
    """A model, its tables and perhaps a study, from a folder, from Python, or from some of each.

    Nothing is read or checked until a command uses the project. Messages call the dictionaries by the names of the
    files that they stand for, model.toml and study.toml.

    Args:
        location: A folder, or the name of a bundled example. Leave it out to give everything from Python.
        tables: Data frames that stand in for files, by file name, with or without ".csv".
        model: A dictionary with the keys of model.toml, used in its place. It may hold NumPy numbers, tuples and
            arrays. `format` may be left out, and so is any key whose value is None.
        study: A dictionary with the keys of study.toml, used in its place. With no folder, a file of code that it
            names is looked for in the working directory.

    Example:
        >>> import pandas as pd
        >>> catch = pd.DataFrame({"year": range(2015, 2021), "trawl": [20, 45, 60, 55, 40, 30]})
        >>> indices = pd.DataFrame({"year": range(2015, 2021), "cpue": [9.8, 9.1, 7.5, 6.6, 6.1, 6.3]})
        >>> model = {"production": {"form": "fox"}, "indices": {"cpue": {"fleet": "trawl"}}}
        >>> project = hakejax.Project(model=model, tables={"catch": catch, "indices": indices})
        >>> hakejax.check(project)["estimated"]
        ['K', 'r']
    """

    def __init__(
        self,
        location: str | Path | None = None,
        tables: Mapping[str, Any] | None = None,
        *,
        model: Mapping[str, Any] | None = None,
        study: Mapping[str, Any] | None = None,
    ) -> None:
        if location is None and model is None:
            raise InputError("Project: give a folder or a bundled example's name, or else `model=` with `tables=`.")
        self.folder = None if location is None else _find(location, needs_model=model is None)
        self._frames = _by_name(tables)
        given = {MODEL_FILE: model, STUDY_FILE: study}
        self._given = {file: as_document(part, Path(file).stem) for file, part in given.items() if part is not None}
        self._used: dict[str, Any] = {}
        self._remarks: dict[str, Remarks] = {}
        self._parsed: dict[Any, tuple[bytes, Any]] = {}
        self._model: dict[str, Any] | None = None

    def __repr__(self) -> str:
        parts = [repr(str(self.folder))] if self.folder else []
        parts += [f"{Path(file).stem}={{...}}" for file in self._given]
        return f"Project({', '.join(parts + [f'tables={list(self._frames)}'] * bool(self._frames))})"

    @property
    def _name(self) -> str:
        """For a model that gives none."""
        return self.folder.resolve().name if self.folder else "project"

    @property
    def _has_study(self) -> bool:
        return STUDY_FILE in self._given or bool(self.folder and (self.folder / STUDY_FILE).exists())

    def _document(self, file: str, elsewhere: str | Path | None = None) -> dict[str, Any]:
        if file == MODEL_FILE and self._model is not None:
            return self._model
        if file in self._given and not elsewhere:
            self._used[file] = self._given[file]
            return self._given[file]
        if not (elsewhere or self.folder):
            raise InputError(f"The project has no study. Give one as `Project(..., study=...)`, with {file}'s keys.")
        self._used[file] = path = Path(elsewhere) if elsewhere else self._path(file)
        return self._parsed_once(path, read_toml, path)

    def _parsed_once(self, source: Any, parse: Callable[..., Table], *arguments: Any) -> Table:
        """Variants, peels and procedures read the same files again. They are parsed again only if they have changed."""
        if not isinstance(source, Path):
            return parse(*arguments)
        content, key = read_bytes(split_sheet(source)[0]), (parse, *arguments)
        if key not in self._parsed or self._parsed[key][0] != content:
            self._parsed[key] = content, parse(*arguments)
        return self._parsed[key][1]

    def _path(self, file: str) -> Path:
        return (self.folder or Path()) / file

    def _text(self, file: str) -> str:
        self._used[file] = self._path(file)
        return read_text(self._path(file))

    def _with_model(self, document: dict[str, Any], tables: Mapping[str, Any] | None = None) -> "Project":
        """The same tables under another model, apart from any that are given."""
        other = copy.copy(self)
        other._model = document
        if tables:
            other._frames, other._used, other._remarks = _by_name(tables), {}, {}
            other._given = self._given | {MODEL_FILE: document}
        return other

    def _catches_named(self) -> tuple[str, ...]:
        """By the project's own model, so that a procedure's model takes the same columns for catches."""
        path = self._path(MODEL_FILE)
        own = self._given.get(MODEL_FILE) or self._parsed_once(path, read_toml, path)
        return tuple(sorted({normal_name(name) for name in catches_named(own)}))

    def _table(self, reader: Callable[..., Table], file: str, *options: Any) -> Table:
        name = _table_name(file)
        if not (name in self._frames or self.folder or Path(file).is_absolute()):
            raise InputError(f"tables: the model needs a table called '{name}'. Add it. {suggest(name, self._frames)}")
        self._used[file] = source = self._frames.get(name, self._path(file))
        table, remarks = self._parsed_once(source, _with_remarks, reader, source, file, *options)
        self._remarks[f"{file} {options}"] = remarks
        return table

    def _check_frames_used(self) -> None:
        """Beside a folder, a misspelt name would leave the file in use. Without one it can only be a spare table."""
        model = self._given.get(MODEL_FILE) or (self._document(MODEL_FILE) if self._frames else {})
        wanted = {_table_name(file) for file in (*self._used, *tables_named(model))}
        spare = [name for name in self._frames if name not in wanted]
        if spare and self.folder:
            raise InputError(f"tables: the model reads no table called '{spare[0]}'. {suggest(spare[0], self._used)}")
        warnings = [f"tables: the model reads no table called '{name}'. Use it, or leave it out." for name in spare]
        self._remarks["tables"] = Remarks(warnings)

    def _contents(self) -> dict[str, bytes]:
        """Every file read so far, for the record that a result keeps."""
        contents = {}
        for file, source in self._used.items():
            if isinstance(source, dict):
                contents[file] = as_toml(source).encode()
            elif isinstance(source, Path):
                path, sheet = split_sheet(source)
                contents[file.rpartition("#")[0] if sheet else file] = path.read_bytes()
            else:
                contents[file] = frame_as_csv(source).encode()
        return contents


def as_project(project: "Project | str | Path") -> Project:
    return project if isinstance(project, Project) else Project(project)


def _with_remarks(reader: Callable[..., Table], *arguments: Any) -> tuple[Table, Remarks]:
    with collecting() as remarks:
        return reader(*arguments), remarks


def _table_name(file: str) -> str:
    return file.removesuffix(".csv")


def _by_name(tables: Mapping[str, Any] | None) -> dict[str, Any]:
    if not isinstance(tables, Mapping | None):
        raise InputError('tables: give a dictionary of data frames, such as {"catch": catch, "indices": indices}.')
    frames: dict[str, Any] = {}
    for file, table in (tables or {}).items():
        name = _table_name(str(file))
        if name in frames:
            raise InputError(f"tables: '{name}' and '{name}.csv' are the same table. Keep one of them.")
        frames[name] = Path(table) if isinstance(table, str | Path) else as_frame(table, name)
    return frames


def _find(location: str | Path, needs_model: bool) -> Path:
    if not isinstance(location, str | os.PathLike):
        fix = "Give a dictionary as `Project(model=..., tables=...)`."
        raise InputError(f"A project is a folder or an example's name, not a {type(location).__name__}. {fix}")
    path = Path(location)
    if path.name == MODEL_FILE and path.is_file():
        return path.parent
    if (path / MODEL_FILE).is_file():
        return path
    if isinstance(location, str) and location.isidentifier() and (EXAMPLES / location / MODEL_FILE).is_file():
        return EXAMPLES / location
    if path.is_dir() and not needs_model:
        return path
    if path.is_dir():
        raise InputError(f"{path}: the folder has no {MODEL_FILE}. Start one with `hakejax init namibia NEW_FOLDER`.")
    raise InputError(f"'{location}' is neither a folder nor a bundled example. {suggest(str(location), examples())}")
