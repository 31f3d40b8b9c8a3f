"""Import a copy of the synthetic files, changed as a test needs, and look at what is written."""

import shutil
import tomllib
from pathlib import Path

import pandas as pd

from hakejax import import_project

SYNTHETIC = Path(__file__).parent / "synthetic"


def copy_of(format, tmp_path, *changes):
    """Each change is a file, a piece of its text and what replaces that."""
    source = shutil.copytree(SYNTHETIC / format, tmp_path / "source")
    for file, old, new in changes:
        text = (source / file).read_text()
        assert old in text
        (source / file).write_text(text.replace(old, new, 1))
    return source


class Imported:
    def __init__(self, format, source, folder):
        self.folder, self.notes = folder, "\n".join(import_project(format, source, folder))
        self.text = (folder / "model.toml").read_text()
        self.model = tomllib.loads(self.text)

    def table(self, name):
        return pd.read_csv(self.folder / f"{name}.csv", index_col="year")

    def series(self, name, column="value"):
        indices = self.table("indices")
        return indices[indices.series == name][column].to_dict()


def imported(format, tmp_path, *changes):
    return Imported(format, copy_of(format, tmp_path, *changes), tmp_path / "project")
