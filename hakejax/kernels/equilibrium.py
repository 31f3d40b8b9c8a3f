"""The population under constant fishing, and the reference points that follow from it."""

from collections.abc import Callable

import equinox as eqx
import jax
import jax.numpy as jnp
from jaxtyping import Array, Float

from hakejax.kernels.dynamics import (
    Cells,
    Rules,
    State,
    Year,
    advance,
    exposure,
    pressure_of,
    recruit,
    sex_ratios,
    spawning_biomass,
    survival,
    survival_until,
    total,
)
from hakejax.kernels.harvest import LARGEST_F, TINY
from hakejax.kernels.recruitment import Recruiter, StockRecruit

ByStock = Float[Array, " stock"]
_GRID, _HALVINGS = 16, 20


class Equilibrium(eqx.Module):
    fishing: ByStock  # on the most selected age
    catch: ByStock
    ssb: ByStock
    exploitable: ByStock  # at mid-year


def per_recruit(rules: Rules, year: Year, pressure: Cells) -> Cells:
    """Numbers at age from one recruit a year (equation 4.8, with fishing)."""
    surviving = survival(rules, year, pressure)
    _, sexes, ages = surviving.shape
    age = jnp.arange(ages)[None, None]
    numbers = jnp.where(age == 0, 1.0, jnp.roll(surviving, 1, axis=-1))
    for doubling in range((ages - 1).bit_length()):  # a running product that XLA can fuse
        numbers = numbers * jnp.where(age < 2**doubling, 1.0, jnp.roll(numbers, 2**doubling, axis=-1))
    numbers = numbers / jnp.where(age == ages - 1, 1 - surviving, 1.0) / sexes
    return numbers * sex_ratios(rules).astype(numbers.dtype) if rules.female_fraction else numbers


def as_one_fleet(year: Year, mix: Float[Array, "fleet stock"]) -> Year:
    """The fleets fishing in fixed proportions, with their joint selectivity scaled to peak at one."""
    selectivity, selected_weight = pressure_of(mix, year.selectivity), pressure_of(mix, year.selected_weight)
    peak = selectivity.max(axis=(-2, -1), keepdims=True) + TINY
    joint = (selectivity / peak)[None], (selected_weight / peak)[None]
    return Year(year.mortality, year.half_survival, year.fecundity, *joint)


def most_fishing(rules: Rules) -> float:
    return LARGEST_F if rules.baranov else 1 - 1e-6


def _per_recruit_at(rules: Rules, year: Year, fishing: ByStock) -> Equilibrium:
    pressure = pressure_of(fishing[None], year.selectivity)
    numbers = per_recruit(rules, year, pressure)
    selected = numbers * year.selected_weight[0]
    return Equilibrium(
        fishing,
        fishing * total(selected * exposure(rules, year, pressure)),
        spawning_biomass(rules, year, numbers, pressure),
        total(selected * survival_until(rules, year.mortality, pressure, 0.5, 0.5)),
    )


def equilibrium(rules: Rules, year: Year, curve: StockRecruit, fishing: ByStock) -> Equilibrium:
    """For a year with one fleet, as `as_one_fleet` gives."""
    one = _per_recruit_at(rules, year, fishing)
    recruits = curve.equilibrium_recruits(one.ssb)
    return Equilibrium(fishing, recruits * one.catch, recruits * one.ssb, recruits * one.exploitable)


def _slope(function: Callable[[ByStock], ByStock]) -> Callable[[ByStock], ByStock]:
    return lambda fishing: jax.jvp(function, (fishing,), (jnp.ones_like(fishing),))[1]


def first_zero(falling: Callable[[ByStock], ByStock], upper: ByStock) -> ByStock:
    """The first F at which each stock's function falls through zero: 0 if it starts below, `upper` if it never does.

    Derivatives follow from the implicit function theorem, and are zero at either end.
    """
    closed, constants = jax.closure_convert(falling, upper)
    return _first_zero(closed, upper, *constants)


