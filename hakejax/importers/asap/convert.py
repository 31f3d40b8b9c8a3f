"""Import an ASAP 3 model."""

from pathlib import Path
from typing import Any

import numpy as np

from hakejax.importers.asap.data_file import AsapFile, AsapFleet, AsapIndex, Guess, Shape, find_data_file, read_asap
from hakejax.importers.draft import Draft, Settings, periods, spans
from hakejax.importers.tokens import shown
from hakejax.inputs.tables.records import Floats

_UNSTATED_CV = 100.0  # what ASAP puts in place of a CV of zero or less
_FREE_SIGMA_R, _FIRST_YEAR_SD = 1.0, 1.0
_TRACE = 1e-4


def _log_sd(cv: float, emphasis: float) -> float:
    return float(np.sqrt(np.log1p((cv if cv > 0 else _UNSTATED_CV) ** 2) / emphasis))


def _setting(guess: Guess, **bounds: float) -> Any:
    """The guess of an estimated parameter may be a fitted value, so it is kept only as the centre of a penalty."""
    if guess.phase <= 0:
        return guess.value
    if guess.emphasis > 0 and guess.value > 0:
        prior = {"distribution": "lognormal", "median": guess.value, "sd": _log_sd(guess.cv, guess.emphasis)}
        return bounds | {"prior": prior}
    return bounds or "estimate"


def _curve(draft: Draft, name: str, shape: Shape, ages: tuple[int, int], counts: Floats) -> Settings:
    """`counts` are the samples that the curve must explain, by year and age."""
    if shape.option > 1:
        keys = ("midpoint", "width", "falling_midpoint", "falling_width")
        curve: Settings = {"form": "logistic" if shape.option == 2 else "double_logistic"}
        for key, guess in zip(keys, shape.guesses, strict=False):
            curve[key] = _setting(guess, **({"lower": 0.01} if guess.emphasis > 0 else {}))
        return curve | ({"first_age": ages[0]} if ages[0] > 1 else {})
    inside = (draft.ages >= ages[0]) & (draft.ages <= ages[1])
    values = [_setting(guess, upper=1) if seen else 0 for guess, seen in zip(shape.guesses, inside, strict=True)]
    if not any(isinstance(value, float) and value > 0 for value in values):
        full = int(np.argmax(inside * (1 + np.nansum(counts / counts.sum(axis=1, keepdims=True), axis=0))))
        values = ["estimate" if value == {"upper": 1} else value for value in values]
        values[full] = 1
        draft.note(f"No age sets the scale of the selectivity '{name}', so age {full + 1} is fixed at 1.")
    for place in np.flatnonzero(inside & counts.any(axis=0)):
        if values[place] == 0:
            values[place] = _TRACE
            draft.note(f"'{name}' has fish of age {place + 1} but a selectivity of 0, which is raised to {_TRACE}.")
    return {"form": "by_age", "values": values}


def _within(draft: Draft, counts: Floats, ages: tuple[int, int]) -> Floats:
    return np.maximum(counts, 0) * ((draft.ages >= ages[0]) & (draft.ages <= ages[1]))


def _removals(draft: Draft, name: str, fleet: AsapFleet) -> tuple[Floats, Floats, Floats]:
    """The mass, ages and mean weights of landings and dead discards together."""
    landed, discarded = np.maximum(fleet.landings[:, -1], 0), np.maximum(fleet.discards[:, -1], 0)
    if (negative := (fleet.landings[:, -1] < 0) | (fleet.discards[:, -1] < 0)).any():
        draft.note(f"'{name}' has a negative total in {spans(draft.years[negative])}. It counts as no catch.")
    kept, thrown = (_within(draft, part[:, :-1], fleet.ages) for part in (fleet.landings, fleet.discards))
    if fleet.releases:
        draft.note(f"The proportions that '{name}' releases are not used: only its recorded discards die.")
    if not discarded.any():
        return landed, kept, fleet.weight
    draft.note(f"The discards of '{name}' are added to its catch and its ages, with the landings' sample sizes.")
    # ASAP uses only the proportions at age, so the two sets may be on different scales.
    kept, thrown = (
        np.nan_to_num(counts * (mass / (counts * weight).sum(axis=1))[:, None], posinf=0)
        for counts, mass, weight in ((kept, landed, fleet.weight), (thrown, discarded, fleet.discard_weight))
    )
    both = kept + thrown
    weight = np.where(both > 0, (kept * fleet.weight + thrown * fleet.discard_weight) / both, fleet.weight)
    return landed + discarded, both, weight


