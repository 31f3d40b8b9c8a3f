"""Read the fleets whose catch is observed with error, and whose F in each year is therefore a parameter."""

import numpy as np

from hakejax.inputs.model import defaults
from hakejax.inputs.model.arrays import CatchErrors
from hakejax.inputs.model.fleet_file import CatchError, Fleet
from hakejax.inputs.model.frame import Frame
from hakejax.inputs.model.setting import Setting
from hakejax.inputs.model.yearly import positive_by_year
from hakejax.inputs.tables.records import Floats

_BUSIEST_START = 0.3  # the F at which the year of the largest catch starts
_LARGEST = {"baranov": 5.0, "pope": 0.95}


def _log_sd(frame: Frame, name: str, error: CatchError, caught: np.ndarray) -> Floats:
    """By year. Only the years with a catch need one."""
    key = f"fleets.{name}.catch_error"
    values = positive_by_year(frame, error.sd or error.cv or 1.0, name, caught, key)
    if error.cv is not None and (values > 5).any():
        frame.warn(f"{key}.cv", "a CV is above 5. If it is a per cent, write it as a fraction.")
    return values if error.cv is None else np.sqrt(np.log1p(values**2))


def _declare(frame: Frame, name: str, error: CatchError, share: Floats, spots: np.ndarray) -> None:
    """`share` is the fleet's catch by year and stock, over the stock's largest."""
    key, limit = f"fleets.{name}.catch_error", _LARGEST[frame.spec.catch_equation]
    if (largest := error.largest_F or limit) > limit and frame.spec.catch_equation == "pope":
        raise frame.refusal(f"{key}.largest_F", f"with Pope's equation F is the share caught. Give {limit} at most.")
    yearly = Setting.model_construct(phase=error.phase)
    for number, stock in enumerate(frame.stocks):
        for count, year in enumerate(np.flatnonzero(share[:, number])):
            default = defaults.yearly_fishing(min(_BUSIEST_START, largest / 2) * share[year, number], largest)
            parameter = f"{frame.stock_prefix(stock)}{name}.F.{frame.years[year]}"
            setting = yearly if count or error.first_F is None else error.first_F
            frame.declared.add(parameter, setting, spots[year, number], default, f"{key}.first_F")


def read_catch_errors(frame: Frame, fleets: dict[str, Fleet], catch: Floats) -> CatchErrors | None:
    errors = [fleet.catch_error for fleet in fleets.values()]
    if frame.exact_catches or not any(errors):
        return None
    spots, share = frame.declared.block("fishing", catch.shape), catch / catch.sum(axis=1).max(axis=0)
    estimated, weight, offset, step_precision = np.zeros((4, *catch.shape))
    sd = np.ones(catch.shape)
    for number, (name, error) in enumerate(zip(fleets, errors, strict=True)):
        if error is None:
            continue
        caught = catch[:, number] > 0
        _declare(frame, name, error, share[:, number], spots[:, number])
        sd[:, number] = _log_sd(frame, name, error, caught.sum(axis=1) > 0)[:, None]
        estimated[:, number], weight[:, number], offset[:, number] = caught, caught * error.weight, error.offset
        if error.step_sd is not None:
            step_precision[1:, number] = (caught[1:] & caught[:-1]) / error.step_sd**2
    has_steps = any(error and error.step_sd for error in errors)
    observed = np.where(estimated > 0, catch, 1.0)
    return CatchErrors(observed, estimated, sd, weight, offset, step_precision[1:] if has_steps else None)
