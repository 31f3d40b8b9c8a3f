"""One stock and one fleet as plain arrays by age, on the same yearly step as the fit and the closed loop."""

from collections.abc import Callable
from typing import Any, Literal, NamedTuple

import equinox as eqx
import jax
import jax.numpy as jnp
from jax.typing import ArrayLike
from jaxtyping import Array, Float

from hakejax.errors import InputError
from hakejax.kernels.dynamics import Rules, State, Year, advance, exposure, pressure_of, recruit, spawning_biomass
from hakejax.kernels.equilibrium import maximum_sustainable_yield, per_recruit
from hakejax.kernels.harvest import catch_taken, take_catch
from hakejax.kernels.history import in_year
from hakejax.kernels.own_curve import OwnCurve
from hakejax.kernels.recruitment import StockRecruit

ByAge = Float[Array, " age"]


class Stock(eqx.Module):
    """A stock's biology and its fishery's selectivity. The last age is a plus group, and fish spawn as the year begins.

    Args:
        mortality: Natural mortality, as one yearly rate or one for each age.
        weight: The weight of a fish at each age, at the start of the year.
        maturity: The share of each age that is mature. Age 0 never spawns.
        selectivity: At each age. It is scaled to peak at 1, so F is that of the most heavily fished age.
        unfished_ssb: The unfished spawning biomass, K.
        steepness: Relative recruitment at 20% of K.
        catch_weight: The weight of a caught fish at each age. By default it is `weight`.
        recruitment: A function of depletion and steepness, such as `ricker`. By default it is Beverton and Holt's.
        catch_equation: With "baranov", F is a yearly rate. With "pope", it is the fraction taken at mid-year.
        first_age: 0 if the first age is spawned in the same year, or 1 if in the year before.

    Example:
        >>> ages = jnp.arange(9.0)
        >>> stock = Stock(0.3, 0.1 * ages, ages >= 4, ages >= 3, unfished_ssb=1000.0, steepness=0.7)
    """

    mortality: Any
    weight: Any
    maturity: Any
    selectivity: Any
    unfished_ssb: Any
    steepness: Any
    catch_weight: Any = None
    recruitment: Callable[[Array, Array], Array] | None = eqx.field(default=None, static=True)
    catch_equation: Literal["baranov", "pope"] = eqx.field(default="baranov", static=True)
    first_age: Literal[0, 1] = eqx.field(default=0, static=True)

    def __check_init__(self) -> None:
        if self.catch_equation not in ("baranov", "pope"):
            raise InputError(f'Stock, catch_equation: {self.catch_equation!r} will not do. Write "baranov" or "pope".')
        if self.first_age not in (0, 1):
            raise InputError(f"Stock, first_age: {self.first_age!r} will not do. Start the ages at 0 or 1.")


class StockYear(NamedTuple):
    """One year of a stock. From `project`, each field has a leading axis of years.

    Attributes:
        numbers: At each age at the start of the year, in the unit of K over the unit of weight.
        ssb: The spawning biomass.
        catch: The mass caught. It is less than was asked if the stock cannot supply that.
        fishing: F on the most heavily fished age.

    Example:
        >>> stock = Stock(0.3, jnp.arange(4.0), jnp.ones(4), jnp.ones(4), unfished_ssb=1000.0, steepness=0.7)
        >>> round(float(equilibrium_at(stock, 0.0).ssb))
        1000
    """

    numbers: Array
    ssb: Array
    catch: Array
    fishing: Array


def _in_the_engine(stock: Stock) -> tuple[Rules, Year, StockRecruit]:
    """The engine's arrays also have axes of fleets, stocks and sexes."""
    weight = jnp.asarray(stock.weight, float)
    if weight.ndim != 1 or len(weight) < 2:
        raise InputError(f"Stock, weight: its shape is {weight.shape}. Give one value for each age, and use jax.vmap.")

    def by_age(name: str, given: ArrayLike) -> Array:
        values = jnp.asarray(given, float)
        if values.shape not in ((), weight.shape):
            raise InputError(f"Stock, {name}: its shape is {values.shape}. Give one value, or {len(weight)} by age.")
        return jnp.broadcast_to(values, weight.shape)[None, None]

    mortality, selectivity = by_age("mortality", stock.mortality), by_age("selectivity", stock.selectivity)
    spawns = by_age("first_age", jnp.arange(len(weight)) + stock.first_age > 0)
    fecundity = by_age("weight", weight) * by_age("maturity", stock.maturity) * spawns
    selectivity = selectivity / selectivity.max()
    caught = selectivity * by_age("catch_weight", weight if stock.catch_weight is None else stock.catch_weight)
    rules = Rules(stock.catch_equation == "baranov", 0.0, stock.first_age)
    year = Year(mortality, jnp.exp(-mortality / 2), fecundity, selectivity[None], caught[None])
    capacity, steepness = (jnp.asarray(value, float).reshape(1) for value in (stock.unfished_ssb, stock.steepness))
    recruits = capacity / spawning_biomass(rules, year, per_recruit(rules, year, 0 * mortality), 0 * mortality)
    one = jnp.ones(1)
    if (form := stock.recruitment) is None:
        return rules, year, StockRecruit(capacity, recruits, steepness, one, (False,))
    own = OwnCurve(steepness, lambda depletion, parameters: form(depletion, parameters[0]), 0)
    return rules, year, StockRecruit(capacity, recruits, one, one, (False,), (own,))


