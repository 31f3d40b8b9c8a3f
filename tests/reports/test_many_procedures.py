"""A study of many procedures, made by giving a saved one's a range of scores."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from mse.pond import constant, pond
from reports.pages import Page, saved

import hakejax
from hakejax.reports.mse.leaders import beaten_by, leaders
from hakejax.reports.mse.scores import Scores
from hakejax.reports.page import render

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")


def study(scores, in_force=None):
    """`scores` are each procedure's catch, risk and change in catch."""
    result, names = saved("mse"), list(scores)

    def copies(table):
        return [table[table["procedure"] == "steady"].assign(procedure=name) for name in names]

    tables = copies(result.tables["statistics"])
    for table, own in zip(tables, scores.values(), strict=True):
        for statistic, value in zip(("mean_catch", "risk", "aav"), own, strict=True):
            table.loc[table["statistic"] == statistic, ["median", "mean"]] = value
    data = {
        key: group.sel(procedure=["steady"] * len(names)).assign_coords(procedure=names)
        if "procedure" in group
        else group
        for key, group in result.data.items()
    }
    settings = result.about["settings"] | {"procedures": dict.fromkeys(names, ""), "in_force": in_force}
    tables = {"statistics": pd.concat(tables), "runs": pd.concat(copies(result.tables["runs"]), ignore_index=True)}
    return replace(result, data=data, tables=tables, about=result.about | {"settings": settings})


FEW = {"bold": (90, 0.3, 5), "safe": (50, 0.0, 5), "smooth": (45, 0.1, 1), "twin": (50, 0.0, 5), "closed": (0, 0.0, 0)}
POOR = {"timid": (49, 0.0, 5), "rash": (90, 0.4, 5), "worse": (80, 0.5, 9), "broken": (np.nan, np.nan, np.nan)}


def test_the_dominated_are_folded_away_but_for_the_procedure_in_force():
    result = study(POOR | FEW, in_force="rash")
    assert beaten_by(Scores(result)) == {"timid": "safe", "rash": "bold", "worse": "bold"}
    assert leaders(result).procedures == ["rash", "bold", "safe", "smooth", "twin"]
    html = render(result)
    unfolded = Page(re.sub(r'<details class="wide fold.*?</details>', "", html, flags=re.DOTALL))
    assert "smooth" in unfolded.labels and "timid" not in unfolded.labels and "timid" in Page(html).labels
    assert "true of 3 of the 9" in unfolded.text


def test_of_many_undominated_the_ends_and_a_spread_are_shown():
    chosen = leaders(study({f"p{catch}": (catch, catch / 100, 5) for catch in range(10, 91, 5)})).procedures
    assert len(chosen) == 6 and {"p10", "p30", "p50", "p70", "p90"} <= set(chosen)


def test_effort_catch_rate_and_biomass_over_msy_by_year(tmp_path):
    """The pond's catch rate is observed without error here, and its catch goes from 50 to 75."""
    model = {"indices": {"survey": {"selectivity": "trawl", "timing": "begin", "q": 1.0, "sigma": 0.2}}}
    model["indices"]["cpue"] = {"fleet": "trawl", "q": 0.01, "sigma": 1e-7}
    result = hakejax.run_mse(pond(tmp_path, {"more": constant(75)}, model=model))
    paths, bands = (
        result.data[name].squeeze(drop=True).sel(year=slice(2010, None)) for name in ("trajectories", "bands")
    )
    fit = hakejax.fit(tmp_path)
    last_rate = fit.data["fit"]["index_expected"].sel(series="cpue", year=2009).item()
    np.testing.assert_allclose(paths["cpue"], paths["index"].sel(series="cpue") / last_rate, rtol=1e-5)
    np.testing.assert_allclose(paths["effort"], 1.5 / paths["cpue"])
    np.testing.assert_allclose(paths["ssb_over_ssb_msy"], paths["ssb"] / fit.summary["estimates"]["ssb_msy"]["value"])
    np.testing.assert_allclose(bands["effort"].sel(quantile=0.5), paths["effort"].median("replicate"))
    plots = {"Biomass over its MSY level", "Effort and catch rate", "Distribution of the TAC"}
    assert plots <= set(Page(render(result)).plots)
