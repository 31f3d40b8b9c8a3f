"""Ordinary ways to lay out a table give the same model as the plain one."""

import csv

import numpy as np
import pytest
from inputs.clean_project import CLEAN, changed, table
from inputs.test_tables_forms import workbook
from numpy.testing import assert_allclose

import hakejax
from hakejax.inputs.model.read import read_model
from hakejax.inputs.project import EXAMPLES
from hakejax.inputs.study.procedures import summed
from hakejax.inputs.study.read import read_study

CATCH, INDICES, AGES, WEIGHT = map(table, ("catch", "indices", "ages_trawl", "weight"))
ROWS = CATCH.to_numpy().tolist()
LONG_INDICES = (
    INDICES.melt(["year", "survey_cv"], var_name="series")
    .dropna()
    .assign(cv=lambda rows: rows.survey_cv.where(rows.series == "survey"))
    .drop(columns="survey_cv")
)


def across(frame, corner):
    return frame.set_index("year").T.to_csv(index_label=corner)


def as_r_writes(frame):
    return frame.to_csv(sep=" ", index_label=False, quoting=csv.QUOTE_NONNUMERIC, na_rep="NA")


def with_years(frame, spell):
    return frame.assign(year=frame.year.map(spell))


LAYOUTS = {
    "quoted thousands": {"catch": CATCH.assign(trawl=CATCH.trawl.map("{:,}".format))},
    "long by gear": {"catch": CATCH.melt("year", var_name="gear", value_name="landings")},
    "long by country": {"catch": CATCH.melt("year", var_name="Country", value_name="Weight (t)")},
    "melted": {"catch": CATCH.melt("year")},
    "pivot table": {"catch": "Sum of catch,Column Labels\n" + CATCH.to_csv(index=False).replace("year", "Row Labels")},
    "catch across": {"catch": across(CATCH, "Fleet")},
    "catch across, with totals": {"catch": across(CATCH.assign(Total=CATCH.trawl + CATCH.line), "Year")},
    "units in the header": {"catch": CATCH.set_axis(["Year", "Trawl (t)", "Line [tonnes]"], axis=1)},
    "units as a suffix": {"catch": CATCH.set_axis(["year", "trawl_t", "line_t"], axis=1)},
    "seasons": {"catch": with_years(CATCH, lambda year: f"{year}/{year % 100 + 1}")},
    "long seasons": {"catch": with_years(CATCH, lambda year: f"{year}-{year + 1}").rename(columns={"year": "Season"})},
    "dates": {"catch": with_years(CATCH, "{}-01-01".format).rename(columns={"year": "date"})},
    "write.table": {"catch": as_r_writes(CATCH), "indices": as_r_writes(INDICES), "bio": as_r_writes(table("bio"))},
    "write.table of years": {"ages_trawl": as_r_writes(AGES.set_index("year"))},
    "write.table of ages": {"ages_trawl": as_r_writes(AGES.set_index("year").T)},
    "row names are years": {"ages_trawl": AGES.rename(columns={"year": ""})},
    "numbered rows": {"catch": CATCH.assign(X=range(1, 16))},
    "merged header": {"catch": workbook(a=[["Table 3"], ["Year", "Landings (t)"], [None, "trawl", "line"], *ROWS])},
    "merged ages": {"ages_trawl": "Year,Age,,,,,\n" + AGES.rename(columns={"year": ""}).to_csv(index=False)},
    "merged series": {"indices": "Year,Survey,,CPUE\n,value,CV,\n" + INDICES.to_csv(index=False, header=False)},
    "footnote": {"catch": workbook(a=[list(CATCH), *ROWS, [], ["Data for 2024 are preliminary"]])},
    "summary rows": {"catch": CATCH.to_csv(index=False) + "Mean 2010-24,4933,359\nMax,8000,618\n"},
    "star before a year": {"indices": with_years(INDICES, lambda year: "* 2024" if year == 2024 else year)},
    "star after a year": {"catch": with_years(CATCH, lambda year: "2024*" if year == 2024 else year)},
    "RSE": {"indices": LONG_INDICES.rename(columns={"cv": "RSE"})},
    "other long names": {"indices": LONG_INDICES.rename(columns={"series": "Survey", "value": "Estimate"})},
    "CV in declared per cent": {
        "indices": INDICES.assign(survey_cv=100 * INDICES.survey_cv).rename(columns={"survey_cv": "Survey CV (%)"})
    },
    "CV as a prefix": {"indices": INDICES.rename(columns={"survey_cv": "cv_survey", "cpue": "CPUE (kg/h)"})},
    "indices across": {"indices": across(INDICES, "series")},
    "long ages": {"ages_trawl": AGES.melt("year", var_name="age", value_name="n")},
    "long weights": {"weight": WEIGHT.melt("year", var_name="age", value_name="data").assign(iter=1)},
    "ages across": {"ages_trawl": across(AGES, "age"), "weight": across(WEIGHT, "")},
    "+gp": {"ages_trawl": AGES.rename(columns={"6+": "+gp"}), "bio": table("bio").assign(age=[1, 2, 3, 4, 5, "+gp"])},
    "6 and older": {
        "ages_trawl": AGES.rename(columns={"6+": "6 and older"}),
        "weight": WEIGHT.rename(columns={"6+": ">=6"}),
    },
}


