"""A made-up stock with every parameter known, fished in 2000-2009 and projected over 2010-2019."""

import pandas as pd
from models.projects import write_project
from procedures.toy import write_study

import hakejax

K, YEARS = 1000, range(2000, 2010)
TREND = {"rule": "trend", "series": {"survey": 1, "cpue": 1}, "years": 4, "gain": 1}


def constant(catch, **limits):
    return {"rule": "constant", "catch": catch} | limits


def pond(folder, procedures, projection=None, model=None, past_catch=50, **tables):
    stock = {"K": K, "M": 0.4, "h": 0.7, "weight": [0.1, 0.3, 0.6, 0.9, 1.2], "maturity": [0, 0, 0.5, 1, 1]}
    document = {
        "ages": [0, 4],
        "selectivity": {"trawl": {"form": "by_age", "values": [0, 0.5, 1]}},
        "indices": {
            "survey": {"selectivity": "trawl", "timing": "begin", "q": 1.0, "sigma": 0.2},
            "cpue": {"fleet": "trawl", "q": 0.01, "sigma": 0.1},
        },
    }
    stock = {key: value for key, value in (stock | (model or {}).get("stock", {})).items() if value is not None}
    write_project(
        folder,
        document | (model or {}) | {"stock": stock},
        catch={"year": YEARS, "trawl": past_catch},
        indices={"year": YEARS, "survey": 1200.0, "cpue": 10.0},
    )
    study = {
        "projection": {"years": 10, "replicates": 64, "uncertainty": "none", "sigma_r": 0.4} | (projection or {}),
        "observations": {"survey": {"lag": 1}, "cpue": {"lag": 2}},
        "procedures": procedures,
    }
    return write_study(folder, study | tables)


def futures(folder, procedures, keep=2000, **settings):
    """The trajectories, with the axes of one entry dropped."""
    return hakejax.run_mse(pond(folder, procedures, **settings), keep=keep).data["trajectories"].squeeze(drop=True)


def statistics(result):
    return pd.DataFrame(result.summary["statistics"]).set_index(["scenario", "procedure", "statistic"]).sort_index()
