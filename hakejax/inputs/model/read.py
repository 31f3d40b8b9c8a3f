"""Read a project's model file and tables into checked arrays."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from hakejax.errors import InputError
from hakejax.inputs import limits
from hakejax.inputs.model import defaults
from hakejax.inputs.model.arrays import IndexData
from hakejax.inputs.model.fleets import catch_by_fleet, landings, name_fleets
from hakejax.inputs.model.frame import Frame
from hakejax.inputs.model.indices import indices_in_use, read_index_data
from hakejax.inputs.model.model_file import ModelFile, with_changes
from hakejax.inputs.model.own_parameters import declare_function
from hakejax.inputs.model.parameters import Declarations, Parameters
from hakejax.inputs.model.sense_of_data import check_catches
from hakejax.inputs.model.sense_of_settings import check_settings
from hakejax.inputs.model.setting import ESTIMATE, fixed
from hakejax.inputs.model.state_space.arrays import StateSpaceInputs
from hakejax.inputs.model.state_space.file import StateSpaceFile
from hakejax.inputs.model.state_space.production import declare_process_error, with_yearly_biomass
from hakejax.inputs.model.state_space.read import read_state_space
from hakejax.inputs.model.stock_file import Production
from hakejax.inputs.model.structure import AgeStructure as AgeStructure
from hakejax.inputs.model.structure import read_structure
from hakejax.inputs.model.variation import Variation, read_variation
from hakejax.inputs.model.views import timing_of
from hakejax.inputs.project import MODEL_FILE, Project, as_project
from hakejax.inputs.schema import check_format, require_known, validate
from hakejax.inputs.tables.readers import read_catches
from hakejax.inputs.tables.records import Floats

_NEEDS_AGES = {"selectivity", "stocks", "units", "ages", "fish_weight", "before_catch", "whole_year", "part"}
_NEEDS_KNOWN_STATES = {"extra_sd", "degrees_of_freedom", "mean_unbiased", "q_bias_correction", "q_power"}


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
    variation: Variation | None = None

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
        read = read_state_space(project, spec, file, until, horizon)
        _refuse_changes(read["frame"])
        return ModelInputs(variant=variant, structure=None, **read)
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
    structure = None if spec.production else read_structure(frame, fleets, catch)
    if spec.production:
        _production(frame, spec.production, list(fleets), catch)
    indices, cv = read_index_data(frame)
    if structure:
        _check_indices_see_fish(frame, structure, indices)
    series = indices_in_use(frame)
    timing = np.array([timing_of(frame, index, f"indices.{name}") for name, index in series.items()])
    variation = read_variation(frame)
    for name, term in spec.likelihoods.items():
        declare_function(frame, "likelihood", name, term.form, term.parameters, f"likelihoods.{name}")
    parameters = frame.declared.finish()
    check_catches(frame, catches)
    check_settings(frame, parameters)
    if spec.production and spec.production.process_sd:
        _refuse_changes(frame)
        parameters = with_yearly_biomass(parameters, indices)
    landed = landings(fleets, catch)
    return ModelInputs(
        frame, variant, parameters, list(fleets), landed, list(series), indices, cv, timing, structure, None, variation
    )


def _refuse_changes(frame: Frame) -> None:
    for entry in frame.declared.changing:
        raise frame.refusal(entry.key, "a state-space model's parameters cannot change or be offsets. Remove that.")


def _check_sizes(spec: ModelFile, file: str) -> None:
    grid = spec.lengths
    if grid and not grid.edges and grid.last < grid.first + grid.step:
        raise InputError(f"{file}, lengths: there are fewer than two bins. Put `last` at least a step above `first`.")
    sizes = {
        "ages": (spec.ages[1] + 1 if spec.ages else 0, limits.MAX_AGES),
        "lengths": ((grid.last - grid.first) / grid.step if grid else 0, limits.MAX_LENGTH_BINS),
        "stocks": (len(spec.stocks), limits.MAX_STOCKS),
        "fleets": (len(spec.fleets), limits.MAX_FLEETS),
        "indices": (len(spec.indices), limits.MAX_SERIES),
        "compositions": (len(spec.compositions), limits.MAX_SERIES),
        "measurements": (len(spec.measurements), limits.MAX_SERIES),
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
        for key in sorted(index.model_fields_set & _NEEDS_KNOWN_STATES) if production.process_sd else ():
            raise frame.refusal(f"indices.{name}.{key}", "a model with `process_sd` cannot use this. Remove it.")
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


def _check_indices_see_fish(frame: Frame, structure: AgeStructure, indices: IndexData) -> None:
    sees = (structure.index_weights.table + structure.index_weights.curve_share).any(axis=(2, 3, 4)).T
    for series, year in np.argwhere((indices.observed > 0) & ~sees):
        raise frame.refusal(
            f"indices.{list(indices_in_use(frame))[series]}",
            f"in {frame.years[year]} it sees no fish. Check its `ages`, `stocks`, selectivity and weights.",
        )
