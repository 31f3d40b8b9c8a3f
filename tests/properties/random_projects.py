"""Randomly shaped synthetic projects, and ways of rewriting one that must change nothing."""

import copy
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from hypothesis import strategies as st

import hakejax

FIRST_YEAR, YEARS = 2001, 12
LAST_YEAR = FIRST_YEAR + YEARS - 1


@dataclass(frozen=True)
class Shape:
    ages: int = 6
    first_age: int = 1
    stocks: int = 1
    fleets: int = 2
    sexes: int = 1
    catch_equation: str = "pope"
    spawning_time: float = 0.0
    recruitment: str = "beverton_holt"
    likelihood: str = "multinomial"
    start: str = "unfished"
    seed: int = 0


def _shape(seed):
    """From a seed, since Hypothesis's own first few examples would all be nearly the simplest."""
    random = np.random.default_rng(seed)

    def one_of(*choices):
        return choices[random.integers(len(choices))]

    return Shape(
        ages=one_of(*range(3, 10)),
        first_age=one_of(0, 1, 2),
        stocks=one_of(1, 2),
        fleets=one_of(1, 2, 3),
        sexes=one_of(1, 2),
        catch_equation=one_of("pope", "baranov"),
        spawning_time=one_of(0.0, 0.4),
        recruitment=one_of("beverton_holt", "ricker", "mean"),
        likelihood=one_of("multinomial", "adjusted_lognormal", "dirichlet_multinomial", "logistic_normal"),
        start=one_of("unfished", "fished", "depleted", "fished and depleted"),
        seed=seed,
    )


shapes = st.integers(0, 2**31).map(_shape)


@dataclass(frozen=True)
class Files:
    model: dict
    tables: dict

    def project(self, study=None):
        return hakejax.Project(model=self.model, tables=self.tables, study=study)

    def copy(self):
        return copy.deepcopy(self)


def _stock(shape, random):
    growing = (1 - np.exp(-random.uniform(0.2, 0.6) * np.arange(1, shape.ages + 1))) ** 3
    stock = {
        "M": random.uniform(0.2, 0.5),
        "weight": growing.tolist(),
        "maturity": np.sort(random.uniform(0.1, 1, shape.ages)).tolist(),
        "K": {"start": random.uniform(800, 1500)},
        "recruitment": shape.recruitment,
        "sigma_r": 0.4,
        "deviations": [FIRST_YEAR, LAST_YEAR - 2],
    }
    if shape.recruitment != "mean":
        stock["h"] = {"start": random.uniform(0.65, 0.9)}
    if shape.sexes == 2:
        stock["male"] = {"M": random.uniform(0.3, 0.6)}
    if "fished" in shape.start.split():
        stock["initial_F"] = random.uniform(0.05, 0.15)
    if "depleted" in shape.start:
        stock |= {"initial_depletion": random.uniform(0.4, 0.8), "initial_deviation_sd": 0.5}
    return stock


