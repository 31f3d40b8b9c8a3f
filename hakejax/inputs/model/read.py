"""Read a project's model file and tables into checked arrays."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from hakejax.errors import InputError
from hakejax.inputs import limits
from hakejax.inputs.model import defaults
from hakejax.inputs.model.arrays import Biology, Curves, Fleets, IndexData, Views, Weights
from hakejax.inputs.model.biology import read_biology
from hakejax.inputs.model.compositions import SampleGroup, read_sample_groups
from hakejax.inputs.model.fleets import catch_by_fleet, name_fleets, read_fleets
from hakejax.inputs.model.frame import Frame
from hakejax.inputs.model.indices import index_weights, indices_in_use, read_index_data
from hakejax.inputs.model.model_file import ESTIMATE, Fleet, ModelFile, Production, fixed, with_changes
from hakejax.inputs.model.parameters import Declarations, Parameters
from hakejax.inputs.model.selectivity import FLAT, Selectivities
from hakejax.inputs.model.sense_of_data import check_catches
from hakejax.inputs.model.sense_of_settings import check_settings
from hakejax.inputs.model.state_space.arrays import StateSpaceInputs
from hakejax.inputs.model.state_space.file import StateSpaceFile
from hakejax.inputs.model.state_space.production import declare_process_error, with_yearly_biomass
from hakejax.inputs.model.state_space.read import read_state_space
from hakejax.inputs.model.views import as_views, sample_view, source_view, timing_of
from hakejax.inputs.project import MODEL_FILE, Project, as_project
from hakejax.inputs.schema import check_format, require_known, validate
from hakejax.inputs.tables.readers import read_catches
from hakejax.inputs.tables.records import Floats

_NEEDS_AGES = {"selectivity", "stocks", "units", "ages", "fish_weight", "before_catch"}


@dataclass(frozen=True)
class AgeStructure:
    biology: Biology
    curves: Curves
    fleets: Fleets
    index_views: Views
    index_weights: Weights
    groups: list[SampleGroup]


@dataclass(frozen=True)
class ModelInputs:
    """One variant of a model, checked. A production model has neither `structure` nor `state_space`."""

    frame: Frame
    variant: str | None
    parameters: Parameters
    fleets: list[str]
    catch: Floats  # year, fleet, stock
    series: list[str]
    indices: IndexData
    cv: Floats  # series, year
    timing: Floats  # series
    structure: AgeStructure | None
    state_space: StateSpaceInputs | None = None

    @property
    def spec(self) -> ModelFile:
        return self.frame.spec

    def fixing(self, values: Mapping[str, float] | None) -> "ModelInputs":
        return replace(self, parameters=self.parameters.fixing(values or {}))

    @property
    def size_factors(self) -> dict[str, float]:
        """What multiplies the sample sizes of each composition."""
        return {name: source.size_factor for name, source in self.spec.compositions.items()}

    @property
    def reweights(self) -> dict[str, str]:
        """The compositions whose sample sizes a fit adjusts, each with its method."""
        return {name: one.reweight for name, one in self.spec.compositions.items() if one.use and one.reweight}

    def with_size_factors(self, factors: Mapping[str, float]) -> "ModelInputs":
        frame, factors = self.frame, self.size_factors | dict(factors)
        if factors == self.size_factors:
            return self
        again = read_model(
            frame.project,
            self.variant,
            until=frame.until,
            horizon=int(frame.years[-1]),
            exact_catches=frame.exact_catches,
            size_factors=factors,
        )
        return replace(self, frame=replace(frame, spec=again.spec), structure=again.structure)

    @property
    def observed_indices(self) -> Floats:
        return np.where(self.indices.observed > 0, np.exp(self.indices.log_value), np.nan)

    @property
    def is_cpue(self) -> list[bool]:
        return [self.spec.indices[name].fleet is not None for name in self.series]


def read_spec(project: Project, variant: str | None = None) -> tuple[ModelFile, str]:
    """The model file with a variant's changes, and how to name it in messages."""
    document = project._document(MODEL_FILE)
    check_format(document, MODEL_FILE)
    schema = StateSpaceFile if "state_space" in document else ModelFile
    spec = validate(schema, document, MODEL_FILE)
    if variant is None:
        return spec, MODEL_FILE
    require_known(variant, spec.variants, "variant", MODEL_FILE)
    file = f"{MODEL_FILE} (variant {variant})"
    return validate(schema, with_changes(document, spec.variants[variant]), file), file


