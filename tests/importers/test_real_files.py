"""Other people's files import with the data that they hold. They are parsed here by their comments and line numbers."""

import re

import numpy as np
import pytest
from importers.imported import Imported
from pytest import approx

from hakejax.inputs.model.read import read_model


def rows_after(text, heading, count=None):
    """The lines of numbers after a comment: so many, or up to -9999."""
    rows = []
    for line in text[re.search(heading, text).end() :].split("\n")[1:]:
        if line.strip().startswith("-9999") or len(rows) == count:
            return np.array(rows, float)
        rows += [words] if (words := line.split("#")[0].split()) else []


def check_samples(project, file, years, counts):
    table = project.table(file).drop(columns="sample_size", errors="ignore")
    assert table.index.tolist() == list(years)
    np.testing.assert_allclose(table, counts, rtol=1e-9)


@pytest.mark.parametrize("stock", ["north_sea_cod", "coastal_cod"])
def test_lowestoft(outside, tmp_path, stock):
    source = outside / "formats" / "lowestoft" / stock
    project, (numbers, weights) = (
        Imported("lowestoft", source, tmp_path),
        (np.loadtxt(source / f"{name}.dat", skiprows=5) for name in ("cn", "cw")),
    )
    inputs, known = read_model(tmp_path), numbers[:, 0] >= 0
    years = inputs.frame.years[:-1]
    assert inputs.catch.sum(axis=(1, 2))[:-1][known] == approx((numbers * weights).sum(axis=1)[known])
    for fleet in inputs.fleets:
        ages = project.table(f"ages_{fleet}").columns.astype(int) - 1
        sampled = numbers[:, ages].sum(axis=1) > 0
        check_samples(project, f"ages_{fleet}", years[sampled], numbers[sampled][:, ages])
    expected = []
    for survey in re.split(r"(?m)^[A-Za-z].*\n", (source / "survey.dat").read_text())[-2:]:
        lines = survey.strip().split("\n")
        first, rows = int(lines[0].split()[0]), np.loadtxt(lines[3:])
        expected += [{first + row: value for row, value in enumerate(age) if value > 0} for age in rows.T[1:]]
    assert [project.series(name) for name in inputs.series] == expected


@pytest.mark.parametrize(("file", "years"), [("ex1_SNEMAYT.dat", 44), ("BASE_3.DAT", 88)])
def test_asap(outside, tmp_path, file, years):
    source = outside / "formats" / "asap" / file
    project, text, inputs = Imported("asap", source, tmp_path), source.read_text(), read_model(tmp_path)
    catch = rows_after(text, "Fleet-1 Catch Data", years)
    assert inputs.catch.ravel()[:-1] == approx(catch[:, -1])
    check_samples(project, "ages_fleet1", inputs.frame.years[:-1], catch[:, :-1])
    for name, heading in zip(inputs.series, re.findall(r"# Index(?:-\d Data| +NEFSC_\w+)", text), strict=True):
        rows = rows_after(text, heading, years)
        rows = rows[rows[:, 1] > 0]
        assert project.series(name) == approx(dict(rows[:, :2]))
        assert project.series(name, "cv") == approx(dict(rows[:, [0, 2]]))
        rows = rows[rows[:, -1] > 0]
        check_samples(project, f"ages_{name}", rows[:, 0], rows[:, 3:-1])
        assert project.table(f"ages_{name}").sample_size.tolist() == rows[:, -1].tolist()


@pytest.mark.parametrize(("file", "sexes"), [("Hake_2018/2018hake_data.SS", 1), ("Simple/data.ss", 2)])
def test_ss3(outside, tmp_path, file, sexes):
    source = outside / "formats" / "ss3" / file
    project, text, inputs = Imported("ss3", source.parent, tmp_path), source.read_text(), read_model(tmp_path)
    catch, indices = rows_after(text, "catch data is ignored")[1:], rows_after(text, "month fleet obs stderr")
    assert inputs.catch.ravel()[:-1] == approx(catch[:, 3])
    for fleet, name in enumerate(inputs.series, 2):
        assert project.series(name) == dict(indices[indices[:, 2] == fleet][:, [0, 3]])
        assert project.series(name, "cv") == dict(indices[indices[:, 2] == fleet][:, [0, 4]])
    for by, heading, start in [("ages", "Lbin_hi Nsamp", 9), ("lengths", "part Nsamp datavector", 6)][:sexes]:
        for fleet, name in enumerate(["fishery", inputs.series[0]], 1):
            rows = rows_after(text, heading)
            rows, table = rows[rows[:, 2] == fleet], project.table(f"{name}_{by}")
            assert table.index.tolist() == list(rows[:, 0].repeat(sexes))
            counts = rows[:, start:].reshape(len(table), -1)
            np.testing.assert_allclose(table.iloc[:, -counts.shape[1] :], counts, rtol=1e-9)
