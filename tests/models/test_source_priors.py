"""Priors on other programs' scales, soft bounds and phases. The penalties are those of Stock Synthesis 3.30."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from pytest import approx
from scipy import integrate, stats

from hakejax import InputError
from hakejax.importers.ss3.priors import prior_setting
from hakejax.inference.optimise.phases import through_early_phases
from hakejax.inference.optimise.search import Surface
from hakejax.inference.optimise.space import search_space
from hakejax.inference.sampling.priors import distribution_of
from hakejax.inputs.model import defaults
from hakejax.inputs.model.parameters import Declarations
from hakejax.inputs.model.setting import Setting
from hakejax.inputs.schema import validate

LOW, HIGH, MEAN, SD, PAD = 0.2, 1.6, 0.7, 0.2, 1e-4


def declared(*settings, default=defaults.MORTALITY):
    table = Declarations("model.toml")
    for number, setting in enumerate(settings):
        table.add(f"x{number}", validate(Setting, setting, "model.toml"), table.block(f"x{number}", ()), default, "x")
    return table.finish()


def symmetric_beta(x, power):
    offset = -power * np.log((HIGH - LOW) / 2) - power * np.log(0.5)
    return -(offset + power * np.log(x - LOW + PAD) + power * np.log(1 - (x - LOW - PAD) / (HIGH - LOW)))


def full_beta(x):
    share, size = (MEAN - LOW) / (HIGH - LOW), (MEAN - LOW) * (HIGH - MEAN) / SD**2 - 1
    rising, falling = np.log((PAD + x - LOW) / (PAD + MEAN - LOW)), np.log((PAD + HIGH - x) / (PAD + HIGH - MEAN))
    return (1 - size * share) * rising + (1 - size * (1 - share)) * falling


PENALTIES = {
    0: lambda x: 0 * x,
    1: lambda x: symmetric_beta(x, SD),
    2: full_beta,
    3: lambda x: ((np.log(x) - MEAN) / SD) ** 2 / 2,
    4: lambda x: ((np.log(x) - MEAN + SD**2 / 2) / SD) ** 2 / 2,
    5: lambda x: -stats.gamma((MEAN / SD) ** 2, scale=SD**2 / MEAN).logpdf(x),
    6: lambda x: ((x - MEAN) / SD) ** 2 / 2,
}


@pytest.mark.parametrize("is_log", [False, True])
@pytest.mark.parametrize("kind", PENALTIES)
def test_each_kind_in_a_fit_and_in_the_posterior(kind, is_log):
    ours = np.exp if is_log else float
    prior = prior_setting(kind, MEAN, SD, LOW, HIGH, is_log)
    parameters = declared({"lower": float(ours(LOW)), "upper": float(ours(HIGH)), "prior": prior})
    space, theirs = search_space(parameters, pad=False), np.array([0.2001, 0.5, 0.9, 1.59])
    values, penalties = np.array([ours(x) for x in theirs]), PENALTIES[kind](theirs)
    in_fit = np.array([space.prior_nll(value[None]) for value in values])
    assert in_fit - (kind == 5) * (in_fit - penalties)[0] == approx(penalties, abs=1e-9)  # a gamma has no constant
    # The source's sampler gives its own parameter the density exp(-penalty).
    total = integrate.quad(lambda x: np.exp(-PENALTIES[kind](x)), LOW, HIGH)[0]
    log_density = -penalties - np.log(total) - is_log * theirs
    assert np.asarray(distribution_of(parameters.free[0]).log_prob(values)) == approx(log_density, abs=1e-4)
    assert np.ptp([space.natural_prior_nll(value[None]) for value in values] + log_density) < 1e-9


def test_draws_from_a_narrow_prior_within_wide_bounds():
    prior = {"distribution": "normal", "mean": -3.0, "sd": 0.01, "scale": "log"}
    (parameter,) = declared({"prior": prior}, default=defaults.CATCHABILITY).free
    logs = np.log(distribution_of(parameter).sample(jax.random.key(0), (4000,)))
    assert parameter.value == approx(np.exp(-3))
    assert stats.kstest(logs, stats.norm(-3, 0.01).cdf).pvalue > 0.01


def test_soft_bounds_and_a_weight_add_to_the_prior():
    prior = {"distribution": "normal", "mean": MEAN, "sd": SD, "weight": 3.0}
    space = search_space(declared({"lower": LOW, "upper": HIGH, "prior": prior, "soft_bounds": True}), pad=False)
    assert space.prior_nll(np.array([1.5])) == approx(3 * PENALTIES[6](1.5) + symmetric_beta(1.5, 0.001))


@pytest.mark.parametrize(
    ("setting", "message"),
    [
        ({"prior": {"distribution": "log_penalty", "median": 1.0, "sd": 1.0}}, "takes mode and sd"),
        ({"prior": {"distribution": "uniform", "lower": 0.1}}, "only a beta"),
        ({"prior": {"distribution": "symmetric_beta", "power": 1.0, "upper": 1.0}}, "must enclose the bounds"),
        ({"prior": {"distribution": "gamma", "mean": 1.0, "sd": 1.0, "scale": "log"}}, "above 1"),
        ({"phase": 0}, "phase"),
        ({"value": 0.2, "phase": 2}, "neither takes other keys"),
    ],
)
def test_refusals(setting, message):
    with pytest.raises(InputError, match=message):
        declared(setting)


def chain(_, point):
    """Each coordinate wants to be one more than the next."""
    return jnp.sum((point[:2] - point[1:3] - 1) ** 2)


def test_a_parameter_stays_at_its_start_until_its_phase():
    parameters = declared({"phase": 2}, {}, {"phase": 5}, default=defaults.near(1.0))
    space = search_space(parameters, pad=False).unbounded()
    point, _ = through_early_phases(Surface(chain, (), np.ones(3, bool)), space, parameters, np.array([9.0, 9.0, 4.0]))
    assert point[2] == 4
    assert point[:2] == approx([6, 5], abs=0.2)