def read_model(
    project: Project | str | Path,
    variant: str | None = None,
    *,
    until: int | None = None,
    horizon: int | None = None,
    exact_catches: bool = False,
    size_factors: Mapping[str, float] | None = None,
) -> ModelInputs:
    """Read and check a model. `until` leaves later data out; `horizon` adds empty years up to that one.

    With `exact_catches`, every fleet takes its catch exactly, even one that has a `catch_error`.
    `size_factors` replace those of the compositions named.
    """
    project = as_project(project)
    spec, file = read_spec(project, variant)
    _check_sizes(spec, file)
    if isinstance(spec, StateSpaceFile):
        return ModelInputs(variant=variant, structure=None, **read_state_space(project, spec, file, until, horizon))
    for name, factor in (size_factors or {}).items():
        if factor != spec.compositions[name].size_factor:
            resized = spec.compositions[name].model_copy(update={"size_factor": factor})
            spec = spec.model_copy(update={"compositions": spec.compositions | {name: resized}})
    catches = project._table(read_catches, spec.tables.catch, project._catches_named())
    first, last = int(catches.years[0]), int(catches.years[-1])
    if last - first < 2:
        raise InputError(f"{spec.tables.catch}: a model needs at least three years of catch. Add the earlier years.")
    two_sexes = any(stock.female or stock.male for stock in spec.named_stocks.values())
    frame = Frame(
        project,
        spec,
        file,
        years=np.arange(first, max(last + 1, horizon or last) + 1),
        last_catch_year=last,
        until=last if until is None else until,
        ages=np.arange(spec.ages[0], spec.ages[1] + 1) if spec.ages else np.zeros(0, int),
        stocks=list(spec.named_stocks) or ["stock"],
        sexes=["female", "male"] if two_sexes else ["both"],
        declared=Declarations(file),
        exact_catches=exact_catches,
    )
    frame.source_series()  # a fault in that table should show before a long fit
    fleets = name_fleets(frame, catches)
    catch = catch_by_fleet(frame, fleets, catches)
    for stock, total in zip(frame.stocks, catch.sum(axis=(0, 1)), strict=True):
        if total == 0:
            raise InputError(f"{spec.tables.catch}: '{stock}' has no catch, so nothing sets its scale. Add its catch.")
    structure = None if spec.production else _ages(frame, fleets, catch)
    if spec.production:
        _production(frame, spec.production, list(fleets), catch)
    indices, cv = read_index_data(frame)
    if structure:
        _check_indices_see_fish(frame, structure, indices)
    series = indices_in_use(frame)
    timing = np.array([timing_of(frame, index, f"indices.{name}") for name, index in series.items()])
    parameters = frame.declared.finish()
    check_catches(frame, catches)
    check_settings(frame, parameters)
    if spec.production and spec.production.process_sd:
        parameters = with_yearly_biomass(parameters, indices)
    return ModelInputs(frame, variant, parameters, list(fleets), catch, list(series), indices, cv, timing, structure)


def _check_sizes(spec: ModelFile, file: str) -> None:
    grid = spec.lengths
    if grid and grid.last < grid.first + grid.step:
        raise InputError(f"{file}, lengths: there are fewer than two bins. Put `last` at least a step above `first`.")
    sizes = {
        "ages": (spec.ages[1] + 1 if spec.ages else 0, limits.MAX_AGES),
        "lengths": ((grid.last - grid.first) / grid.step if grid else 0, limits.MAX_LENGTH_BINS),
        "stocks": (len(spec.stocks), limits.MAX_STOCKS),
        "fleets": (len(spec.fleets), limits.MAX_FLEETS),
        "indices": (len(spec.indices), limits.MAX_SERIES),
        "compositions": (len(spec.compositions), limits.MAX_SERIES),
        "selectivity": (len(spec.selectivity), limits.MAX_SERIES),
    }
    for key, (size, most) in sizes.items():
        if size > most:
            raise InputError(f"{file}, {key}: there are {size:.0f}, and the limit is {most}. Use fewer.")


