"""Blocks, covariates, deviations and offsets give a parameter the values that the manual says."""

import jax
import numpy as np
import pytest
from models.projects import evaluate, write_project
from numpy.testing import assert_allclose

import hakejax
from hakejax.inputs.model.read import read_model
from hakejax.inputs.study.procedures import read_estimator
from hakejax.inputs.study.read import read_study
from hakejax.models.build import build_model
from hakejax.models.variation import by_year

YEARS = np.arange(2001, 2007)
GROWTH = {"l_inf": 60, "kappa": 0.3, "t0": -0.5, "a": 1e-5, "b": 3, "cv": 0.1}
BLOCKS = [{"years": [2002, 2003], "value": 0.1}, {"years": [2005, 2030], "value": 0.4}]
STEPS = {"M.deviation.2002": 1.0, "M.deviation.2003": -2.0}


def project(folder, stock=(), **others):
    document = {
        "ages": [0, 5],
        "lengths": {"first": 5, "last": 65, "step": 10},
        "stock": {"K": 900, "h": 0.8, "M": 0.2, "growth": GROWTH, "maturity": {"age": 2}} | dict(stock),
        "selectivity": {"trawl": {"form": "logistic", "over": "length", "midpoint": 30, "width": 4}},
        "indices": {"cpue": {"fleet": "trawl", "sigma": 0.2}},
        "compositions": {"trawl": {"by": "length", "likelihood": "multinomial", "sample_size": 50}},
    }
    tables = {
        "catch": {"year": YEARS, "trawl": 60.0},
        "indices": {"year": YEARS, "cpue": np.linspace(1, 0.7, 6)},
        "lengths_trawl": {"year": [2004], "15": 5, "25": 20, "35": 30, "45": 10},
        "ocean": {"year": [2001, 2004], "warmth": [1, -1]},
    }
    return write_project(folder, document | others, **tables)


def test_a_future_block_that_projections_do_not_follow_gets_a_warning(tmp_path):
    later = {"blocks": [{"years": [2010, 2030], "value": 0.6}]}
    stock = {"h": {"value": 0.8} | later, "M": {"value": 0.2} | later}
    warnings = [text for text in read_model(project(tmp_path, stock)).frame.warnings if "do not follow" in text]
    assert len(warnings) == 1
    assert "stock.h.blocks" in warnings[0]


def test_a_production_rule_fits_no_index_of_effort_and_a_rough_last_tac_gets_a_warning(tmp_path):
    indices = {
        "cpue": {"fleet": "trawl", "sigma": 0.2},
        "effort": {"fleet": "trawl", "series": "cpue", "units": "fishing", "sigma": 0.2},
    }
    fleets = {"trawl": {"selectivity": "trawl", "units": "numbers", "mean_weight": 1}}
    rule = {"rule": "production_model", "form": "fox", "strategy": 0.1}
    document = {"observations": {"cpue": {"lag": 1}}, "procedures": {"fox": rule}}
    project(tmp_path, indices=indices, fleets=fleets)
    study = read_study(hakejax.Project(tmp_path, study=document))
    assert read_estimator(study.procedures["fox"], study.model, 2010)[1] == ["cpue"]
    assert any("previous_tac" in text for text in study.model.frame.warnings)


def deviating(**keys):
    return {"deviations": {"years": [2002, 2003], "sd": 0.05} | keys}


@pytest.mark.parametrize(
    ("changes", "expected"),
    [
        ({"blocks": BLOCKS}, [0.2, 0.1, 0.1, 0.2, 0.4, 0.4]),
        ({"blocks": BLOCKS, "block_form": "add"}, [0.2, 0.3, 0.3, 0.2, 0.6, 0.6]),
        ({"blocks": BLOCKS, "block_form": "step"}, [0.2, 0.3, 0.3, 0.2, 0.7, 0.7]),
        ({"blocks": BLOCKS, "block_form": "multiply"}, 0.2 * np.exp([0, 0.1, 0.1, 0, 0.4, 0.4])),
        ({"covariate": {"table": "ocean.csv", "column": "warmth", "effect": 0.1}}, [0.3, 0.2, 0.2, 0.1, 0.2, 0.2]),
        (deviating(), [0.2, 0.25, 0.1, 0.2, 0.2, 0.2]),
        (deviating(rho=0.5, hold=True), [0.2, 0.25, 0.125, 0.125, 0.125, 0.125]),
        (deviating(form="walk"), [0.2, 0.25, 0.15, 0.15, 0.15, 0.15]),
        (deviating() | {"changes_log": True}, 0.2 * np.exp([0, 0.05, -0.1, 0, 0, 0])),
        (deviating(form="logit") | {"lower": 0.1, "upper": 0.3}, 0.2 + 0.1 * np.tanh([0, 0.025, -0.05, 0, 0, 0])),
    ],
)
def test_a_parameter_takes_its_changes(tmp_path, changes, expected):
    inputs = read_model(project(tmp_path, {"M": {"value": 0.2} | changes}))
    values = jax.jit(lambda model, vector: model.unpack(vector))(build_model(inputs), inputs.parameters.vector(STEPS))
    assert_allclose(by_year(values, "M_alpha").ravel()[:-1], expected)


def test_an_offset_follows_its_base_through_the_blocks(tmp_path):
    sexes = {
        "female": {"M": {"value": 0.2, "blocks": BLOCKS}},
        "male": {"M": {"offset_from": "female.M", "value": 0.5}},
    }
    inputs = read_model(project(tmp_path, sexes))
    female, male = by_year(build_model(inputs).unpack(inputs.parameters.vector()), "M_alpha")[:, 0].T
    assert_allclose(male, female * np.exp(0.5))


def test_a_block_that_changes_nothing_gives_the_plain_models_numbers(tmp_path):
    """The two are worked out by separate code."""
    (tmp_path / "plain").mkdir()
    plain = evaluate(read_model(project(tmp_path / "plain")))
    idle = {"M": {"value": 0.2, "blocks": [{"years": 2003, "value": 0.2}]}}
    history, comparison = evaluate(read_model(project(tmp_path, idle)))
    assert_allclose(history.numbers, plain[0].numbers, rtol=1e-6)
    assert_allclose(comparison.compositions[0].expected, plain[1].compositions[0].expected, atol=1e-6)
    assert_allclose(comparison.indices.nll, plain[1].indices.nll, atol=1e-6)


@pytest.mark.parametrize(
    ("stock", "cause"),
    [
        ({"sigma_r": {"value": 0.2, "blocks": BLOCKS}}, "one value for all years"),
        ({"M": {"offset_from": "mortality"}}, "'mortality' is not a parameter"),
        ({"M": {"offset_from": "M"}}, "run in a circle"),
        ({"M": {"value": 0.2} | deviating(years=[1980, 1990])}, "none of them is a catch year"),
        ({"M": {"value": 0.2} | deviating(form="logit")}, "needs `lower` and `upper`"),
        ({"deviations": [2002, 2004], "sigma_r": 0.3, "sum_to_zero": [2001, 2004]}, "within `deviations`"),
    ],
)
def test_a_change_with_no_meaning_is_refused(tmp_path, stock, cause):
    with pytest.raises(hakejax.InputError, match=cause):
        read_model(project(tmp_path, stock))
