"""Read the abundance indices and how each is compared with the model."""

import numpy as np

from hakejax.errors import InputError
from hakejax.inputs.model import defaults
from hakejax.inputs.model.arrays import IndexData, Weights
from hakejax.inputs.model.fleet_file import Fleet
from hakejax.inputs.model.fleets import catch_weight
from hakejax.inputs.model.frame import Frame
from hakejax.inputs.model.life_history import WeightUse, as_weights, fecundity_at, scaled, weight_at
from hakejax.inputs.model.observation_file import Index
from hakejax.inputs.model.parameters import prior
from hakejax.inputs.model.sense_of_data import check_index, check_unused_series
from hakejax.inputs.model.setting import Setting, fixed
from hakejax.inputs.model.views import rows_in_use, timing_of
from hakejax.inputs.tables.readers import read_indices
from hakejax.inputs.tables.records import Floats, normal_name

_IDLE = {"q": 1.0, "q_trend": 0.0, "calibration": 0.0, "sigma": 0.0, "additional_sd": 0.0}


def indices_in_use(frame: Frame) -> dict[str, Index]:
    indices = {name: index for name, index in frame.spec.indices.items() if index.use}
    has_other_data = any(one.use for one in (*frame.spec.compositions.values(), *frame.spec.measurements.values()))
    is_meant = "indices" in frame.spec.model_fields_set and not frame.spec.indices
    if not indices and not (has_other_data and is_meant):
        without = ", or write `indices = {}` to fit the other data alone" * has_other_data
        raise frame.refusal("indices", f"the model has no index of abundance. Add an [indices.NAME] table{without}.")
    return indices


def read_index_data(frame: Frame) -> tuple[IndexData, Floats]:
    """The indices, and their CVs as given."""
    indices, file = indices_in_use(frame), frame.spec.tables.indices
    named = tuple(normal_name(index.series or name) for name, index in frame.spec.indices.items())
    table = frame.project._table(read_indices, file, named) if indices else {}
    value, cv = np.full((2, len(indices), len(frame.years)), np.nan)
    variance, precision, calibrated = np.zeros((3, *value.shape))
    spots = {name: frame.declared.block(name, (len(indices),), fill) for name, fill in _IDLE.items()}
    for number, (name, index) in enumerate(indices.items()):
        key, column = f"indices.{name}", normal_name(index.series or name)
        frame.require(column, list(table), f"series in {file} called", key)
        series = table[column]
        needs_catch = timing_of(frame, index, key) > 0 and not index.before_catch
        rows = rows_in_use(frame, index, series.years, needs_catch, file, column)
        columns = series.years[rows] - frame.years[0]
        value[number, columns] = series.values[rows]
        has_cvs = index.cv != "ignore" and not np.isnan(series.cv[rows]).all()
        if has_cvs:
            for year in series.years[rows & np.isnan(series.cv)]:
                raise InputError(
                    f"{file}: '{column}' has no CV or s.e. in {year}, but has in other years. "
                    'Fill it in, or set `cv = "ignore"` to fit one variance for the series.'
                )
            cv[number, columns] = given = series.cv[rows]
            variance[number, columns] = np.log1p(given**2) if index.cv == "lognormal" else given**2
        check_index(frame, column, series, rows, has_cvs)
        if not has_cvs and (
            index.extra_sd or index.degrees_of_freedom or index.mean_unbiased or index.q_bias_correction
        ):
            raise frame.refusal(key, f"its errors need a CV for each year in {file}. Add them, or remove those keys.")
        _check_variance(frame, index, key, variance[number, columns] if has_cvs else None, int(rows.sum()))
        precision[number] = np.exp(index.recency * np.minimum(frame.years - frame.until, 0))
        if index.calibration:
            calibrated[number] = frame.years >= index.calibration.first
        _declare(frame, name, index, has_cvs, {parameter: where[number] for parameter, where in spots.items()})
    _declare_options(frame, indices)
    check_unused_series(frame, table, named)
    if unused := [column for column in table if column not in named]:
        frame.ignored.append(f"{file}: the model does not use {', '.join(unused)}.")
    observed = ~np.isnan(value)
    data = IndexData(
        log_value=np.log(np.where(observed, value, 1.0)),
        observed=observed.astype(float),
        known_variance=variance,
        precision=precision,
        calibrated=calibrated,
        elapsed=np.broadcast_to(frame.years - frame.years[0], value.shape).astype(float),
        weight=np.array([index.weight for index in indices.values()]),
    )
    return data, cv


