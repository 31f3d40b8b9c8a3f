import csv
import errno
import io
import os
import tomllib
from dataclasses import replace

import h5py
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from reports.pages import FORMATS, SERIES, Page, saved

import hakejax
from hakejax.reports import page
from hakejax.reports.mse import advice
from hakejax.results.netcdf import netcdf_bytes
from hakejax.results.store import as_netcdf


@pytest.fixture
def undrawn(monkeypatch):
    """For tests of the files, which need not wait for the plots."""
    monkeypatch.setattr(page, "render", lambda result: f"<p>{result.ok}</p>")


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir() if path.is_file()}


def assert_same(found, expected):
    for name in ("kind", "ok", "summary", "warnings", "about", "inputs"):
        assert getattr(found, name) == getattr(expected, name)
    assert (list(found.data), list(found.tables)) == (list(expected.data), list(expected.tables))
    for name, group in expected.data.items():
        xr.testing.assert_identical(found.data[name], group)
    for name, table in expected.tables.items():
        pd.testing.assert_frame_equal(found.tables[name], table, check_exact=True)


def test_a_fresh_result_comes_back_whole(tmp_path, undrawn):
    result = hakejax.diagnose("west_coast_2002", peels=2, jitters=2, simulations=2, profiles={"r": [0.15]})
    assert hakejax.save(result, tmp_path / "new" / "folder") == tmp_path / "new" / "folder" / "report.html"
    assert_same(hakejax.load(tmp_path / "new" / "folder"), result)


@pytest.mark.parametrize("kind", ["sample", "mse", "tune"])
def test_other_kinds_come_back_whole(kind, tmp_path, undrawn):
    hakejax.save(saved(kind), tmp_path)
    assert_same(hakejax.load(tmp_path), saved(kind))
    expected = {f"{kind}.nc", "report.html", *(f"{kind}_{name}.csv" for name in saved(kind).tables)}
    assert set(contents(tmp_path)) == expected | ({"tuned.toml"} if kind == "tune" else set())


def test_the_tuned_study_holds_the_tuned_control(tmp_path, undrawn):
    hakejax.save(saved("tune"), tmp_path)
    study = tomllib.loads((tmp_path / "tuned.toml").read_text())
    assert study["procedures"]["tuned"]["catch"] == saved("tune").summary["controls"]["catch"]


def test_names_stay_text_in_tables_and_file_names(tmp_path, undrawn):
    names = [SERIES, "+1", "-1", "@sum", " =1", "\t=1"]
    table = pd.DataFrame({"=name": [*names, 'plain, "quoted"'], "value": -1.5})
    hakejax.save(replace(saved("advise"), tables={"..\\..\\x": table, "x?": table, "X": table}), tmp_path / "out")
    files = ["advise.nc", "advise_X__.csv", "advise_x.csv", "advise_x_.csv", "out", "report.html"]
    assert sorted(path.name for path in tmp_path.rglob("*")) == files
    with (tmp_path / "out" / "advise_x.csv").open(newline="") as stream:
        header, *rows = csv.reader(stream)
    assert header == ["'=name", "value"]
    assert rows == [*([f"'{name}", "-1.5"] for name in names), ['plain, "quoted"', "-1.5"]]


@pytest.mark.parametrize("fault", [OSError(errno.ENOSPC, "No space left on device"), KeyboardInterrupt()])
def test_a_failed_write_loses_no_earlier_result(fault, tmp_path, monkeypatch, undrawn):
    hakejax.save(saved("advise"), tmp_path)
    before, written = contents(tmp_path), []

    def fails_at_the_last_file(descriptor):
        written.append(descriptor)
        if len(written) == len(before):
            raise fault

    monkeypatch.setattr(os, "fsync", fails_at_the_last_file)
    with pytest.raises(hakejax.InputError if isinstance(fault, OSError) else KeyboardInterrupt):
        hakejax.save(replace(saved("advise"), ok=False), tmp_path)
    assert contents(tmp_path) == before


def test_a_folder_in_a_files_place_is_found_before_anything_is_replaced(tmp_path, undrawn):
    (tmp_path / "advise.nc").write_bytes(b"earlier")
    (tmp_path / "report.html").mkdir()
    with pytest.raises(hakejax.InputError, match=r"report\.html is a folder"):
        hakejax.save(saved("advise"), tmp_path)
    assert contents(tmp_path) == {"advise.nc": b"earlier"}


def test_a_replaced_results_tables_go_with_it_but_the_users_own_stay(tmp_path, undrawn):
    result = saved("advise")
    hakejax.save(result, tmp_path)
    (tmp_path / "advise_mine.csv").write_text("mine")
    hakejax.save(replace(result, tables={"steps": result.tables["steps"]}), tmp_path)
    assert sorted(contents(tmp_path)) == ["advise.nc", "advise_mine.csv", "advise_steps.csv", "report.html"]


@pytest.mark.parametrize(("module", "name"), [(advice, "Panels"), (page, "render")])
def test_a_fault_in_drawing_loses_no_data(module, name, tmp_path, monkeypatch):
    monkeypatch.setattr(module, name, None)
    with pytest.warns(RuntimeWarning, match="could not be drawn"):
        report = hakejax.save(saved("advise"), tmp_path)
    text = Page(report.read_text(encoding="utf-8")).text
    assert "could not be drawn" in text and ("Every step" in text) == (name == "Panels")
    assert_same(hakejax.load(tmp_path), saved("advise"))
    assert (tmp_path / "advise_steps.csv").exists()


def test_what_is_not_a_result_is_refused(tmp_path):
    whole, path = as_netcdf(saved("advise")), tmp_path / "result.nc"
    for content in (b"", b"year,catch\n", whole[: len(whole) // 2]):
        path.write_bytes(content)
        with pytest.raises(hakejax.InputError, match="not a hakejax result, or it is damaged"):
            hakejax.load(path)
    path.write_bytes(whole)
    with h5py.File(path, "r+") as file:
        file.attrs["hakejax_format"] = 2
    with pytest.raises(hakejax.InputError, match="later hakejax, in format 2"):
        hakejax.load(path)
    with pytest.raises(hakejax.InputError, match="Name the result's own file"):
        hakejax.load(FORMATS)


def test_every_kind_of_array_comes_back_as_xarray_itself_would_store_it():
    plain = xr.Dataset(
        {"flag": ("a", [True, False]), "text": ("a", ["é", ""]), "one": 1.5, "square": (("a", "b"), [[1, 2], [3, 4]])},
        {"a": ["x", "y"], "source": ("b", ["p", "q"])},
        {"count": 3, "span": [1, 2], "name": "é"},
    ).assign(single=("b", np.array([np.nan, 1], np.float32)))
    unusual = xr.Dataset({"none": ("c", np.zeros(0))}, {"sex": ("a", ["f", "m"]), "a": [1, 1]})
    groups = {"/": xr.Dataset(attrs={"kind": "fit"}), "unusual": unusual, "inner/plain": plain}
    found, expected = (
        xr.load_datatree(io.BytesIO(content), engine="h5netcdf")
        for content in (netcdf_bytes(groups), xr.DataTree.from_dict(groups).to_netcdf(engine="h5netcdf"))
    )
    xr.testing.assert_identical(found, expected)
    for name, values in expected["inner/plain"].variables.items():
        assert found["inner/plain"][name].dtype == values.dtype