def equilibrium_at(stock: Stock, fishing: ArrayLike) -> StockYear:
    """The stock after many years at one F, with recruitment on its curve. All is zero at an F that it cannot bear.

    Args:
        stock: The stock.
        fishing: F on the most heavily fished age. Zero gives the unfished stock.

    Example:
        >>> stock = Stock(0.3, jnp.arange(4.0), jnp.ones(4), jnp.ones(4), unfished_ssb=1000.0, steepness=0.7)
        >>> yield_curve = jax.vmap(lambda fishing: equilibrium_at(stock, fishing).catch)(jnp.linspace(0, 1, 50))
    """
    rules, year, curve = _in_the_engine(stock)
    fishing = jnp.asarray(fishing, float)
    pressure = pressure_of(fishing.reshape(1, 1), year.selectivity)
    each = per_recruit(rules, year, pressure)
    numbers = each * jnp.maximum(curve.equilibrium_recruits(spawning_biomass(rules, year, each, pressure))[0], 0.0)
    catch = fishing * (year.selected_weight[0] * numbers * exposure(rules, year, pressure)).sum()
    return StockYear(numbers[0, 0], spawning_biomass(rules, year, numbers, pressure)[0], catch, fishing)


def msy(stock: Stock) -> StockYear:
    """The equilibrium with the maximum sustainable yield. The search for F ends at 5 (Baranov) or 1 (Pope).

    Args:
        stock: The stock.

    Example:
        >>> def msy_at(steepness):
        ...     return msy(Stock(0.3, jnp.arange(4.0), jnp.ones(4), jnp.ones(4), 1000.0, steepness)).catch
        >>> bool(jax.grad(msy_at)(0.7) > 0)
        True
    """
    return equilibrium_at(stock, maximum_sustainable_yield(*_in_the_engine(stock)).fishing[0])


def one_year(
    stock: Stock,
    numbers: ArrayLike,
    *,
    catch: ArrayLike | None = None,
    fishing: ArrayLike | None = None,
    deviation: ArrayLike = 0.0,
) -> tuple[ByAge, StockYear]:
    """Fish for a year, and return next year's numbers at age and this year's record, as `jax.lax.scan` wants them.

    Args:
        stock: The stock.
        numbers: At each age at the start of the year, recruits included.
        catch: The mass to catch. Give this or `fishing`.
        fishing: F on the most heavily fished age.
        deviation: The log of next year's recruitment over the curve's. No bias correction is taken off it.

    Example:
        >>> stock = Stock(0.3, jnp.arange(4.0), jnp.ones(4), jnp.ones(4), unfished_ssb=1000.0, steepness=0.7)
        >>> numbers, year = one_year(stock, equilibrium_at(stock, 0.0).numbers, catch=100.0)
        >>> round(float(year.catch), 6)
        100.0
    """
    if (catch is None) == (fishing is None):
        raise InputError("one_year, project: give either `catch` or `fishing`.")
    rules, year, curve = _in_the_engine(stock)
    cells = jnp.asarray(numbers, float)[None, None]
    if cells.shape != year.mortality.shape:
        raise InputError(f"numbers: their shape is {cells.shape[2:]}. Give one for each of {year.mortality.size} ages.")
    if catch is None:
        rate = jnp.asarray(fishing, float).reshape(1, 1)
        pressure = pressure_of(rate, year.selectivity)
        caught = rate * (year.selected_weight[0] * cells * exposure(rules, year, pressure)).sum()
    else:
        harvest = take_catch(rules, year, cells, jnp.asarray(catch, float).reshape(1, 1))
        rate, pressure, caught = harvest.fishing, harvest.pressure, catch_taken(rules, year, cells, harvest)
    survivors = advance(rules, year, State(cells, jnp.zeros((rules.recruitment_lag, 1))), cells, pressure)
    recruiter = in_year(curve.in_years(jnp.ones((1, 1)), jnp.exp(jnp.asarray(deviation, float)).reshape(1, 1)), 0)
    record = StockYear(cells[0, 0], spawning_biomass(rules, year, cells, pressure)[0], caught[0, 0], rate[0, 0])
    return recruit(rules, year, survivors, recruiter)[0, 0], record


def project(
    stock: Stock,
    numbers: ArrayLike,
    *,
    catch: ArrayLike | None = None,
    fishing: ArrayLike | None = None,
    deviations: ArrayLike | None = None,
) -> StockYear:
    """Run `one_year` for each of a series of catches or of F values.

    Args:
        stock: The stock.
        numbers: At each age at the start of the first year, recruits included.
        catch: The mass to catch in each year. Give this or `fishing`.
        fishing: F in each year.
        deviations: For each year, the log deviation of the next year's recruitment. By default there are none.

    Example:
        >>> stock = Stock(0.3, jnp.arange(4.0), jnp.ones(4), jnp.ones(4), unfished_ssb=1000.0, steepness=0.7)
        >>> project(stock, equilibrium_at(stock, 0.0).numbers, catch=jnp.full(20, 100.0)).ssb.shape
        (20,)
    """
    given = {"catch": catch, "fishing": fishing, "deviation": deviations}
    yearly = {name: jnp.asarray(values, float) for name, values in given.items() if values is not None}
    shapes = {values.shape for values in yearly.values()}
    if len(shapes) != 1 or len(shapes.pop()) != 1:
        raise InputError("project: give `catch` or `fishing`, and any `deviations`, with one value for each year.")
    return jax.lax.scan(lambda now, year: one_year(stock, now, **year), jnp.asarray(numbers, float), yearly)[1]
