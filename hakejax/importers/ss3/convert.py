"""Import a Stock Synthesis 3.30 model."""

from pathlib import Path

import numpy as np

from hakejax.errors import InputError
from hakejax.importers.draft import Draft, Settings, spans
from hakejax.importers.ss3 import observations
from hakejax.importers.ss3.biology import Weights, add_biology
from hakejax.importers.ss3.control_file import Ss3Control, read_control
from hakejax.importers.ss3.data_file import EQUILIBRIUM_YEAR, Ss3Data, Ss3Fleet, read_data, read_starter
from hakejax.importers.ss3.observations import Pooled
from hakejax.importers.ss3.selectivity import Selectivities
from hakejax.importers.tokens import shown
from hakejax.inputs.tables.records import Floats

_RICKER, _BEVERTON_HOLT, _NO_CURVE, _FLAT_TOPPED = 2, 3, 4, 6
_CARRIED_LAMBDAS = (1, 4, 5)


def _mean_weight(draft: Draft, data: Ss3Data, weights: Weights, fleet: int, samples: dict[str, Pooled]) -> Floats:
    """Of a caught fish in each year, from the fleet's own samples."""
    if pooled := samples.get("age"):
        rows = np.clip(pooled.years - draft.years[0], 0, len(draft.years) - 1)
        each = weights.of_fleet(fleet)[rows][:, np.minimum(data.age_samples.bins.astype(int), draft.ages[-1])]
    elif (pooled := samples.get("length")) and len(bins := data.lengths.bins) > 1:
        middles = bins + np.diff(bins, append=2 * bins[-1] - bins[-2]) / 2
        each = np.mean([curve.weight(middles) for curve in weights.curves], axis=0)
    else:
        raise InputError(
            f"{data.path}: the catch of fleet {fleet} is in numbers, and it has no samples to give a mean weight. "
            "Give its catch in biomass; Report.sso has it."
        )
    return np.interp(draft.years, pooled.years, (pooled.counts * each).sum(axis=1) / pooled.counts.sum(axis=1))


def _catch(draft: Draft, data: Ss3Data, name: str, fleet: Ss3Fleet) -> Floats:
    rows = data.catch[(data.catch[:, 2] == fleet.number) & (data.catch[:, 0] != EQUILIBRIUM_YEAR)]
    for row in rows[rows[:, 3] < 0]:
        raise InputError(
            f"{data.path}: the catch of fleet {fleet.number} is {row[3]:g} in {row[0]:g}. Write 0 or more."
        )
    catch = (draft.years[:, None] == rows[:, 0]) @ rows[:, 3]
    if (outside := ~np.isin(rows[:, 0], draft.years) & (rows[:, 3] > 0)).any():
        draft.note(f"The catch of '{name}' in {spans(rows[outside, 0])} is outside the model's years, and left out.")
    if fleet.kind != 1 and (fleet.kind != 3 or catch.any()):
        kind = {2: "a bycatch fleet", 3: "a survey", 4: "a predator"}[fleet.kind]
        draft.note(f"'{name}' is {kind}. The fish that it kills are not counted here.")
        return 0 * catch
    if fleet.has_multiplier:
        draft.note(f"The catch multiplier of '{name}' is not applied.")
    return catch


def _recruitment(draft: Draft, control: Ss3Control) -> None:
    recruitment, stock, years = control.recruitment, draft.stock, draft.years
    scale, steepness, *_, sigma, regime, rho = recruitment.parameters
    if recruitment.kind == _NO_CURVE:
        stock["recruitment"] = "mean"
    elif recruitment.kind in (_BEVERTON_HOLT, _FLAT_TOPPED):
        stock["h"] = steepness.setting(least=0.2001, most=1.0)
    elif recruitment.kind == _RICKER:
        stock["recruitment"] = "ricker"
        # The source's curve is R0 d exp(p (1 - d)) at depletion d, and steepness is its height at d = 0.2.
        stock["h"] = "estimate" if steepness.estimated else 0.2 * np.exp(0.8 * steepness.value)
        draft.note("The Ricker parameter is turned into steepness. Any bounds and prior on it are not used.")
    if recruitment.kind not in (_BEVERTON_HOLT, _NO_CURVE, _RICKER):
        draft.note(f"Stock-recruit curve {recruitment.kind} is replaced by the plain Beverton-Holt.")
    if not scale.estimated or scale.prior_kind > 0:
        draft.note("The source fixes R0 or gives it a prior. Here the stock's size is estimated freely, as K.")
    if regime.value or regime.estimated or any(row.varies for row in recruitment.parameters):
        draft.note("Regimes and other changes in the stock-recruit curve are not carried over.")
    if recruitment.given_deviations:
        draft.note("The recruitment deviations or cycles written in the control file are not used.")
    first, last = recruitment.deviations or (years[-1] + 1, years[-1])
    if max(first, years[0]) > min(last, years[-1]) or sigma.value <= 0:
        stock["sigma_r"] = max(sigma.value, 0)
        return
    stock |= {"sigma_r": sigma.setting(least=0.01), "deviations": [max(first, years[0]), min(last, years[-1])]}
    if rho.value or rho.estimated:
        stock["rho"] = rho.setting(least=-0.99, most=0.99)
    if recruitment.bias_adjustment in (0, -3):
        stock["bias_correction"] = False
    else:
        draft.note("Recruitment has the full bias correction in every year with a deviation: there is no ramp.")
    draft.note("Recruitment deviations are not made to sum to zero.")
    if first < years[0]:
        stock["initial_deviation_sd"] = sigma.uninformed_guess if sigma.estimated else sigma.value
        draft.note(f"Deviations before {years[0]} become deviations of the first year's numbers, at every age.")


