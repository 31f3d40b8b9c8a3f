"""Each importer on small synthetic files, against values worked out by hand."""

import math

import pytest
from importers.imported import Imported, copy_of, imported
from pytest import approx

from hakejax import InputError, import_project
from hakejax.inputs.model.read import read_model


def test_lowestoft_layouts_1_2_3_and_5(tmp_path):
    project = imported("lowestoft", tmp_path)
    assert project.table("catch").fishery.tolist() == [350, 360, 335, 345, 310]
    assert project.table("ages_fishery").loc[2003].tolist() == [90, 210, 40]
    assert project.table("natural_mortality").loc[2003].tolist() == [0.3, 0.3, 0.3]
    assert project.table("stock_weight").loc[2005].tolist() == [0.3, 0.8, 1.6]
    assert (project.model["stock"]["maturity"], project.model["spawning_time"]) == ([0, 0.5, 1], 0.25)
    read_model(project.folder)


def test_lowestoft_surveys_are_per_effort_with_a_plus_group(tmp_path):
    project = imported("lowestoft", tmp_path)
    assert project.series("autumn_trawl_age_2") == {2001: 20, 2002: 18, 2004: 15}
    assert project.series("autumn_trawl_age_3") == {2001: 6, 2002: 8, 2003: 6, 2004: 7, 2005: 6}
    assert project.model["indices"]["autumn_trawl_age_2"]["timing"] == 0.625
    assert project.model["indices"]["eggs"]["units"] == "spawning_biomass"
    assert "1 zeros" in project.notes


def test_lowestoft_index_file_with_unusual_names_and_discards(tmp_path):
    source = copy_of("lowestoft", tmp_path)
    for number, name in enumerate(["cn", "cw", "sw", "nm", "mo", "pf", "pm", "survey"]):
        (source / f"{name}.dat").rename(source / f"ple{number}.txt")
    (source / "ple8.txt").write_text("Discards\n1 22\n2001 2005\n1 3\n2\n40 0 0\n")
    (source / "ple9.txt").write_text("Their weights\n1 23\n2001 2005\n1 3\n3\n0.25\n")
    (source / "ple.idx").write_text("Plaice\n1\n" + "".join(f"C:\\vpa\\PLE{number}.TXT\n" for number in range(10)))
    project = Imported("lowestoft", source / "ple.idx", tmp_path / "project")
    assert project.table("catch").fishery.tolist() == [360, 370, 345, 355, 320]
    assert project.table("catch_weight").loc[2001].tolist() == approx([60 / 140, 1, 2])
    assert project.series("eggs")[2002] == 7.5


def test_lowestoft_gaps_and_unused_files_are_reported(tmp_path):
    source = copy_of("lowestoft", tmp_path, ("cn.dat", "120 180 60", "-1 -1 -1"), ("pf.dat", "0.25", "0.1"))
    (source / "tags.txt").write_text("tags")
    project = Imported("lowestoft", source, tmp_path / "project")
    assert project.table("catch").fishery[2002] == (350 + 335) / 2
    for words in ("missing in 2002", "tags.txt", "One fraction of both F and M"):
        assert words in project.notes
        assert words in (project.folder / "IMPORT.md").read_text()


def test_asap_data(tmp_path):
    project = imported("asap", tmp_path)
    assert project.table("catch").trawl.tolist() == [350, 360, 355, 345]
    # In 2003, landings are (90, 210, 40) and discards (80, 0, 0), once each is scaled to its mass.
    assert project.table("ages_trawl").loc[2003].tolist() == approx([60, 170, 210, 40])
    assert project.table("weight_trawl").loc[2003].tolist() == approx([65 / 170, 1, 2])
    assert project.table("ages_trawl").index.tolist() == [2001, 2003, 2004]
    assert project.series("spring_survey") == {2001: 12.5, 2003: 11, 2004: 9.5}
    assert project.table("ages_spring_survey").loc[2001].tolist() == approx([30, 4 / 0.4, 9 / 0.9])


def test_asap_model(tmp_path):
    project = imported("asap", tmp_path)
    stock, indices = project.model["stock"], project.model["indices"]
    assert (stock["h"], stock["weight"], stock["spawning_weight"]) == (0.8, [0.4, 0.9, 1.8], [0.5, 1, 2])
    assert stock["sigma_r"] == approx(math.sqrt(math.log(1.25)), abs=1e-6)
    assert project.model["selectivity"]["block_1"]["values"] == [{"upper": 1, "prior": "uniform"}, 1, 0.8]
    midpoint = {"lower": 0, "upper": 3, "prior": "uniform"}
    assert project.model["selectivity"]["block_2"] == {"form": "logistic", "midpoint": midpoint, "width": 0.5}
    assert project.model["fleets"]["trawl"]["selectivity"][1] == {"curve": "block_2", "from": 2003}
    assert (indices["spring_survey"]["timing"], indices["spring_survey"]["units"]) == (0.25, "biomass")
    assert (indices["catch_rate"]["fleet"], indices["catch_rate"]["weight"]) == ("trawl", 0.5)


def test_samples_of_an_index_see_only_its_ages(tmp_path):
    (group,) = read_model(imported("asap", tmp_path).folder).structure.groups
    assert group.samples.grouping[group.names.index("spring_survey")].sum(axis=1).tolist() == [1, 1, 0]


