"""Likelihood profiles: how well does each source of data fit, as one parameter is moved and the rest are refitted?"""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from numbers import Real

import numpy as np
import pandas as pd
import xarray as xr
from jaxtyping import Array, Float

from hakejax.diagnostics.refit import SAME_FIT, Diagnostic, Refit, described, failures, leading_names, refit
from hakejax.errors import InputError
from hakejax.inference.fit import Fit
from hakejax.inference.method import method_for
from hakejax.inference.optimise.optimum import Optimum
from hakejax.inference.optimise.space import Space
from hakejax.inputs.model.parameters import Parameter
from hakejax.inputs.model.read import ModelInputs
from hakejax.inputs.tables.records import Floats
from hakejax.models.build import build_model
from hakejax.models.kinds import traits_of
from hakejax.models.quantities import components
from hakejax.runtime.backend import compiled
from hakejax.runtime.threads import on_all_cores

Profiles = Sequence[str] | Mapping[str, Sequence[float] | None]
_EVEN_STEPS, _STANDARD_ERRORS, _MOST_VALUES = 6, 3.0, 1000
_FURTHER = (1.25, 1.6, 2.0, 2.5, 3.2, 4.0)
_CLEAR_RISE = 3.0  # in negative log likelihood: well past the end of a 95% interval


def checked_profiles(inputs: ModelInputs, profiles: Profiles | None) -> dict[str, Floats | None]:
    """Each parameter to profile, with the user's values if there are any."""
    parameters, traits = inputs.parameters, traits_of(build_model(inputs))
    if profiles is None:
        leading = leading_names(inputs, *traits.profiled)
        names = (parameters.aliases.get(name, name) for name in leading)
        return {name: None for name in names if name in parameters.table and parameters.table[name].free}
    profiles = [profiles] if isinstance(profiles, str) else profiles
    spreads = [spot for block in traits.variance_blocks() for spot in np.ravel(parameters.positions()[block])]
    checked: dict[str, Floats | None] = {}
    for name, values in (profiles if isinstance(profiles, Mapping) else dict.fromkeys(profiles)).items():
        parameter = parameters.named(name, "profiles")
        if not parameter.free and set(parameter.positions) & set(spreads):
            raise InputError(
                f"profiles: {name} is fixed, and likelihoods at different fixed values of it cannot be compared. "
                'Set it to "estimate" to profile it.'
            )
        if values is not None:
            if (
                np.ndim(values) != 1
                or not 0 < len(values) <= _MOST_VALUES
                or not all(isinstance(v, Real) for v in values)
            ):
                raise InputError(f"profiles, {name}: {values!r} will not do. List 1 to {_MOST_VALUES} numbers.")
            for value in values:
                parameters.fixing({name: value}, "profiles,")
        checked[parameter.name] = None if values is None else np.array(values, float)
    return checked


def _grid(parameter: Parameter, centre: float, error: float) -> Floats:
    """Even steps to three standard errors each way, then ever longer ones for a free parameter; within the bounds."""
    log, default = parameter.log and centre > 0, parameter.default
    usual = centre if log else default.start if default.log else min((default.upper - default.lower) / 4, 1.0)
    reach = np.clip(_STANDARD_ERRORS * error / usual, 0.1, 1.5) if error > 0 else 1.0 if parameter.free else 0.5
    steps = reach * np.append(np.arange(1, _EVEN_STEPS + 1) / _EVEN_STEPS, _FURTHER if parameter.free else ())
    steps = np.concatenate([-steps, steps])
    values = centre * np.exp(steps) if log else centre + usual * steps
    values = np.clip(values, min(parameter.lower, centre), max(parameter.upper, centre))
    return values[np.abs(values - centre) > 1e-3 * usual * reach]  # an estimate on a bound has only one way to go


def _prior_nll(space: Space, natural: Float[Array, " free"]) -> Float[Array, ""]:
    return space.prior_nll(natural)


def _priors(optimum: Optimum, values: Mapping[str, float]) -> float:
    if optimum.space.priors is None:
        return 0.0
    natural = optimum.space.natural_at(optimum.space.working_of([values[name] for name in optimum.values]))
    return float(compiled(_prior_nll)(optimum.space, natural))


