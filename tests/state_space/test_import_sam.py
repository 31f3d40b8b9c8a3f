"""Every key of SAM's configuration is carried over, or refused by name."""

import tomllib

import pytest
from state_space.sam_folders import NONE, write_configuration, write_folder

import hakejax
from hakejax import InputError


def imported(source, folder):
    notes = hakejax.import_project("sam", source, folder)
    assert not any("cannot be fitted" in note for note in notes), notes
    model = tomllib.loads((folder / "model.toml").read_text())
    return {key: value for key, value in model.items() if key != "source"}


def test_with_no_configuration_the_model_is_sams_default(tmp_path):
    model = imported(write_folder(tmp_path / "sam"), tmp_path / "project")
    fleet, stock = model["fleets"]["fishery"], model["state_space"]
    assert (fleet["F"], fleet["F_correlation"], fleet["sigma"]) == ("1, 2, 3, 4, 5, 6-7", "ar1", "estimate")
    assert [index["q"] for index in model["indices"].values()] == ["1, 2, 3, 4, 5-6", "1, 2, 3-4"]
    assert (stock["recruitment"], model["indices"]["autumn"]["timing"]) == ("random_walk", 0.8)


@pytest.mark.parametrize("case", ["nscod_default", "nsher_default", "coastal_cod_default"])
def test_the_default_is_the_one_that_sam_wrote(case, outside, tmp_path):
    source, bare = outside / "sam" / case / "input", tmp_path / "bare"
    bare.mkdir()
    for file in source.glob("*.dat"):
        (bare / file.name).write_bytes(file.read_bytes())
    assert imported(bare, tmp_path / "ours") == imported(source, tmp_path / "theirs")


def test_a_number_that_two_fleets_share_ties_their_parameters(tmp_path):
    fleets = imported(write_folder(tmp_path / "sam", "two_fleets"), tmp_path / "project")["fleets"]
    assert fleets["fleet_2"]["sigma"] == {"same_as": "fleet_1.sigma.2-7"}
    assert fleets["fleet_1"]["multiplier"]["2001"] == {"3-7": {"same_as": "fleet_1.multiplier.2000.3-7"}}
    assert (fleets["fleet_2"]["F"], fleets["fleet_2"]["F_rho"]) == ("2, 3, 4-7", 0.99)


@pytest.mark.parametrize(
    ("key", "value"),
    [
        ("corFlag", "3"),
        ("stockRecruitmentModelCode", "66"),
        ("obsLikelihoodFlag", '"LN" "ALN" "LN"'),
        ("obsCorStruct", '"ID" "XX" "ID"'),
        ("fracMixF", "0.1"),
        ("fracMixN", "0 0.1 0 0 0 0 0"),
        ("fracMixObs", "0 0 0.5"),
        ("stockWeightModel", "1"),
        ("catchWeightModel", "1"),
        ("matureModel", "2"),
        ("mortalityModel", "1"),
        ("logNMeanAssumption", "1 0"),
        ("initState", "1"),
        ("keyVarLogP", "0"),
        ("keyLogFsta", "\n".join([NONE] * 4)),
        ("keyLogFsta", "\n".join(["0 1 2 3 4 5 5", "0 -1 -1 -1 -1 -1 -1", NONE])),
        ("keyVarObs", "\n".join([NONE] * 3)),
        ("keyVarLogN", "0 1 one 1 1 1 1"),
        ("maxAge", "6"),
        ("noScaledYears", "2"),
        ("keyFromALaterVersion", "1"),
    ],
)
def test_what_cannot_be_honoured_is_refused_by_name(key, value, tmp_path):
    write_configuration(write_folder(tmp_path / "sam") / "model.cfg", {key: value})
    with pytest.raises(InputError, match=rf"model\.cfg, {key}: "):
        hakejax.import_project("sam", tmp_path / "sam", tmp_path / "project")
    assert not (tmp_path / "project").exists()


def test_of_two_configurations_the_user_names_one(tmp_path):
    source = write_folder(tmp_path / "sam")
    write_configuration(source / "conf.cfg", {"stockRecruitmentModelCode": "2"})
    write_configuration(source / "model.cfg", {"stockRecruitmentModelCode": "3", "constRecBreaks": "1999"})
    with pytest.raises(InputError, match="could each be the configuration"):
        hakejax.import_project("sam", source, tmp_path / "project")
    assert imported(source / "model.cfg", tmp_path / "project")["state_space"]["breaks"] == [1999]


def test_code_in_a_data_file_is_refused(tmp_path):
    with (write_folder(tmp_path / "sam") / "cn.dat").open("a") as file:
        file.write("#' @weight\n#' matrix(1, 40, 7)\n")
    with pytest.raises(InputError, match="attribute 'weight'"):
        hakejax.import_project("sam", tmp_path / "sam", tmp_path / "project")


def test_the_lowestoft_importer_points_here(tmp_path):
    notes = hakejax.import_project("lowestoft", write_folder(tmp_path / "sam"), tmp_path / "project")
    assert any("hakejax import sam" in note for note in notes)
