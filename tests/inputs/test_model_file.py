"""What `read_model` accepts, and how it refuses the rest."""

import copy
import random
import shutil
import subprocess
import sys
import time
import tomllib
from pathlib import Path

import jax
import numpy as np
import pytest
from models.projects import changed_example, example_document, write_project

from hakejax.errors import InputError
from hakejax.inputs.model.read import read_model, read_spec
from hakejax.inputs.project import Project, examples

SAMPLE = Path(__file__).parents[1] / "formats" / "project"
REMOVE = object()


def sample_document():
    return tomllib.loads((SAMPLE / "model.toml").read_text())


def changed(document, path, value):
    table = document
    for key in path[:-1]:
        table = table.setdefault(key, {}) if isinstance(table, dict) else table[key]
    if value is REMOVE:
        del table[path[-1]]
    else:
        table[path[-1]] = value
    return document


def with_setting(folder, base, key, value):
    if base != "sample":
        return changed_example(base, folder, changed(example_document(base), key.split("."), value))
    shutil.copytree(SAMPLE, folder, dirs_exist_ok=True)
    return write_project(folder, changed(sample_document(), key.split("."), value))


def refusal(folder):
    with pytest.raises(InputError) as caught:
        read_model(folder)
    return str(caught.value)


def test_a_format_1_file_still_opens_and_means_the_same():
    inputs = read_model(SAMPLE)
    assert (inputs.frame.stocks, inputs.frame.sexes) == (["north", "south"], ["female", "male"])
    assert (inputs.fleets, inputs.series) == (["trawl", "line"], ["cpue", "recruits", "survey"])
    assert inputs.catch[1].tolist() == [[16, 8], [2, 1]]
    assert {name for name, entry in inputs.parameters.table.items() if entry.role == "estimated"} == {
        *("north.K", "north.h", "north.M_beta", "north.female.kappa"),
        *("south.K", "south.gamma", "south.length_cv", "south.initial_depletion"),
        *("early.midpoint", "early.width", "line.width", "line.falling_width", "survey.age_1"),
        *("survey.q", "survey.additional_sd", "survey.calibration"),
    }
    assert [entry.name for entry in inputs.parameters.free if entry.role == "deviation"] == [
        *(f"north.deviation.{year}" for year in range(2001, 2005)),
        *(f"north.initial_deviation.{age}" for age in (2, 3, 4)),
        *(f"trawl.walk.{year}.{age}" for year in (2002, 2004) for age in (1, 2)),
    ]
    assert inputs.parameters.aliases == {"north.male.kappa": "north.female.kappa"}


def test_a_variant_changes_only_what_it_names():
    base, variant = (read_model(SAMPLE, name).parameters.table for name in (None, "steeper"))
    assert [name for name in base if base[name] != variant[name]] == ["north.h"]
    assert (variant["north.h"].role, variant["north.h"].value) == ("fixed", 0.9)
    with pytest.raises(InputError, match="Did you mean 'steeper'"):
        read_model(SAMPLE, "steper")


@pytest.mark.parametrize("example", examples())
def test_every_example_and_variant_opens(example):
    for variant in (None, *read_spec(Project(example))[0].variants):
        assert read_model(example, variant).parameters.free


def test_checking_a_model_does_not_load_jax():
    code = "import sys, hakejax; hakejax.check('namibia'); print('jax' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stdout == "False\n"


@pytest.mark.parametrize(
    ("file", "old", "new", "words"),
    [
        ("catch.csv", "1950,72.000\n", "", ["1950"]),
        ("catch.csv", "1950,72.000\n", "1950,72.000\n1950,3\n", ["1950", "row"]),
        ("catch.csv", "1950,72.000", "1950,-72", ["row 35", "negative"]),
        ("indices.csv", "glm,1994,15.03", "glm,1994,0", ["row 41", "1994", "positive"]),
        ("indices.csv", "glm,1994,15.03", "glm,2009,15.03", ["2009", "1917-2001"]),
        ("ages_trawl.csv", None, None, []),
        ("model.toml", "format = 1", "", ["format = 1"]),
        ("model.toml", "format = 1", "format = 2", ["Upgrade"]),
        ("model.toml", "[stock]", "[stock", ["line"]),
    ],
)
def test_a_faulty_file_is_refused_by_name(tmp_path, file, old, new, words):
    path = changed_example("west_coast", tmp_path) / file
    if old is None:
        path.unlink()
    else:
        assert old in path.read_text()
        path.write_text(path.read_text().replace(old, new))
    message = refusal(tmp_path)
    assert all(word in message for word in [file, *words]), message


