"""Import the Lowestoft files that XSA, SAM and FLR read. They hold data only, so the whole model is assumed."""

from pathlib import Path

import numpy as np

from hakejax.errors import InputError
from hakejax.importers.draft import HIGH, LOW, Draft, Settings, spans
from hakejax.importers.lowestoft.files import Quantity, Survey, read_quantity
from hakejax.importers.lowestoft.fishery import LEAST_SIGMA, add_fishery
from hakejax.importers.lowestoft.folder import QUANTITIES, find_files
from hakejax.importers.lowestoft.tuning import read_tuning
from hakejax.importers.tokens import shown
from hakejax.inputs.tables.records import Floats

_SIGMA_R = 0.6


class _Data:
    """The quantities in a folder, each read when first asked for, so that the unused ones can be listed."""

    def __init__(self, source: Path) -> None:
        self.source, self.notes = source, list[str]()
        self.folder = find_files(source, self.notes)
        self.read: dict[str, Quantity] = {}

    def get(self, *roles: str) -> Quantity | None:
        """The first of these that is there and not wholly missing, as FLR writes an empty slot."""
        for role in roles:
            if role in self.folder.quantities:
                quantity = self.read.get(role) or read_quantity(self.folder.quantities[role], self.notes)
                if not np.isnan(quantity.values).all():
                    return self.read.setdefault(role, quantity)
        return None

    def require(self, *roles: str) -> Quantity:
        if quantity := self.get(*roles):
            return quantity
        short, long = QUANTITIES[roles[0]][1:][:2]
        raise InputError(
            f"{self.source}: no file holds the {roles[0]}. Add one, named {short}.dat or {long}.txt, whose lines are "
            "a title, two codes, the years, the ages, a layout code and the data."
        )

    def standing_in(self, draft: Draft, wanted: str, *others: str) -> Quantity:
        """The quantity wanted or, with a note, the first of the others that is there."""
        quantity = self.require(wanted, *others)
        if wanted not in self.read:
            role = next(role for role in others if self.read.get(role) is quantity)
            draft.note(f"No file gives the {wanted}. The {role} in {shown(quantity.path.name)} serve for them.", HIGH)
        return quantity

    def unused(self) -> list[Path]:
        return sorted(self.folder.others + [p for role, p in self.folder.quantities.items() if role not in self.read])


def _laid_out(draft: Draft, quantity: Quantity, years_ahead: int = 0) -> Floats:
    """On the model's years and ages, with gaps filled from the nearest years."""
    file, ages = shown(quantity.path.name), draft.ages
    if not set(ages) <= set(quantity.ages):
        raise InputError(
            f"{quantity.path}, line 4: it has ages {spans(quantity.ages)}, but the catch has {spans(ages)}. "
            "Add the missing ages."
        )
    if len(quantity.ages) > len(ages):
        draft.note(f"{file} has ages that the catch lacks. Only ages {spans(ages)} are used.")
    last = max(draft.years[-1], min(draft.years[-1] + years_ahead, quantity.years[-1]))
    years, columns = np.arange(draft.years[0], last + 1), quantity.values[:, ages - quantity.ages[0]].T
    for age in ages[np.isnan(columns).all(axis=1)]:
        raise InputError(f"{quantity.path}: age {age} has no value in any year. Give it one.")
    if gaps := set(years) - set(quantity.years[~np.isnan(columns).any(axis=0)]):
        draft.note(f"{file} lacks values for {spans(gaps)}. They are filled in from the nearest years.")
    return np.column_stack([np.interp(years, quantity.years[c >= 0], c[c >= 0]) for c in columns])


def _catch_weights(draft: Draft, data: _Data) -> Floats:
    parts = ("landed fraction", "landed weights", "discarded weights")
    if data.get("catch weights") or not all(role in data.folder.quantities and data.get(role) for role in parts):
        return _laid_out(draft, data.standing_in(draft, "catch weights", "landed weights"))
    share, landed, discarded = (_laid_out(draft, data.require(role)) for role in parts)
    if share.max() > 1:
        raise InputError(f"{data.require(parts[0]).path}: the landed fraction is above 1. Give proportions.")
    draft.note("No file gives the catch weights. They are those of landings and discards, by the fraction landed.")
    return share * landed + (1 - share) * discarded


