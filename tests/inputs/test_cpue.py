"""CPUE standardisation, against plain least squares and against simulated truth."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from hakejax.errors import InputError
from hakejax.inputs.tables.readers import read_indices
from hakejax.inputs.tables.standardise import standardise_cpue

ABUNDANCE = np.array([2.0, 1.25, 1.0, 0.8, 0.5])  # geometric mean 1


def simulate(count):
    """A fleet that moves to better months and a better vessel as the stock falls."""
    generator = np.random.default_rng(3)
    year = generator.integers(0, 5, count)
    month = 1 + generator.binomial(11, 0.2 + 0.15 * year)
    hour = generator.uniform(0, 24, count)
    is_new = generator.random(count) < 0.1 + 0.2 * year
    duration, speed, net_height = generator.uniform(1, 3, (3, count))
    efficiency = 0.2 * ((month - 1) // 2) + 0.3 * np.sin(hour // 3) + 0.5 * is_new
    cpue = ABUNDANCE[year] * np.exp(efficiency + generator.normal(0, 0.3, count))
    tows = {"year": 2001 + year, "month": month, "hour": hour, "vessel": np.where(is_new, "new", "old")}
    effort = {"duration": duration, "speed": speed, "net_height": net_height}
    return pd.DataFrame(tows | effort | {"catch": cpue * duration * speed * net_height})


@pytest.fixture
def tows():
    return simulate(300)


def test_recovers_the_true_trend_that_nominal_cpue_hides():
    index = standardise_cpue(simulate(4000), delta=0, factors=["vessel"])
    assert_allclose(index["value"], ABUNDANCE, rtol=0.04)
    assert (np.abs(np.log(index["value"] / ABUNDANCE)) < 3 * index["cv"]).all()


def test_matches_least_squares_with_sum_to_zero_coding(tows):
    tows.loc[::7, "catch"] = 0
    nominal = tows["catch"] / (tows["duration"] * tows["speed"] * tows["net_height"])
    response = np.log(nominal + nominal.mean() / 10)
    coding = np.vstack([np.eye(4), -np.ones(4)])
    months = pd.get_dummies(pd.cut(tows["month"], range(0, 13, 2)))
    periods = pd.get_dummies(pd.cut(tows["hour"], range(0, 25, 3), right=False), drop_first=True)
    design = np.hstack([coding[tows["year"] - 2001], months, periods]).astype(float)
    coefficients, squares, rank, _ = np.linalg.lstsq(design, response)
    covariance = np.linalg.inv(design.T @ design)[:4, :4] * squares[0] / (len(tows) - rank)

    index = read_indices(standardise_cpue(tows, series="midwater"), "index")["midwater"]
    assert index.years.tolist() == [2001, 2002, 2003, 2004, 2005]
    assert_allclose(index.values, np.exp(coding @ coefficients[:4]))
    assert_allclose(index.cv, np.sqrt(np.exp(np.diag(coding @ covariance @ coding.T)) - 1))


@pytest.mark.parametrize("suffix", ["csv", "xlsx"])
def test_a_file_with_clock_times_month_names_and_effort(tows, tmp_path, suffix):
    written = tows[["year", "catch"]].assign(
        Month=pd.to_datetime(tows["month"].astype(str), format="%m").dt.strftime("%b"),
        Hour=[f"{int(hour):02}:{int(hour % 1 * 60):02}" for hour in tows["hour"]],
        Effort=tows["duration"] * tows["speed"] * tows["net_height"],
    )
    path = tmp_path / f"tows.{suffix}"
    written.to_csv(path, sep=";", decimal=",") if suffix == "csv" else written.to_excel(path)
    pd.testing.assert_frame_equal(standardise_cpue(path), standardise_cpue(tows))


def test_factors_may_overlap_one_another(tows):
    both = standardise_cpue(tows.assign(owner=tows["vessel"]), factors=["vessel", "owner"])
    pd.testing.assert_frame_equal(both, standardise_cpue(tows, factors=["vessel"]))


@pytest.mark.parametrize(
    ("change", "options", "message"),
    [
        (lambda t: t.assign(month=np.where(t["year"] == 2003, 1, 7)), {}, "confounded with 'month':"),
        (lambda t: t.assign(vessel=t["year"] > 2002), {"factors": ["vessel"]}, "confounded with 'vessel':"),
        (lambda t: t, {"factors": ["vesel"]}, "Did you mean 'vessel'"),
        (lambda t: t, {"delta": -1}, "delta is -1"),
        (lambda t: t.assign(catch=t.index), {"delta": 0}, "row 2: 'catch' is 0.*raise delta"),
        (lambda t: t.assign(speed=0), {}, "row 2: 'speed' is 0"),
        (lambda t: t.assign(month=13), {}, "row 2: 'month' is 13"),
        (lambda t: t.assign(hour=1330), {}, "row 2: 'hour' is 1330"),
        (lambda t: t.assign(hour=t["hour"] / 24), {}, "fraction of a day"),
        (lambda t: t.drop(columns="speed"), {}, "no 'speed' column"),
        (lambda t: t.assign(year=2001), {}, "at least two years"),
        (lambda t: t.drop_duplicates("year").assign(month=1, hour=1), {}, "5 tows are too few"),
    ],
)
def test_refusals(tows, change, options, message):
    with pytest.raises(InputError, match=message):
        standardise_cpue(change(tows), **options)