def _add_ages(draft: Draft, name: str, counts: Floats, sizes: Floats, ages: tuple[int, int], whose: str) -> None:
    if (unweighted := counts.any(axis=1) & (sizes <= 0)).any():
        draft.note(f"The ages of '{name}' have no sample size in {spans(draft.years[unweighted])}, and are left out.")
    columns, settings = slice(ages[0] - 1, ages[1]), {whose: name, "likelihood": "multinomial"}
    kept = counts[:, columns] * (sizes > 0)[:, None]
    draft.add_samples(name, draft.years, draft.ages[columns].astype(float), kept, sizes, settings)


def _fleets(draft: Draft, model: AsapFile) -> list[str]:
    names = [draft.new_name(fleet.name, "fleet") for fleet in model.fleets]
    in_use = sorted({block for fleet in model.fleets for block in fleet.blocks})
    curves = {block: draft.new_name(f"block_{block}", "curve") for block in in_use}
    sampled = {block: np.zeros((len(draft.years), len(draft.ages))) for block in curves}
    for name, fleet in zip(names, model.fleets, strict=True):
        draft.catch[name], counts, weight = _removals(draft, name, fleet)
        draft.fleets[name] = {
            "selectivity": periods(draft.years, [curves[block] for block in fleet.blocks]),
            "catch_weight": draft.by_age(f"weight_{name}", weight),
        }
        _add_ages(draft, name, counts, fleet.sample_size, fleet.ages, "fleet")
        for block in set(fleet.blocks):
            sampled[block] += counts * ((np.array(fleet.blocks) == block) & (fleet.sample_size > 0))[:, None]
        if fleet.ages != (1, len(draft.ages)):
            draft.note(
                f"'{name}' covers ages {fleet.ages[0]}-{fleet.ages[1]}. It takes no younger fish here, and any older "
                "ones that its curve selects count with the last of those ages."
            )
    for block, name in curves.items():
        firsts, lasts = zip(*(fleet.ages for fleet in model.fleets if block in fleet.blocks), strict=True)
        draft.curves[name] = _curve(draft, name, model.blocks[block - 1], (min(firsts), max(lasts)), sampled[block])
    return names


def _index(draft: Draft, index: AsapIndex, fleets: list[str]) -> None:
    name, seen = draft.new_name(index.name, "survey"), index.rows[:, 1] > 0
    if not seen.any():
        draft.note(f"'{name}' has no positive value, and is left out.")
        return
    counts = _within(draft, index.rows[:, 3:-1], index.ages) * seen[:, None]
    if not (index.fits_ages and index.used) and counts.any():
        draft.note(f"The source does not fit the ages of '{name}', so they are left out.")
        counts = 0 * counts
    if index.ages_in_biomass and counts.any():
        counts = np.where(index.weight > 0, counts / index.weight, 0)
        draft.note(f"The ages of '{name}' were shares of biomass. They are divided by weight to give numbers.")
    settings: Settings = {"units": "biomass" if index.in_biomass else "numbers", "cv": "lognormal"}
    settings["timing"] = 0.5 if index.month == -1 else max(index.month - 1, 0) / 12
    if index.month < 1:
        draft.note(f"'{name}' has month {index.month:g}, and is compared at {settings['timing']:g} of the year.")
    if index.fleet > 0:
        settings["fleet"] = fleets[index.fleet - 1]
    else:
        settings["selectivity"] = name
        draft.curves[name] = _curve(draft, name, index.shape, index.ages, counts * (index.rows[:, -1:] > 0))
    if index.ages != (1, len(draft.ages)):
        settings["ages"] = list(index.ages)
    if index.in_biomass:
        settings["fish_weight"] = draft.by_age(f"weight_{name}", index.weight)
    if (q := _setting(index.q)) != "estimate":
        settings["q"] = q
    if not index.used or index.emphasis == 0:
        settings["use"] = False
        draft.note(f"The source does not fit the index '{name}'. It is in indices.csv, with `use = false`.")
    elif index.emphasis != 1:
        settings["weight"] = index.emphasis
    cv = index.rows[:, 2]
    if (cv[seen] <= 0).any():
        draft.note(f"'{name}' has no CV in {spans(draft.years[seen & (cv <= 0)])}. As in ASAP, it is taken as 100.")
    draft.add_index(name, draft.years[seen], index.rows[seen, 1], np.where(cv > 0, cv, _UNSTATED_CV)[seen], settings)
    _add_ages(draft, name, counts, index.rows[:, -1], index.ages, "index")
    if not (index.used and (index.emphasis or name in draft.compositions)) and index.fleet <= 0:
        # An idle curve's parameters would be left undetermined.
        del draft.curves[name], settings["selectivity"]
        draft.note(f"To fit '{name}', give it a selectivity.")


