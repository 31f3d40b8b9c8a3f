"""A scenario as arrays over the simulated years, so that all scenarios share a compilation."""

import zlib
from typing import Any

import equinox as eqx
import numpy as np
from jaxtyping import Array, Bool, Float, UInt32

from hakejax.inputs.model.read import ModelInputs
from hakejax.inputs.study.read import Study, affected_series
from hakejax.inputs.study.study_file import Change, Scenario
from hakejax.mse.operating_model import first_random_years, late_data


class Yearly(eqx.Module):
    """By simulated year: the replayed ones, then the projection."""

    position: Array  # from the first catch year
    simulated: Bool[Array, "year series"]  # whether an observation is made
    log_bias: Float[Array, "year series"]
    variance: Float[Array, "year series"]
    random: Bool[Array, "year stock"]  # whether recruitment is drawn, or is as fitted
    capacity_factor: Float[Array, "year stock"]
    sigma_factor: Float[Array, "year stock"]
    recruitment_factor: Float[Array, "year stock"]
    removals_factor: Float[Array, " year"]  # true removals over the reported catch


class Circumstances(eqx.Module):
    yearly: Yearly
    replayed_catch: Float[Array, "year fleet stock"]
    reported_history: Float[Array, "year stock"]
    fleet_shares: Float[Array, " fleet"]
    uncertain_ages: Float[Array, " age"] | None  # 1 for the ages that get an error at the start of the projection
    previous_tac: Float[Array, ""]
    tac_error: Float[Array, ""]
    reluctant: Bool[Array, ""]
    series_codes: UInt32[Array, " series"]  # tie each series' random draws to its name
    stock_codes: UInt32[Array, " stock"]  # and each stock's to its name's place in the alphabet
    # For each series, the fleet and stock pairs of which one must have a catch. Empty for a survey.
    catches_behind: tuple[tuple[tuple[int, int], ...], ...] = eqx.field(static=True)


def _factor(change: Change | None, years: np.ndarray, first: int, stocks: list[str], lasting: bool = False) -> Any:
    """A lasting change builds up over its years and then stays; any other holds during them."""
    if change is None:
        return np.ones((len(years), len(stocks)))
    start, end = change.years or (first, first if lasting else years[-1])
    share = np.interp(years, [start - (start == end), end], [0, 1]) if lasting else (years >= start) & (years <= end)
    return 1 + (change.factor - 1) * np.outer(share, [stock in (change.stocks or stocks) for stock in stocks])


def _catches_behind(study: Study, inputs: ModelInputs, series: str) -> tuple[tuple[int, int], ...]:
    """A catch rate needs a catch. A series with no lag is made before the TAC is set, whatever gear it uses."""
    index, stocks = inputs.spec.indices[series], inputs.frame.stocks
    if index.fleet is None or study.lag(series) == 0:
        return ()
    return tuple((inputs.fleets.index(index.fleet), stocks.index(stock)) for stock in index.stocks or stocks)


def circumstances_of(study: Study, scenario: Scenario, inputs: ModelInputs, first_replayed: int) -> Circumstances:
    frame, first, names = inputs.frame, study.first_year, study.continuing
    years = np.arange(first_replayed, study.last_year + 1)
    positions = years - frame.years[0]
    simulated = np.ones((len(years), len(names)), bool)
    simulated[years <= first] = late_data(study)[positions[years <= first]]
    log_bias = np.zeros(simulated.shape)
    variance = log_bias + [study.sampling_variance(name) for name in names]

    def reach(key: str) -> tuple[np.ndarray, np.ndarray]:
        """Where a part acts, and the years since it began."""
        since = (years - (getattr(scenario, key).first or first))[:, None]
        return (since >= 0) & np.isin(names, affected_series(study, scenario, key))[None], since

    if scenario.surveys:
        acts, since = reach("surveys")
        every = scenario.surveys.every
        simulated &= ~(acts & (since % every != every - 1 if every else True))
    if vessel := scenario.vessel:
        acts, _ = reach("vessel")
        log_bias += acts * np.log(vessel.ratio / (vessel.assumed_ratio or vessel.ratio))
        variance += acts * vessel.sd**2
    if scenario.creep:
        acts, since = reach("creep")
        log_bias += acts * (since + 1) * np.log1p(scenario.creep.rate)
    ages = study.spec.projection.uncertain_ages
    arrays: dict[str, Any] = {
        "position": positions,
        "simulated": simulated,
        "log_bias": log_bias,
        "variance": variance,
        "random": years[:, None] >= first_random_years(study.spec.projection, inputs)[None],
        "capacity_factor": _factor(scenario.K_change, years, first, frame.stocks, lasting=True),
        "sigma_factor": _factor(scenario.sigma_r_change, years, first, frame.stocks),
        "recruitment_factor": _factor(scenario.recruitment_change, years, first, frame.stocks),
        "removals_factor": _factor(scenario.unreported_catch, years, first, [""])[:, 0],
    }
    others: dict[str, Any] = {
        "replayed_catch": inputs.catch[positions[years < first]],
        "reported_history": study.model.catch[:-1].sum(axis=1),
        "fleet_shares": study.fleet_shares(inputs),
        "uncertain_ages": 1.0 * ((frame.ages >= ages[0]) & (frame.ages <= ages[1])) if ages else None,
        "previous_tac": np.array(study.previous_tac),
        "tac_error": np.array(scenario.tac_error),
        "reluctant": np.array(scenario.reluctant_decrease),
        "series_codes": np.array([zlib.crc32(name.encode()) for name in names], np.uint32),
        "stock_codes": np.array([sorted(frame.stocks).index(stock) for stock in frame.stocks], np.uint32),
        "catches_behind": tuple(_catches_behind(study, inputs, name) for name in names),
    }
    return Circumstances(Yearly(**arrays), **others)
