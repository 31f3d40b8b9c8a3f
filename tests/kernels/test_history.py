import functools

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from kernels.stocks import AGES, MORTALITY, RULES, SELECTIVITY, STEEPNESS, K, kernel_inputs, simulated_stocks
from numpy.testing import assert_allclose

from hakejax.kernels.dynamics import State
from hakejax.kernels.history import Population, collapse_penalty, run_history

YEARS = 40
pytestmark = pytest.mark.parametrize("rules", RULES.values(), ids=RULES)


@functools.partial(jax.jit, static_argnums=0)
def _run(rules, catch, strength, K, steepness, mortality):
    year, curve, unfished = kernel_inputs(rules, K, steepness, mortality)
    start = State(unfished * (AGES > 0)[None, None], jnp.broadcast_to(K, (rules.recruitment_lag, 2)))
    years = jax.tree.map(lambda values: values[None], year)
    history = run_history(Population(years, curve, jnp.ones_like(strength), strength, start, rules), catch)
    return history, collapse_penalty(history.harvest.excess)


def run(rules, catch, strength=1.0, K=K, steepness=STEEPNESS, mortality=MORTALITY):
    return jax.tree.map(np.asarray, _run(rules, catch, strength * np.ones((YEARS, 2)), K, steepness, mortality))


def made_up_history():
    random = np.random.default_rng(1)
    catch = random.uniform(0.0, 0.12, (YEARS, 2, 2)) * K * (random.random((YEARS, 2, 2)) > 0.2)
    return catch, random.lognormal(0.0, 0.3, (YEARS, 2))


def test_an_unfished_stock_stays_at_k(rules):
    history, penalty = run(rules, np.zeros((YEARS, 2, 2)))
    for number, stock in enumerate(simulated_stocks(rules)):
        assert_allclose([stock.ssb(numbers, 0.0) for numbers in history.numbers[:, number]], K[number], rtol=1e-12)
    assert penalty == 0


def test_the_catch_taken_is_the_catch_asked_for(rules):
    catch, strength = made_up_history()
    history, penalty = run(rules, catch, strength)
    for number, stock in enumerate(simulated_stocks(rules)):
        own = history.harvest.fishing[:, :, number, None, None] * SELECTIVITY[:, number]
        caught = stock.caught(history.numbers[:, None, number], own.sum(axis=1, keepdims=True), own)
        assert_allclose((caught * stock.catch_weight).sum(axis=(2, 3)), catch[..., number], rtol=1e-9)
    assert penalty == 0


def test_numbers_match_the_simulator(rules):
    catch, strength = made_up_history()
    history, _ = run(rules, catch, strength)
    for number, stock in enumerate(simulated_stocks(rules)):
        expected, _ = stock.run(SELECTIVITY[:, number], catch[..., number], strength[:, number])
        assert_allclose(history.numbers[:, number], expected, rtol=1e-9)


def test_numbers_stay_finite_and_not_negative_whatever_is_asked(rules):
    random, collapses = np.random.default_rng(2), 0
    for _ in range(200):
        size = 10 ** random.uniform(-3, 9, 2)
        catch = size * 10 ** random.uniform(-4, 2) * random.exponential(1.0, (YEARS, 2, 2))
        catch *= random.random(catch.shape) > 0.2
        steepness, mortality = random.uniform(0.21, [1.0, 5.0]), MORTALITY * 10 ** random.uniform(-1.2, 0.7)
        history, penalty = run(rules, catch, random.lognormal(0.0, 1.0, (YEARS, 2)), size, steepness, mortality)
        for values in (*jax.tree.leaves(history), penalty):
            assert np.isfinite(values).all() and (values >= 0).all()
        collapses += penalty > 0
    assert 20 < collapses < 180
