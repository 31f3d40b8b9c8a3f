"""Real Stock Synthesis models give the source's numbers. docs/stock-synthesis.md has the figures."""

import pytest
from importers.ss3_estimates import at_estimates, read_summary
from pytest import approx

import hakejax

# The priors of fixed parameters, which the source counts and we do not.
FIXED_PRIORS = {
    "ss3/Simple_with_Discard": 0.0780,
    "ss3/Empirical_Wtatage_Age_Selex": 1.0437,
    "ss3/KelpGreenling2015": 0.7200,
    "ss3/Spinydogfish_2011": 152.7998,
}
OFTEN = ("ss3/Simple_with_Discard", "ss3/simple_small", "formats/ss3/Hake_2018", "ss3/Petrale_2023")
SELDOM = ("formats/ss3/Simple", "ss3/Simple_NoCPUE", "ss3/Empirical_Wtatage_Age_Selex", "ss3/KelpGreenling2015")
SELDOM += ("ss3/BigSkate_2019", "ss3/Spinydogfish_2011")


def marked(long, slow):
    return [pytest.param(name, marks=pytest.mark.long if name in long else pytest.mark.slow) for name in (*long, *slow)]


@pytest.mark.parametrize("model", marked(OFTEN, SELDOM))
def test_at_the_sources_estimates(outside, tmp_path, model):
    ours, theirs = at_estimates(outside / model, tmp_path), read_summary(outside / model)
    assert ours.ssb == approx({year: theirs[f"SSB_{year}"] for year in ours.ssb}, rel=1e-3)
    theirs["Parm_priors"] -= FIXED_PRIORS.get(model, 0)
    if "Kelp" in model:  # the source's search for F falls short of one year's catch
        theirs["Catch"] = 0
    assert ours.likelihoods == approx({name: theirs.get(name, 0) for name in ours.likelihoods}, abs=0.01)
    assert ours.derived["msy"][0] == approx(theirs["Dead_Catch_MSY"], rel=1e-3)


@pytest.mark.parametrize("model", marked(OFTEN[1:2], (OFTEN[0], *OFTEN[2:], *SELDOM[:4])))
def test_a_refit_finds_the_sources_answer(outside, tmp_path, model):
    hakejax.import_project("ss3", outside / model, tmp_path)
    result, theirs = hakejax.fit(tmp_path), read_summary(outside / model)
    ssb = result.data["fit"]["ssb"].isel(stock=0).to_series()
    assert result.summary["converged"], result.warnings
    if "Kelp" in model:
        assert result.summary["nll"] < theirs["TOTAL_LogL"] - FIXED_PRIORS[model] - 0.5
        return
    assert ssb.to_dict() == approx({year: theirs[f"SSB_{year}"] for year in ssb.index}, rel=0.01)
    assert result.summary["estimates"]["msy"]["value"] == approx(theirs["Dead_Catch_MSY"], rel=0.01)
