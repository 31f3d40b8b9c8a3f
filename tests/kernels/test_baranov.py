"""The Baranov equation with several fleets, against SciPy's root finder and finite differences."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from scipy.optimize import root

from hakejax.kernels.dynamics import Rules, Year
from hakejax.kernels.harvest import LARGEST_F, take_catch
from hakejax.kernels.history import collapse_penalty

RULES = Rules(baranov=True, spawning_time=0.0, recruitment_lag=0)
MORTALITY = np.array([0.6, 0.4, 0.3, 0.2])
NUMBERS = np.array([1000.0, 500.0, 300.0, 200.0])
SELECTIVITY = np.array([[1.0, 0.6, 0.2, 0.0], [0.1, 0.5, 1.0, 1.0], [0.0, 0.1, 0.5, 1.0]])
WEIGHT = np.array([[0.1, 0.4, 0.9, 1.5], [0.2, 0.5, 1.0, 1.6], [0.3, 0.6, 1.2, 2.0]])


def catch_at(fishing):
    deaths = MORTALITY + fishing @ SELECTIVITY
    return fishing * ((SELECTIVITY * WEIGHT) @ (NUMBERS * (1 - np.exp(-deaths)) / deaths))


@jax.jit
def harvest(inputs):
    """From the three catches, the four numbers and the four values of M. Gives each F, then the penalty."""
    catch, numbers, mortality = inputs[:3, None], inputs[None, None, 3:7], inputs[None, None, 7:]
    gear = SELECTIVITY[:, None, None], (SELECTIVITY * WEIGHT)[:, None, None]
    taken = take_catch(RULES, Year(mortality, jnp.exp(-mortality / 2), numbers, *gear), numbers, catch)
    return jnp.append(taken.fishing[:, 0], collapse_penalty(taken.excess[None]))


slopes = jax.jit(jax.jacrev(harvest))


def inputs_with(catch):
    return np.concatenate([catch, NUMBERS, MORTALITY])


@pytest.mark.parametrize("catch", [[20.0, 60.0, 30.0], [90.0, 330.0, 200.0], [0.0, 400.0, 1e-6]])
def test_the_fleets_take_exactly_their_catches(catch):
    *fishing, penalty = np.asarray(harvest(inputs_with(catch)))
    solved = root(lambda fishing: catch_at(fishing) - catch, np.full(3, 0.1), tol=1e-13)
    np.testing.assert_allclose(fishing, solved.x, rtol=1e-8, atol=1e-14)
    np.testing.assert_allclose(catch_at(np.array(fishing)), catch, rtol=1e-11)
    assert penalty == 0


def test_any_mix_of_fishing_is_recovered():
    for fishing in np.random.default_rng(1).uniform(0, 3, (200, 3)):
        np.testing.assert_allclose(harvest(inputs_with(catch_at(fishing)))[:3], fishing, rtol=1e-8)


@pytest.mark.parametrize("catch", [[90.0, 330.0, 200.0], [20.0, 5000.0, 30.0]])
def test_gradients_match_finite_differences(catch):
    inputs = inputs_with(catch)
    steps = 1e-6 * np.diag(inputs)
    differences = [(harvest(inputs + step) - harvest(inputs - step)) / (2 * step.sum()) for step in steps]
    np.testing.assert_allclose(slopes(inputs), np.transpose(differences), rtol=1e-5, atol=1e-7)


@pytest.mark.parametrize("catch", [[20.0, 5000.0, 30.0], [1e9, 1e9, 1e9]])
def test_an_impossible_catch_has_a_finite_penalty_that_more_fish_would_ease(catch):
    *fishing, penalty = np.asarray(harvest(inputs_with(catch)))
    assert max(fishing) == LARGEST_F
    assert 1 < penalty < np.inf
    assert (np.asarray(slopes(inputs_with(catch)))[3, 3:7] @ NUMBERS) < 0
