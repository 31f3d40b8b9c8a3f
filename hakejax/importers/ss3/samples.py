"""Carry over a Stock Synthesis model's compositions."""

from typing import Any

import numpy as np

from hakejax.errors import InputError
from hakejax.importers.draft import LOW, Rows, Settings
from hakejax.importers.ss3 import source as components
from hakejax.importers.ss3.data_file import DISCARDED, PARTS, Controls, Samples, SizeFrequencies, Ss3Fleet
from hakejax.importers.ss3.selectivity import Selectivities
from hakejax.importers.ss3.settings import constant_setting, held_value
from hakejax.importers.ss3.source import Source
from hakejax.inputs.tables.records import Floats

_JOINT = 3
_KILOGRAMS, _POUNDS, _CENTIMETRES, _INCHES = range(1, 5)
_METRIC = {_KILOGRAMS: 1.0, _POUNDS: 0.4536, _CENTIMETRES: 1.0, _INCHES: 2.54}
_SIZE_ADJUSTMENTS = {components.LENGTHS: 4, components.AGES: 5, components.SIZE_FREQUENCY: 7}


def _from_parameters(source: Source, ages: Floats) -> Floats:
    """The mean and sd of the age as read, for the method that the source builds from seven parameters."""
    parameters = source.control.biology.ageing_error
    first, *rest = (held_value(source, parameter, "a parameter of ageing error") for parameter in parameters)

    def between(young: float, old: float, power: float) -> Floats:
        way = np.expm1(-power * (ages - first)) / np.expm1(-power * (ages[-1] - first)) if power else None
        return young + (old - young) * ((ages - first) / (ages[-1] - first) if way is None else way)

    is_young = ages < int(first)
    mean = ages + 0.5 + np.where(is_young, 0.0, between(*rest[:3]))
    return np.array([mean, np.where(is_young, rest[3] * (ages + 0.5) / (first + 0.5), between(*rest[3:]))])


def ageing_errors(source: Source) -> str:
    """The name of the table that has every method's."""
    ages, rows = source.data.ages, list[list[Any]]()
    for number, (mean, sd) in enumerate(source.data.ageing_errors, 1):
        if sd[0] < 0:
            mean, sd = _from_parameters(source, ages.astype(float))
        mean = np.where(mean <= -1, ages + 0.5, mean)
        rows += [[f"method_{number}", age, mean[age], max(sd[age], 0)] for age in source.ages]
    return source.draft.table("ageing_errors", [["method", "age", "mean", "sd"], *rows])


def part_of(source: Source, fleet: Ss3Fleet, partition: float) -> Settings:
    """A fleet that discards nothing has only one part."""
    settings = source.draft.fleets.get(source.names[fleet.number], {})
    if "retention" not in settings and partition == 1:
        raise InputError(
            f"{source.data.path}: fleet {fleet.number} has samples of discards, but no catch that it sorts."
        )
    return {"part": PARTS[int(partition)]} if "retention" in settings else {}


def is_lost(source: Source, fleet: Ss3Fleet, partition: float, selectivities: Selectivities) -> bool:
    """Whether these are data on the discards of a fleet with no catch, which cannot be carried over."""
    if lost := partition == DISCARDED and selectivities.sorts_without_catch(fleet.number):
        source.leave_out(f"The samples of the discards of '{source.names[fleet.number]}', which has no catch, are")
    return bool(lost)


def _as_lengths(source: Source, method: SizeFrequencies, what: str) -> Floats:
    """The source splits a length bin evenly in weight, so each weight has a length that splits it alike."""
    bins = method.samples.bins * _METRIC[method.scale]
    if method.scale in (_CENTIMETRES, _INCHES):
        return bins
    (a, b), *others = (sex.length_weight for sex in source.control.biology.sexes)
    differs = any([one.value for one in pair] != [a.value, b.value] for pair in others)
    if differs or any(one.estimated or one.varies for one in (a, b)):
        source.draft.note(f"The weights in the {what} become lengths by the females' initial weight at length.")
    edges = source.length_edges
    weights, beyond = a.value * edges**b.value, (bins / a.value) ** (1 / np.float64(b.value))
    if len(edges) < 2:
        return beyond
    return np.where((bins < weights[0]) | (bins > weights[-1]), beyond, np.interp(bins, weights, edges))


def _length_span(source: Source, row: Floats) -> list[Any]:
    """The lower edges of the first and last length bins that a sample of ages is drawn from; empty for all."""
    data, edges = source.data, source.length_edges
    bins = data.lengths.bins if data.length_range_method == 2 else data.population_bins
    if not len(bins):
        return ["", ""]
    if data.length_range_method == 3:
        ends = [bins[0] if row[6] <= 0 else row[6], bins[-1] if not 0 < row[7] <= bins[-1] else row[7]]
    else:
        ends = [bins[max(min(int(row[6]), len(bins)), 1) - 1], bins[int(row[7]) - 1 if 0 < row[7] <= len(bins) else -1]]
    places = [int(np.abs(data.population_bins - end).argmin()) for end in ends]
    if not np.allclose(data.population_bins[places], ends, atol=0.002) or places[0] > places[1]:
        cause = f"the ages of {row[0]:g} are for lengths {ends[0]:g} to {ends[1]:g}, which are not population bins."
        raise InputError(f"{data.path}: {cause} Correct the row, or the method for ranges of length.")
    return ["", ""] if places == [0, len(edges) - 1] else edges[places].tolist()


