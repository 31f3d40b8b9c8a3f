"""The arithmetic of the diagnostics, against sums worked by hand."""

from itertools import combinations

import numpy as np
import pytest

from hakejax.diagnostics.hindcast import mase
from hakejax.diagnostics.retrospective import mohn_rho
from hakejax.diagnostics.runs import chance_of_so_few, runs_test


def test_mohn_rho_is_the_mean_relative_difference():
    assert mohn_rho(np.array([120.0, 90, 260]), np.array([100.0, 100, 200])) == pytest.approx((0.2 - 0.1 + 0.3) / 3)


def test_mase_compares_errors_on_logs():
    # The predictions are out by factors of 2 and 2, and the previous values by 4 and 8: 2 ln 2 over 5 ln 2.
    assert mase(np.array([4.0, 32]), np.array([8.0, 16]), np.array([1.0, 4])) == pytest.approx(0.4)
    assert np.isnan(mase(np.array([4.0]), np.array([8.0]), np.array([4.0])))


@pytest.mark.parametrize(
    ("signs", "runs", "p", "outcome"),
    [
        ("+++++-----", 2, 2 / 252, "patterned"),
        ("++-----+++", 3, 10 / 252, "patterned"),
        ("++---+++--", 4, 42 / 252, "random"),
        ("+-+-+-+-+-", 10, 1, "random"),
        ("+++---", 2, 2 / 20, "untestable"),
        ("++++++", 1, 2 / 64, "patterned"),
        ("+++0++?-----", 2, 2 / 252, "patterned"),
        ("", 0, 1, "untestable"),
    ],
)
def test_runs(signs, runs, p, outcome):
    found = runs_test(np.array([{"+": 0.7, "-": -1.2, "0": 0.0, "?": np.nan}[sign] for sign in signs]))
    assert (found["runs"], found["p"], found["outcome"]) == (runs, pytest.approx(p), outcome)


def test_the_chance_of_few_runs_matches_counting_every_order():
    orders = np.array([np.isin(np.arange(11), above) for above in combinations(range(11), 4)])
    counts = 1 + (orders[:, 1:] != orders[:, :-1]).sum(axis=1)
    for runs in range(2, 10):
        assert chance_of_so_few(runs, 4, 7) == pytest.approx((counts <= runs).mean())