def files_of(shape):
    """The data are noise, which suits properties that must hold at any parameter values."""
    random, years = np.random.default_rng(shape.seed), np.arange(FIRST_YEAR, LAST_YEAR + 1)
    stocks, fleets = [f"stock{n}" for n in range(shape.stocks)], [f"fleet{n}" for n in range(shape.fleets)]
    ages = shape.first_age + np.arange(shape.ages)

    def curve():
        midpoint = {"start": random.uniform(ages[0] + 0.5, ages[-1] - 0.5)}
        return {"form": "logistic", "midpoint": midpoint, "width": random.uniform(0.4, 1), "first_age": 0}

    samples = {"likelihood": shape.likelihood} | ({"sample_size": 50} if "multinomial" in shape.likelihood else {})
    model = {
        "ages": [int(ages[0]), int(ages[-1])],
        "catch_equation": shape.catch_equation,
        "spawning_time": shape.spawning_time,
        "stocks": {stock: _stock(shape, random) for stock in stocks},
        "selectivity": {f"curve{n}": curve() for n in range(shape.fleets + 1)},
        "fleets": {fleet: {"selectivity": f"curve{n + 1}"} for n, fleet in enumerate(fleets)},
        "indices": {
            "series0": {"fleet": "fleet0"},
            "series1": {"selectivity": "curve0", "timing": "begin", "stocks": ["stock0"], "sigma": 0.2},
        },
        "compositions": {"samples0": {"fleet": "fleet0", "table": "ages0.csv"} | samples},
    }
    catch = [
        pd.DataFrame(
            {"year": years, "stock": stock} | {one: random.uniform(5, 40, YEARS) / shape.fleets for one in fleets}
        )
        for stock in stocks
    ]
    observed = {"series0": years[2:], "series1": np.append(years[1:], LAST_YEAR + 1)}
    indices = [
        pd.DataFrame({"series": name, "year": when, "value": 100 * random.lognormal(0, 0.2, len(when))})
        for name, when in observed.items()
    ]
    proportions = pd.DataFrame(
        random.dirichlet(np.full(shape.ages, 5.0), YEARS - 4), columns=[str(age) for age in ages]
    )
    tables = {"catch.csv": pd.concat(catch), "indices.csv": pd.concat(indices), "ages0.csv": proportions}
    proportions.insert(0, "year", years[4:])
    return Files(model, {name: table.reset_index(drop=True) for name, table in tables.items()})


def random_values(model, seed):
    random = np.random.default_rng(seed)
    return {name: start + 0.3 * random.normal() * ("deviation" in name) for name, start in model.start.items()}


def renamed(name):
    """So that the alphabetical order is reversed too."""
    for kind in ("stock", "fleet", "series", "curve"):
        for number in range(5):
            name = name.replace(f"{kind}{number}", f"{kind}_{'zyxwv'[number]}")
    return name


def reversed_and_renamed(files):
    def rewritten(value):
        if isinstance(value, dict):
            return {renamed(key): rewritten(item) for key, item in reversed(value.items())}
        if isinstance(value, list):
            return [rewritten(item) for item in value]
        return renamed(value) if isinstance(value, str) else value

    tables = {name: table.map(rewritten).rename(columns=renamed) for name, table in files.tables.items()}
    catch = tables["catch.csv"].sort_values(["stock", "year"])
    tables["catch.csv"] = catch[["year", "stock", *catch.columns[:1:-1]]].reset_index(drop=True)
    tables["indices.csv"] = tables["indices.csv"].sort_values(["series", "year"]).reset_index(drop=True)
    return Files(rewritten(files.model), tables)


def fleet_columns(files):
    return [column for column in files.tables["catch.csv"] if column.startswith("fleet")]


def in_other_units(files, mass, weight, index):
    files = files.copy()
    files.tables["catch.csv"][fleet_columns(files)] *= mass
    indices = files.tables["indices.csv"]
    indices["value"] *= np.where(indices["series"] == "series0", index, 1 / index)
    for stock in files.model["stocks"].values():
        stock["K"]["start"] *= mass
        stock["weight"] = [weight * value for value in stock["weight"]]
    return files


def with_a_fleet_split(files, share):
    files = files.copy()
    catch = files.tables["catch.csv"]
    catch["fleet_twin"], catch["fleet0"] = share * catch["fleet0"], (1 - share) * catch["fleet0"]
    files.model["fleets"]["fleet_twin"] = files.model["fleets"]["fleet0"]
    return files


def as_they_stood(files, years_ago):
    files, last = files.copy(), LAST_YEAR - years_ago
    for stock in files.model["stocks"].values():
        stock["deviations"][1] -= years_ago

    def then(table):
        is_ahead = table["series"] == "series1" if "series" in table else 0
        return table[table["year"] <= last + is_ahead].reset_index(drop=True)

    return replace(files, tables={name: then(table) for name, table in files.tables.items()})
