"""The Fox procedures against chapter 12 of Rademeyer (2003), and the f(0.n) catch against its definition."""

import numpy as np
import pytest
from models.projects import changed_example, write_project
from procedures.toy import write_study
from scipy.optimize import brentq

import hakejax


def test_west_coast_2003():
    result = hakejax.advise("west_coast_2002")
    summary = result.summary
    assert result.ok and not any("procedure's model" in warning for warning in result.warnings)
    assert (summary["year"], summary["tac"]) == (2003, 108)
    assert summary["steps"]["fox_catch"] == pytest.approx(105.292, rel=0.01)
    assert list(summary["look_ahead"].values()) == [107, 107]


def test_south_coast_2003():
    assert hakejax.advise("south_coast_capensis_2002").summary["steps"]["fox_catch"] == pytest.approx(24.003, rel=0.04)


@pytest.mark.parametrize(("form", "power"), [("fox", 0), ("schaefer", 1), ("pella_tomlinson", 0.4)])
def test_the_catch_is_where_yield_rises_at_the_stated_share_of_its_first_slope(tmp_path, form, power):
    rule = {"rule": "production_model", "form": form, "strategy": 0.2}
    rule |= {"shape": power} if form == "pella_tomlinson" else {}
    write_study(changed_example("west_coast_2002", tmp_path), {"procedures": {"tested": rule}})
    steps = hakejax.advise(tmp_path).summary["steps"]
    r, K, biomass = steps["r"], steps["K"], steps["biomass"]

    def equilibrium_yield(f):
        return f * K * ((1 - power * f / r) ** (1 / power) if power else np.exp(-f / r))

    f = brentq(lambda f: equilibrium_yield(f + 1e-20j).imag / 1e-20 - 0.2 * K, 0, r / (1 + power))
    surplus = r * biomass * ((1 - (biomass / K) ** power) / power if power else np.log(K / biomass))
    catch = brentq(lambda catch: catch - f * (2 * biomass + surplus - catch) / 2, 0, K)
    assert steps[f"{form}_catch"] == pytest.approx(catch, rel=1e-8)


def test_advice_says_when_the_data_do_not_set_the_size_of_the_stock(tmp_path):
    """A rising index under a steady catch shows no effect of fishing, so K runs to its bound."""
    model = {"production": {"form": "fox", "r": 0.3}, "indices": {"cpue": {"timing": "mid"}}}
    years = range(2000, 2010)
    write_project(tmp_path, model, catch={"year": years, "all": 10}, indices={"year": years, "cpue": range(5, 15)})
    write_study(tmp_path, {"procedures": {"fox": {"rule": "production_model", "strategy": 0.1}}})
    first, second, *_ = hakejax.advise(tmp_path).warnings
    assert "leaves K on a bound" in first and "twice the largest catch on record, 10." in second


def test_advice_from_a_model_that_cannot_supply_the_catches_is_not_ok(tmp_path):
    model = {"production": {"form": "fox", "K": 20}, "indices": {"cpue": {"timing": "mid"}}}
    years = range(2000, 2010)
    write_project(tmp_path, model, catch={"year": years, "all": 100}, indices={"year": years, "cpue": range(15, 5, -1)})
    write_study(tmp_path, {"procedures": {"fox": {"rule": "production_model", "strategy": 0.1}}})
    result = hakejax.advise(tmp_path)
    assert not result.ok and "cannot supply the recorded catches" in result.warnings[0]
