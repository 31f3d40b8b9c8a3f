import re
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest
import xarray as xr
from reports.pages import FORMATS, KINDS, PROCEDURE, SERIES, TITLE, Page, drawn, saved

import hakejax
from hakejax.reports.fit.uncertainty import priors
from hakejax.reports.page import render
from hakejax.reports.wording import number, per_cent

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")
PLOTS = {
    "fit": ["Spawning biomass", "Catch", "Abundance indices", "Residuals at age", "Stock and recruitment", "Kobe plot"],
    "bootstrap": ["Spawning biomass", "Two measures of uncertainty"],
    "sample": ["Traces", "Ranks", "Posterior predictive check: indices", "Posterior predictive check: samples"],
    "diagnose": ["Hindcast skill (MASE)", "Likelihood profile of K", "Runs tests", "Jittered starts"],
    "mse": ["What catch costs", "Total allowable catch", "Each statistic in every scenario", "The five outcomes"],
    "compare": ["Spawning biomass", "Kobe plot", "Abundance indices", "Estimates side by side"],
    "advise": ["Through each limit in turn", "New observations against the procedure's tests"],
    "tune": ["Trade-off with final_depletion.p05", "Mean annual catch (<u>$t$)"],
}


def opening(result):
    """The text above the first section."""
    return Page(render(result).partition("<section>")[0]).text


def with_estimates(result, **changes):
    """Each name takes a value and a standard error."""
    fit = result.data["fit"].copy(deep=True)
    for name, (value, sd) in changes.items():
        fit["estimate"].loc[name], fit["estimate_sd"].loc[name] = value, sd
    return replace(result, data={"fit": fit})


@pytest.mark.parametrize("kind", KINDS)
def test_a_result_of_format_1_opens_and_draws(kind):
    page = Page(drawn(kind))
    assert saved(kind).kind == kind and "could not be drawn" not in page.text
    assert set(PLOTS[kind]) <= set(page.plots)


@pytest.mark.parametrize("kind", KINDS)
def test_names_stay_text(kind):
    page = Page(drawn(kind))
    assert TITLE in page.text and not page.tags & {"script", "u", "s"}
    assert not re.search(r"<b>fleet|<b>\$|<i>\$|<img src=x", drawn(kind))
    assert any("(<u>$t$)" in label for label in page.labels)
    assert {"mse": PROCEDURE, "tune": "catch"}.get(kind, SERIES) in page.labels


def test_the_first_screen_gives_the_state_of_the_stock():
    result = with_estimates(saved("fit"), depletion=(0.3, 0.03), ssb_over_ssb_msy=(0.7, 0.07), f_over_f_msy=(1.1, 0.3))
    text = opening(result)
    assert "At the start of 2010 the stock stood at 30% of its unfished size. It was clearly below" in text
    assert "catch was 40.0 <u>$t$, and fishing pressure seems to have been above" in text
    assert "90% interval 25% to 35%" in text  # 0.3 times exp(-0.1645) and exp(0.1645)


def test_undefined_errors_give_no_interval_and_no_confidence():
    result = saved("fit")
    fit = result.data["fit"]
    fit = fit.assign({name: fit[name] * np.nan for name in fit.data_vars if name.endswith("_sd")})
    text = Page(render(replace(result, data={"fit": fit}))).text
    assert "no interval could be estimated" in text and "clearly" not in text and not re.search(r"\bnan\b", text)


def test_a_failed_run_says_so_before_any_figure():
    text = opening(replace(saved("advise"), ok=False, warnings=["The <cause>."]))
    assert (
        text.index("FAILED") < text.index("could not be applied") < text.index("The <cause>.") < text.index("TAC for")
    )
    assert "FAILED" not in drawn("advise")


