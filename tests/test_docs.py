"""Run the manual's examples and the notebooks.

A page's blocks run in order, in an empty folder: `python` blocks share their names, `sh` blocks run their `hakejax`
lines, and a block marked `file=PATH` is written there, or added to its end if marked `append=PATH`.
"""

import json
import re
import shlex
import subprocess
import sys
import tomllib
from operator import attrgetter
from pathlib import Path

import pytest

import hakejax

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
NOTEBOOKS = sorted(ROOT.glob("notebooks/*.ipynb"))
SLOW_NOTEBOOKS = ("designing_a_procedure",)


def by_name(paths):
    return pytest.mark.parametrize("path", paths, ids=lambda path: path.stem)


def blocks(page):
    return re.findall(r"^```(\w+)(?: (file|append)=(\S+))?\n(.*?)^```", page.read_text(), re.DOTALL | re.MULTILINE)


@pytest.mark.long
@by_name([page for page in PAGES if {block[0] for block in blocks(page)} - {"text"}])
def test_the_examples_run(path, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = {"__name__": "__main__"}
    for language, mode, file, text in blocks(path):
        if file:
            Path(file).parent.mkdir(exist_ok=True)
            with open(file, "w" if mode == "file" else "a") as stream:
                stream.write(f"{text}\n")
        elif language == "python":
            exec(compile(text, path.name, "exec"), names)
        elif language == "toml":
            assert tomllib.loads(text)
        elif language == "sh":
            for line in re.findall(r"^hakejax .*", text, re.MULTILINE):
                command = [sys.executable, "-m", *shlex.split(line, comments=True)]
                done = subprocess.run(command, capture_output=True, text=True)
                assert done.returncode == 0, f"{line}\n{done.stderr}"


@by_name(PAGES)
def test_links_lead_somewhere(path):
    for file, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", path.read_text()):
        target = path.parent / file if file else path
        assert target.exists(), file
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings]


def test_the_reference_links_each_public_name_to_its_source():
    public = [name for name in hakejax.__all__ if name != "kernels"]
    public += [f"kernels.{name}" for name in hakejax.kernels.__all__]
    listed = dict(re.findall(r"\[`([\w.]+)`\]\(\.\./(\S+)\.py\)", (ROOT / "docs/reference.md").read_text()))
    assert listed == {name: attrgetter(name)(hakejax).__module__.replace(".", "/") for name in public}


@by_name(NOTEBOOKS)
def test_the_notebook_is_saved_with_its_output(path):
    code = [cell for cell in json.loads(path.read_text())["cells"] if cell["cell_type"] == "code"]
    outputs = [output for cell in code for output in cell["outputs"]]
    assert [cell["execution_count"] for cell in code] == list(range(1, len(code) + 1))
    assert any("image/png" in output.get("data", {}) for output in outputs)
    assert all(output["output_type"] != "error" for output in outputs)


@pytest.mark.parametrize(
    "path",
    [
        pytest.param(path, id=path.stem, marks=pytest.mark.slow if path.stem in SLOW_NOTEBOOKS else pytest.mark.long)
        for path in NOTEBOOKS
    ],
)
def test_the_notebook_runs(path, tmp_path):
    nbformat, nbclient = pytest.importorskip("nbformat"), pytest.importorskip("nbclient")
    notebook = nbformat.read(path, as_version=4)
    nbclient.NotebookClient(notebook, timeout=1800, resources={"metadata": {"path": tmp_path}}).execute()
    assert any("image/png" in output.get("data", {}) for cell in notebook.cells for output in cell.get("outputs", []))
