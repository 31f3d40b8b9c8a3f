"""Other people's fits, as model files with no code of their own."""

import numpy as np
import pandas as pd
import pytest
from models.projects import values_of, write_project

from hakejax.inference.fit import fit_model
from hakejax.inputs.model.read import read_model


def horse_mackerel(outside, folder, steepness):
    source = outside / "horse_mackerel_2007"
    tables = {name: pd.read_csv(source / f"{name}.csv") for name in ("catch", "indices", "at_age")}
    curves = {name: {"form": "by_age", "table": "at_age.csv", "column": name} for name in tables["at_age"].columns[2:]}
    survey = {"selectivity": "demersal", "timing": "mid", "before_catch": True, "cv": "lognormal"}
    periods = [
        {"curve": "pelagic_1950_1962"},
        {"curve": "pelagic_1963_1967", "from": 1963},
        {"curve": "pelagic_from_1968", "from": 1968},
    ]
    document = {
        "ages": [0, 10],
        "stock": {
            "M": 0.3,
            "h": steepness,
            "maturity": {"age": 3},
            "weight": {"table": "at_age.csv", "column": "weight_g"},
            "growth": {"l_inf": 54.56, "kappa": 0.183, "t0": -0.654, "a": 0.0078, "b": 3.0},
        },
        "selectivity": curves,
        "fleets": {"pelagic": {"selectivity": periods}},
        "indices": {"autumn": survey | {"q": 0.5}, "spring": survey},
    }
    return write_project(folder, document, **tables)


@pytest.mark.long
@pytest.mark.parametrize(
    ("steepness", "K", "nll", "msy"), [(0.6, 1_010_700, 1.38, 63_079), (0.9, 906_545, 0.07, 80_020)]
)
def test_horse_mackerel_of_johnston_and_butterworth_2007(outside, tmp_path, steepness, K, nll, msy):
    fit = fit_model(read_model(horse_mackerel(outside, tmp_path, steepness)))
    assert fit.converged
    assert values_of(fit)["K"] == pytest.approx(K, rel=0.005)
    assert values_of(fit)["demersal.msy"] == pytest.approx(msy, rel=0.005)
    assert fit.optimum.minimum.value == pytest.approx(nll, abs=0.02)


def test_schaefer_model_of_polacheck_hilborn_and_punt_1993(outside, tmp_path):
    data = pd.read_csv(outside / "polacheck_1993" / "namibian_hake.csv")
    document = {"production": {"form": "schaefer"}, "indices": {"cpue": {"timing": "begin"}}}
    catch = data[["year", "catch"]].rename(columns={"catch": "trawl"})
    fit = fit_model(read_model(write_project(tmp_path, document, catch=catch, indices=data[["year", "cpue"]])))
    values = values_of(fit)
    assert fit.converged
    np.testing.assert_allclose([values["r"], values["K"], values["cpue.sigma"]], [0.379, 2772.6, 0.124], rtol=0.03)
    assert values["msy"] == pytest.approx(values["r"] * values["K"] / 4)
