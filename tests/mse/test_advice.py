"""Advice from a Procedure object, and beside the tests in which its procedure was tried."""

import jax.numpy as jnp
import numpy as np
import pandas as pd
import pytest
from mse.pond import TREND, YEARS, constant, pond, statistics
from procedures.toy import ending, project

import hakejax


class Share(hakejax.Procedure):
    rate: float

    def step(self, state, observations):
        survey = observations.recent("a", 1)[0]
        return state, hakejax.Advice(self.rate * survey, steps={"survey": survey})


class Ratchet(hakejax.Procedure):
    """The lowest survey since it came into force."""

    def init(self, observations):
        return jnp.array(jnp.inf, float)

    def step(self, lowest, observations):
        lowest = jnp.minimum(lowest, observations.recent("survey", 1)[0])
        return lowest, hakejax.Advice(0.05 * lowest)


class Forgetful(hakejax.Procedure):
    def step(self, state, observations):
        return hakejax.Advice(1.0)


def test_a_procedure_object_gives_advice(tmp_path):
    summary = hakejax.advise(project(tmp_path, constant(1), a=ending(3)), procedure=Share(20.0)).summary
    assert (summary["procedure"], summary["tac"], summary["steps"]["survey"]) == pytest.approx(("Share", 60, 3))


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"procedure": Share}, "Pass an instance"),
        ({"procedure": len}, "name of one of the study's procedures"),
        ({"procedure": ["tested"]}, "a list will not do"),
        ({"procedure": Forgetful()}, "return state, hakejax.Advice"),
        ({"mse": 3}, "result of `run_mse`"),
    ],
)
def test_other_things_are_refused(tmp_path, arguments, message):
    with pytest.raises(hakejax.InputError, match=message):
        hakejax.advise(project(tmp_path, constant(1)), **arguments)


def three_years_on(folder, surveys, scale=1.0):
    years = range(YEARS[0], YEARS[-1] + 4)
    survey = scale * np.array([1200.0] * len(YEARS) + surveys)
    indices = pd.DataFrame({"year": years, "survey": survey, "cpue": [10.0] * (len(years) - 1) + [np.nan]})
    return hakejax.Project(folder, tables={"catch": pd.DataFrame({"year": years, "trawl": 50}), "indices": indices})


def test_a_rescaled_index_flags_the_same_observations(tmp_path):
    folder = pond(tmp_path / "stock", {"trend": TREND})
    hakejax.save(hakejax.run_mse(folder), tmp_path / "tests")
    same, doubled = (
        hakejax.advise(three_years_on(folder, [1200, 200, 1200], scale), mse=tmp_path / "tests").tables["exceptional"]
        for scale in (1, 2)
    )
    assert same.query("outside and series == 'survey'")["year"].tolist() == [2011]
    assert doubled["outside"].tolist() == same["outside"].tolist()
    np.testing.assert_allclose(doubled["low"] / same["low"], np.where(same["series"] == "survey", 2, 1))


def test_a_memory_is_built_up_from_the_first_year_of_the_tests(tmp_path):
    folder = pond(tmp_path, {"none": constant(0)})
    tests, later = hakejax.run_mse(folder, procedures=Ratchet()), three_years_on(folder, [1100, 900, 1300])
    assert hakejax.advise(later, procedure=Ratchet(), mse=tests).summary["tac"] == pytest.approx(45)
    alone = hakejax.advise(later, procedure=Ratchet())
    assert alone.summary["tac"] == pytest.approx(65)
    assert any("has a memory" in warning and "45" in warning for warning in alone.warnings)


def test_a_closed_fishery_has_no_aav_and_a_blunt_threshold_is_pointed_out(tmp_path):
    result = hakejax.run_mse(pond(tmp_path, {"none": constant(0), "some": constant(40)}))
    aav = statistics(result).xs("aav", level="statistic")["median"]["reference"]
    assert np.isnan(aav["none"]) and aav["some"] == pytest.approx(2)  # one fall of 20% in ten years
    assert not result.warnings and any("cannot tell" in note for note in result.about["notes"])
    [warning] = hakejax.run_mse(pond(tmp_path, {"none": constant(0)}, {"risk_depletion": 0.95})).warnings
    assert "starts below 95% of K in 100% of the replicates of 'reference'" in warning
