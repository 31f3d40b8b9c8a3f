"""What a procedure is, what it is given, and what it gives back."""

import abc
import dataclasses
from typing import Any

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Bool, Float, Int

from hakejax.errors import InputError, suggest

Scalar = Float[Array, ""]
_SAME_TAC = 0.02  # as a share of it


class Observations(eqx.Module):
    """All that is known when the TAC for `year` is set. Whatever is missing, or has not yet arrived, is NaN.

    A procedure is handed one each year, and never makes its own. Its values are JAX arrays.

    Args:
        year: The year whose TAC is being set.
        previous_tac: The TAC of the year before.
        catch: The reported catch in each of `years`, up to last year.
        catch_by_stock: The same by stock, up to the year before that.
        series: The names of the indices, which `index`, `recent` and `between` read.

    Example:
        >>> def follow_the_survey(observations, rate):
        ...     return rate * jnp.nanmean(observations.recent("summer", 3))
    """

    year: Int[Array, ""]
    previous_tac: Scalar
    catch: Float[Array, " year"]  # as reported, up to last year
    catch_by_stock: Float[Array, "year stock"]  # up to the year before that
    _catch_by_fleet: Float[Array, "year fleet"] | None  # up to last year, if a rule needs it
    _log_index: Float[Array, "year series"]
    _softness: Scalar | None  # how far corners are rounded while a procedure is being tuned
    _first_year: int = eqx.field(static=True)
    _lags: tuple[int, ...] = eqx.field(static=True)
    _history: int = eqx.field(static=True)  # years before the first TAC
    series: tuple[str, ...] = eqx.field(static=True)

    @property
    def years(self) -> Int[np.ndarray, " year"]:
        """The years along `catch` and `index`."""
        return self._first_year + np.arange(len(self.catch))

    def index(self, name: str) -> Float[Array, " year"]:
        """One series in every year."""
        return jnp.exp(self._log_index[:, self._column(name)])

    def recent(self, name: str, years: int) -> Float[Array, " {years}"]:
        """The last `years` years of a series that its lag allows, oldest first."""
        return jnp.exp(self._recent_logs((name,), years))

    def between(self, name: str, first: int, last: int) -> Float[Array, " year"]:
        """A series from year `first` to year `last`, both included."""
        if not self._first_year <= first <= last <= self.years[-1]:
            raise InputError(f"{first}-{last} lies outside the years {self._first_year}-{self.years[-1]}.")
        return jnp.exp(self._log_index[first - self._first_year : last - self._first_year + 1, self._column(name)])

    def _column(self, name: str) -> int:
        if name not in self.series:
            raise InputError(f"The model has no index '{name}'. {suggest(name, self.series)}")
        return self.series.index(name)

    def _latest(self, by_year: Array, lag: int, years: int) -> Array:
        if not 1 <= years <= self._history + 1 - lag:
            raise InputError(f"{years} years of data are asked for, but the catches go back only {self._history}.")
        return jax.lax.dynamic_slice_in_dim(by_year, self.year - self._first_year - lag - years + 1, years)

    def _recent_logs(self, names: tuple[str, ...], years: int) -> Float[Array, " {years}"]:
        """Of the sum of these series."""
        columns = [self._column(name) for name in names]
        window = self._latest(self._log_index, max(self._lags[column] for column in columns), years)
        return window[:, columns[0]] if len(names) == 1 else jnp.log(sum(jnp.exp(window[:, k]) for k in columns))


class Rival(eqx.Module):
    """The TAC from a refitted model's second minimum if that fits about as well, and otherwise from its best."""

    tac: Scalar
    gap: Scalar  # in -lnL


class Advice(eqx.Module):
    """What a procedure gives back for one year.

    Args:
        tac: The TAC, in the unit of the catch. A negative one counts as zero.
        steps: Named numbers that led to it, which `advise` shows.
        failed: Whether the rule could not be applied, so that `tac` is a fallback. `run_mse` counts such years.

    Example:
        >>> hakejax.Advice(0.2 * 500.0, steps={"survey": 500.0}).tac
        100.0
    """

    tac: Scalar
    steps: dict[str, Scalar] = eqx.field(default_factory=dict)
    failed: Bool[Array, ""] | bool = False
    _rival: Rival | None = None

    @property
    def _ambiguous(self) -> Bool[Array, ""]:
        """Whether two minima fit about equally and give different TACs."""
        return jnp.array(False) if self._rival is None else jnp.abs(self._rival.tac - self.tac) > _SAME_TAC * self.tac


class Procedure(eqx.Module):
    """A rule for the TAC. The same object gives advice and runs in the closed loop.

    Subclass it, and write `step`; add `init` if the rule carries something from year to year. Both run under JAX, so
    use `jax.numpy`, and `jnp.where` in place of `if` on numbers.

    Args:
        **controls: The fields that the subclass declares.

    Example:
        >>> class Proportional(hakejax.Procedure):
        ...     rate: float
        ...
        ...     def step(self, state, observations):
        ...         survey = observations.between("summer", 2002, 2002)[0]
        ...         return state, hakejax.Advice(self.rate * survey, steps={"survey": survey})
        >>> advice = hakejax.advise("west_coast_2002", procedure=Proportional(rate=0.1))
    """

    def init(self, observations: Observations) -> Any:
        """Whatever the procedure carries from one year to the next, as arrays of fixed shapes."""
        return None

    @abc.abstractmethod
    def step(self, state: Any, observations: Observations) -> tuple[Any, Advice]:
        """The new state, and the advice for `observations.year`."""


class Record(eqx.Module):
    """The fishery's data, including some that are not yet out. Only `as_known_in` passes them to a procedure."""

    log_index: Float[Array, "year series"]
    catch: Float[Array, "year stock"]
    first_year: int = eqx.field(static=True)
    history: int = eqx.field(static=True)
    series: tuple[str, ...] = eqx.field(static=True)
    lags: tuple[int, ...] = eqx.field(static=True)
    catch_by_fleet: Float[Array, "year fleet"] | None = None

    def with_catch(self, position: Array, reported: Float[Array, "fleet stock"]) -> "Record":
        """With one year's catch entered."""

        def entered(by_year: Array, catch: Array) -> Array:
            return jax.lax.dynamic_update_index_in_dim(by_year, catch, position, 0)

        by_fleet = None if self.catch_by_fleet is None else entered(self.catch_by_fleet, reported.sum(axis=1))
        return dataclasses.replace(self, catch=entered(self.catch, reported.sum(axis=0)), catch_by_fleet=by_fleet)

    def as_known_in(self, year: Int[Array, ""], previous_tac: Scalar, softness: Scalar | None = None) -> Observations:
        age = (year - self.first_year - np.arange(len(self.catch)))[:, None]
        return Observations(
            year,
            previous_tac,
            jnp.where(age[:, 0] >= 1, self.catch.sum(axis=1), jnp.nan),
            jnp.where(age >= 2, self.catch, jnp.nan),
            None if self.catch_by_fleet is None else jnp.where(age >= 1, self.catch_by_fleet, jnp.nan),
            jnp.where(age >= np.array([self.lags]), self.log_index, jnp.nan),
            softness,
            self.first_year,
            self.lags,
            self.history,
            self.series,
        )
