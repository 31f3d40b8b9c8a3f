import jax
import jax.numpy as jnp
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.special import lambertw

from hakejax.kernels.production import Production

K, RATE = 800.0, 0.4
# For each shape: the surplus, the biomass at MSY, MSY, and F0.1 (Pella-Tomlinson's from 1 - x = 0.1 sqrt(1 - 2x / 3)).
CLOSED_FORMS = {
    0.0: (lambda b: RATE * b * np.log(K / b), K / np.e, RATE * K / np.e, RATE * (1 - lambertw(0.1 * np.e).real)),
    1.0: (lambda b: RATE * b * (1 - b / K), K / 2, RATE * K / 4, 0.45 * RATE),
    2.0: (
        lambda b: RATE * b * (1 - (b / K) ** 2) / 2,
        K / 3**0.5,
        RATE * K / 3**1.5,
        RATE / 3 * np.roots([1, -2 + 0.02 / 3, 0.99]).min(),
    ),
}


@jax.jit
def work_out(shape, catch):
    production = Production(jnp.array(K), jnp.array(RATE), shape)
    at_msy = production.equilibrium_biomass(production.fishing_at_msy)
    points = at_msy, at_msy * production.fishing_at_msy, production.fishing_at_slope(jnp.array(0.1))
    return points, *production.run(jnp.array(0.9 * K), catch)


@pytest.mark.parametrize("shape", CLOSED_FORMS)
def test_production_matches_the_closed_forms(shape):
    surplus, *expected = CLOSED_FORMS[shape]
    catch, biomass = np.linspace(0.0, 70.0, 30), [0.9 * K]
    for taken in catch:
        biomass.append(biomass[-1] + surplus(biomass[-1]) - taken)
    points, found, excess = work_out(shape, catch)
    assert_allclose(points, expected, rtol=1e-9)
    assert_allclose(found, biomass, rtol=1e-12)
    assert not excess.any()


@pytest.mark.parametrize("shape", CLOSED_FORMS)
def test_an_impossible_catch_is_flagged_and_leaves_biomass_positive(shape):
    _, biomass, excess = (np.asarray(part) for part in work_out(shape, np.full(30, 5 * K)))
    assert (biomass > 0).all() and (excess > 0).all() and np.isfinite(excess).all()