def _catch_at_age(draft: Draft, data: _Data, caught: Quantity) -> tuple[Floats, Floats]:
    """Numbers and mean weights, of landings and discards together."""
    numbers = caught.values[draft.years - caught.years[0]]
    if "catch numbers" in data.read:
        return numbers, _catch_weights(draft, data)
    weights = _laid_out(draft, data.standing_in(draft, "landed weights", "catch weights"))
    if (discarded := data.get("discarded numbers")) is None:
        return numbers, weights
    discards = _laid_out(draft, discarded)
    mass = numbers * weights + discards * _laid_out(draft, data.require("discarded weights"))
    draft.note("Landings and discards are added together as one fleet.")
    return numbers + discards, np.where(numbers + discards > 0, mass / (numbers + discards), weights)


def _total_catch(draft: Draft, data: _Data, numbers: Floats, weights: Floats) -> Floats:
    catch, unknown = np.nansum(numbers * weights, axis=1), np.isnan(numbers).all(axis=1)
    draft.note("The catch is numbers times catch weights, taken as exact. Thousands and kilograms give tonnes.")
    if (partial := np.isnan(numbers).any(axis=1) & ~unknown).any():
        draft.note(
            f"Some ages of the catch are missing in {spans(draft.years[partial])}. They count as no catch.", HIGH
        )
    if unknown.any():
        catch = np.interp(draft.years, draft.years[~unknown], catch[~unknown])
        missing = spans(draft.years[unknown])
        draft.note(f"The catch is missing in {missing}, and is interpolated. Correct catch.csv.", HIGH)
    if reported := data.get("total catch", "total landings"):
        totals = np.interp(draft.years, reported.years, reported.values[:, 0], left=np.nan, right=np.nan)
        if (differs := np.abs(totals - catch) > 0.02 * catch).any():
            draft.note(
                f"The totals in {shown(reported.path.name)} are not used, and differ from that catch by over 2% in "
                f"{spans(draft.years[differs])}."
            )
    return catch


def _fishery(draft: Draft, data: _Data, caught: Quantity) -> None:
    numbers, weights = _catch_at_age(draft, data, caught)
    catch = _total_catch(draft, data, numbers, weights)
    if not catch.any():
        raise InputError(f"{caught.path}: the catch weighs nothing in every year. Check the numbers and weights.")
    add_fishery(draft, catch, np.nan_to_num(numbers), weights, _laid_out(draft, data.require("natural mortality")))


def _spawning_time(draft: Draft, data: _Data, maturity: Floats) -> float:
    fractions = {}
    for role in ("M before spawning", "F before spawning"):
        if quantity := data.get(role):
            fractions[role] = _laid_out(draft, quantity)[maturity[: len(draft.years)] > 0]
            if (fractions[role] > 1).any():
                raise InputError(f"{quantity.path}: the {role} is above 1. Give proportions, from 0 to 1.")
    if not fractions or not maturity[: len(draft.years)].any():
        draft.note("No file gives the time of spawning. It is taken as the start of the year.")
        return 0.0
    timing = round(float(next(iter(fractions.values())).mean()), 4)
    if len(fractions) == 1 or np.ptp(np.concatenate(list(fractions.values()))) > 0:
        draft.note(f"One fraction of both F and M comes before spawning: {timing:g}, the mean {next(iter(fractions))}.")
    return timing


def _biology(draft: Draft, data: _Data) -> None:
    maturity = _laid_out(draft, ogive := data.require("maturity"), 1)
    if maturity.max() > 1:
        raise InputError(f"{ogive.path}: maturity reaches {maturity.max():g}. Give proportions, from 0 to 1.")
    if maturity[:, draft.ages == 0].any():
        draft.note("Fish of age 0 are partly mature in the source, but never count as spawners here.")
    weights = data.standing_in(draft, "stock weights", "catch weights", "landed weights")
    draft.top["spawning_time"] = _spawning_time(draft, data, maturity)
    draft.stock |= {
        "M": draft.mortality("natural_mortality", _laid_out(draft, data.require("natural mortality"), 1)),
        "weight": draft.by_age("stock_weight", _laid_out(draft, weights, 1)),
        "maturity": draft.by_age("maturity", maturity),
        "recruitment": "mean",
        "sigma_r": _SIGMA_R,
        "deviations": [draft.years[0], draft.years[-1]],
    }
    draft.start_fished(_SIGMA_R)
    draft.note(
        f"Assumed: recruitment varies about a mean (sigma_r {_SIGMA_R}) and never falls with the stock; choose a curve "
        "for an MSE. The stock was already fished in the first year, so K is an extrapolation.",
        HIGH,
    )


