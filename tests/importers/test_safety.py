"""What an import may write, and how it takes damaged files."""

import random
import re
import shutil
import tomllib
from pathlib import Path

import pytest
from importers.imported import SYNTHETIC, Imported, copy_of, imported

from hakejax import InputError, import_project
from hakejax.inputs.model.read import read_model

FORMATS = ["lowestoft", "asap", "ss3"]
ODD_WORDS = [
    "",
    "0",
    "-1",
    "1",
    "2",
    "3",
    "5",
    "17",
    "24",
    "0.5",
    "999",
    "-999",
    "-9999",
    "1e29",
    "1e-300",
    "NA",
    "x",
    "#",
]


def contents(folder):
    return {path.name: path.read_text() for path in folder.iterdir() if path.name != "IMPORT.md"}


@pytest.mark.parametrize("name", ["../../escape", "=SUM(A1)", "Total", '"]\\<b>', "2nd", "\u0442\u0440\u0430\u043b"])
def test_names_stay_plain_text(tmp_path, name):
    project = imported("asap", tmp_path, ("stock.dat", "Trawl", name), ("stock.dat", "Spring survey", name))
    inputs = read_model(project.folder)
    assert all(re.fullmatch(r"[a-z]\w*", each, re.ASCII) for each in inputs.fleets + inputs.series)
    assert (len(inputs.fleets), len(inputs.series), inputs.catch.sum()) == (1, 2, 1410)
    assert sorted(path.name for path in tmp_path.iterdir()) == ["project", "source"]


def test_nothing_is_overwritten(tmp_path):
    (tmp_path / "indices.csv").write_text("mine")
    with pytest.raises(InputError, match="nothing is overwritten"):
        import_project("asap", SYNTHETIC / "asap", tmp_path)
    assert contents(tmp_path) == {"indices.csv": "mine"}


def test_a_full_disk_leaves_nothing(tmp_path, monkeypatch):
    folder, real_open = tmp_path / "new" / "project", Path.open

    def failing(path, *args, **options):
        if path == folder / "model.toml":
            raise OSError(28, "No space left on device")
        return real_open(path, *args, **options)

    monkeypatch.setattr(Path, "open", failing)
    with pytest.raises(InputError, match="No space left"):
        import_project("asap", SYNTHETIC / "asap", folder)
    assert list(tmp_path.iterdir()) == []


def test_a_project_that_cannot_be_fitted_says_so_first(tmp_path):
    source = copy_of("lowestoft", tmp_path)
    (source / "survey.dat").unlink()
    assert re.search("cannot be fitted.*no index", import_project("lowestoft", source, tmp_path / "project")[0])


def test_the_study_holds_the_last_catch(tmp_path):
    study = tomllib.loads((imported("lowestoft", tmp_path).folder / "study.toml").read_text())
    assert {name: rule["catch"] for name, rule in study["procedures"].items()} == {"no_catch": 0, "recent_catch": 310}


@pytest.mark.parametrize("format", FORMATS)
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_files_saved_on_windows_read_the_same(tmp_path, format, encoding):
    source = copy_of(format, tmp_path)
    clean = Imported(format, source, tmp_path / "clean")
    for path in source.iterdir():
        path.write_bytes(path.read_text().replace("\n", "\t\r\n").encode(encoding))
    assert contents(Imported(format, source, tmp_path / "saved").folder) == contents(clean.folder)


def damaged(text, chance):
    lines = text.split("\n")
    place, kind = chance.randrange(len(lines)), chance.random()
    if kind < 0.8:
        words = lines[place].split(" ")
        words[chance.randrange(len(words))] = chance.choice(ODD_WORDS)
        lines[place] = " ".join(words)
    else:
        lines[place:] = chance.choice([[], lines[place + 1 :], [lines[place], *lines[place:]]])
    return "\n".join(lines)


@pytest.mark.parametrize("format", FORMATS)
@pytest.mark.parametrize("trials", [150, pytest.param(600, marks=pytest.mark.long)])
def test_damaged_files_are_imported_or_refused(tmp_path, format, trials):
    source, chance, refused = copy_of(format, tmp_path), random.Random(trials), 0
    originals = {path: path.read_text() for path in sorted(source.iterdir())}
    for _ in range(trials):
        (path,) = chance.choices(list(originals), [len(text) for text in originals.values()])
        path.write_text(damaged(damaged(originals[path], chance), chance))
        try:
            import_project(format, source, tmp_path / "project")
            shutil.rmtree(tmp_path / "project")
        except InputError as error:
            assert str(source) in str(error)
            assert not (tmp_path / "project").exists()
            refused += 1
        path.write_text(originals[path])
    assert 0 < refused < trials
