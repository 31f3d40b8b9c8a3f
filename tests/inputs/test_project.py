"""A project given from Python is the same project as one in a folder."""

import tomllib
from types import MappingProxyType

import numpy as np
import pandas as pd
import pytest
from mse.pond import TREND, pond

import hakejax
from hakejax import InputError, Project
from hakejax.inference.saved import saved_fit
from hakejax.inputs.documents import as_document, as_toml
from hakejax.inputs.model.read import read_model
from hakejax.inputs.project import EXAMPLES
from hakejax.inputs.remarks import merged


def parts(folder):
    documents = {file.stem: tomllib.loads(file.read_text()) for file in folder.glob("*.toml")}
    return documents | {"tables": {file.stem: pd.read_csv(file) for file in folder.glob("*.csv")}}


@pytest.mark.parametrize("example", ["west_coast", "west_coast_2002"])
def test_dictionaries_check_as_their_files_do(example):
    assert hakejax.check(Project(**parts(EXAMPLES / example))) == hakejax.check(example)


def test_a_fit_is_the_same_and_keeps_inputs_that_make_a_folder(tmp_path):
    given = parts(EXAMPLES / "west_coast_2002")
    catch = given["tables"].pop("catch").set_index("year").rename_axis(None)
    given["tables"]["catch.csv"] = catch
    result = hakejax.fit(Project(**given))
    assert result.summary["nll"] == hakejax.fit("west_coast_2002").summary["nll"]
    for name, content in result.inputs.items():
        (tmp_path / name).write_bytes(content)
    assert hakejax.fit(tmp_path).summary["nll"] == result.summary["nll"]


def test_an_mse_takes_up_a_saved_fit_only_of_the_same_dictionaries(tmp_path):
    given = parts(pond(tmp_path, {"trend": TREND}))
    fit = hakejax.fit(Project(**given))
    result = hakejax.run_mse(Project(**given), saved=fit)
    assert result.summary["statistics"] == hakejax.run_mse(tmp_path).summary["statistics"]
    given["model"]["stock"]["M"] = 0.3
    with pytest.raises(InputError, match=r"model\.toml is not as it was"):
        hakejax.run_mse(Project(**given), saved=fit)


def test_numpy_values_become_plain_and_functions_are_recorded_by_name():
    def curve(ages, middle):
        return ages / middle

    given = {"ages": (np.int64(0), 4), "M": np.float32(0.5), "w": np.arange(2.0), "x": None, "c": {"form": curve}}
    document = as_document(MappingProxyType(given), "model")
    assert document["c"]["form"] is curve
    recorded = {"format": 1, "ages": [0, 4], "M": 0.5, "w": [0.0, 1.0], "c": {"form": "<Python function curve>"}}
    assert tomllib.loads(as_toml(document)) == recorded


def test_a_dictionary_overrides_a_folders_file():
    model = parts(EXAMPLES / "west_coast_2002")["model"] | {"name": "Another"}
    study = {"procedures": {"fixed": {"rule": "constant", "catch": 100}}}
    found = hakejax.check(Project("west_coast_2002", model=model, study=study))
    assert (found["name"], found["procedures"]) == ("Another", ["fixed"])


def test_missing_and_spare_parts_are_named():
    given = parts(EXAMPLES / "west_coast_2002")
    tables = given["tables"]
    with pytest.raises(InputError, match=r"needs a table called 'catch'.*'catches'"):
        hakejax.check(Project(model=given["model"], tables={"catches": tables["catch"]}))
    with pytest.raises(InputError, match="has no study"):
        hakejax.advise(Project(model=given["model"], tables=tables))
    with pytest.raises(InputError, match="are the same table"):
        Project(model=given["model"], tables=tables | {"catch.csv": tables["catch"]})
    spare = Project(model=given["model"], tables=tables | {"effort": tables["catch"]})
    assert "no table called 'effort'" in hakejax.check(spare)["warnings"][0]
    assert "no table called 'effort'" in hakejax.fit(spare).warnings[0]


def test_repeated_warnings_are_merged():
    texts = ["Operating model 'a': X.", "Y.", "Operating model 'b': X.", "Y.", "model.toml, M: Z."]
    assert merged([*texts, "model.toml (variant v), M: Z."]) == ["Operating model 'a', 'b': X.", "Y.", texts[-1]]


@pytest.mark.long
def test_a_saved_fit_is_refused_once_a_function_of_the_same_name_has_changed():
    def project(centre):
        def belief(quantities):
            return (quantities["r"] - centre) ** 2

        given = parts(EXAMPLES / "west_coast_2002")
        return Project(model=given["model"] | {"likelihoods": {"belief": {"form": belief}}}, tables=given["tables"])

    same = project(0.5)
    fit = hakejax.fit(same)
    assert saved_fit(read_model(same), fit).estimates["r"][0] == pytest.approx(fit.values["r"])
    with pytest.raises(InputError, match="a function in the model is not as it was"):
        saved_fit(read_model(project(0.6)), fit)