def test_ss3_data(tmp_path):
    project = imported("ss3", tmp_path)
    assert project.table("catch").trawl.tolist() == [120, 130, 0, 90]
    assert (project.table("catch").sport[2002], project.model["fleets"]["sport"]["units"]) == (10, "numbers")
    assert project.series("survey", "cv") == approx({2001: 0.2, 2003: 0.3, 2004: 0.25})
    assert project.model["indices"]["survey"]["extra_sd"] == 0.05
    assert set(project.table("trawl_lengths").sex) >= {"female", "male"}
    assert project.model["compositions"]["trawl_lengths"]["size_factor"] == 0.5
    assert "seasons" in project.notes
    read_model(project.folder)


def test_ss3_model(tmp_path):
    model = imported("ss3", tmp_path).model
    stock, survey = model["stock"], model["indices"]["survey"]
    assert (stock["female"]["M"]["start"], stock["male"]["M"]) == (0.3456, {"same_as": "female.M"})
    assert (stock["h"], stock["sigma_r"], model["spawning_time"]) == (0.7, 0.5, 0.25)
    assert stock["male"]["growth"]["old_length"] == {"offset_from": "female.old_length", "value": -0.1}
    assert stock["maturity"] == {"over": "age", "first_age": 1, "midpoint": 2, "slope": 2}
    assert model["fleets"]["sport"]["selectivity"] == model["fleets"]["trawl"]["selectivity"]
    assert (survey["q"], survey["timing"]) == approx((0.5, 0.75))
    assert model["compositions"]["survey_ages"]["weight"] == 0.25


def test_ss3_weights_fill_forward_from_a_negative_year(tmp_path):
    source = copy_of("ss3", tmp_path, ("control.ss", "0 # wtatage", "1 # wtatage"))
    rows = [f"-1990 -1 {sex} 1 1 -2 0 1 2 3 4" for sex in (1, 2)] + ["-2003 1 1 1 1 1 0 3 4 5 6"]
    (source / "wtatage.ss").write_text("\n".join(["4", *rows, "-9999" + " 0" * 10]))
    project = Imported("ss3", source, tmp_path / "project")
    assert project.table("weight_trawl_female")["1"].tolist()[:4] == [1, 1, 3, 3]
    read_model(project.folder)


def test_ss3_blocks_change_one_parameter(tmp_path):
    project = imported(
        "ss3",
        tmp_path,
        ("control.ss", "31.234 0 0 0 2 0 0 0 0 0 0 0", "31.234 0 0 0 2 0 0 0 0 0 1 2"),
        ("control.ss", "0 # 2D-AR1", "15 55 33 0 0 0 2\n0"),
    )
    assert read_model(project.folder).parameters.table["trawl_length.midpoint.2003"].value == 33


def test_fitted_values_are_not_starts(tmp_path):
    text = imported("asap", tmp_path).text
    assert [value for value in ("0.123", "1.777") if value in text] == []


@pytest.mark.parametrize(
    ("format", "change", "message"),
    [
        ("lowestoft", ("cn.dat", "120 180 60", "120 180"), "cn.dat, line 7: .* 2 values, not 3"),
        ("lowestoft", ("cn.dat", "2001 2005", "2001 2004"), "cn.dat, line 10: there are more rows"),
        ("lowestoft", ("cw.dat", "0.5 1.0 2.0", "0,5 1,0 2,0"), "cw.dat, line 6: '0,5'"),
        ("lowestoft", ("mo.dat", "0 0.5 1", "0 50 100"), "maturity reaches 100"),
        ("lowestoft", ("survey.dat", "2001 2005", "2001 2004"), "survey.dat, line 11: numbers stand"),
        ("asap", ("stock.dat", "9 21 4 335", "9 21 335"), r"stock.dat, line \d+: .* line up with the catch"),
        ("asap", ("stock.dat", "900 500 300", "900 500 300 200"), r"stock.dat, line \d+"),
        ("asap", ("stock.dat", "4\n2001", "400000\n2001"), "line 4: the number of years"),
        ("ss3", ("data.ss", "2002 1 1 130 0.01", "2002 1 1 130"), "data.ss, line 20: .* line up"),
        ("ss3", ("control.ss", "17 0 0 3", "17 0 0 2"), "control.ss, line .* slip above it"),
        ("ss3", ("starter.ss", "data.ss", "../elsewhere.ss"), "starter.ss, line 2: .* not in this folder"),
    ],
)
def test_slips_are_refused_and_nothing_is_written(tmp_path, format, change, message):
    (tmp_path / "elsewhere.ss").write_text("2001")
    with pytest.raises(InputError, match=message):
        import_project(format, copy_of(format, tmp_path, change), tmp_path / "project")
    assert not (tmp_path / "project").exists()


def test_ss3_deviations_stay_on_their_parameter(tmp_path):
    project = imported(
        "ss3",
        tmp_path,
        ("data.ss", "3 1 1 2 0 Survey", "1 -1 1 1 0 Survey"),
        ("data.ss", "2002 1 2 10 0.01", "2003 1 3 10 0.01"),
        ("control.ss", "0.4321 0 0 0 2 0 0 0 0 0", "0.4321 0 0 0 2 0 2 2002 2009 5"),
        ("control.ss", "0 # 2D-AR1", "0 2 0.9 0 0 0 -5\n-1 1 0 0 0 0 -6\n0"),
    )
    names = [name for name in read_model(project.folder).parameters.table if ".deviation." in name]
    assert names == [f"survey_age.step_2.deviation.{year}" for year in (2002, 2003, 2004)]
