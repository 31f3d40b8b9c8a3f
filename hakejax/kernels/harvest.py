"""The fishing that takes a known catch."""

import equinox as eqx
import jax
import jax.numpy as jnp
from jaxtyping import Array, Float

from hakejax.kernels.dynamics import Cells, Rules, Year, exposure, pressure_of, total

SOUND_EXPLOITATION = 0.95  # Pope: the largest fraction of an age that a sound history takes
LARGEST_F = 5.0  # Baranov: the largest F of one fleet
_HEADROOM = 0.04
TINY = 1e-30  # keeps 0 / 0 at 0 for a fleet that neither sees nor takes a stock


class Harvest(eqx.Module):
    fishing: Float[Array, "fleet stock"]
    pressure: Float[Array, "stock sex age"]
    excess: Float[Array, " stock"]  # how far the catch asked is beyond reach; exactly zero if it is not


def catch_taken(rules: Rules, year: Year, numbers: Cells, harvest: Harvest) -> Float[Array, "*batch fleet stock"]:
    """Equation 4.9."""
    exposed = numbers * exposure(rules, year, harvest.pressure)
    return harvest.fishing * total(year.selected_weight * exposed[..., None, :, :, :])


def take_catch(rules: Rules, year: Year, numbers: Cells, catch: Float[Array, "fleet stock"]) -> Harvest:
    return _baranov(rules, year, numbers, catch) if rules.baranov else _pope(year, numbers, catch)


def _pope(year: Year, numbers: Cells, catch: Float[Array, "fleet stock"]) -> Harvest:
    """Past a sound level, exploitation bends smoothly toward 99%, so that a collapsing stock stays positive."""
    fishing = catch / (total(year.selected_weight * (numbers * year.half_survival)[None]) + TINY)
    pressure = pressure_of(fishing, year.selectivity)
    # With one fleet, the search for the largest age stays out of the chain from one year to the next.
    peak = fishing[0] * _largest(year.selectivity[0]) if len(catch) == 1 else _largest(pressure)
    scale, excess = _restraint(peak)
    return Harvest(fishing * scale[None], pressure * scale[:, None, None], excess)


def _largest(cells: Cells) -> Float[Array, " stock"]:
    return cells.max(axis=(-2, -1))


@jax.custom_jvp
def _restraint(peak: Float[Array, " stock"]) -> tuple[Float[Array, " stock"], Float[Array, " stock"]]:
    """The share of the catch that is taken, and the excess exploitation asked for."""
    excess = jnp.where(peak > SOUND_EXPLOITATION, peak - SOUND_EXPLOITATION, 0.0)
    bent = (SOUND_EXPLOITATION + _HEADROOM - _HEADROOM**2 / (_HEADROOM + excess)) / (SOUND_EXPLOITATION + excess)
    return jnp.where(excess > 0, bent, 1.0), excess


@_restraint.defjvp
def _restraint_jvp(primals: tuple[Array], tangents: tuple[Array]) -> tuple[tuple[Array, Array], tuple[Array, Array]]:
    """By hand, so that the yearly loop stores two slopes and not every intermediate."""
    scale, excess = _restraint(*primals)
    slope = ((_HEADROOM / (_HEADROOM + excess)) ** 2 - scale) / (SOUND_EXPLOITATION + excess)
    return (scale, excess), (slope * tangents[0], (excess > 0) * tangents[0])


def _baranov(rules: Rules, year: Year, numbers: Cells, catch: Float[Array, "fleet stock"]) -> Harvest:
    def one_stock(year: Year, numbers: Cells, catch: Float[Array, " fleet"]) -> Float[Array, " fleet"]:
        alone = jax.tree.map(lambda cells: cells[..., None, :, :], year)
        return solve_baranov(rules, alone, numbers[None], catch, jnp.ones((len(catch), 1), catch.dtype), LARGEST_F)

    stock_axes = Year(0, 0, 0, 1, 1)  # type: ignore[arg-type]
    fishing = jax.vmap(one_stock, (stock_axes, 0, 1), 1)(year, numbers, catch)
    harvest = Harvest(fishing, pressure_of(fishing, year.selectivity), jnp.zeros(len(numbers), catch.dtype))
    beyond = jnp.where(fishing >= LARGEST_F, catch / (catch_taken(rules, year, numbers, harvest) + TINY) - 1, 0.0)
    return Harvest(fishing, harvest.pressure, jnp.maximum(beyond, 0.0).sum(axis=0))


def solve_baranov(
    rules: Rules,
    year: Year,
    numbers: Cells,
    catch: Float[Array, " fleet"],
    loading: Float[Array, "fleet stock"],
    largest: Float[Array, " fleet"] | float,
) -> Float[Array, " fleet"]:
    """Each fleet's effort, found jointly by Newton's method, where F on a stock is effort times its loading."""
    selectivity, mass = (loading[..., None, None] * cells for cells in (year.selectivity, year.selected_weight))
    tolerance = float(jnp.finfo(catch.dtype).eps) ** 0.5

    def newton(effort: Float[Array, " fleet"]) -> Float[Array, " fleet"]:
        pressure = (effort[:, None, None, None] * selectivity).sum(axis=0)
        exposed = exposure(rules, year, pressure)
        reachable = total(mass * (numbers * exposed)[None]).sum(axis=-1) + TINY
        deaths = year.mortality + pressure + 1e-12
        crowding = numbers * (1 - exposed * (1 + deaths)) / deaths  # how exposure falls as pressure rises
        rivalry = total((mass * crowding[None])[:, None] * selectivity[None]).sum(axis=-1)
        wanted = catch / reachable
        pinned = (effort >= largest) & (wanted >= largest)
        slope = jnp.eye(len(catch), dtype=catch.dtype) + jnp.where(pinned, 0.0, effort / reachable)[:, None] * rivalry
        step = _solve(jax.lax.stop_gradient(slope), jnp.where(pinned, 0.0, wanted - effort))
        return jnp.where(effort + step >= largest, largest, jnp.where(step < -effort / 2, effort / 2, effort + step))

    def unsettled(search: tuple[Array, Array, Array]) -> Array:
        effort, before, steps = search
        return (steps < 30) & (jnp.abs(effort - before) > tolerance * effort).any()

    def frozen(search: tuple[Array, Array, Array]) -> tuple[Array, Array, Array]:
        return jax.lax.stop_gradient(newton(search[0])), search[0], search[2] + 1

    start = jnp.zeros_like(jax.lax.stop_gradient(catch))
    effort, _, _ = jax.lax.while_loop(unsettled, frozen, (start, start - 1, jnp.array(0)))
    # From the solution, each further step makes one more order of derivative exact.
    return newton(newton(effort))


def _solve(matrix: Float[Array, "n n"], right: Float[Array, " n"]) -> Float[Array, " n"]:
    """Gauss-Jordan elimination. The matrix is near the identity, and a LAPACK call would unfuse the yearly loop."""
    for row in range(len(right)):
        factor = (matrix[:, row] - (jnp.arange(len(right)) == row)) / matrix[row, row]
        matrix, right = matrix - factor[:, None] * matrix[row][None], right - factor * right[row]
    return right