def test_the_comparison_names_the_leaders_and_the_mishaps():
    result = saved("mse")
    table = result.tables["statistics"].set_index(["scenario", "procedure", "statistic"]).sort_index()
    for procedure, catch, risk in ((PROCEDURE, 80, 0.25), ("steady", 60, 0.12)):
        table.loc[("reference_set", procedure, "mean_catch"), "median"] = catch
        table.loc[("reference_set", procedure, "risk"), "mean"] = risk
    runs = result.tables["runs"].assign(failed=[0, 3, 0, 0], with_shortfall=[0, 0, 0, 2])
    text = opening(replace(result, tables={"statistics": table.reset_index(), "runs": runs}))
    assert re.search(rf"'{re.escape(PROCEDURE)}' gives the most catch, typically 80.0 .* with a 25% risk", text)
    assert "'steady' cuts that risk to 12%, and gives 60.0" in text
    assert "Failed simulations3of 32" in text and "25%of futures at worst, for steady in +<s>" in text


def test_advice_says_which_limit_bound():
    text = Page(drawn("advise")).text
    assert "for 2011 at 40.8 <u>$t$, 2.0% above the 40 <u>$t$ of 2010. It was held there by the limit on incr" in text


def test_a_production_model_has_no_ages_to_draw():
    page = Page(render(hakejax.fit("west_coast_2002")))
    assert page.plots == [
        *("Biomass", "Catch", "Depletion", "Fishing pressure", "Kobe plot", "Yield curve", "Yield against biomass"),
        "Abundance indices",
    ]
    assert "Biomass (kt)" in page.labels and "pawning" not in page.text


def test_a_report_needs_neither_jax_nor_matplotlib(tmp_path):
    script = (
        "import sys, hakejax; hakejax.save(hakejax.load(sys.argv[1]), sys.argv[2]); "
        "import hakejax.reports.diagnostics.layout, hakejax.reports.fit.layout; "
        "print(*({'jax', 'jinja2', 'matplotlib'} & set(sys.modules)))"
    )
    run = subprocess.run(
        [sys.executable, "-c", script, FORMATS / "advise.nc", tmp_path], capture_output=True, text=True
    )
    assert run.stdout.split() == ["jinja2"], run.stderr


def test_rounding_hides_nothing():
    assert [per_cent(share) for share in (0, 0.0002, 0.034, 0.996, 0.9999, 1)] == [
        *("0%", "<0.1%", "3.4%", "99.6%", ">99.9%", "100%")
    ]
    assert [number(value) for value in (12345.6, 0.012345, -2.5, 2e-7)] == ["12,346", "0.0123", "-2.50", "2e-07"]


@pytest.mark.long
@pytest.mark.parametrize("kind", ["fit", "diagnose", "mse"])
def test_a_run_in_which_every_number_broke_down_still_draws(kind):
    def broken(values):
        if values.dtype.kind == "f" and values.name not in ("catch", "value", "input"):
            return values * np.nan
        return values & False if values.name in ("converged", "at_best") else values

    result = saved(kind)
    data = {name: group.assign({key: broken(group[key]) for key in group}) for name, group in result.data.items()}
    tables = {name: table.apply(broken) for name, table in result.tables.items()}
    text = Page(render(replace(result, ok=False, data=data, tables=tables))).text
    assert "FAILED" in text and not re.search(r"\bnan\b", text)


def test_a_prior_is_drawn_on_the_scale_of_its_posterior():
    result = saved("sample")
    draws = result.data["draws"]["value"].sel(parameter="K").to_numpy()
    points, axes = np.linspace(0.5 * draws.min(), 2 * draws.max(), 81), ("parameter", "point")
    prior = xr.Dataset({"value": (axes, [points]), "density": (axes, [1 / points])}, {"parameter": ["K"]})
    [plot] = priors(replace(result, data=result.data | {"prior_density": prior}))
    _, posterior, line = plot.panels[0].marks
    assert np.trapezoid(posterior.y, posterior.x) == pytest.approx(1)
    np.testing.assert_allclose(line.x * line.y, 1)