def _fit_at(best: Optimum, parameter: Parameter, value: float, near: dict[str, float]) -> Refit:
    """The same objective as the best fit's: the parameter keeps its prior, and integrated deviations stay so."""
    inputs = best.inputs.fixing({parameter.name: value})
    fit = refit(best, inputs, [near] if best.is_marginal else [near, None], best.model if parameter.free else None)
    found = fit.optimum
    if best.is_marginal and not found.is_marginal:
        found = method_for(found.model).marginal(found)
        fit = described(found)
    own_prior = _priors(best, found.values | {parameter.name: value}) - _priors(found, found.values)
    return replace(fit, optimum=replace(found, minimum=replace(found.minimum, value=fit.nll + own_prior)))


def _profile(fit: Fit, name: str, given: Floats | None) -> xr.Dataset:
    best, parameter = fit.optimum, fit.optimum.inputs.parameters.table[name]
    centre, error = fit.estimates.get(name, (best.values.get(name, parameter.value), np.nan))
    values = np.unique(np.append(_grid(parameter, centre, error) if given is None else given, centre))

    def outwards(side: Floats) -> list[Refit]:
        fits, near = list[Refit](), best.values
        for value in side:
            fits.append(last := _fit_at(best, parameter, value, near))
            near = last.optimum.values if last.converged else near
            if given is None and len(fits) >= _EVEN_STEPS and not last.nll < best.minimum.value + _CLEAR_RISE:
                break
        return fits

    middle = outwards(np.array([centre]))  # alone, so that only one thread compiles
    below, above = on_all_cores(outwards, (values[values < centre][::-1], values[values > centre]), f"Profiling {name}")
    fits = [*reversed(below), *middle, *above]
    values = values[(values < centre).sum() - len(below) :][: len(fits)]
    parts = pd.DataFrame([components(best.inputs, point.comparison) for point in fits])
    total = np.array([point.nll for point in fits])
    if best.is_marginal or best.space.priors is not None:
        parts["priors_and_laplace" if best.is_marginal else "priors"] = total - parts.to_numpy().sum(axis=1)
    names = leading_names(best.inputs, "ssb", "depletion", "msy")
    return xr.Dataset(
        {
            "total": ("value", total),
            "nll": (("value", "component"), parts.to_numpy()),
            "estimate": (("value", "quantity"), [[point.quantities[name] for name in names] for point in fits]),
            "converged": ("value", [point.converged for point in fits]),
        },
        {"value": values, "component": list(parts), "quantity": names},
        {"parameter": name, "centre": centre, "role": parameter.role},
    )


def _cautions(group: xr.Dataset, parameter: Parameter) -> list[str]:
    allowed = group["converged"] & (group["value"] >= parameter.lower) & (group["value"] <= parameter.upper)
    gain = (group["total"].sel(value=group.attrs["centre"]) - group["total"].where(allowed)).fillna(0)
    better = (
        f"The profile of {parameter.name} found a better fit, by {float(gain.max()):.2f} in log likelihood, at "
        f"{float(gain.idxmax()):.4g}. Start it there in the model file, and fit again."
    )
    return [better] * bool(parameter.role == "estimated" and gain.max() > SAME_FIT) + failures(
        group["converged"].to_numpy(), f"fits in the profile of {parameter.name}", "Its line has gaps."
    )


def likelihood_profiles(fit: Fit, wanted: Mapping[str, Floats | None]) -> Diagnostic:
    if not wanted:
        return Diagnostic({"profiles": {}})
    groups = {name: _profile(fit, name, values) for name, values in wanted.items()}
    rows = [
        (name, value, bool(group["converged"][point]), component, nll)
        for name, group in groups.items()
        for point, value in enumerate(group["value"].to_numpy())
        for component, nll in (("total", float(group["total"][point])), *group["nll"][point].to_series().items())
    ]
    table = fit.optimum.inputs.parameters.table
    return Diagnostic(
        {
            "profiles": {
                name: {"values": group["value"].data, "nll": group["total"].data, "converged": group["converged"].data}
                for name, group in groups.items()
            }
        },
        {f"profile_{number}": group for number, group in enumerate(groups.values())},
        {"profiles": pd.DataFrame(rows, columns=["parameter", "value", "converged", "component", "nll"])},
        [caution for name, group in groups.items() for caution in _cautions(group, table[name])],
    )
