"""An import keeps the source's results, and a result says how far it is from them. All files here are synthetic."""

import gzip
import io
from pathlib import Path

import numpy as np
import pytest
import xarray as xr
from importers.imported import Imported, copy_of, imported
from pytest import approx

from hakejax import InputError, check, load
from hakejax.cli.tables import show
from hakejax.inputs.model.read import read_model
from hakejax.reports.source import against_source
from hakejax.results.result import new_result

YEARS, SSB, RECRUITS = range(2001, 2005), [500, 400, 300, 200], [90, 80, 70, 60]


def lines(pattern, values):
    return "".join(pattern.format(year=year, value=value) + "\n" for year, value in zip(YEARS, values, strict=True))


SS3 = (
    "SSB_Virgin 1000 9\n"
    + lines("SSB_{year} {value} 1", SSB)
    + "SSB_2005 150 1\n"
    + lines("Recr_{year} {value} 1", RECRUITS)
    + "SSB_Btgt 400 1\nSSB_SPR 380 1\nSSB_MSY 300 1\nDead_Catch_MSY 120 1\n"
)
STD = lines("  7  SSB  {value:e} 1.0e+000", SSB) + lines("  8  recruits  {value} 1", RECRUITS) + "9 SSBmsy_report 3 1\n"
REP = (
    "Population Numbers at the Start of the Year\n"
    + lines(" {value} 5 6", RECRUITS)
    + "\nBiomass Time Series\nYear, TotJan1B, SSB, ExploitableB\n"
    + lines("{year}  999  {value}  888", SSB)
)
RDAT = 'structure(list(SSBmsy = c(3), "SSB" = structure(c(500, 400,\n 300, 200)),\nN.age = structure(c(90,80,70,60,5,5'
RDAT += ",5,5,6,6,6,6), .Dim = c(4,3))))"


def with_file(format, tmp_path, name, text):
    source = copy_of(format, tmp_path)
    (source / name).write_bytes(gzip.compress(text.encode()) if name.endswith(".gz") else text.encode())
    return Imported(format, source, tmp_path / "project")


@pytest.mark.parametrize(
    ("format", "name", "text"),
    [
        ("ss3", "ss_summary.sso", SS3),
        ("ss3", "Report.sso.gz", "DERIVED_QUANTITIES\r\n" + SS3.replace("\n", "\r\n ").replace("SSB_", "SPB_")),
        ("asap", "STOCK.STD", STD),
        ("asap", "asap3.rep", REP),
        ("asap", "stock.rdat", RDAT),
    ],
    ids=["summary", "report", "std", "rep", "rdat"],
)
def test_results_are_kept_as_a_table(tmp_path, format, name, text):
    table = with_file(format, tmp_path, name, text).table("source_results")
    assert (table.index.tolist(), table.ssb.tolist(), table.recruits.tolist()) == (list(YEARS), SSB, RECRUITS)


@pytest.mark.parametrize(
    "text",
    [
        "Year,SSB,R\n" + lines("{year},{value},7", SSB),
        '"";"R(age 1)";"SSB"\n' + lines('"{year}";7,0;{value},0', SSB),
        "SSB\trecruitment\n" + lines("{year}\t{value}\t7", SSB),
    ],
)
def test_a_summary_beside_lowestoft_files(tmp_path, text):
    table = with_file("lowestoft", tmp_path, "run.csv", text).table("source_results").dropna()
    assert (table.ssb.tolist(), table.recruits.tolist()) == (SSB, [7] * 4)


def test_spawning_biomass_from_the_numbers_and_f_of_xsa(tmp_path):
    source = copy_of("lowestoft", tmp_path)
    (source / "xsa_n.csv").write_text("year,1,2,3\n2001,1000,600,200\n")
    (source / "xsa_f.csv").write_text("year,1,2,3\n2001,0.1,0.6,1.0\n")
    table = Imported("lowestoft", source, tmp_path / "project").table("source_results")
    assert table.ssb[2001] == approx(600 * 0.5 * 0.8 * np.exp(-0.2) + 200 * 1.8 * np.exp(-0.3))


@pytest.mark.parametrize(
    ("format", "name", "text", "words"),
    [
        ("asap", "stock.std", STD.partition("\n")[2], "it has 3 years"),
        ("asap", "other.std", STD, ""),
        ("ss3", "ss_summary.sso", SS3.replace("SSB_2004", "x"), "another run"),
        ("ss3", "Report.sso", "", "no spawning biomass"),
    ],
    ids=["short", "other", "earlier", "empty"],
)
def test_results_of_another_run_are_not_kept(tmp_path, format, name, text, words):
    project = with_file(format, tmp_path, name, text)
    assert "results" not in project.model["source"]
    assert words in project.notes


