"""A made-up fishery of 2000-2009, small enough for its advice for 2010 to be worked out by hand."""

import math

import tomli_w
from models.projects import write_project

import hakejax

YEARS = range(2000, 2010)
STOCK = {"M": 0.3, "h": 0.7, "weight": [0.1, 0.5, 1.0], "maturity": [0, 0.5, 1]}


def growing(rate):
    """An index whose log has exactly this slope."""
    return {year: math.exp(rate * (year - 2000)) for year in YEARS}


def ending(*recent):
    """An index of 1 until it ends, in 2009, with these values. None is a missing year."""
    values = [1.0] * (len(YEARS) - len(recent)) + list(recent)
    return {year: value for year, value in zip(YEARS, values, strict=True) if value is not None}


def write_study(folder, document):
    (folder / "study.toml").write_text(tomli_w.dumps({"format": 1} | document))
    return folder


def project(folder, procedure, lag=1, previous_tac=100, **indices):
    """Of the catch, north gives 60 of 80 in 2008, and 10 of 90 in 2009."""
    indices = indices or {"a": ending()}
    catches = {"north": [50] * 8 + [60, 10], "south": [20] * 9 + [80]}
    model = {
        "ages": [1, 3],
        "stocks": dict.fromkeys(catches, STOCK),
        "selectivity": {"trawl": {"form": "logistic"}},
        "indices": {name: {"selectivity": "trawl", "timing": "begin"} for name in indices},
    }
    write_project(
        folder,
        model,
        catch=[
            {"year": year, "stock": stock, "trawl": catch}
            for stock, by_year in catches.items()
            for year, catch in zip(YEARS, by_year, strict=True)
        ],
        indices=[
            {"series": name, "year": year, "value": value}
            for name, by_year in indices.items()
            for year, value in by_year.items()
        ],
    )
    study = {
        "projection": {"previous_tac": previous_tac},
        "observations": {name: {"lag": lag} for name in indices},
        "procedures": {"tested": procedure},
    }
    return write_study(folder, study)


def advise(folder, procedure, **settings):
    return hakejax.advise(project(folder, procedure, **settings))