def _length_grid(data: Ss3Data, has_samples: bool) -> Settings:
    """Even bins that span the population's, and have an edge wherever the data do."""
    edges, population = data.lengths.bins if has_samples else data.population_bins, data.population_bins
    if len(edges) < 2:
        raise InputError(f"{data.path}: selectivity is by length, but there are no length bins. Define them.")
    step = max(np.gcd.reduce(np.round(np.diff(edges) * 1000).astype(int)), 1) / 1000
    first = edges[0] - step * max((edges[0] - population[0]) // step, 0)
    last = edges[-1] + step * max((population[-1] - edges[-1]) // step, 0)
    return {"first": first if first > 1e-9 else step, "last": last, "step": step}


def _general_notes(draft: Draft, data: Ss3Data, control: Ss3Control, reads_par: bool) -> None:
    draft.note("Catches are taken as exact: their standard errors are not used.")
    if data.seasons > 1:
        draft.note(f"The {data.seasons} seasons are joined into years. Any weights at age are the first season's.")
    if data.areas > 1:
        draft.note(f"The {data.areas} areas are joined into one, so every fleet and survey sees the whole stock.")
    if reads_par:
        draft.note("The source takes its values from a .par file. Fixed values here are the control file's instead.")
    if unused := data.unused + control.unused:
        draft.note(f"Not carried over: {'; '.join(unused)}.")
    if others := {kind for (kind, _), value in control.lambdas.items() if kind not in _CARRIED_LAMBDAS and value != 1}:
        draft.note(f"The lambdas on likelihood components {spans(others)} are not used.")
    if control.initial_fishing:
        draft.stock["initial_F"] = "estimate"
        draft.note("One initial F is estimated for the fleets together. The equilibrium catch is not fitted.")
    draft.note("Starting values, phases, the forecast file and the starter file's other settings are not used.")


def import_ss3(source: Path) -> Draft:
    data_file, control_file, reads_par = read_starter(source)
    data = read_data(data_file)
    control = read_control(control_file, data)
    draft = Draft(shown(data_file.resolve().parent.name), data.years, data.ages)
    draft.top |= {"mass_unit": "t", "number_unit": "thousands", "spawning_time": data.spawning_time}
    draft.top["catch_equation"] = "pope" if control.pope else "baranov"
    names = {fleet.number: draft.new_name(fleet.name, "fleet") for fleet in data.fleets}
    samples = {
        number: {
            by: pooled
            for by in ("age", "length")
            if (pooled := observations.pool(draft, data, control, name, number, by))
        }
        for number, name in names.items()
    }
    sampled = {number: {int(y) for pooled in own.values() for y in pooled.years} for number, own in samples.items()}
    weights = Weights(draft, data, control.biology, control.reads_weights)
    selectivities = Selectivities(draft, control, names, sampled)
    for fleet in data.fleets:
        _add_fleet(draft, data, control, names[fleet.number], fleet, samples[fleet.number], weights, selectivities)
    if not draft.catch:
        raise InputError(f"{data.path}: no fleet has a catch in {spans(data.years)}. Add the catches.")
    has_lengths = any("length" in own for own in samples.values())
    if has_lengths or any(curve.get("over") == "length" for curve in draft.curves.values()):
        draft.top["lengths"] = _length_grid(data, has_lengths)
        if control.biology.spread_kind == 4:
            draft.top["lengths"]["distribution"] = "lognormal"
    add_biology(draft, data, control.biology, weights, has_lengths)
    _recruitment(draft, control)
    _general_notes(draft, data, control, reads_par)
    return draft


def _add_fleet(
    draft: Draft,
    data: Ss3Data,
    control: Ss3Control,
    name: str,
    fleet: Ss3Fleet,
    samples: dict[str, Pooled],
    weights: Weights,
    selectivities: Selectivities,
) -> None:
    """Its catch, its index and its samples, whichever it has."""
    number, catch = fleet.number, _catch(draft, data, name, fleet)
    if catch.any():
        if fleet.in_numbers:
            catch = catch * _mean_weight(draft, data, weights, number, samples)
            draft.note(f"The catch of '{name}' was in numbers. Mean weights from its samples turn it into tonnes.")
        draft.catch[name] = catch
        draft.fleets[name] = {"selectivity": selectivities.of(number)} | selectivities.walk_of(number)
        if weights.tables is not None:
            draft.fleets[name]["catch_weight"] = draft.by_age(f"weight_{name}", weights.of_fleet(number))

    def view() -> Settings:
        return {"fleet": name} if catch.any() else {"selectivity": selectivities.of(number)}

    if len(rows := observations.index_rows(draft, data, name, number)):
        settings = view() if observations.sees_selected_fish(data, number) else {}
        if weights.tables is not None and data.index_kinds[number][0] == 1:
            settings["fish_weight"] = draft.by_age(f"weight_{name}", weights.of_fleet(number))
        observations.add_index(draft, data, control, name, fleet, rows, settings)
    for by, pooled in samples.items():
        settings = view()
        if not catch.any():
            settings["timing"] = observations.timing_of(draft, name, pooled.rows[:, 1], fleet.all_season)
        elif not fleet.all_season or (pooled.rows[:, 1] > 1000).any():
            draft.note(f"The samples of '{name}' are compared with its whole year's catch, not with one month's.")
        observations.add_samples(draft, data, control, name, number, by, pooled, settings)