def test_a_proxy_is_not_taken_for_msy(tmp_path):
    assert with_file("ss3", tmp_path / "a", "Report.sso", SS3).model["source"]["estimates"] == {"K": 1000, "msy": 120}
    proxy = with_file("ss3", tmp_path / "b", "Report.sso", SS3.replace("SSB_MSY 300", "SSB_MSY 380"))
    assert proxy.model["source"]["estimates"] == {"K": 1000}


def test_results_change_nothing_in_the_model(tmp_path):
    with_results, without = with_file("asap", tmp_path / "a", "stock.std", STD), imported("asap", tmp_path / "b")
    assert with_results.model | {"source": None} == without.model | {"source": None}


def test_what_matters_most_comes_first(tmp_path):
    project = imported("asap", tmp_path)
    left_out = project.model["source"]["left_out"]
    assert project.notes.split("\n") == [*left_out["high"], *left_out["medium"], *left_out["low"]]
    assert "discards" in left_out["high"][0]


def result_of(project, ssb=None, msy=100.0):
    """As a fit with this spawning biomass would give, or a result that holds no fit."""
    groups = {}
    if ssb is not None:
        variables = {"ssb": (("year", "stock"), np.array(ssb, float)[:, None]), "estimate": ("quantity", [msy])}
        groups["fit"] = xr.Dataset(variables, {"year": YEARS, "stock": ["stock"], "quantity": ["msy"]})
    summary = {"nll": 1.0, "estimates": {}}
    return new_result("fit", read_model(project.folder), summary=summary, groups=groups, tables={}, settings={})


def test_a_large_gap_opens_the_output_and_is_the_first_warning(tmp_path):
    result = result_of(with_file("asap", tmp_path, "stock.std", STD), [505, 400, 210, 220])
    source, terminal = result.summary["source"], io.StringIO()
    assert (source["status"], source["max_gap_year"]) == ("differs", 2003)
    assert (source["max_gap"], source["last_gap"], source["median_gap"]) == approx((-0.3, 0.1, 0.055))
    assert [(row["ours"], row["source"]) for row in source["ssb"]] == [(505, 500), (400, 400), (210, 300), (220, 200)]
    assert "does not reproduce the results of ASAP" in result.warnings[0]
    show(result, terminal)
    assert terminal.getvalue().index("-30.0%") < terminal.getvalue().index("Converged")
    assert [type(part).__name__ for part in against_source(result)] == ["Verdict", "Plot", "Plot", "Table"]


def test_a_small_gap_is_no_warning_unless_msy_differs(tmp_path):
    project = with_file("asap", tmp_path, "stock.std", STD + "10 MSY 100 1\n")
    close, far = (result_of(project, [505, 400, 290, 200], msy) for msy in (101.0, 300.0))
    assert close.summary["source"]["status"] == "agrees"
    assert not any("reproduce" in warning for warning in close.warnings)
    assert "msy by +200.0%" in far.warnings[0]


def test_without_results_every_result_says_that_the_import_is_unchecked(tmp_path):
    result = result_of(imported("asap", tmp_path))
    assert "unchecked" in result.warnings[0]
    assert "discards" in result.warnings[1]
    assert result.summary["source"]["left_out"][0]["importance"] == "high"


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("year,biomass\n2001,5\n", "no 'ssb' column"),
        ("year,ssb\n2001,0\n", "positive"),
        ("year,ssb\n1901,5\n", "years"),
    ],
)
def test_a_faulty_table_of_results_is_refused_before_any_fit(tmp_path, text, message):
    project = with_file("asap", tmp_path, "stock.std", STD)
    (project.folder / "source_results.csv").write_text(text)
    with pytest.raises(InputError, match=f"source_results.csv.*{message}"):
        check(project.folder)


def test_a_stored_import_and_its_fit_still_open():
    folder = Path(__file__).parents[1] / "formats" / "imported_asap"
    saved, inputs = load(folder / "fit.nc"), read_model(folder)
    assert {parameter.name for parameter in inputs.parameters.free} == set(saved.data["fit"]["parameter"].to_numpy())
    assert saved.summary["source"]["status"] == "differs"
    assert [type(part).__name__ for part in against_source(saved)] == ["Verdict", "Plot", "Plot", "Table"]
