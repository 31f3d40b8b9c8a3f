import copy
import random
import re
import shutil
import tomllib
from pathlib import Path

import pytest
import tomli_w

import hakejax
from hakejax.inputs.study.read import read_study

SAMPLE = Path(__file__).parents[1] / "formats" / "project"
STUDY = tomllib.loads((SAMPLE / "study.toml").read_text())


def places(table, path=()):
    for key, value in table.items():
        yield (*path, key)
        if isinstance(value, dict):
            yield from places(value, (*path, key))


def check_with(folder, path, value):
    document = holder = copy.deepcopy(STUDY)
    for key in path[:-1]:
        holder = holder[key]
    holder.pop(path[-1], None) if value is None else holder.update({path[-1]: value})
    shutil.copytree(SAMPLE, folder, dirs_exist_ok=True)
    (folder / "study.toml").write_text(tomli_w.dumps(document))
    return hakejax.check(folder)


@pytest.mark.parametrize(
    ("procedure", "tac"),
    [("steady", 40), ("bycatch", 100 - 36 - 39), ("own", 30), ("stepped", 40 * (0.8 + 0.3 * (1.5 / 1.85 - 0.5) / 0.5))],
)
def test_a_study_of_format_1_keeps_its_meaning(procedure, tac):
    assert hakejax.advise(SAMPLE, procedure=procedure).summary["tac"] == pytest.approx(tac)


@pytest.mark.parametrize(
    ("key", "value", "message"),
    [
        ("format", 2, "format"),
        ("projection.replicate", 5, "replicates"),
        ("projection.years", 10**6, "projection.years"),
        ("projection.fleet_shares", {"trawl": 0.7}, "add up to 0.7"),
        ("projection.fleet_shares", {"trowl": 1}, "trawl"),
        ("projection.uncertain_ages", [0, 9], "outside the model's ages"),
        ("projection.procedures", ["stedy"], "steady"),
        ("observations.cpue.lag", 0, "later in its own year"),
        ("observations.cpue", None, "nothing says when"),
        ("procedures.steady.rule", "constnt", "constant"),
        ("procedures.steady.gain", 1, "unknown key 'gain'"),
        ("procedures.steady.catch", -1, "procedures.steady.catch"),
        ("procedures.steady.like", "steady", "like itself"),
        ("procedures.proportional.gain", None, "gain"),
        ("procedures.target.years", 30, "before the first catch"),
        ("procedures.target.trend_weight", None, "all or none"),
        ("procedures.target.stocks.south", None, "Name each of north, south"),
        ("procedures.target.floor", 70, "above the `cap`"),
        ("procedures.stepped.thresholds", [1, 0.5], "lower below upper"),
        ("procedures.stepped.series.cpue.base", [1990, 1995], "base years"),
        ("procedures.own.code", "rules.py:shar", "share"),
        ("scenarios.hard_times.variant", "steep", "steeper"),
        ("scenarios.hard_times.K_change.years", [2001, 2003], "within the projection"),
        ("scenarios.hard_times.creep", {"rate": 0.02, "from": 2001}, "simulated only in"),
        ("reference_set.other", 1, "other"),
        ("statistics.low.threshold", None, "`threshold` goes with"),
        ("statistics.low.years", [2006, 2050], "must lie within"),
        ("statistics.aav", {"of": "catch"}, "already"),
        ("tune.procedure", "", "procedure"),
        ("tune.controls.gian", [0, 1], "gain"),
        ("tune.controls.gain", [60, 90], "outside its bounds"),
        ("tune.hit", {"statistic": "aav", "value": 1}, "exactly one"),
    ],
)
def test_a_fault_names_the_file_and_the_cause(tmp_path, key, value, message):
    with pytest.raises(hakejax.InputError, match=rf"(?s)study\.toml.*{re.escape(message)}"):
        check_with(tmp_path, key.split("."), value)


@pytest.mark.parametrize("command", ["check", "run_mse", "tune", "advise"])
def test_a_fault_in_another_study_file_names_that_file(tmp_path, command):
    (tmp_path / "other.toml").write_text(tomli_w.dumps(STUDY | {"projection": {"years": 0}}))
    with pytest.raises(hakejax.InputError, match=r"other\.toml, projection\.years"):
        getattr(hakejax, command)(SAMPLE, study=tmp_path / "other.toml")


def test_a_scenario_with_a_variants_name_keeps_the_variant(tmp_path):
    check_with(tmp_path, ["scenarios", "steeper"], {"creep": 0.02})
    scenario = read_study(tmp_path).scenarios["steeper"]
    assert (scenario.variant, scenario.creep.rate) == ("steeper", 0.02)


def test_like_takes_the_settings_and_not_the_description(tmp_path):
    check_with(tmp_path, ["scenarios", "harder"], {"like": "hard_times", "tac_error": 0.3})
    scenario = read_study(tmp_path).scenarios["harder"]
    assert (scenario.variant, scenario.description) == ("steeper", "")


@pytest.mark.parametrize("count", [150, pytest.param(1000, marks=pytest.mark.slow)])
def test_a_mangled_study_is_read_or_clearly_refused(tmp_path, count):
    values = [None, -1, 0, 1e300, float("nan"), 10**12, "", "x", True, [], [1], ["x"], [[1]], {}, {"x": 1}, {"x": {}}]
    generator, everywhere, refused = random.Random(count), list(places(STUDY)), 0
    for _ in range(count):
        try:
            check_with(tmp_path, generator.choice(everywhere), generator.choice(values))
        except hakejax.InputError:
            refused += 1
    assert count / 2 < refused < count