def arrays(folder):
    model = read_model(folder)
    biology, samples = model.structure.biology, model.structure.groups[0].samples
    return (
        model.catch,
        model.observed_indices,
        model.cv,
        samples.proportions,
        biology.fecundity.table,
        biology.mortality,
    )


@pytest.mark.parametrize("layout", LAYOUTS)
def test_a_layout_gives_the_clean_model_and_no_warning(tmp_path, layout):
    folder = changed(tmp_path, **LAYOUTS[layout])
    for ours, clean in zip(arrays(folder), arrays(CLEAN), strict=True):
        assert_allclose(ours, clean)
    assert hakejax.check(folder)["warnings"] == []


def test_three_decimals_after_a_comma_between_semicolons(tmp_path):
    folder = hakejax.init("namibia", tmp_path)
    (folder / "catch.csv").write_text((folder / "catch.csv").read_text().replace(",", ";").replace(".", ","))
    assert_allclose(read_model(folder).catch, read_model(EXAMPLES / "namibia").catch)


def test_a_comma_that_only_the_separator_explains_gets_a_warning(tmp_path):
    folder = changed(tmp_path, production=True, catch=CATCH[["year"]].assign(trawl=CATCH.trawl.map("{:,}".format)))
    assert read_model(folder).catch.sum() == CATCH.trawl.sum()
    assert "1,234 is read as 1234" in hakejax.check(folder)["warnings"][0]


def test_a_model_may_still_name_a_column_with_its_unit(tmp_path):
    renamed = ("model.toml", "line = {", '"Line (t)" = {')
    folder = changed(tmp_path, renamed, catch=CATCH.rename(columns={"line": "Line (t)"}))
    assert read_model(folder).fleets == ["trawl", "line_(t)"]


def test_an_age_with_no_row_in_a_long_table_has_no_fish(tmp_path):
    long = AGES.melt("year", var_name="age", value_name="n")
    proportions = arrays(changed(tmp_path, ages_trawl=long[long.age != "2"]))[3][2, 0]
    assert_allclose(proportions, np.array([7, 0, 45, 38, 19, 74]) / 183)


@pytest.mark.parametrize(
    ("tables", "message"),
    [
        ({"ages_trawl": across(AGES, "age").replace(",56,", ",x,")}, "row 3, column 5: '2' is 'x'"),
        ({"ages_trawl": "year,age,n\n2012,1,5\n2012,2,-3\n"}, "row 3: '2' is -3"),
        ({"ages_trawl": "year,age,n\n2012,1,5\n2012,1,3\n"}, "row 3: age 1 of 2012 is also in row 2"),
        ({"catch": CATCH.to_csv(index=False) + "2025;3500;600\n"}, "row 17: 'year' is '2025;3500;600'"),
        ({"catch": CATCH.to_csv(index=False) + "next year,3500,600\n"}, "row 17: 'year' is 'next year'"),
    ],
)
def test_errors_point_into_the_file_as_written(tmp_path, tables, message):
    with pytest.raises(hakejax.InputError, match=message):
        hakejax.check(changed(tmp_path, **tables))


def test_a_whole_number_may_be_written_as_a_float(tmp_path):
    folder = changed(tmp_path, ("study.toml", "years = 20", "replicates = 1e4"))
    assert read_study(folder).spec.projection.replicates == 10_000


def test_a_series_may_have_a_plus_in_its_name(tmp_path):
    def advice(folder):
        return hakejax.advise(folder, procedure="follow_survey").summary["tac"]

    names = [("model.toml", "survey = {", '"biomass_2+" = {'), ("study.toml", "survey = { lag", '"biomass_2+" = { lag')]
    names += [("study.toml", "{ survey = 1 }", '{ "biomass_2+" = 1 }')]
    names += [("indices.csv", "survey,survey_cv", "biomass_2+,biomass_2+_cv")]
    assert advice(changed(tmp_path, *names)) == advice(CLEAN)
    assert summed("b_2+ + west+b_2+", ["b_2+", "west"]) == ("b_2+", "west", "b_2+")
