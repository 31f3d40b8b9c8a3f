"""Read the fleets: their catches, selectivities and weights."""

from typing import Any

import numpy as np

from hakejax.errors import InputError, suggest
from hakejax.inputs.model import defaults
from hakejax.inputs.model.arrays import Fleets, Walk
from hakejax.inputs.model.catch_error import read_catch_errors
from hakejax.inputs.model.fleet_file import Fleet, RandomWalk
from hakejax.inputs.model.frame import Frame
from hakejax.inputs.model.life_history import WeightUse, as_weights, weight_at
from hakejax.inputs.model.selectivity import Selectivities, SourceSelectivity, only
from hakejax.inputs.tables.records import Catches, Floats, normal_name


def name_fleets(frame: Frame, catches: Catches) -> dict[str, Fleet]:
    """The declared fleets, then one for each catch column that none of them takes, so that no catch is dropped."""
    fleets, taken = dict(frame.spec.fleets), set()
    columns = list(dict.fromkeys(column for _, column in catches.columns))
    for name, fleet in fleets.items():
        for column in map(normal_name, fleet.columns or [name]):
            frame.require(column, columns, f"column of {frame.spec.tables.catch} called", f"fleets.{name}")
            if column in taken:
                raise frame.refusal(f"fleets.{name}", f"the catch '{column}' is counted twice. Give it to one fleet.")
            taken.add(column)
    for name in fleets:
        if normal_name(name) in columns and normal_name(name) not in taken:
            cause = (
                f"the catch '{name}' has this fleet's name but is not in its `columns`. Add it, or rename the fleet."
            )
            raise frame.refusal(f"fleets.{name}", cause)
    return fleets | {column: Fleet.model_construct() for column in columns if column not in taken}


def catch_by_fleet(frame: Frame, fleets: dict[str, Fleet], catches: Catches) -> Floats:
    file, stocks = frame.spec.tables.catch, [normal_name(stock) for stock in frame.stocks]
    owner = {
        normal_name(column): number
        for number, (name, fleet) in enumerate(fleets.items())
        for column in fleet.columns or [name]
    }
    catch = np.zeros((len(frame.years), len(fleets), len(stocks)))
    in_table = {stock for stock, _ in catches.columns}
    unnamed = not frame.spec.stocks and (len(in_table) == 1 or frame.spec.production is not None)
    if unnamed and len(in_table) > 1:
        frame.notes.append(f"{file}: a production model has one stock, so the catches of all are added up.")
    for (stock, column), values in catches.columns.items():
        if stock is None and len(stocks) > 1:
            raise InputError(f"{file}: the model has several stocks. Add a `stock` column that says whose catch it is.")
        if stock is not None and stock not in stocks and not unnamed:
            raise InputError(f"{file}: the model has no stock '{stock}'. {suggest(stock, frame.spec.stocks)}")
        catch[: len(values), owner[column], stocks.index(stock) if stock in stocks else 0] += values
    each = np.array([fleet.mean_weight or 1.0 for fleet in fleets.values()])
    return catch * each[:, None] * (frame.years <= frame.until)[:, None, None]


def landings(fleets: dict[str, Fleet], catch: Floats) -> Floats:
    """For a fleet that lands nothing, the table of catches only marks the years in which it fishes."""
    return catch * np.array([not fleet.lands_nothing for fleet in fleets.values()])[:, None]


def fleet_selectivities(frame: Frame, fleets: dict[str, Fleet]) -> list[SourceSelectivity]:
    """A fleet with no selectivity of its own takes the curve that has its name."""
    curves = {normal_name(curve): curve for curve in frame.spec.selectivity}
    return [
        SourceSelectivity(
            fleet.selectivity or only(curves.get(normal_name(name), name)), f"fleets.{name}.selectivity", 0.5, number
        )
        for number, (name, fleet) in enumerate(fleets.items())
    ]


def catch_weight(frame: Frame, name: str, fleet: Fleet) -> WeightUse:
    return weight_at(frame, 0.5, (fleet.catch_weight, f"fleets.{name}.catch_weight"))


