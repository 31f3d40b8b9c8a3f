"""The same SAM assessment, kept in the ways that other versions and users keep it."""

import tomllib

import pytest
from state_space.sam_folders import write_configuration, write_folder

import hakejax


def fishery(source, tmp_path):
    notes = "\n".join(hakejax.import_project("sam", source, tmp_path / "project"))
    return tomllib.loads((tmp_path / "project" / "model.toml").read_text())["fleets"]["fishery"], notes


@pytest.mark.parametrize("given", [".", "data", "conf/model.cfg"])
def test_the_configuration_may_be_in_a_folder_beside_the_data(given, tmp_path):
    write_folder(tmp_path / "sam" / "data")
    (tmp_path / "sam" / "conf").mkdir()
    write_configuration(tmp_path / "sam" / "conf" / "model.cfg", {"corFlag": "0"})
    assert fishery(tmp_path / "sam" / given, tmp_path)[0]["F_correlation"] == "none"


def test_a_wide_table_may_be_printed_in_blocks(tmp_path):
    blocks = "0 1 1 2 2\n" + "-1 -1 -1 -1 -1\n" * 2 + "\n2 3\n" + "-1 -1\n" * 2
    write_configuration(write_folder(tmp_path / "sam") / "model.cfg", {"keyLogFsta": blocks})
    assert fishery(tmp_path / "sam", tmp_path)[0]["F"] == "1, 2-3, 4-6, 7"


def test_an_unknown_key_that_names_no_parameter_is_skipped_with_a_note(tmp_path):
    write_configuration(write_folder(tmp_path / "sam") / "model.cfg", {"keyFromALaterVersion": "NA -1 -1"})
    assert "no keyFromALaterVersion" in fishery(tmp_path / "sam", tmp_path)[1]