class SampleWriter:
    def __init__(self, source: Source, selectivities: Selectivities) -> None:
        self._source, self._selectivities = source, selectivities
        self._thetas: dict[int, str] = {}  # by the source's number, the parameter that holds each

    def _likelihood(self, name: str, by: str, controls: Controls, bins: Floats, is_joint: bool) -> Settings:
        settings: Settings = {"likelihood": "multinomial", "added": max(controls.added, 0)}
        settings |= {"tails": controls.tail} if controls.tail >= 0 else {}
        settings |= {"tail_bins": int(controls.gathered_bins)} if controls.gathered_bins > 0 else {}
        if is_joint and (unsexed := int(controls.unsexed_bins)) > 0:
            settings["unsexed_below"] = bins[unsexed] if unsexed < len(bins) else bins[-1] + 1
        if controls.likelihood > 2:
            self._source.leave_out(f"The Tweedie likelihood of '{name}' is")
        if controls.likelihood not in (1, 2) or controls.dispersion < 1:
            return settings
        owner = self._thetas.setdefault(int(controls.dispersion), f"{by}s.{name}.theta")
        theta: Any = {"same_as": owner}
        if owner == f"{by}s.{name}.theta":
            parameter = self._source.control.dispersions[int(controls.dispersion) - 1]
            theta = constant_setting(self._source, parameter, f"the weight of '{name}'", is_log=True)
        settings |= {"likelihood": "dirichlet_multinomial", "theta": theta}
        return settings | ({"saturating": True} if controls.likelihood == 2 else {})

    def _table(self, rows: Floats, bins: Floats, by: str, sizes: Floats) -> Rows:
        source, start = self._source, rows.shape[1] - len(self._source.sexes) * len(bins)
        header, table = ["year", "sex", *["method", "length", "last_length"] * (by == "age"), "sample_size"], []
        for row, size in zip(rows, sizes, strict=True):
            counts = row[start:].reshape(-1, len(bins))
            labels = [f"method_{row[5]:.0f}", *_length_span(source, row)] if by == "age" else []
            sexes = {0: {"combined": 0}, 1: {"female": 0}, 2: {"male": 1}, _JOINT: {"female": 0, "male": 1}}
            for sex, part in sexes[int(row[3]) * (len(counts) == 2)].items():
                table.append([row[0], sex, *labels, size, *counts[part]])
        kept = [at for at, name in enumerate(header) if any(row[at] not in ("", "combined") for row in table)]
        return [[*(row[at] for at in kept), *row[len(header) :]] for row in [[*header, *bins], *table]]

    def add(self, fleet: Ss3Fleet, samples: Samples, by: str, component: int, method: int | None = None) -> None:
        """One source for each part of the catch, time of year, and way of treating the sexes."""
        source, draft, number = self._source, self._source.draft, fleet.number
        rows, weight = source.fitted(samples.rows, fleet, f"{by}s"), source.weighted(component, number, method)
        rows = rows[rows[:, -len(source.sexes) * len(samples.bins) - 1] > 0]
        if not len(rows) or "use" in weight or len(samples.bins) < 2:
            if len(rows):
                draft.note(
                    f"The {by}s of '{source.names[number]}' count for nothing in the source, and are left out.", LOW
                )
            return
        sorts = "retention" in draft.fleets.get(source.names[number], {})
        sorts = sorts or self._selectivities.sorts_without_catch(number)
        kinds = [
            (
                row[4] if sorts or row[4] == 1 else 0,
                source.timing(fleet, row[1]),
                row[3] == _JOINT and len(source.sexes) == 2,
            )
            for row in rows
        ]
        for partition, timing, is_joint in dict.fromkeys(kinds):
            if is_lost(source, fleet, partition, self._selectivities):
                continue
            own = rows[[kind == (partition, timing, is_joint) for kind in kinds]]
            controls = samples.controls.get((number, int(partition)), Controls())
            part = part_of(source, fleet, partition)
            name = draft.new_name("_".join([source.names[number], *part.values(), f"{by}s"]), "samples")
            sizes = own[:, -len(source.sexes) * len(samples.bins) - 1]
            factor = source.control.adjustments.get((_SIZE_ADJUSTMENTS[component], number), 1.0)
            if by == "age" or controls.likelihood == 0:
                sizes = np.maximum(sizes, max(controls.least_size, 0.001) / max(factor, 1e-12))
            settings = {"by": by, "table": draft.table(name, self._table(own, samples.bins, by, sizes))} | part
            settings |= source.view(fleet, timing, self._selectivities.of(number, partition)) | weight
            settings |= {"sexes": "joint" if is_joint else "separate"} if len(source.sexes) == 2 else {}
            settings |= {"ageing_errors": ageing_errors(source)} if by == "age" else {}
            settings |= {} if factor == 1 else {"size_factor": max(factor, 1e-12)}
            draft.compositions[name] = settings | self._likelihood(name, by, controls, samples.bins, is_joint)

    def add_all(self, fleet: Ss3Fleet) -> None:
        source, data = self._source, self._source.data
        self.add(fleet, data.lengths, "length", components.LENGTHS)
        self.add(fleet, data.age_samples, "age", components.AGES)
        for number, method in enumerate(data.size_frequencies, 1):
            what = f"generalised size compositions of '{source.names[fleet.number]}'"
            if fleet.number not in method.samples.rows[:, 2]:
                continue
            if not method.counts_fish or method.scale not in _METRIC:
                source.leave_out(f"The {what}, which are shares of the weight and not of the fish, are")
                continue
            if not method.gathers_small:
                source.draft.note(f"The first bin of the {what} also holds all smaller fish.")
            samples = Samples(_as_lengths(source, method, what), method.samples.rows, method.samples.controls)
            self.add(fleet, samples, "length", components.SIZE_FREQUENCY, number)