def _walk(frame: Frame, name: str, walk: RandomWalk, number: int, fleet: np.ndarray) -> Walk:
    frame.check_years(walk.years, f"fleets.{name}.random_walk.years")
    frame.check_ages(walk.ages, f"fleets.{name}.random_walk.ages")
    years, ages = np.arange(walk.years[0], walk.years[1] + 1, walk.every), np.arange(walk.ages[0], walk.ages[1] + 1)
    spots = frame.declared.block(f"walk.{number}", (len(years), len(ages)))
    taken = years <= frame.until
    names = [f"{name}.walk.{y}.{age}" for y in years[taken] for age in ages]
    frame.declared.deviations(names, spots[taken].ravel(), walk.phase)
    return Walk(1.0 * (frame.years[:, None] >= years), 1.0 * (ages[:, None] == frame.ages), fleet, np.array(walk.sd))


def read_fleets(frame: Frame, fleets: dict[str, Fleet], catch: Floats, selectivities: Selectivities) -> Fleets:
    selections = fleet_selectivities(frame, fleets)
    curve_map = selectivities.curve_map([selection.of_part("dead") for selection in selections])
    weight = as_weights([catch_weight(frame, name, fleet) for name, fleet in fleets.items()])
    has_weight = (weight.table + weight.curve_share).any(axis=3)
    for year, fleet, stock in np.argwhere(
        (catch > 0) & ~(selectivities.can_catch(curve_map) & has_weight).any(axis=-1)
    ):
        raise frame.refusal(
            f"fleets.{list(fleets)[fleet]}",
            f"the fleet has a catch of '{frame.stocks[stock]}' in {frame.years[year]}, but selects no fish of it that "
            "has a weight. Give it a curve for that stock, and check the weights.",
        )
    female, walks = frame.declared.block("female_factor", (len(fleets),), 1.0), list[Walk]()
    for number, (name, settings) in enumerate(fleets.items()):
        if settings.female_factor is not None:
            key = f"fleets.{name}.female_factor"
            if len(frame.sexes) == 1:
                raise frame.refusal(key, "the model has one sex. Remove this, or give a stock a [male] table.")
            parameter = key.removeprefix("fleets.")
            frame.declared.add(parameter, settings.female_factor, female[number], defaults.FEMALE_FACTOR, key)
        if settings.random_walk is not None:
            walks.append(_walk(frame, name, settings.random_walk, len(walks), curve_map.fleet[number]))
    errors = read_catch_errors(frame, fleets, catch)
    _declare_options(frame, fleets)
    sorts = any(fleet.retention is not None for fleet in fleets.values())
    each = np.array([fleet.mean_weight or 0.0 for fleet in fleets.values()])
    retained: Any = selectivities.curve_map(selections) if sorts else None
    return Fleets(
        landings(fleets, catch), curve_map, weight, tuple(walks), errors, retained, each if each.any() else None
    )


def _declare_options(frame: Frame, fleets: dict[str, Fleet]) -> None:
    """Each block exists only if some fleet uses it."""
    fishing = defaults.INITIAL_F if frame.spec.catch_equation == "baranov" else defaults.INITIAL_EXPLOITATION
    for block, key, default, idle in (
        ("fleet_initial_F", "initial_F", fishing, 0.0),
        ("catch_multiplier", "catch_multiplier", defaults.CATCH_MULTIPLIER, 1.0),
    ):
        if any(getattr(fleet, key) for fleet in fleets.values()):
            for spot, (name, fleet) in zip(
                frame.declared.block(block, (len(fleets),), idle), fleets.items(), strict=True
            ):
                if setting := getattr(fleet, key):
                    frame.declared.add(f"{name}.{key}", setting, spot, default, f"fleets.{name}.{key}")
    for name, stock in frame.spec.named_stocks.items():
        if (stock.initial_F or stock.initial_numbers) and any(fleet.initial_F for fleet in fleets.values()):
            raise frame.refusal(
                frame.stock_key(name), "its first year is set twice, as a fleet has `initial_F`. Remove one."
            )
