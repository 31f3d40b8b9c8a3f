import numpy as np
import pandas as pd
import pytest
from forecast.alike import PAST_F, YEARS, K, M, R, alike, catch_at, options_of

import hakejax

HEAVIER = pd.DataFrame({"year": YEARS} | {age: np.where(YEARS >= 2008, 2.0, 1.0) for age in "123"})


def spawning_potential(fishing):
    return (1 - np.exp(-M)) / (1 - np.exp(-M - fishing))


@pytest.mark.long
def test_a_fit_gives_each_point_its_biomass_and_yield_and_fishings_impact():
    result = hakejax.fit(alike(top={"spawning_potential_ratio": 0.5, "reference_points": {"by_year": True}}))
    found = {name: entry["value"] for name, entry in result.summary["estimates"].items()}
    assert spawning_potential(found["f_spr"]) == pytest.approx(0.5)
    for point in ("spr", "0_1"):
        fishing = found[f"f_{point}"]
        assert found[f"ssb_{point}"] == pytest.approx(K * spawning_potential(fishing))
        assert found[f"yield_{point}"] == pytest.approx(catch_at(K * spawning_potential(fishing), fishing))
    series = result.tables["series"].set_index("year").loc[YEARS]
    assert series["spawning_potential"].to_numpy() == pytest.approx(spawning_potential(PAST_F))
    assert series["unfished_ssb"].to_numpy() == pytest.approx(K)


@pytest.mark.slow
def test_chosen_years_are_averaged():
    """Caught fish weigh twice as much from 2008, so the same catch takes half as many."""
    fleets = {name: {"selectivity": "trawl", "catch_weight": "heavier.csv"} for name in ("trawl", "line")}
    project = alike(top={"fleets": fleets}, tables={"heavier": HEAVIER})
    spans = dict.fromkeys(("biology_years", "fishing_years", "recruitment_years", "reference_years"), (2006, 2009))
    last, mean = (
        hakejax.forecast(project, uncertainty="none", options={"f": {"fishing": 0.1}}, **given) for given in ({}, spans)
    )
    past = mean.data["past"].sel(quantile=0.5, stock="stock")
    assert options_of(mean)["f"]["catch"] == pytest.approx(1.5 * catch_at(options_of(mean)["f"]["ssb"], 0.1))
    assert options_of(mean)["f"]["ssb_after"] == pytest.approx(options_of(mean)["f"]["ssb"] * np.exp(-M - 0.1) + R)
    assert options_of(mean)["status_quo"]["fishing"] == pytest.approx(float(past["fishing"][-4:].mean()))
    yields = [result.tables["reference_points"].set_index("point").loc["f_spr", "yield"] for result in (mean, last)]
    assert yields[0] / yields[1] == pytest.approx(1.5 / 2)


@pytest.mark.long
def test_long_term_points_match_a_plain_simulation():
    h, sigma, limit = 0.6, 0.5, 330

    def simulated(fishing):
        """The mean yield, and the share of years below the limit."""
        strength = np.exp(sigma * np.random.default_rng(1).standard_normal((150, 4000)) - sigma**2 / 2)
        biomass = [np.full(4000, K / 2)]
        for year in strength:
            recruits = R * 4 * h * biomass[-1] / ((1 - h) * K + (5 * h - 1) * biomass[-1])
            biomass.append(biomass[-1] * np.exp(-M - fishing) + recruits * year)
        return catch_at(np.mean(biomass[50:]), fishing), np.mean(np.array(biomass[50:]) < limit)

    options = {"capped": {"fishing": "f_msy_capped"}}
    result = hakejax.forecast(alike(h=h), uncertainty="process", limit=limit, options=options, replicates=200)
    points = result.tables["reference_points"].set_index("point")
    best, safe = points.loc["f_msy_variable"], points.loc["f_risk"]
    assert best["yield"] == pytest.approx(simulated(best["fishing"])[0], rel=0.02)
    assert simulated(best["fishing"])[0] > max(simulated(factor * best["fishing"])[0] for factor in (0.95, 1.05))
    assert simulated(safe["fishing"])[1] == pytest.approx(0.05, abs=0.01)
    assert (
        options_of(result)["capped"]["fishing"] == pytest.approx(safe["fishing"]) and safe["fishing"] < best["fishing"]
    )