def _production(frame: Frame, production: Production, fleets: list[str], catch: Floats) -> None:
    shapes = {"fox": fixed(0.0), "schaefer": fixed(1.0), "pella_tomlinson": production.shape or ESTIMATE}
    if production.shape is not None and production.form != "pella_tomlinson":
        raise frame.refusal("production.shape", f'{production.form} has a set shape. Use `form = "pella_tomlinson"`.')
    for name, index in frame.spec.indices.items():
        if index.fleet is not None:
            frame.require(index.fleet, fleets, "fleet", f"indices.{name}")
        for key in sorted(index.model_fields_set & _NEEDS_AGES):
            raise frame.refusal(f"indices.{name}.{key}", "a production model has no use for this. Remove it.")
    for name, setting, default in (
        ("K", production.K, defaults.unfished_biomass(catch.sum(axis=(1, 2)))),
        ("r", production.r, defaults.GROWTH_RATE),
        ("shape", shapes[production.form], defaults.PRODUCTION_SHAPE),
        ("initial_depletion", production.initial_depletion, defaults.INITIAL_DEPLETION),
    ):
        frame.declared.add(name, setting, frame.declared.block(name, ()), default, f"production.{name}")
    if production.process_sd:
        declare_process_error(frame, production.process_sd)


def _ages(frame: Frame, fleets: dict[str, Fleet], catch: Floats) -> AgeStructure:
    spec = frame.spec
    indices = [source_view(frame, fleets, index, f"indices.{name}") for name, index in indices_in_use(frame).items()]
    samples = {
        name: sample_view(frame, fleets, name, source) for name, source in spec.compositions.items() if source.use
    }
    selections = [seen.selection for seen in (*indices, *samples.values())]
    timings = sorted({0.5, *(selection.timing for selection in selections)}) if spec.lengths else []
    if spec.unfished_year is not None:
        frame.check_years([spec.unfished_year], "unfished_year")
    if spec.fbar_ages is not None:
        frame.check_ages(spec.fbar_ages, "fbar_ages")
    biology = read_biology(frame, catch, timings)
    flat = any(
        isinstance(selection.selectivity, list) and selection.selectivity[0].curve == FLAT for selection in selections
    )
    selectivities = Selectivities(frame, len(fleets), timings, flat)
    structure = AgeStructure(
        biology,
        selectivities.modifiers,
        read_fleets(frame, fleets, catch, selectivities),
        views := as_views(indices, selectivities),
        _only_catchable(index_weights(frame, fleets), selectivities.can_catch(views.curve_map), views),
        read_sample_groups(frame, samples, selectivities, catch),
    )
    selectivities.check_all_used()
    if frame.ages[0] == 0 and spec.spawning_time > 0:
        frame.notes.append("Fish spawned during a year join the model as age 0 at the start of the next.")
    return structure


def _only_catchable(weights: Weights, can_catch: np.ndarray, views: Views) -> Weights:
    """Zero the weights of the stocks and ages that an index never sees."""
    seen = (can_catch.any(axis=0) * views.stocks[..., None])[None, :, :, None]
    return Weights(weights.table * seen, weights.curve_share * seen, weights.timing)


def _check_indices_see_fish(frame: Frame, structure: AgeStructure, indices: IndexData) -> None:
    sees = (structure.index_weights.table + structure.index_weights.curve_share).any(axis=(2, 3, 4)).T
    for series, year in np.argwhere((indices.observed > 0) & ~sees):
        raise frame.refusal(
            f"indices.{list(indices_in_use(frame))[series]}",
            f"in {frame.years[year]} it sees no fish. Check its `ages`, `stocks`, selectivity and weights.",
        )