def _check_variance(frame: Frame, index: Index, key: str, known: Floats | None, count: int) -> None:
    if index.additional_sd.value != 0 or (index.sigma is not None and index.sigma.value != 0):
        return
    if (known is None and index.sigma is not None) or (known is not None and (known == 0).any()):
        raise frame.refusal(key, "an observation would have no variance. Give a `sigma` or an `additional_sd`.")
    if known is None and count < 3 and frame.until == frame.last_catch_year:
        raise frame.refusal(key, f"{count} observations are too few to fit a variance. Give CVs, or fix `sigma`.")


def _declare(frame: Frame, name: str, index: Index, has_cvs: bool, spots: dict[str, int]) -> None:
    settings = {
        "q": (index.q, defaults.CATCHABILITY),
        "q_trend": (index.q_trend, defaults.CATCHABILITY_TREND),
        "sigma": (index.sigma or (fixed(0.0) if has_cvs else None), defaults.INDEX_SIGMA),
        "additional_sd": (index.additional_sd, defaults.ADDITIONAL_SD),
    }
    if change := index.calibration:
        experiment = Setting.model_construct(prior=prior("normal", mean=change.log_ratio, sd=change.se))
        default = defaults.calibration(change.log_ratio, change.se)
        settings["calibration"] = (experiment if change.se else fixed(change.log_ratio), default)
    for parameter, (setting, default) in settings.items():
        frame.declared.add(f"{name}.{parameter}", setting, spots[parameter], default, f"indices.{name}.{parameter}")


def _declare_options(frame: Frame, indices: dict[str, Index]) -> None:
    """Each block exists only if some index uses it."""
    for key, default in (("extra_sd", defaults.EXTRA_SD), ("q_power", defaults.CATCHABILITY_POWER)):
        if any(getattr(index, key) for index in indices.values()):
            for spot, (name, index) in zip(frame.declared.block(key, (len(indices),)), indices.items(), strict=True):
                if setting := getattr(index, key):
                    frame.declared.add(f"{name}.{key}", setting, spot, default, f"indices.{name}.{key}")


def index_weights(frame: Frame, fleets: dict[str, Fleet]) -> Weights:
    """What one selected fish adds to each index."""

    def use(name: str, index: Index) -> WeightUse:
        key = f"indices.{name}"
        timing = timing_of(frame, index, key)
        if index.fish_weight is not None and index.units != "biomass":
            raise frame.refusal(f"{key}.fish_weight", f"an index of {index.units} has no use for this. Remove it.")
        if index.units in ("numbers", "fishing", "recruitment_deviation"):
            chosen = np.ones((1, *frame.cells)), np.zeros((1, *frame.cells)), timing
        elif index.units in ("spawning_biomass", "depletion"):
            chosen = fecundity_at(frame, timing)
        elif index.fleet and index.fish_weight is None and index.timing is None:
            chosen = catch_weight(frame, index.fleet, fleets[index.fleet])
        else:
            chosen = weight_at(frame, timing, (index.fish_weight, f"{key}.fish_weight"))
        youngest, oldest = index.ages or (frame.ages[0], frame.ages[-1])
        frame.check_ages([youngest, oldest], f"{key}.ages")
        return scaled(chosen, ((frame.ages >= youngest) & (frame.ages <= oldest)).astype(float))

    uses = [use(name, index) for name, index in indices_in_use(frame).items()]
    empty = np.zeros((1, 0, *frame.cells))
    return as_weights(uses) if uses else Weights(empty, empty, np.zeros(0))
