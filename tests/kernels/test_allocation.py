"""What must hold when fleets share a TAC, whether or not the fish run short."""

import functools

import jax
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from hakejax.kernels.allocation import take_quotas
from hakejax.kernels.dynamics import Rules, Year

FLEETS, CELLS = 3, (2, 2, 4)
TACS = np.geomspace(0.05, 200, 120)
seeds = given(seed=st.integers(0, 2**32 - 1))
repeatable = settings(max_examples=40, derandomize=True, deadline=None, database=None)
either_equation = pytest.mark.parametrize("baranov", [False, True])


@functools.cache
def for_each_tac(baranov):
    def take(year, numbers, quotas, loading):
        return take_quotas(Rules(baranov, 0.0, 0), year, numbers, quotas, loading)

    return jax.jit(jax.vmap(take, (None, None, 0, None)))


def fishery(seed):
    """Some ages are not selected, some fleets catch one stock only, and curves need not peak at 1."""
    draw = np.random.default_rng(seed)
    numbers, weight, mortality = np.exp(draw.uniform(-3, 0.5, (3, *CELLS)))
    selectivity = draw.uniform(0, 2, (FLEETS, *CELLS)) ** 2 * (draw.random((FLEETS, *CELLS)) > 0.25)
    selectivity[..., -1] += 0.01
    loading = np.exp(draw.normal(0, 1.5, (FLEETS, 2)))
    loading[np.arange(FLEETS), draw.integers(2, size=FLEETS)] *= draw.random(FLEETS) > 0.3
    shares = draw.dirichlet(np.ones(FLEETS))
    return dict(numbers=numbers, weight=weight, mortality=mortality, curves=selectivity, loading=loading, shares=shares)


def take(baranov, numbers, weight, mortality, curves, loading, shares, tacs=TACS):
    year = Year(mortality, np.exp(-mortality / 2), weight, curves, curves * weight)
    taking = for_each_tac(baranov)(year, numbers, np.outer(tacs, shares), loading)
    return np.asarray(taking.catch), np.asarray(taking.pressure)


@either_equation
@repeatable
@seeds
def test_a_larger_tac_never_catches_less_and_the_limit_holds(baranov, seed):
    given = fishery(seed)
    catch, pressure = take(baranov, **given)
    escaped, quotas = np.exp(-pressure) if baranov else 1 - pressure, np.outer(TACS, given["shares"])
    assert (np.diff(catch.sum(axis=2), axis=0) > -1e-8).all() and (np.diff(escaped, axis=0) < 1e-8).all()
    assert escaped.min() == pytest.approx(0.1) and (catch.sum(axis=2) <= quotas + 1e-8).all()
    free = escaped.min(axis=(1, 2, 3)) > 0.1001
    np.testing.assert_allclose(catch.sum(axis=2)[free], quotas[free], rtol=1e-8)
    deaths = given["mortality"] + pressure
    caught = pressure * (-np.expm1(-deaths) / deaths if baranov else np.exp(-given["mortality"] / 2))
    removed = (caught * given["numbers"] * given["weight"]).sum(axis=(2, 3))
    np.testing.assert_allclose(catch.sum(axis=1), removed, rtol=1e-8, atol=1e-12)


@either_equation
@repeatable
@seeds
def test_the_order_of_fleets_and_stocks_changes_nothing(baranov, seed):
    given, order = fishery(seed), [2, 0, 1]
    turned = {name: given[name][::-1] for name in ("numbers", "weight", "mortality")}
    turned |= {name: given[name][order, ::-1] for name in ("curves", "loading")} | {"shares": given["shares"][order]}
    (catch, pressure), (other_catch, other_pressure) = take(baranov, **given), take(baranov, **turned)
    np.testing.assert_allclose(other_catch, catch[:, order, ::-1], atol=1e-8)
    np.testing.assert_allclose(other_pressure, pressure[:, ::-1], atol=1e-8)


@either_equation
@repeatable
@seeds
def test_two_identical_fleets_equal_one(baranov, seed):
    given = fishery(seed)
    given["curves"][1], given["loading"][1] = given["curves"][0], given["loading"][0]
    first, second, third = given["shares"]
    catch, pressure = take(baranov, **given)
    merged_catch, merged_pressure = take(baranov, **given | {"shares": np.array([first + second, 0, third])})
    np.testing.assert_allclose(catch[:, :2].sum(axis=1), merged_catch[:, 0], atol=1e-8)
    np.testing.assert_allclose(pressure, merged_pressure, atol=1e-8)


def by_hand(curves, loading, shares, tac):
    """Each stock has 8 cells of one fish of unit weight, and none dies naturally."""
    ones, curves = np.ones(CELLS), np.broadcast_to(np.array(curves, float)[:, None, None], (FLEETS, *CELLS))
    tacs = np.full(len(TACS), float(tac))
    return take(False, ones, ones, 0 * ones, curves, np.array(loading, float), np.array(shares, float), tacs)[0][0]


def test_a_fleet_at_its_limit_on_one_stock_turns_to_the_other():
    catch = by_hand([[1, 1, 1, 1]] * 3, [[9, 1]] * 3, [1, 0, 0], 10)  # equations 12 and 13
    assert catch[0] == pytest.approx([7.2, 2.8])


def test_a_fleet_that_empties_the_oldest_age_does_not_stop_one_that_has_other_fish():
    catch = by_hand([[0, 0, 0, 1], [0.97, 0.98, 0.99, 1], [1, 1, 1, 1]], [[1, 0]] * 3, [0.5, 0.5, 0], 6)
    assert catch[:2, 0] == pytest.approx([1.8 / (1 + 2 / 7.88), 3])
