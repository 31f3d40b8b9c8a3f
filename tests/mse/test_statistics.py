"""Statistics against NumPy on the trajectories, and pooling by hand."""

import numpy as np
import pytest
from mse.pond import TREND, K, constant, pond, statistics

import hakejax
from hakejax.mse import pooling

SSB = {"of": "ssb"}
OWN = {
    "early_catch": {"of": "catch", "years": [2010, 2012]},
    "top_tac": {"of": "tac", "summary": "highest"},
    "first_ssb": SSB | {"summary": "first", "years": [2013, 2019]},
    "against_2005": SSB | {"summary": "last", "relative_to": 2005},
    "against_2003_5": SSB | {"summary": "lowest", "relative_to": [2003, 2005]},
    "gain": SSB | {"summary": "change", "relative_to": "K"},
    "time_low": SSB | {"summary": "share_below", "threshold": 700},
    "recovery": SSB | {"summary": "first_year_above", "threshold": 850},
    "cut": {"of": "tac", "summary": "ever_falls", "years": [2011, 2011]},
    "effort": {"of": "effort", "summary": "last"},
    "cpue": {"of": "cpue", "summary": "last"},
} | {f"case_{case}": SSB | {"summary": "outcome", "relative_to": "ssb_msy", "case": case} for case in range(1, 6)}


@pytest.mark.parametrize(
    ("past_catch", "previous_tac", "cases"), [(50, 50, {2, 3}), (50, 220, {4}), (170, 110, {1, 5})]
)
def test_each_statistic(tmp_path, past_catch, previous_tac, cases):
    projection = {"risk_depletion": 0.3, "replicates": 300, "previous_tac": previous_tac}
    project = pond(
        tmp_path, {"trend": TREND | {"max_decrease": 0.1}}, projection, past_catch=past_catch, statistics=OWN
    )
    fit, result = hakejax.fit(project), hakejax.run_mse(project, keep=300)
    found = result.data["statistics"]["value"].squeeze(drop=True).to_pandas()
    paths = result.data["trajectories"].squeeze(drop=True)
    catch, tac, ssb = (paths[name].to_numpy() for name in ("catch", "tac", "ssb"))
    past, at_msy = fit.data["fit"]["ssb"].squeeze(drop=True).to_series(), fit.summary["estimates"]["ssb_msy"]["value"]
    before, rises = np.column_stack([np.full(300, past_catch), catch[:, :-1]]), ssb[:, -1] > past[2009]
    above, ends_above = past[2009] >= at_msy, ssb[:, -1] >= at_msy
    expected = {
        "mean_catch": catch.mean(axis=1),
        "aav": 100 * (np.abs(catch - before) / before).mean(axis=1),
        "lowest_tac": tac.min(axis=1),
        "mean_shortfall": (tac - catch).mean(axis=1),
        "initial_depletion": past[2009] / K,
        "final_depletion": ssb[:, -1] / K,
        "lowest_depletion": ssb.min(axis=1) / K,
        "final_ssb_over_ssb_msy": ssb[:, -1] / at_msy,
        "risk": ssb.min(axis=1) < 300,
        "early_catch": catch[:, :3].mean(axis=1),
        "top_tac": tac.max(axis=1),
        "first_ssb": ssb[:, 3],
        "against_2005": ssb[:, -1] / past[2005],
        "against_2003_5": ssb.min(axis=1) / past.loc[2003:2005].mean(),
        "gain": (ssb[:, -1] - past[2009]) / K,
        "time_low": (ssb < 700).mean(axis=1),
        "recovery": [2010 + next(iter(np.flatnonzero(row > 850)), 10) for row in ssb],
        "cut": tac[:, 1] < tac[:, 0],
        "effort": catch[:, -1] / found["cpue"],
        "case_1": ~above & rises,
        "case_2": above & ~rises & ends_above,
        "case_3": above & rises,
        "case_4": above & ~ends_above,
        "case_5": ~above & ~rises,
    }
    for name, values in expected.items():
        np.testing.assert_allclose(found[name], values, rtol=1e-8, atol=1e-9, err_msg=name)
    assert all(found[f"case_{case}"].any() for case in cases)
    assert np.log(paths["index"][:, -1, 1] / (0.01 * found["cpue"])).std() == pytest.approx(0.1, rel=0.15)


def test_the_table_gives_any_quantile_and_pools_by_weight(tmp_path):
    tables = {"scenarios": {"discards": {"unreported_catch": 2}}, "reference_set": {"reference": 3, "discards": 1}}
    tables["statistics"] = {"removed": {"of": "removals"}}
    result = hakejax.run_mse(pond(tmp_path, {"steady": constant(40)}, {"quantiles": [0.025, 0.8]}, **tables))
    table = statistics(result)
    pooled = table.loc["reference_set", "steady", "removed"]
    assert pooled[["mean", "median", "p80"]].tolist() == pytest.approx([50, 40, 80])
    values = result.data["statistics"]["value"].sel(scenario="reference", statistic="final_depletion").squeeze()
    row = table.loc["reference", "steady", "final_depletion"]
    assert row[["p2.5", "median", "p95"]].tolist() == pytest.approx(
        np.quantile(values, [0.025, 0.5, 0.95], method="hazen")
    )
    assert row["mean_se"] == pytest.approx(values.std(ddof=1) / 8)


def test_replicates_that_share_parameters_count_as_one_in_the_error(tmp_path):
    projection = {"uncertainty": "hessian", "draws": 16, "replicates": 320}
    result = hakejax.run_mse(pond(tmp_path, {"steady": constant(40)}, projection, {"stock": {"K": "estimate"}}))
    for name in ("initial_depletion", "final_depletion"):
        by_draw = result.data["statistics"]["value"].sel(statistic=name).to_numpy().reshape(20, 16).mean(axis=0)
        found = statistics(result).loc[("reference", "steady", name), "mean_se"]
        assert found == pytest.approx(by_draw.std(ddof=1) / 4)


def test_a_statistic_that_is_not_a_number_is_reported(tmp_path):
    own = {"rise": {"of": "catch", "relative_to": 2010}}
    procedures = {"late": constant(40, fixed={"2010": 0}), "steady": constant(40, fixed={"2010": 40})}
    [warning] = hakejax.run_mse(pond(tmp_path, procedures, statistics=own)).warnings
    assert "'late'" in warning and "'rise' is infinite or undefined in 64 of 64" in warning


def test_the_error_of_a_median_is_that_of_theory():
    values = np.random.default_rng(0).normal(size=40000)
    assert pooling.quantile_error([values], [1.0], 0.5) == pytest.approx(np.sqrt(np.pi / 2 / 40000), rel=0.15)
