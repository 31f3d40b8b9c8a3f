"""The table of a model's parameters: names, starts, bounds and priors, and where each sits in the model's vector."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Literal, NamedTuple

import numpy as np

from hakejax.errors import InputError, suggest
from hakejax.inputs.limits import MAX_PARAMETERS
from hakejax.inputs.model.own_function import FunctionUse
from hakejax.inputs.model.priors import Prior, PriorTerms, check_prior, prior_terms
from hakejax.inputs.model.setting import Setting
from hakejax.inputs.tables.records import Floats

Layout = tuple[tuple[str, tuple[int, ...]], ...]
Role = Literal["fixed", "estimated", "closed_form", "deviation"]


def prior(distribution: str, **moments: float) -> Prior:
    return Prior.model_construct(distribution=distribution, **moments)  # type: ignore[arg-type]


@dataclass(frozen=True)
class Default:
    """What a parameter takes where the model file is silent. `domain` holds every value that has a meaning."""

    start: float
    lower: float
    upper: float
    prior: Prior
    log: bool = True
    domain: tuple[float, float] = (0.0, math.inf)
    zero_allowed: bool = False
    yearly: bool = False  # one of a series, which is reported as such and not among the estimates


@dataclass(frozen=True)
class Parameter:
    """One named number. A closed-form one is worked out inside the fit; a deviation has its own penalty."""

    name: str
    role: Role
    value: float  # the start, unless fixed
    positions: tuple[int, ...]
    default: Default
    lower: float
    upper: float
    prior: Prior | None = None  # the user's, which a fit applies too
    start_given: bool = False
    soft_bounds: bool = False
    phase: int = 1

    @property
    def penalties(self) -> list[PriorTerms]:
        """Its prior's, and that of its soft bounds if it has them."""
        priors = [self.prior, *[_SOFT_BOUNDS] * self.soft_bounds]
        return [prior_terms(one, self.lower, self.upper) for one in priors]

    @property
    def free(self) -> bool:
        return self.role in ("estimated", "deviation")

    @property
    def log(self) -> bool:
        """Whether it is searched on the log scale."""
        return self.default.log and self.lower > 0


_SOFT_BOUNDS = prior("symmetric_beta", power=0.001)
_DEVIATION = Default(0.0, -math.inf, math.inf, prior("uniform"), log=False, domain=(-math.inf, math.inf))
CHANGE = Default(0.0, -5.0, 5.0, prior("normal", mean=0.0, sd=1.0), log=False, domain=(-math.inf, math.inf))
_OFFSET = "_offset"


class Changing(NamedTuple):
    """A parameter as it was declared, for `variation.py` to give it its changes."""

    name: str
    setting: Setting
    positions: tuple[int, ...]
    default: Default
    key: str
    place: str


@dataclass(frozen=True)
class Parameters:
    """Every number that a model reads sits in one vector, cut into named blocks by `layout`."""

    layout: Layout
    constants: Floats
    table: dict[str, Parameter]
    aliases: dict[str, str]  # parameters tied by `same_as`

    @property
    def free(self) -> list[Parameter]:
        return [parameter for parameter in self.table.values() if parameter.free]

    def vector(self, values: Mapping[str, float] | None = None) -> Floats:
        """The model's vector at the starts, or at the values named."""
        vector = self.constants.copy()
        for name, parameter in self.table.items():
            vector[list(parameter.positions)] = (values or {}).get(name, parameter.value)
        return vector

    def positions(self) -> dict[str, np.ndarray]:
        """Where each block's entries sit in the vector."""
        return blocks(self.layout, np.arange(len(self.constants)))

    def flags(self, role: Role, block: str) -> np.ndarray:
        """Which entries of a block have this role."""
        marks = np.zeros(len(self.constants), bool)
        for parameter in self.table.values():
            marks[list(parameter.positions)] = parameter.role == role
        return blocks(self.layout, marks)[block]

    @property
    def has_states(self) -> bool:
        return "states" in dict(self.layout)

    def with_states(self, starts: Floats) -> "Parameters":
        """With a last block of random states, by year and state. They are no part of `table`."""
        layout = (*self.layout, ("states", starts.shape))
        return replace(self, layout=layout, constants=np.append(self.constants, starts))

    def named(self, name: str, place: str) -> Parameter:
        name = self.aliases.get(name, name)
        if name not in self.table:
            raise InputError(f"{place}: the model has no parameter '{name}'. {suggest(name, self.table)}")
        return self.table[name]

    def fixing(self, values: Mapping[str, float], place: str = "--fix") -> "Parameters":
        table = dict(self.table)
        for name, value in values.items():
            parameter = self.named(name, place)
            _check_domain(value, parameter.default, f"{place} {name}")
            table[parameter.name] = replace(parameter, role="fixed", value=float(value), prior=None, soft_bounds=False)
        return replace(self, table=table)


def blocks(layout: Layout, vector: np.ndarray) -> dict[str, np.ndarray]:
    """Cut a model's vector into its named blocks."""
    cut, start = {}, 0
    for name, shape in layout:
        size = math.prod(shape)
        cut[name] = vector[start : start + size].reshape(shape)
        start += size
    return cut


def _check_domain(value: float, default: Default, place: str) -> None:
    low, high = default.domain
    open_at_zero = low == 0 and not default.zero_allowed
    if not (math.isfinite(value) and low <= value <= high) or (open_at_zero and value == 0):
        least = "above 0" if open_at_zero else f"at least {low:g}"
        most = f" and at most {high:g}" if math.isfinite(high) else ""
        raise InputError(f"{place}: {value:g} has no meaning here. It must be a finite number {least}{most}.")


