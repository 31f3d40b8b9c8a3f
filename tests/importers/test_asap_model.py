"""An imported ASAP model against ASAP 3's own objective function, written out here. The stock is synthetic."""

import jax
import numpy as np
import pytest
from importers.imported import imported
from pytest import approx

import hakejax
from hakejax import InputError
from hakejax.inputs.model.read import read_model

BY_AGE_SURVEY = [
    ("stock.dat", "-1 1\n2 1\n", "-1 1\n1 1\n"),
    ("stock.dat", "index 1\n0 0 0 0\n0 0 0 0\n0 0 0 0", "index 1\n0.2 -1 0 1\n0.5 -1 0 1\n1 -1 0 1"),
]
EVERY_PENALTY = [
    *BY_AGE_SURVEY,
    ("stock.dat", "0.4 0.3 0.2\n# Fecundity", "0.6 0.5 0.3\n# Fecundity"),
    ("stock.dat", "8 0 0 20", "0 0 0 0"),
    ("stock.dat", "1 2\n1 2\n3 3\n4 -1", "1 2\n2 2\n3 3\n4 7"),
    ("stock.dat", "0.123 1 0 1\n1 -1", "0.123 1 2 0.6\n0.9 -1"),
    ("stock.dat", "1 3 3 2 1 -1 1 -2", "1 3 3 2 1 4 1 2"),
    ("stock.dat", "0.5 0.5 0.5 0.5", "0.5 0.5 0.9 0.9"),
    ("stock.dat", "1 0.5\n1\n", "1 0.5\n3\n"),
    ("stock.dat", "0.1 0.1 0.1 0.1", "0.1 0.2 0.1 0.3"),
    ("stock.dat", "0 1 0 1 0 1 1", "1 0.7 2 0.4 1 0.8 1.5"),
    ("stock.dat", "0 0 1 1 0 0 1 1 0 1 0 1", "1 2 0.5 0.6 1 2 0.3 0.2 1 0.3 1 0.9"),
]
M = np.array([[0.4, 0.3, 0.2]] * 3 + [[0.6, 0.5, 0.3]])
CATCH_WEIGHT, STOCK_WEIGHT, MATURITY = np.array([[0.5, 1, 2], [0.4, 0.9, 1.8], [0, 0.5, 1]])


def penalty(value, centre, cv, emphasis=1):
    return emphasis * np.sum(np.log(value / centre) ** 2 / np.log(1 + np.square(cv))) / 2


def multinomial(size, counts, expected):
    return -size * (np.array(counts) / sum(counts) * np.log(expected / expected.sum())).sum()


def asap_objective(p, q_steps):
    """Without its constants, and without the logs of the first year's expected numbers."""
    years, fecundity = range(2001, 2005), MATURITY * CATCH_WEIGHT
    f, deviations = (np.array([p[f"{name}.{year}"] for year in years]) for name in ("trawl.F", "deviation"))
    logistic = 1 / (1 + np.exp((p["block_2.midpoint"] - np.arange(1, 4)) / 0.5))
    selectivity = np.array([[p["block_1.age_1"], 0.9, 0.8]] * 2 + [logistic / logistic.max()] * 2)
    z = M + f[:, None] * selectivity

    def survivors(z):
        return np.array([1, np.exp(-z[0]), np.exp(-z[0] - z[1]) / (1 - np.exp(-z[2]))])

    unfished_ssb = p["R0"] * (survivors(M[-1]) * np.exp(-M[-1] / 4) * fecundity).sum()
    alpha, beta = 4 * p["h"] * p["R0"] / (5 * p["h"] - 1), unfished_ssb * (1 - p["h"]) / (5 * p["h"] - 1)
    n, curve = np.zeros((5, 3)), np.zeros(4)
    n[0, 1:] = p["initial_numbers.2"], p["initial_numbers.3"]
    for year in range(4):
        parents = max(year - 1, 0)
        ssb = (n[parents] * np.exp(-z[parents] / 4) * fecundity).sum()
        curve[year] = alpha * ssb / (beta + ssb)
        n[year, 0] = curve[year] * np.exp(deviations[year])
        left = n[year] * np.exp(-z[year])
        n[year + 1, 1:] = left[0], left[1] + left[2]
    n = n[:4]
    caught = n * (1 - np.exp(-z)) * (z - M) / z
    surveyed = (n * np.exp(-z / 4) * [0.2, 0.5, 1])[[0, 2, 3], :2]
    survey_q, rate_q = (p[f"{name}.q"] * np.exp(np.cumsum([0, *steps])) for name, steps in q_steps.items())
    catch_rate = rate_q * (n * np.exp(-z / 2) * selectivity).sum(axis=1)
    return (
        penalty(caught @ CATCH_WEIGHT, np.array([350, 360, 335, 345]), [0.1, 0.2, 0.1, 0.3], 3)
        + sum(map(multinomial, [50, 60, 70], [[100, 200, 50], [9, 21, 4], [110, 150, 70]], caught[[0, 2, 3]]))
        + penalty(survey_q * (surveyed @ STOCK_WEIGHT[:2]), np.array([12.5, 11, 9.5]), [0.2, 0.3, 0.25])
        + sum(map(multinomial, [30, 30, 20], [[4, 9], [8, 9], [2, 18]], surveyed))
        + penalty(catch_rate, np.array([3, 4, 5, 4]), 0.1, 0.5)
        + penalty(n[:, 0], curve, [0.5, 0.5, 0.9, 0.9], 1.5)
        + penalty(n[0], curve[0] * survivors(z[0]), 0.8)
        + penalty(f[0], 0.1, 0.7)
        + penalty(f[1:], f[:-1], 0.4, 2)
        + penalty(p["block_1.age_1"], 0.123, 0.6, 2)
        + penalty(p["spring_survey.q"], 0.01, 0.5)
        + penalty(p["catch_rate.q"], 0.01, 0.6, 2)
        + penalty(survey_q[1:], survey_q[:-1], 0.3)
        + penalty(rate_q[1:], rate_q[:-1], 0.2, 2)
        + penalty(p["h"], 0.8, 0.3)
        + penalty(p["R0"], 1000, 0.9)
    )