def _biology(draft: Draft, model: AsapFile) -> None:
    draft.top["spawning_time"] = model.spawning_time
    draft.stock["M"] = draft.mortality("natural_mortality", model.mortality)
    draft.stock["weight"] = draft.by_age("stock_weight", model.weight)
    maturity, spawning_weight = model.maturity, model.spawning_weight
    if model.counts_spawners:
        # K's bounds follow the catches, so spawning output must stay on the scale of a biomass.
        scale = spawning_weight[:, -1].mean() / maturity.max()
        maturity, spawning_weight = np.ones_like(maturity), maturity * scale
        draft.note(f"Spawning biomass here is the source's fecundity times {scale:.6g}, to put it in units of mass.")
    draft.stock["spawning_weight"] = draft.by_age("spawning_weight", spawning_weight)
    draft.stock["maturity"] = draft.by_age("maturity", maturity)


def _recruitment(draft: Draft, model: AsapFile) -> None:
    steepness = _setting(model.steepness)
    if steepness == 1:
        draft.stock["recruitment"] = "mean"
        draft.note("Steepness is 1 in the source, so recruitment never falls with the stock. Change that for an MSE.")
    else:
        draft.stock["h"] = steepness
    if model.recruitment_emphasis == 0:
        sigma = _FREE_SIGMA_R
        draft.note(f"The source puts no penalty on recruitment. Assumed: sigma_r is {sigma:g}.")
    else:
        sigma = round(_log_sd(float(np.median(model.recruitment_cv)), model.recruitment_emphasis), 6)
        if np.ptp(model.recruitment_cv) > 0:
            draft.note(f"The CV of recruitment varies by year. Its median gives one sigma_r, {sigma:.3g}.")
    draft.stock |= {"sigma_r": sigma, "bias_correction": False}
    if model.estimates_recruits:
        draft.stock["deviations"] = [draft.years[0], draft.years[-1]]
    draft.start_fished(_FIRST_YEAR_SD)
    draft.note(
        f"Assumed: the first year's numbers vary (sd {_FIRST_YEAR_SD:g}) about an estimated fished equilibrium. "
        "K and steepness refer to the first year's biology, where ASAP uses the last's."
    )


def import_asap(source: Path) -> Draft:
    path = find_data_file(source)
    model = read_asap(path)
    draft = Draft(shown(path.stem), model.years, np.arange(1, model.mortality.shape[1] + 1))
    draft.note("ASAP numbers its ages from 1, and they are taken as true ages. The units are the source's.")
    draft.note("Catches are taken as exact: their CVs and lambdas are not used.")
    _biology(draft, model)
    _recruitment(draft, model)
    fleets = _fleets(draft, model)
    for index in model.indices:
        _index(draft, index, fleets)
    if model.q_drifts:
        draft.note("The source lets catchability drift from year to year. Here it is constant.")
    if model.constrained:
        draft.note(f"The source fixes or penalises these, which are free here: {'; '.join(model.constrained)}.")
    draft.note("Starting guesses, phases, and the settings for reports, projections and MCMC are not used.")
    return draft
