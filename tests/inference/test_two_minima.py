"""A Fox model of the west coast's data, with simulated years after them, whose likelihood has two minima."""

from pathlib import Path

import pandas as pd
import pytest

import hakejax
from hakejax.inference.fit import fit_model
from hakejax.inputs.model.read import read_model

FOLDER = Path(__file__).parents[1] / "mse" / "projects" / "fox_two_minima"
INDICES = {
    "icseaf": {"timing": "mid"},
    "glm_early": {"series": "glm", "years": [1978, 1984], "timing": "mid"},
    "glm_late": {"series": "glm", "years": [1993, 2009], "timing": "mid"},
    "summer": {"timing": "begin"},
    "winter": {"timing": "mid"},
    "nansen": {"timing": "begin"},
}
BEST, OTHER = -82.1, -77.9  # in -lnL; the first is where the closed loop's own search ends


def fox_fit(weight=1.0, **production):
    indices = {name: index | {"weight": weight} for name, index in INDICES.items()}
    tables = {name: pd.read_csv(FOLDER / f"{name}.csv") for name in ("catch", "indices")}
    model = {"production": {"form": "fox"} | production, "indices": indices}
    return fit_model(read_model(hakejax.Project(model=model, tables=tables)))


@pytest.mark.parametrize("start", [0.05, 0.3, 1.0])
def test_the_lower_minimum_is_found_from_any_start(start):
    fit = fox_fit(r={"start": start})
    assert fit.converged and not fit.cautions
    assert fit.optimum.minimum.value == pytest.approx(BEST, abs=0.05)


def test_a_minimum_that_fits_about_equally_is_reported():
    """A weight of 0.3 on all the data leaves the minima where they are, and closes the gap from 4.2 to under 2."""
    fit, other = fox_fit(0.3), fox_fit(0.3, r={"start": 0.3, "lower": 0.22})
    assert fit.optimum.minimum.value == pytest.approx(0.3 * BEST, abs=0.02)
    assert other.optimum.minimum.value == pytest.approx(0.3 * OTHER, abs=0.02)
    [caution] = fit.cautions
    assert "two minima" in caution
    for name in ("msy", "depletion"):
        assert f"{name} {other.estimates[name][0]:.4g} in place of {fit.estimates[name][0]:.4g}" in caution
