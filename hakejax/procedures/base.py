"""What a procedure is, what it is given, and what it gives back."""

import abc
from typing import Any

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Bool, Float, Int

from hakejax.errors import InputError, suggest

Scalar = Float[Array, ""]


class Observations(eqx.Module):
    """All that is known when the TAC for `year` is set. Whatever is missing, or has not yet arrived, is NaN."""

    year: Int[Array, ""]
    previous_tac: Scalar
    catch: Float[Array, " year"]  # as reported, up to last year
    catch_by_stock: Float[Array, "year stock"]  # up to the year before that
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


class Advice(eqx.Module):
    """A TAC, the numbers that led to it, and whether the procedure had to fall back on something else."""

    tac: Scalar
    steps: dict[str, Scalar] = eqx.field(default_factory=dict)
    failed: Bool[Array, ""] | bool = False


class Procedure(eqx.Module):
    """A rule for the TAC. Its fields are its controls. The same object gives advice, runs in the loop and is tuned."""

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

    def as_known_in(self, year: Int[Array, ""], previous_tac: Scalar, softness: Scalar | None = None) -> Observations:
        age = (year - self.first_year - np.arange(len(self.catch)))[:, None]
        return Observations(
            year,
            previous_tac,
            jnp.where(age[:, 0] >= 1, self.catch.sum(axis=1), jnp.nan),
            jnp.where(age >= 2, self.catch, jnp.nan),
            jnp.where(age >= np.array([self.lags]), self.log_index, jnp.nan),
            softness,
            self.first_year,
            self.lags,
            self.history,
            self.series,
        )
