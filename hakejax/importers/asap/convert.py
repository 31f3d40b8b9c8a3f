"""Import an ASAP 3 model."""

from pathlib import Path

import numpy as np

from hakejax.errors import InputError
from hakejax.importers.asap.data_file import AsapFile, find_data_file, read_asap
from hakejax.importers.asap.observations import add_fleets, add_index
from hakejax.importers.asap.parameters import NO_EMPHASIS, log_sd, log_setting, setting
from hakejax.importers.draft import HIGH, LOW, Draft
from hakejax.importers.tokens import shown

_FREE_SIGMA_R, _LARGEST_SIGMA_R = 1.0, 2.0
_LEAST_STEEPNESS = 0.2001
_FEWEST_FISH = 1e-9


def _biology(draft: Draft, model: AsapFile) -> None:
    draft.top["spawning_time"] = model.spawning_time
    draft.stock["M"] = draft.mortality("natural_mortality", model.mortality)
    draft.stock["weight"] = draft.by_age("stock_weight", model.weight)
    maturity, spawning_weight = model.maturity, model.spawning_weight
    if model.counts_spawners:
        maturity, spawning_weight = np.ones_like(maturity), maturity
        draft.note("Spawning biomass is the source's fecundity, in its units, and not a mass.", LOW)
    draft.stock["spawning_weight"] = draft.by_age("spawning_weight", spawning_weight)
    draft.stock["maturity"] = draft.by_age("maturity", maturity)
    if any((values[0] != values[-1]).any() for values in (model.mortality, maturity * spawning_weight)):
        draft.top["unfished_year"] = draft.years[-1]


def _stock_and_recruitment(draft: Draft, model: AsapFile) -> None:
    size = model.unfished_size
    if size.is_constrained and not model.size_is_recruits:
        draft.stock["K"] = log_setting(size, lower=size.value / 1e4, upper=size.value * 1e4)
    else:
        draft.stock["R0"] = log_setting(size)
    steepness = setting(model.steepness, lower=_LEAST_STEEPNESS)
    if steepness == 1:
        draft.stock["recruitment"] = "mean"
        draft.note("Steepness is 1, as in ASAP, so recruitment never falls with the stock. Change it for an MSE.", LOW)
    else:
        draft.stock["h"] = steepness if isinstance(steepness, dict) else max(steepness, _LEAST_STEEPNESS)


def _deviations(draft: Draft, model: AsapFile) -> None:
    by_year = log_sd(model.recruitment_cv, model.recruitment_emphasis or NO_EMPHASIS)
    sigma = round(float(np.median(by_year)), 6)
    if sigma > _LARGEST_SIGMA_R:
        sigma = _FREE_SIGMA_R
        draft.note(f"ASAP hardly limits recruitment, and nor does the fit. Assumed for the future: sigma_r {sigma:g}.")
    draft.stock |= {"sigma_r": sigma, "bias_correction": False}
    if not model.estimates_recruits:
        return
    draft.stock["deviations"] = draft.stock["sum_to_zero"] = [draft.years[0], draft.years[-1]]
    if np.ptp(by_year):
        rows = np.column_stack([draft.years, by_year]).tolist()
        draft.stock["deviation_sd"] = draft.table("deviation_sd", [["year", "sd"], *rows])
        draft.note(f"The CV of recruitment varies by year, as in ASAP. The future has a sigma_r of {sigma:.3g}.", LOW)
    elif abs(by_year[0] - sigma) > 1e-6:
        draft.stock["deviation_sd"] = by_year[0]
    if model.has_constants and model.recruitment_emphasis > 0:
        draft.note(
            "ASAP's likelihood constants are on. They include the log of each year's expected recruitment, which is "
            "no constant and pulls recruitment down. It is left out, so this fit may be the higher.",
            HIGH,
        )


def _first_year(draft: Draft, model: AsapFile) -> None:
    youngest, *older = model.first_numbers
    if model.first_numbers_follow_decline and youngest.is_estimated and youngest.emphasis > 0:
        draft.stock["initial_numbers_sd"] = log_sd(youngest.cv, youngest.emphasis)
        draft.note("ASAP's penalty on the first year's numbers also has the logs of those expected. They are left out.")
    if model.first_numbers_follow_decline:
        older = [guess._replace(emphasis=0) for guess in older]
    elif youngest.is_penalised:
        draft.note("The first year's recruits are not drawn toward their guess, as they are in ASAP.")
    settings = [log_setting(guess._replace(held=max(guess.held, _FEWEST_FISH))) for guess in older]
    draft.stock["initial_numbers"] = settings if any(guess.is_constrained for guess in older) else "estimate"


def _check_ignored_guesses(draft: Draft, model: AsapFile, path: Path) -> None:
    if not (model.unfished_size.is_estimated and model.first_numbers[0].is_estimated):
        raise InputError(
            f"{path}: it tells ASAP to ignore its guesses, but fixes the unfished stock or the first year's numbers, "
            "which then have no usable value. Set the flag that follows the largest F to 0."
        )
    draft.note(
        "The file tells ASAP to ignore its guesses. As in ASAP, each fixed parameter therefore stays in the middle of "
        "its bounds (selectivity 0.5, steepness 0.6), and not at the value written. Check that this was meant.",
        HIGH,
    )


def import_asap(source: Path) -> Draft:
    path = find_data_file(source)
    model = read_asap(path)
    draft = Draft(shown(path.stem), model.years, np.arange(1, model.mortality.shape[1] + 1))
    if model.ignores_guesses:
        _check_ignored_guesses(draft, model, path)
    _biology(draft, model)
    _stock_and_recruitment(draft, model)
    _deviations(draft, model)
    _first_year(draft, model)
    fleets = add_fleets(draft, model)
    for index in model.indices:
        add_index(draft, index, model, fleets)
    if not all(fleet.is_directed for fleet in model.fleets):
        draft.note("ASAP holds the F of undirected fleets steady in its reference points. Here all fleets scale.")
    draft.note("ASAP numbers its ages from 1, and they are taken as true ages. The units are the source's.", LOW)
    draft.note("Starting guesses, phases, and the settings for reports, projections and MCMC are not used.", LOW)
    return draft