def _series_of(draft: Draft, name: str, survey: Survey) -> list[tuple[str, Floats, Settings]]:
    first, last = draft.ages[0], draft.ages[-1]
    if survey.ages[0] < 0:
        draft.note(f"'{name}' has a negative age. As in SAM, it is an index of spawning biomass at spawning time.")
        return [(name, survey.values[:, 0], {"units": "spawning_biomass", "timing": draft.top["spawning_time"]})]
    if survey.ages[0] < first:
        draft.note(f"'{name}' has ages below {first}, the first in the catch. They are left out.")
    if survey.ages[-1] >= last:
        draft.note(f"'{name}': what it has from age {last} on is taken as an index of the whole plus group.")
    group = np.minimum(survey.ages, last)
    missing = np.isnan(survey.values[:, group == last])
    if (incomplete := missing.any(axis=1) & ~missing.all(axis=1)).any():
        draft.note(
            f"'{name}' lacks some of the ages in its plus group in {spans(survey.years[incomplete])}. "
            f"Its index of age {last} and over is left out in those years."
        )
    return [
        (
            draft.new_name(f"{name[:30]}_age_{age}", "survey"),
            survey.values[:, group == age].sum(axis=1),
            {"units": "numbers", "ages": age, "timing": survey.timing},
        )
        for age in np.unique(group[group >= first])
    ]


def _survey(draft: Draft, survey: Survey) -> None:
    name, sigma = draft.new_name(survey.name, "survey"), dict[str, object](lower=LEAST_SIGMA)
    if zeros := int((survey.values == 0).sum()):
        draft.note(f"'{name}' has {zeros} zeros, which a lognormal index cannot take. They are left out.")
    for series, values, settings in _series_of(draft, name, survey):
        seen = np.isfinite(values) & (values > 0)
        if not seen.any():
            draft.note(f"'{series}' has no positive value, and is left out.")
            continue
        if np.isin(survey.years[seen], draft.years).sum() < 3:
            settings["use"] = False
            draft.note(f"'{series}' has fewer than three values in the catch years, and is not fitted.")
        else:
            settings["sigma"] = sigma
            sigma = sigma if "same_as" in sigma else {"same_as": f"{series}.sigma"}
        draft.add_index(series, survey.years[seen], values[seen], None, settings)


def import_lowestoft(source: Path) -> Draft:
    data = _Data(source)
    caught = data.require("catch numbers", "landed numbers")
    known = caught.years[~np.isnan(caught.values).all(axis=1)]
    if len(caught.ages) < 2:
        raise InputError(f"{caught.path}, line 4: the catch has one age. Give at least two.")
    folder = source if source.is_dir() else source.parent
    draft = Draft(shown(folder.resolve().name), np.arange(known[0], known[-1] + 1), caught.ages)
    if len(draft.years) < len(caught.years):
        draft.note(f"The catch is missing in {spans(set(caught.years) - set(draft.years))}. The model omits them.")
    _fishery(draft, data, caught)
    _biology(draft, data)
    for survey in read_tuning(data.folder.tuning, data.notes):
        _survey(draft, survey)
    if draft.indices:
        draft.note(
            "Assumed: each age of a survey is an index with its own catchability, at the middle of the survey's "
            f"period. A survey's ages share one estimated sigma, of at least {LEAST_SIGMA}."
        )
    draft.note(
        "This model takes each catch as exact, and its selectivity as steady. If the stock is assessed with SAM, or "
        "its selectivity drifts, `hakejax import sam` makes a state-space model of the same files."
    )
    if unused := data.unused():
        draft.note(f"These files are not used: {', '.join(shown(path.name) for path in unused)}.", LOW)
    for note in data.notes:
        draft.note(note)
    return draft