class Declarations:
    """Collects a model's parameters as its file is read."""

    def __init__(self, file: str) -> None:
        self.file = file
        self.functions: dict[str, list[FunctionUse]] = {}  # the user's own, by what they stand for
        self._layout: list[tuple[str, tuple[int, ...]]] = []
        self._constants: list[float] = []
        self._table: dict[str, Parameter] = {}
        self._ties: list[tuple[str, str, tuple[int, ...], Default, str]] = []
        self._entries: dict[str, Changing] = {}

    @property
    def size(self) -> int:
        return len(self._constants)

    @property
    def names(self) -> list[str]:
        return list(self._entries)

    @property
    def changing(self) -> list[Changing]:
        return [entry for entry in self._entries.values() if entry.setting.varies or entry.setting.offset_from]

    def _own_name(self, name: str) -> str:
        return name + _OFFSET if name not in self._table and name + _OFFSET in self._table else name

    def as_changing(self, name: str) -> Changing | None:
        return self._entries.get(self._own_name(name))

    def positions_of(self, name: str) -> list[int]:
        """With those of the parameters that are tied to it."""
        tied = [spot for _, target, where, _, _ in self._ties if self._own_name(target) == name for spot in where]
        return [*self._table[name].positions, *tied]

    def blocks(self) -> dict[str, np.ndarray]:
        return blocks(tuple(self._layout), np.arange(self.size))

    def block(self, name: str, shape: tuple[int, ...], fill: float = 0.0) -> np.ndarray:
        """Reserve a block, and return the positions of its entries."""
        start, size = len(self._constants), math.prod(shape)
        self._layout.append((name, shape))
        self._constants += [fill] * size
        return np.arange(start, start + size).reshape(shape)

    def constant(self, positions: np.ndarray | int, value: float) -> None:
        for position in np.ravel(positions):
            self._constants[position] = value

    def add(self, name: str, setting: Setting | None, positions: np.ndarray | int, default: Default, key: str) -> None:
        """Declare a parameter. With no setting it is worked out in closed form."""
        place, where = f"{self.file}, {key}", tuple(int(position) for position in np.ravel(positions))
        if setting is not None and setting.offset_from is not None:
            name, default = name + _OFFSET, CHANGE
        if setting is not None and setting.same_as is None:
            self._entries[name] = Changing(name, setting, where, default, key, place)
        parameter = Parameter(name, "closed_form", default.start, where, default, default.lower, default.upper)
        if setting is None:
            self._enter(parameter, place)
        elif setting.same_as is not None:
            self._ties.append((name, setting.same_as, where, default, place))
        elif setting.value is not None:
            _check_domain(setting.value, default, place)
            self._enter(replace(parameter, role="fixed", value=setting.value), place)
        else:
            self._enter(_estimated(parameter, setting, place), place)

    def deviations(self, names: Sequence[str], positions: Sequence[np.ndarray] | np.ndarray, phase: int = 1) -> None:
        for name, where in zip(names, positions, strict=True):
            spots = tuple(int(position) for position in np.ravel(where))
            deviation = Parameter(name, "deviation", 0.0, spots, _DEVIATION, -math.inf, math.inf, phase=phase)
            self._enter(deviation, self.file)

    def _enter(self, parameter: Parameter, place: str) -> None:
        if parameter.name in self._table:
            raise InputError(f"{place}: two parameters would be called '{parameter.name}'. Rename one of the tables.")
        if len(self._table) >= MAX_PARAMETERS:
            raise InputError(f"{place}: the model has over {MAX_PARAMETERS} parameters, the most allowed. Use fewer.")
        self._table[parameter.name] = parameter

    def finish(self) -> Parameters:
        table, aliases = dict(self._table), {}
        for name, target, where, default, place in self._ties:
            if (target := self._own_name(target)) not in table:
                raise InputError(
                    f"{place}: `same_as` must name a parameter that is fixed or estimated in its own right, "
                    f"and '{target}' is not one. {suggest(target, table)}"
                )
            shared = table[target]
            if shared.role in ("closed_form", "deviation"):
                raise InputError(f"{place}: '{target}' is worked out on its own. Set it to \"estimate\" to share it.")
            for value in (shared.lower, shared.upper) if shared.free else (shared.value,):
                if shared.default is not CHANGE:
                    _check_domain(value, default, f"{place} (through '{target}')")
            table[target], aliases[name] = replace(shared, positions=shared.positions + where), target
        return Parameters(tuple(self._layout), np.array(self._constants), table, aliases)


def _estimated(parameter: Parameter, setting: Setting, place: str) -> Parameter:
    default = parameter.default
    for key in ("start", "lower", "upper"):
        if getattr(setting, key) is not None:
            _check_domain(getattr(setting, key), default, f"{place}.{key}")
    lower = default.lower if setting.lower is None else setting.lower
    upper = default.upper if setting.upper is None else setting.upper
    if lower >= upper:
        raise InputError(f"{place}: the lower bound {lower:g} is not below the upper bound {upper:g}. Set both.")
    start = setting.start
    if start is not None and not lower <= start <= upper:
        raise InputError(
            f"{place}: the start {start:g} lies outside its bounds, {lower:g} to {upper:g}. "
            "Move the start, or widen the bounds with `lower` and `upper`."
        )
    if start is None:
        centre = setting.prior.centre if setting.prior else None
        middle = math.sqrt(lower * upper) if default.log and lower > 0 else (lower + upper) / 2
        inside = (value for value in (centre, default.start, middle) if value is not None and lower < value < upper)
        start = next(inside, lower)
    if setting.prior is not None:
        check_prior(setting.prior, lower, upper, f"{place}.prior")
    return replace(
        parameter,
        role="estimated",
        value=start,
        lower=lower,
        upper=upper,
        prior=setting.prior,
        start_given=setting.start is not None,
        soft_bounds=setting.soft_bounds,
        phase=setting.phase,
    )
