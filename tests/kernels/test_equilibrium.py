import functools

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from kernels.stocks import AGES, MORTALITY, RULES, SELECTIVITY, SHAPE, STEEPNESS, K, kernel_inputs, simulated_stocks
from numpy.testing import assert_allclose
from scipy import optimize

from hakejax.kernels import equilibrium
from hakejax.kernels.dynamics import State, advance, exposure, pressure_of, recruit, spawning_biomass, total
from hakejax.kernels.recruitment import StockRecruit

MIX = np.array([[0.2, 0.05], [0.1, 0.3]])
NUMBERS = np.array([900.0, 250.0])[:, None, None] * np.exp(-0.55 * AGES) * np.ones((2, 2, 1))
each_rule = pytest.mark.parametrize("rules", RULES.values(), ids=RULES)


def reference_points(rules, change):
    """`change` scales K, steepness, M and the first fleet's part in the mix."""
    year, curve, _ = kernel_inputs(rules, K * change[0], STEEPNESS * change[1], MORTALITY * change[2])
    year = equilibrium.as_one_fleet(year, jnp.stack([MIX[0] * change[3], MIX[1]]))
    msy = equilibrium.maximum_sustainable_yield(rules, year, curve)
    state = State(NUMBERS, jnp.zeros((rules.recruitment_lag, 2)))
    return {
        "msy": msy.catch,
        "ssb_msy": msy.ssb,
        "f_msy": msy.fishing,
        "f_0_1": equilibrium.f_0_1(rules, year),
        "f_spr": equilibrium.f_at_spawning_potential(rules, year, jnp.array(0.4)),
        "replacement": equilibrium.replacement_yield(rules, year, state, NUMBERS, lambda _: 2 * NUMBERS[:, 0, 0])[0],
    }


points_at = jax.jit(reference_points, static_argnums=0)


@functools.partial(jax.jit, static_argnums=0)
def after_long_fishing(rules, fishing):
    year, curve, unfished = kernel_inputs(rules)
    year = equilibrium.as_one_fleet(year, MIX)
    recruiter = jax.tree.map(lambda values: values[0], curve.in_years(jnp.ones((1, 2)), jnp.ones((1, 2))))
    pressure = pressure_of(fishing[None], year.selectivity)

    def step(state, _):
        numbers = recruit(rules, year, state, recruiter)
        catch = fishing * total(numbers * year.selected_weight[0] * exposure(rules, year, pressure))
        return advance(rules, year, state, numbers, pressure), (catch, spawning_biomass(rules, year, numbers, pressure))

    start = State(unfished * (AGES > 0)[None, None], jnp.broadcast_to(K, (rules.recruitment_lag, 2)))
    return [values[-1] for values in jax.lax.scan(step, start, length=1000)[1]]


@each_rule
def test_fishing_at_f_msy_reaches_msy_and_its_biomass(rules):
    points = points_at(rules, np.ones(4))
    catch, ssb = after_long_fishing(rules, points["f_msy"])
    assert_allclose(catch, points["msy"], rtol=1e-9)
    assert_allclose(ssb, points["ssb_msy"], rtol=1e-9)
    for factor in (0.98, 1.02):
        assert (after_long_fishing(rules, factor * points["f_msy"])[0] < catch).all()


def simulated_points(stock, selectivity, numbers):
    def gain(f):
        return (
            stock.yield_per_recruit((f + 1e-6) * selectivity) - stock.yield_per_recruit((f - 1e-6) * selectivity)
        ) / 2e-6

    def growth(f):
        following = stock.older(numbers, f * selectivity)
        following[:, 0] = numbers[:, 0]
        return np.sum((following - numbers) * stock.fecundity)

    best = optimize.minimize_scalar(
        lambda f: -stock.sustained_yield(f * selectivity), bounds=(0.0, 0.7), options={"xatol": 1e-9}
    )
    unfished, replacing = stock.ssb_per_recruit(0.0), optimize.brentq(growth, 0.0, 0.99) * selectivity
    return {
        "msy": -best.fun,
        "ssb_msy": stock.sustained_ssb(best.x * selectivity),
        "f_msy": best.x,
        "f_0_1": optimize.brentq(lambda f: gain(f) - 0.1 * gain(0.0), 0.0, 0.99),
        "f_spr": optimize.brentq(lambda f: stock.ssb_per_recruit(f * selectivity) - 0.4 * unfished, 0.0, 0.99),
        "replacement": np.sum(stock.caught(numbers, replacing, replacing) * stock.catch_weight),
    }


@each_rule
def test_reference_points_match_the_simulator(rules):
    points = points_at(rules, np.ones(4))
    for number, stock in enumerate(simulated_stocks(rules)):
        joint = np.tensordot(MIX[:, number], SELECTIVITY[:, number], 1)
        for name, expected in simulated_points(stock, joint / joint.max(), NUMBERS[number]).items():
            assert points[name][number] == pytest.approx(expected, rel=1e-6), name


@pytest.mark.long
def test_gradients_of_reference_points_match_finite_differences():
    rules = RULES["baranov_late_spawning_from_age_1"]
    slopes = jax.jit(jax.jacrev(reference_points, 1), static_argnums=0)(rules, np.ones(4))
    for number, step in enumerate(1e-4 * np.eye(4)):
        above, below = points_at(rules, 1 + step), points_at(rules, 1 - step)
        for name, slope in slopes.items():
            differenced = (np.asarray(above[name]) - np.asarray(below[name])) / 2e-4
            assert_allclose(np.asarray(slope)[:, number], differenced, rtol=1e-4, atol=1e-7, err_msg=name)


def test_first_zero_takes_the_first_crossing_and_is_still_at_the_ends():
    def root(level):
        return equilibrium.first_zero(lambda x: jnp.cos(x) - level, jnp.full(3, 10.0))

    levels = np.array([0.5, 2.0, -2.0])
    roots, slopes = jax.jit(lambda level: jax.jvp(root, (level,), (jnp.ones(3),)))(levels)
    assert_allclose(roots, [np.pi / 3, 0.0, 10.0], rtol=1e-9)
    assert_allclose(slopes, [-1 / np.sin(np.pi / 3), 0.0, 0.0], rtol=1e-9)


def test_both_curves_pass_through_their_defining_points():
    unfished, capacity = np.array([30.0, 7.0]), np.array([[1.0, 1.0], [0.5, 2.0]])
    curve = StockRecruit(K, unfished, STEEPNESS, SHAPE, (False, True))
    recruits_at = jax.jit(lambda depletion: curve.in_years(capacity, np.ones((2, 2)))(capacity * K * depletion))
    assert_allclose(recruits_at(1.0), capacity * unfished)
    assert_allclose(recruits_at(0.2), STEEPNESS * capacity * unfished)