WEST_COAST_FAULTS = [
    ("stock.sigmar", 0.3, "unknown key 'sigmar'. Did you mean 'sigma_r'?"),
    ("indices.glm.flete", "trawl", "Did you mean 'fleet'?"),
    ("indices.glm.fleet", "trawls", "Did you mean 'trawl'?"),
    ("indices.glm.series", "gml", "no series in indices.csv called 'gml'"),
    ("stock.h", {"start": 0.9, "upper": 0.8}, "stock.h: the start 0.9 lies outside its bounds, 0.21 to 0.8"),
    ("stock.h", {"lower": 0.8, "upper": 0.5}, "not below the upper bound"),
    ("stock.h", 1.2, "at most 1"),
    ("stock.h", "estimated", "is not a parameter"),
    ("stock.h", {"value": 0.7, "upper": 0.9}, "neither takes other keys"),
    ("stock.h", {"same_as": "K"}, "through 'K'"),
    ("stock.h", {"prior": {"distribution": "beta", "mean": 0.7, "sd": 0.5}}, "no beta distribution"),
    ("stock.h", {"prior": {"distribution": "lognormal", "mean": 0.7, "sd": 0.5}}, "takes median and sd"),
    ("stock.K", 1e200, "too large"),
    ("stock.M", 0, "above 0"),
    ("stock.M", [0.3, 0.3], "Ages 0-7 need 8"),
    ("stock.gamma", 1.0, "only the Ricker curve"),
    ("stock.sigma_r", REMOVE, "deviations need a spread"),
    ("stock.sigma_r", {"same_as": "rho"}, "above 0"),
    ("stock.deviations", [1900, 1990], "outside the catch years"),
    ("stock.deviations", [1990, 1980], "not a span"),
    ("stock.maturity", {"age": 9}, "no fish of ages 1-7 is mature"),
    ("stock.male", {"maturity": {"age": 3}}, "only females count"),
    ("stock.growth", REMOVE, "weights at age are missing"),
    ("stock.growth.kappa", "estimate", "start"),
    ("production", {"form": "fox"}, "exactly one of"),
    ("selectivity.late.peak", 3, "no meaning for a logistic curve"),
    ("selectivity.late.over", "length", "needs a [lengths] table"),
    ("selectivity.nansen.values", ["estimate", "estimate"], "nothing sets this curve's scale"),
    ("fleets.trawl.selectivity", [{"curve": "early", "until": 1995}, {"curve": "late", "from": 1993}], "overlap"),
    ("fleets.trawl.female_factor", 0.5, "one sex"),
    ("indices.summer.timing", REMOVE, "time of year is missing"),
    ("indices.glm.selectivity", "late", "not both"),
    ("indices.glm", {"fleet": "trawl", "sigma": 0}, "no variance"),
    ("indices.glm.ages", 0, "sees no fish"),
    ("compositions.trawl.minus", REMOVE, "its selectivity is zero"),
]
OTHER_FAULTS = [
    ("sample", "fleets.line", {"columns": "inshore"}, "counted twice"),
    ("sample", "fleets", {"line": {"columns": "inshore"}}, "has this fleet's name"),
    ("sample", "fleets.trawl.selectivity", {"north": "late"}, "has a catch of 'south' in 2000, but selects no fish"),
    ("sample", "stocks.south.growth.cv", REMOVE, "needs growth, with the `cv`"),
    ("sample", "stocks.south.sigma_r", "estimate", "cannot be estimated without deviations"),
    ("west_coast_2002", "ages", [0, 7], "a production model has no use for `ages`"),
    ("west_coast_2002", "indices.winter.before_catch", True, "a production model has no use"),
    ("west_coast_2002", "indices.winter.fleet", "nobody", "there is no fleet 'nobody'"),
    ("west_coast_2002", "production.shape", 2, "pella_tomlinson"),
]


@pytest.mark.parametrize(
    ("base", "key", "value", "words"), [("west_coast", *row) for row in WEST_COAST_FAULTS] + OTHER_FAULTS
)
def test_a_faulty_setting_is_refused_with_its_cause(tmp_path, base, key, value, words):
    assert words in refusal(with_setting(tmp_path, base, key, value))


