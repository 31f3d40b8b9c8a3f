"""A project: the folder that holds a model file, its tables and a study file."""

import copy
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any, TypeVar

from hakejax.errors import InputError, suggest
from hakejax.inputs.tables.table import split_sheet
from hakejax.inputs.tables.text import read_text, read_toml

EXAMPLES = Path(__file__).parent.parent / "examples"
MODEL_FILE, STUDY_FILE = "model.toml", "study.toml"

Table = TypeVar("Table")


def examples() -> dict[str, str]:
    """The bundled examples, each with its title."""
    return {file.parent.name: read_toml(file)["name"] for file in sorted(EXAMPLES.glob(f"*/{MODEL_FILE}"))}


class Project:
    """A bundled example's name or a folder. `tables` stands data frames in for files, by file name."""

    def __init__(self, location: str | Path, tables: Mapping[str, Any] | None = None) -> None:
        self.folder = _find(location)
        self._frames = dict(tables or {})
        self._used: dict[str, Any] = {}
        self._model: dict[str, Any] | None = None

    def __repr__(self) -> str:
        return f"Project({str(self.folder)!r})"

    def _document(self, file: str, elsewhere: str | Path | None = None) -> dict[str, Any]:
        if file == MODEL_FILE and self._model is not None:
            return self._model
        self._used[file] = path = Path(elsewhere) if elsewhere else self.folder / file
        return read_toml(path)

    def _text(self, file: str) -> str:
        self._used[file] = self.folder / file
        return read_text(self.folder / file)

    def _with_model(self, document: dict[str, Any]) -> "Project":
        """The same tables under another model."""
        other = copy.copy(self)
        other._model = document
        return other

    def _table(self, reader: Callable[..., Table], file: str, *options: Any) -> Table:
        source = self._frames.get(file, self.folder / file)
        self._used[file] = source
        return reader(source, file, *options)

    def _check_frames_used(self) -> None:
        for file in self._frames.keys() - self._used.keys():
            raise InputError(f"tables: the model reads no table called '{file}'. {suggest(file, self._used)}")

    def _contents(self) -> dict[str, bytes]:
        """Every file read so far, for the record that a result keeps."""
        contents = {}
        for file, source in self._used.items():
            if not isinstance(source, Path):
                contents[file] = source.to_csv(index=source.index.name is not None).encode()
            else:
                path, sheet = split_sheet(source)
                contents[file.rpartition("#")[0] if sheet else file] = path.read_bytes()
        return contents


def as_project(project: "Project | str | Path") -> Project:
    return project if isinstance(project, Project) else Project(project)


def _find(location: str | Path) -> Path:
    path = Path(location)
    if path.name == MODEL_FILE and path.is_file():
        return path.parent
    if (path / MODEL_FILE).is_file():
        return path
    if isinstance(location, str) and location in examples():
        return EXAMPLES / location
    if path.is_dir():
        raise InputError(f"{path}: the folder has no {MODEL_FILE}. Start one with `hakejax init namibia NEW_FOLDER`.")
    raise InputError(f"'{location}' is neither a folder nor a bundled example. {suggest(str(location), examples())}")
