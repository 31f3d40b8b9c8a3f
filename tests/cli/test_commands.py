"""The command line as scripts see it: JSON on standard output, words on standard error, and the exit status."""

import errno
import json
import subprocess
import sys

import pytest
from mse.pond import TREND, constant, pond

from hakejax.cli import main

TUNE = {"procedure": "steady", "controls": {"catch": [0, 200]}, "hit": {"statistic": "mean_catch", "value": 80}}


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    def call(*arguments):
        monkeypatch.setattr(sys, "argv", ["hakejax", *map(str, arguments)])
        with pytest.raises(SystemExit) as stopped:
            main()
        return stopped.value.code, *capsys.readouterr()

    monkeypatch.chdir(tmp_path)
    tune = TUNE | {"replicates": 64, "starts": 1, "sensitivities": False}
    procedures = {"steady": constant(50), "trend": TREND}
    pond(tmp_path / "pond", procedures, model={"stock": {"K": "estimate"}}, tune=tune, advice={"procedure": "trend"})
    return call


@pytest.mark.parametrize(
    ("command", "keys"),
    [
        ("fit", {"converged", "nll", "estimates"}),
        ("bootstrap", {"draws", "estimates"}),
        pytest.param(
            "sample", {"draws", "divergences", "max_r_hat", "min_ess_bulk", "estimates"}, marks=pytest.mark.long
        ),
        ("diagnose", {"mohn_rho", "jitter"}),
        ("mse", {"replicates", "failed", "statistics"}),
        ("tune", {"status", "controls", "achieved", "held_out"}),
        ("advise", {"year", "tac", "steps"}),
    ],
)
def test_each_command_prints_json_or_tables_and_leaves_its_files(run, tmp_path, command, keys):
    status, out, _ = run(command, "pond", "--json", "--out", "out")
    assert status == 0 and keys <= set(json.loads(out))
    assert {path.suffix for path in (tmp_path / "out").iterdir()} >= {".nc", ".csv", ".html"}
    (tmp_path / "out" / "report.html").unlink()
    assert run("report", "out")[0] == 0 and (tmp_path / "out" / "report.html").exists()
    status, out, err = run(command, "pond")
    assert status == 0 and out.strip() and f"pond-{command}" in err


def test_a_tuned_study_is_read_by_mse_and_advise(run):
    run("tune", "pond", "--out", "tuned")
    advice = json.loads(run("advise", "pond", "--study", "tuned/tuned.toml", "--json")[1])
    rows = json.loads(run("mse", "pond", "--study", "tuned/tuned.toml", "--json")[1])["statistics"]
    [row] = (row for row in rows if row["statistic"] == "mean_catch")
    assert (row["scenario"], row["procedure"]) == ("reference", "tuned")
    assert [advice["tac"], row["p05"], row["median"], row["p95"]] == pytest.approx([80] * 4, rel=1e-3)


def test_the_answer_comes_before_any_drawing_and_a_flag_skips_it(run, tmp_path, monkeypatch, capsys):
    printed = []
    monkeypatch.setattr("hakejax.reports.page.render", lambda result: printed.append(capsys.readouterr().out) or "")
    run("fit", "pond", "--json", "--out", "out")
    assert json.loads(printed[0])["converged"] and (tmp_path / "out" / "report.html").exists()
    status, out, err = run("fit", "pond", "--out", "out", "--no-report")
    assert (status, len(printed)) == (0, 1) and "Converged" in out and "fit.nc" in err
    assert {path.suffix for path in (tmp_path / "out").iterdir()} == {".nc", ".csv"}  # the old report is stale


def test_a_closed_pipe_loses_no_result(run, tmp_path, monkeypatch):
    def closed(value):
        raise BrokenPipeError(errno.EPIPE, "Broken pipe")

    monkeypatch.setattr("hakejax.cli.running.print_json", closed)
    run("fit", "pond", "--json", "--out", "out")
    assert (tmp_path / "out" / "fit.nc").exists()


def test_compare_takes_saved_results_in_the_order_given(run, tmp_path):
    fits = [
        json.loads(run("fit", "pond", *fix, "--json", "--out", name)[1])
        for name, fix in (("z", []), ("a", ["--fix", "K=900"]))
    ]
    status, out, _ = run("compare", "z", "a", "--json", "--out", "both")
    found = [[model[key] for key in ("name", "nll", "parameters", "aic")] for model in json.loads(out)["models"]]
    free, held = (fit["nll"] for fit in fits)
    assert (status, found) == (0, [["z", free, 1, 2 * free + 2], ["a", held, 0, 2 * held]])
    assert {"compare.nc", "compare_models.csv", "report.html"} <= {path.name for path in (tmp_path / "both").iterdir()}
    status, out, err = run("compare", "z", "pond", "--name", "before", "--name", "now")
    assert status == 0 and "cannot tell it from 'now'" in out and "z-compare" in err


def test_fix_holds_a_parameter(run):
    assert json.loads(run("fit", "pond", "--fix", "K=900", "--json")[1])["estimates"]["K"]["value"] == 900


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("fit namiba", "namibia"),
        ("fit pond --fix K", "NAME=VALUE"),
        ("fit pond --fix k0=1", "k0"),
        ("fit pond --variant none", "none"),
        ("mse pond --procedure trnd", "trend"),
        ("mse pond --scenario other", "reference"),
        ("mse pond --replicates 0", "replicates"),
        ("mse pond --replicates 99999999999", "replicates"),
        ("mse pond --seed -1", "seed"),
        ("mse pond --precision half", "float32"),
        ("mse pond --workers 2 --scheduler tcp://127.0.0.1:1", "one of them"),
        ("mse pond --study absent.toml", "absent.toml"),
        ("mse pond --from absent", "absent"),
        ("mse west_coast_2002", "no operating model"),
        ("tune paradoxus", "[tune]"),
        ("advise pond --look-ahead 2", "fits no model"),
        ("fit pond --out pond/model.toml", "cannot write"),
        ("report pond/catch.csv", "catch.csv"),
        ("init namibia pond", "pond"),
    ],
)
def test_bad_input_exits_with_2_and_a_message(run, arguments, message):
    status, out, err = run(*arguments.split())
    assert (status, out) == (2, "") and message in err


def test_poor_convergence_exits_with_3_and_still_writes(run, tmp_path):
    status, out, err = run("sample", "pond", "--draws", 20, "--json", "--out", "out")
    assert status == 3 and json.loads(out)["min_ess_bulk"] < 400 and "Warning" in err
    assert (tmp_path / "out" / "sample.nc").exists()


def test_every_example_can_be_copied_and_checked(run):
    examples = json.loads(run("examples", "--json")[1])
    assert len(examples) == 8
    for name in examples:
        assert run("init", name, f"my_{name}")[0] == 0
        assert json.loads(run("check", f"my_{name}", "--json")[1])["procedures"]


def test_info(run):
    found = json.loads(run("info", "--json")[1])
    assert found["precision"] == "float64" and found["devices"] and isinstance(found["fast_cpu_path"], bool)


@pytest.mark.parametrize("arguments", [["--help"], ["check", "south_africa"], ["check", "namibia"], ["examples"]])
def test_quick_commands_do_not_load_jax(arguments):
    done = subprocess.run(
        [sys.executable, "-X", "importtime", "-m", "hakejax", *arguments], capture_output=True, text=True
    )
    modules = {line.rpartition("|")[2].strip() for line in done.stderr.splitlines()}
    assert done.returncode == 0 and "typer" in modules and "jax" not in modules