@pytest.mark.parametrize(("name", "value", "words"), [("sigma_r", 0.0, "above 0"), ("k", 900.0, "Did you mean 'K'")])
def test_a_parameter_cannot_be_fixed_at_nonsense(name, value, words):
    with pytest.raises(InputError, match=words):
        read_model("west_coast").fixing({name: value})


@pytest.mark.parametrize(
    ("key", "value"),
    [
        ("ages", [0, 100_000]),
        ("lengths.step", 1e-9),
        ("stocks", {f"s{number}": {} for number in range(11)}),
        ("fleets", {f"f{number}": {} for number in range(51)}),
        ("indices", {f"i{number}": {} for number in range(201)}),
    ],
)
def test_limits_refuse_quickly(tmp_path, key, value):
    folder, start = with_setting(tmp_path, "sample", key, value), time.process_time()
    assert "the limit is" in refusal(folder)
    assert time.process_time() - start < 1


def test_too_many_parameters_are_refused(tmp_path):
    document = changed(example_document("west_coast"), ["ages"], [0, 150])
    document["fleets"]["trawl"]["random_walk"] = {"years": [1917, 2001], "ages": [0, 150], "sd": 0.1}
    assert "over 3000 parameters" in refusal(changed_example("west_coast", tmp_path, document))


def paths_in(value, path=()):
    entries = value.items() if isinstance(value, dict) else enumerate(value) if isinstance(value, list) else ()
    for key, inner in entries:
        yield (*path, key), inner
        yield from paths_in(inner, (*path, key))


ODD_VALUES = [
    *(0, 1, -1, 2, 3, 2003, 10**5, 10**18, 0.0, 0.5, -0.5, 1e-300, 1e-29, 1e29, 1e300, float("nan"), float("inf")),
    *(True, False, "", "estimate", "mid", "x.csv", "..", "a\0.csv", "landings.csv", "ages.csv#x", "é" * 300),
    *([], [0], [[1]], [0, 0, 0, 0], [1e308] * 4, [2005, 2000], [-5, 3], {}, {"same_as": ""}, {"start": 0}),
    *({"lower": 0}, {"lower": 1, "upper": 1.0000000000000002}, {"prior": {"distribution": "log_uniform"}}),
    {"prior": {"distribution": "gamma", "mean": 1e29, "sd": 1e-29}},
]


def mutated(document, rng):
    """With a few values removed, made odd, or moved from elsewhere in the file; or with a key renamed."""
    for _ in range(rng.choice([1, 1, 2, 3])):
        entries = list(paths_in(document))
        (path, old), (other, moved) = rng.choice(entries), rng.choice(entries)
        alike = rng.choice([value for _, value in entries if type(value) is type(old)])
        value = rng.choice([REMOVE, rng.choice(ODD_VALUES), rng.choice(ODD_VALUES), moved, alike, alike])
        if rng.random() < 0.2 and isinstance(path[-1], str):
            path, value = (*path[:-1], rng.choice([str(other[-1]), ""])), rng.choice([old, moved])
        changed(document, path, value if value is REMOVE else copy.deepcopy(value))
    return document


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("trials", [300, pytest.param(1200, marks=pytest.mark.long)])
def test_a_mangled_file_is_read_or_clearly_refused(tmp_path, trials):
    rng, opened = random.Random(trials), 0
    bases = [shutil.copytree(SAMPLE, tmp_path / "sample")] * 4
    bases += [changed_example(name, tmp_path / name) for name in ("paradoxus", "south_coast_capensis_2002")]
    texts = {folder: (folder / "model.toml").read_text() for folder in bases}
    for _ in range(trials):
        folder, start = rng.choice(bases), time.process_time()
        document = mutated(tomllib.loads(texts[folder]), rng)
        try:
            inputs = read_model(write_project(folder, document), rng.choice([None] * 5 + ["steeper"]))
        except InputError as error:
            assert 20 < len(str(error)) < 4000
        else:
            opened += 1
            numbers = [
                inputs.parameters.vector(),
                *(jax.tree.leaves(inputs.structure.biology) if inputs.structure else ()),
            ]
            assert all(np.isfinite(values).all() for values in numbers)
        assert time.process_time() - start < 2
    assert 0.05 * trials < opened < 0.8 * trials