def _search(falling: Callable[..., ByStock], upper: ByStock, *constants: Array) -> ByStock:
    def narrow(step: Array, bracket: tuple[ByStock, ...]) -> tuple[ByStock, ...]:
        low, at_low, high, at_high = bracket
        trial = jnp.where(step <= _GRID, upper * (step / _GRID).astype(upper.dtype) ** 2, (low + high) / 2)
        value = falling(trial, *constants)
        raises, lowers = (trial <= high) & (value > 0), (trial <= high) & ~(value > 0)
        return (
            *(jnp.where(raises, new, old) for new, old in ((trial, low), (value, at_low))),
            *(jnp.where(lowers, new, old) for new, old in ((trial, high), (value, at_high))),
        )

    zero = jnp.zeros_like(upper)
    low, at_low, high, at_high = jax.lax.fori_loop(0, _GRID + 1 + _HALVINGS, narrow, (zero, zero, upper, zero))
    return jnp.where(high > low, low + (high - low) * at_low / (at_low - at_high), low)


_first_zero = jax.custom_jvp(_search, nondiff_argnums=(0,))


@_first_zero.defjvp
def _first_zero_jvp(
    falling: Callable[..., ByStock], primals: tuple[Array, ...], tangents: tuple[Array, ...]
) -> tuple[ByStock, ByStock]:
    upper, *constants = primals
    root = _first_zero(falling, *primals)
    _, change = jax.jvp(lambda *moved: falling(root, *moved), tuple(constants), tangents[1:])
    inside = (root > 0) & (root < upper)
    slope = jnp.where(inside, _slope(lambda fishing: falling(fishing, *constants))(root), 1.0)
    return root, jnp.where(inside, -1 / slope, 0.0) * change


def _upper(rules: Rules, year: Year) -> ByStock:
    return jnp.full(len(year.mortality), most_fishing(rules), year.mortality.dtype)


def maximum_sustainable_yield(rules: Rules, year: Year, curve: StockRecruit) -> Equilibrium:
    """All zero for a stock that cannot replace itself even with no fishing."""
    gain = _slope(lambda fishing: equilibrium(rules, year, curve, fishing).catch)
    found = equilibrium(rules, year, curve, first_zero(gain, _upper(rules, year)))
    return jax.tree.map(lambda values: jnp.where(found.ssb <= 0, 0.0, values), found)


def f_0_1(rules: Rules, year: Year) -> ByStock:
    """The F at which yield per recruit rises a tenth as fast as it does at zero."""
    gain, upper = _slope(lambda fishing: _per_recruit_at(rules, year, fishing).catch), _upper(rules, year)
    first_gain = gain(0 * upper)
    return first_zero(lambda fishing: gain(fishing) - 0.1 * first_gain, upper)


def f_at_spawning_potential(rules: Rules, year: Year, ratio: Float[Array, ""]) -> ByStock:
    upper = _upper(rules, year)
    unfished = _per_recruit_at(rules, year, 0 * upper).ssb
    return first_zero(lambda fishing: _per_recruit_at(rules, year, fishing).ssb / unfished - ratio, upper)


def replacement_yield(
    rules: Rules, year: Year, state: State, numbers: Cells, recruiter: Recruiter
) -> tuple[ByStock, ByStock]:
    """The catch that leaves as much mature biomass at the start of next year as there is now.

    Also the relative change in mature biomass under that catch, which is zero unless no catch can hold it steady.
    `numbers` are those of `state` with this year's recruits, and `recruiter` gives next year's.
    """
    now = total(numbers * year.fecundity)

    def growth(fishing: ByStock) -> ByStock:
        survivors = advance(rules, year, state, numbers, pressure_of(fishing[None], year.selectivity))
        return total(recruit(rules, year, survivors, recruiter) * year.fecundity) / now - 1

    fishing = first_zero(growth, _upper(rules, year))
    exposed = numbers * exposure(rules, year, pressure_of(fishing[None], year.selectivity))
    return fishing * total(year.selected_weight[0] * exposed), growth(fishing)
