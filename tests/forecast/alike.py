"""A made-up stock whose fish are all alike, so that its forecasts have closed forms.

Every fish weighs 1, is mature and is fully selected, and recruitment is constant. So under Baranov's equation the
biomass moves from B to B exp(-Z) + R in a year, and the catch is B F (1 - exp(-Z)) / Z. It is fished in 2000-2009.
"""

import numpy as np
import pandas as pd

import hakejax

K, M, PAST_F, YEARS = 1000.0, 0.3, 0.2, np.arange(2000, 2010)
R = K * (1 - np.exp(-M))


def catch_at(biomass, fishing):
    return biomass * fishing * (1 - np.exp(-M - fishing)) / (M + fishing)


def biomass_after(biomass, fishing, years=1):
    settled = R / (1 - np.exp(-M - fishing))
    return settled + (biomass - settled) * np.exp(-(M + fishing) * years)


PAST = biomass_after(K, PAST_F, np.arange(len(YEARS) + 1))
NOW, CATCHES = PAST[-1], catch_at(PAST[:-1], PAST_F)


def alike(study=None, top=None, tables=None, **stock):
    """Two fleets take three quarters and a quarter of each catch."""
    model = {
        "name": "Made-up stock",
        "ages": [1, 3],
        "catch_equation": "baranov",
        "stock": {"K": K, "M": M, "h": 1.0, "sigma_r": 0.5, "weight": [1, 1, 1], "maturity": [1, 1, 1]} | stock,
        "selectivity": {"trawl": {"form": "by_age", "values": [1, 1, 1]}},
        "fleets": {"trawl": {}, "line": {"selectivity": "trawl"}},
        "indices": {"survey": {"selectivity": "trawl", "timing": "begin", "q": 1.0, "sigma": 0.2}},
        "variants": {"larger": {"stock": {"K": 2 * K}}},
    }
    data = {
        "catch": pd.DataFrame({"year": YEARS, "trawl": 0.75 * CATCHES, "line": 0.25 * CATCHES}),
        "indices": pd.DataFrame({"year": YEARS, "survey": PAST[:-1]}),
    }
    return hakejax.Project(model=model | (top or {}), tables=data | (tables or {}), study=study)


def options_of(result):
    return {row["option"]: row for row in result.summary["options"]}