def test_the_objective_is_asaps_but_for_a_constant(tmp_path):
    model, chance = hakejax.Model(imported("asap", tmp_path, *EVERY_PENALTY).folder), np.random.default_rng(1)
    nll, gaps = jax.jit(model.nll), []
    for _ in range(4):
        values = {name: start * chance.uniform(0.6, 1.2) for name, start in model.start.items()}
        deviations = chance.normal(0, 0.5, 4)
        values |= {f"deviation.{2001 + year}": value for year, value in enumerate(deviations - deviations.mean())}
        q_steps = {"spring_survey": chance.normal(0, 0.2, 2), "catch_rate": chance.normal(0, 0.2, 3)}
        for (name, steps), sd in zip(q_steps.items(), np.sqrt([np.log(1.09), np.log(1.04) / 2]), strict=True):
            years = range(2005 - len(steps), 2005)  # the survey has no value in 2002, and takes no step there
            values |= {f"{name}.q.deviation.{year}": step / sd for year, step in zip(years, steps, strict=True)}
        gaps.append(float(nll(values)) - asap_objective(values, q_steps))
    assert np.ptp(gaps) < 1e-5


def test_a_fixed_catchability_multiplies_the_curve_as_written(tmp_path):
    fixed_q = [("stock.dat", "1 3 3 2 1 -1", "1 3 3 2 -1 -1"), ("stock.dat", "0.01 0.01", "1 0.01")]
    model = imported("asap", tmp_path, *BY_AGE_SURVEY, *fixed_q).model
    assert model["indices"]["spring_survey"]["q"] == 1
    assert model["selectivity"]["spring_survey"] == {"form": "by_age", "rescale": False, "values": [0.2, 0.5, 0]}


def test_ignored_guesses_leave_fixed_parameters_in_the_middle_of_their_bounds(tmp_path):
    project = imported("asap", tmp_path, ("stock.dat", "0.8\n5\n0\n", "0.8\n5\n1\n"))
    assert project.model["stock"]["h"] == approx(0.6, abs=1e-5)
    assert project.model["selectivity"]["block_1"]["values"][1:] == [0.5, 0.5]
    assert project.model["selectivity"]["block_2"]["width"] == 1.5
    assert "ignore its guesses" in project.model["source"]["left_out"]["high"][0]


def test_ignored_guesses_are_refused_if_they_leave_the_stock_no_size(tmp_path):
    changes = ("stock.dat", "0.8\n5\n0\n", "0.8\n5\n1\n"), ("stock.dat", "1 3 3 2 1 -1 1", "1 3 3 2 1 -1 -1")
    with pytest.raises(InputError, match="ignore its guesses"):
        imported("asap", tmp_path, *changes)


@pytest.mark.parametrize("link", ["-2", "0"])
def test_any_link_below_one_means_a_curve_of_its_own(tmp_path, link):
    project = imported("asap", tmp_path, ("stock.dat", "-1 1\n2 1\n", f"{link} 1\n2 1\n"))
    assert project.model["indices"]["spring_survey"]["selectivity"] == "spring_survey"


def test_the_settings_of_an_unused_index_may_be_anything(tmp_path):
    change = ("stock.dat", "-1 1\n2 1\n1 1\n2 3\n1 0\n1 1", "-1 -1\n2 0\n1 0\n2 0\n1 0\n1 0")
    assert read_model(imported("asap", tmp_path, change).folder).series == ["spring_survey"]


def test_a_fleet_kills_the_ages_that_its_catch_omits(tmp_path):
    project = imported("asap", tmp_path, ("stock.dat", "mortality\n1\n3", "mortality\n1\n2"))
    assert project.table("weight_trawl")["3"].tolist() == [0] * 4
    assert project.model["selectivity"]["block_1"]["values"][2] == 0.8
    (group,) = read_model(project.folder).structure.groups
    assert group.samples.grouping[group.names.index("trawl")].sum(axis=1).tolist() == [1, 1, 0]


def test_fish_that_cannot_be_selected_leave_the_sample(tmp_path):
    project = imported("asap", tmp_path, ("stock.dat", "0.8 -1 0 1", "0 -1 0 1"))
    assert project.table("ages_trawl").loc[2001].tolist() == approx([50 * 300 / 350, 100, 200, 0])
