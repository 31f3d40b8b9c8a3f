"""Read all that a model has because it has ages: its biology, its fleets, and which fish its data see."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from hakejax.inputs.model.arrays import Biology, Curves, Fleets, Views, Weights
from hakejax.inputs.model.biology import read_biology
from hakejax.inputs.model.compositions import SampleGroup, read_sample_groups
from hakejax.inputs.model.fleet_file import Fleet
from hakejax.inputs.model.fleets import read_fleets
from hakejax.inputs.model.frame import Frame
from hakejax.inputs.model.indices import index_weights, indices_in_use
from hakejax.inputs.model.measurements import MeasurementGroup, read_measurement_groups
from hakejax.inputs.model.occasions import OccasionList, Occasions
from hakejax.inputs.model.recruits import Recruits, read_recruits
from hakejax.inputs.model.sample_rows import RowGroup, read_row_groups
from hakejax.inputs.model.selection_patterns import PatternTable, SelectionPatterns
from hakejax.inputs.model.selectivity import FLAT, Selectivities
from hakejax.inputs.model.setting import Setting
from hakejax.inputs.model.shape_file import Shape
from hakejax.inputs.model.sizes import Sizes, has_sizes, read_sizes
from hakejax.inputs.model.views import as_views, row_view, sample_view, source_view
from hakejax.inputs.sense import sections
from hakejax.inputs.tables.records import Floats


class PatternsAndSizes(NamedTuple):
    table: PatternTable
    sizes: Sizes


@dataclass(frozen=True)
class AgeStructure:
    biology: Biology
    curves: Curves
    fleets: Fleets
    index_views: Views
    index_weights: Weights
    groups: list[SampleGroup]
    samples: list[RowGroup]
    measurements: list[MeasurementGroup]
    occasions: Occasions | None
    recruits: Recruits | None
    patterns: PatternsAndSizes | None
    times: tuple[float, ...]  # of year, at which lengths are needed


def _works_by_pattern(frame: Frame, fleets: dict[str, Fleet]) -> bool:
    """A model that needs none of this takes a simpler way to the same numbers."""
    spec = frame.spec
    changes = (
        one.varies or one.offset_from
        for key, one in sections(spec)
        if isinstance(one, Setting) and not key.startswith("indices.")
    )
    return (
        has_sizes(frame)
        or any(changes)
        or any(isinstance(curve, Shape) for curve in spec.selectivity.values())
        or any(fleet.retention is not None for fleet in fleets.values())
        or any(source.use and source.has_rows for source in spec.compositions.values())
        or any(source.use for source in spec.measurements.values())
        or bool(spec.lengths and spec.lengths.updates)
        or not indices_in_use(frame)
    )


def _check_spans(frame: Frame, fleets: dict[str, Fleet]) -> None:
    spec = frame.spec
    spans = {f"reference_points.{key}": span for key, span in spec.reference_points if key.endswith("_years")}
    spans |= {f"fleets.{name}.bycatch_F": fleet.bycatch_F for name, fleet in fleets.items()}
    spans |= {} if spec.unfished_year is None else {"unfished_year": [spec.unfished_year]}
    for key, span in spans.items():
        if isinstance(span, list):
            frame.check_years(span, key)
    for name in spec.reference_points.fleet_F or ():
        frame.require(name, list(fleets), "fleet", "reference_points.fleet_F")
    if spec.fbar_ages is not None:
        frame.check_ages(spec.fbar_ages, "fbar_ages")


def read_structure(frame: Frame, fleets: dict[str, Fleet], catch: Floats) -> AgeStructure:
    spec, by_pattern = frame.spec, _works_by_pattern(frame, fleets)
    indices = [source_view(frame, fleets, index, f"indices.{name}") for name, index in indices_in_use(frame).items()]
    samples = {name: sample_view(frame, fleets, name, one) for name, one in spec.compositions.items() if one.use}
    measured = {
        name: row_view(frame, fleets, one, f"measurements.{name}") for name, one in spec.measurements.items() if one.use
    }
    selections = [seen.selection for seen in (*indices, *samples.values(), *measured.values())]
    timings = sorted({0.5, *(selection.timing for selection in selections)})
    if by_pattern:
        timings = sorted(set(map(frame.length_time, (0.0, spec.spawning_time, *timings))))
    elif not spec.lengths:
        timings = []
    _check_spans(frame, fleets)
    biology, occasions = read_biology(frame, catch, timings), OccasionList(frame, len(fleets))
    flat = any(isinstance(one.selectivity, list) and one.selectivity[0].curve == FLAT for one in selections)
    sizes = read_sizes(frame) if by_pattern else None
    patterns = SelectionPatterns(frame, fleets, timings, flat, sizes) if sizes else None
    selectivities = patterns or Selectivities(frame, len(fleets), timings, flat)
    fleet_arrays, views = read_fleets(frame, fleets, catch, selectivities), as_views(indices, selectivities)
    if any(seen.is_catch for seen in indices):
        views = views._replace(whole_year=np.array([seen.is_catch for seen in indices]))
    by_row = {name: samples.pop(name) for name in list(samples) if spec.compositions[name].has_rows}
    structure = AgeStructure(
        biology,
        selectivities.modifiers,
        fleet_arrays,
        views,
        _only_catchable(index_weights(frame, fleets), selectivities.can_catch(views.curve_map), views),
        read_sample_groups(frame, samples, selectivities, catch),
        read_row_groups(frame, by_row, patterns, occasions) if patterns else [],
        read_measurement_groups(frame, measured, fleets, patterns, occasions),  # type: ignore[arg-type]
        occasions.table(),
        read_recruits(frame, biology.deviates),
        PatternsAndSizes(patterns.table(), sizes) if patterns and sizes else None,
        tuple(timings),
    )
    selectivities.check_all_used()
    if frame.ages[0] == 0 and spec.spawning_time > 0:
        frame.notes.append("Fish spawned during a year join the model as age 0 at the start of the next.")
    return structure


def _only_catchable(weights: Weights, can_catch: np.ndarray, views: Views) -> Weights:
    """Zero the weights of the stocks and ages that an index never sees."""
    seen = (can_catch.any(axis=0) * views.stocks[..., None])[None, :, :, None]
    return Weights(weights.table * seen, weights.curve_share * seen, weights.timing)
