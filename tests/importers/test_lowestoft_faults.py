"""Lowestoft folders that could give a wrong model quietly. All are synthetic."""

import pytest
from importers.imported import Imported, copy_of, imported
from pytest import approx

from hakejax import InputError, import_project

ANOTHER_SURVEY = "Surveys\n101\nSpring\n2001 2004\n1 1 0.2 0.3\n1 1\n1 5\n1 6\n1 4\n1 7\n"


@pytest.mark.parametrize(
    ("names", "old", "new"),
    [
        (("codtun.txt", "codtun_old.txt"), "", ""),
        (("fleet.dat", "survey.dat"), "", ""),
        (("a.txt", "b.txt"), "Autumn trawl", "Q4"),
        (("a.txt", "b.txt"), "2 40 10 2\n2 36 12 4\n1 -1 5 1\n4 60 20 8", "3 40 10 2\n3 36 12 4\n2 -1 5 1\n5 60 20 8"),
    ],
)
def test_an_old_copy_of_the_surveys_is_refused(tmp_path, names, old, new):
    source = copy_of("lowestoft", tmp_path)
    text = (source / "survey.dat").read_text()
    (source / "survey.dat").unlink()
    (source / names[0]).write_text(text)
    (source / names[1]).write_text(text.partition("Eggs")[0].replace(old, new))
    with pytest.raises(InputError, match=f"{names[1]}: both this and {names[0]}"):
        import_project("lowestoft", source, tmp_path / "project")


def test_files_of_different_surveys_are_all_fitted_or_named(tmp_path):
    source = copy_of("lowestoft", tmp_path)
    (source / "spring.txt").write_text(ANOTHER_SURVEY)
    assert "hold surveys too, which are not fitted: spring.txt" in Imported("lowestoft", source, tmp_path / "a").notes
    (source / "survey.dat").rename(source / "autumn.txt")
    assert {"eggs", "spring_age_1"} <= set(Imported("lowestoft", source, tmp_path / "b").model["indices"])


@pytest.mark.parametrize(
    ("old", "new", "note"),
    [
        ("cw.dat", "lw.dat", "No file gives the catch weights. The landed weights in lw.dat"),
        ("cn.dat", "ln.dat", "No file gives the landed weights. The catch weights in cw.dat"),
        ("sw.dat", ".sw.dat", "No file gives the stock weights. The catch weights in cw.dat"),
    ],
)
def test_weights_that_stand_in_for_others_are_named(tmp_path, old, new, note):
    source = copy_of("lowestoft", tmp_path)
    (source / old).rename(source / new)
    assert note in Imported("lowestoft", source, tmp_path / "project").notes


def test_catch_weights_from_those_of_landings_and_discards(tmp_path):
    source = copy_of("lowestoft", tmp_path)
    (source / "cw.dat").rename(source / "lw.dat")
    (source / "dw.dat").write_text("Discards\n1 23\n2001 2005\n1 3\n3\n0.1\n")
    (source / "lf.dat").write_text("Landed\n1 2\n2001 2005\n1 3\n2\n0.5 1 1\n")
    project = Imported("lowestoft", source, tmp_path / "project")
    assert project.model["fleets"]["fishery"]["catch_weight"] == approx([0.3, 1, 2])


@pytest.mark.parametrize(
    ("row", "note"),
    [
        ("2 36 12 -1", "lacks some of the ages in its plus group in 2002"),
        ("-1 36 12 4", "no effort in 2002"),
        ("0 36 12 4", "no effort in 2002"),
    ],
)
def test_a_dropped_observation_is_named(tmp_path, row, note):
    project = imported("lowestoft", tmp_path, ("survey.dat", "2 36 12 4", row))
    assert 2002 not in project.series("autumn_trawl_age_3")
    assert note in project.notes


def test_a_spawning_index_is_taken_at_the_time_of_spawning(tmp_path):
    project = imported("lowestoft", tmp_path, ("survey.dat", "1 1 0.2 0.3", "1 1 0.9 1"))
    assert project.model["indices"]["eggs"]["timing"] == 0.25
