"""The public kernels against closed forms."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest

from hakejax import InputError, kernels

M, K, H = 0.25, 1000.0, 0.7
AGES = np.arange(1.0, 7.0)


def alike(**options):
    """Every fish has the same weight, maturity and selectivity, so only the total number matters."""
    return kernels.Stock(M, np.full(6, 2.0), 1.0, 1.0, K, H, first_age=1, **options)


def depletion_at(fishing):
    potential = np.expm1(-M) / np.expm1(-M - fishing)
    return (4 * H * potential - (1 - H)) / (5 * H - 1)


def yield_at(fishing):
    return K * depletion_at(fishing) * fishing / (M + fishing) * -np.expm1(-M - fishing)


@pytest.mark.parametrize("recruitment", [None, kernels.beverton_holt])
def test_equilibrium_and_msy_match_the_closed_form(recruitment):
    stock, grid = alike(recruitment=recruitment), np.linspace(0, 1.5, 150_001)
    found, best = jax.jit(lambda: (kernels.equilibrium_at(stock, 0.2), kernels.msy(stock)))()
    assert (found.ssb, found.catch) == pytest.approx((K * depletion_at(0.2), yield_at(0.2)), rel=1e-9)
    assert best.catch == pytest.approx(yield_at(grid).max(), rel=1e-8)
    assert best.fishing == pytest.approx(grid[yield_at(grid).argmax()], abs=2e-5)


def test_replicates_follow_the_recursion_for_biomass():
    stock = alike(catch_equation="pope")
    deviations = 0.4 * np.random.default_rng(0).standard_normal((3, 12))

    def replicate(deviations):
        return kernels.project(
            stock, kernels.equilibrium_at(stock, 0.0).numbers, catch=np.full(12, 60.0), deviations=deviations
        )

    runs, biomass = jax.jit(jax.vmap(replicate))(deviations), np.full(3, K)
    for year in range(12):
        np.testing.assert_allclose(runs.ssb[:, year], biomass, rtol=1e-12)
        recruits = K * -np.expm1(-M) * 4 * H * biomass / ((1 - H) * K + (5 * H - 1) * biomass)
        biomass = (biomass * np.exp(-M / 2) - 60) * np.exp(-M / 2) + recruits * np.exp(deviations[:, year])
    np.testing.assert_allclose(runs.catch, 60.0)


def test_a_ricker_stock_stays_at_its_equilibrium():
    selectivity = kernels.double_normal(AGES, 3.0, 1.0, 2.0)
    stock = kernels.Stock(M, AGES, AGES > 2, selectivity, K, 1.2, recruitment=kernels.ricker)

    @jax.jit
    def run():
        steady = kernels.equilibrium_at(stock, 0.3)
        return steady, kernels.project(stock, steady.numbers, fishing=jnp.full(15, 0.3))

    steady, years = run()
    assert 0 < steady.ssb < K
    np.testing.assert_allclose(years.ssb, steady.ssb, rtol=1e-10)
    np.testing.assert_allclose(years.catch, steady.catch, rtol=1e-10)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: alike(catch_equation="hybrid"), "catch_equation"),
        (lambda: kernels.project(alike(), np.ones(6), catch=5.0), "one value for each year"),
        (lambda: kernels.one_year(alike(), np.ones(6)), "either `catch` or `fishing`"),
        (lambda: kernels.msy(kernels.Stock(np.ones(3), AGES, 1.0, 1.0, K, H)), "mortality.*6 by age"),
    ],
)
def test_bad_arguments_are_named(call, message):
    with pytest.raises(InputError, match=message):
        call()
