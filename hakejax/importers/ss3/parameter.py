"""Read the parameter lines of a Stock Synthesis control file, with the lines that make them change over time."""

import math
from collections.abc import Container
from dataclasses import dataclass, replace
from typing import NamedTuple

from hakejax.importers.ss3.priors import BETA, NO_PRIOR, NORMAL, SYMMETRIC_BETA
from hakejax.importers.tokens import Tokens
from hakejax.inputs.tables.records import Floats

MULTIPLY, ADD, REPLACE, STEP = range(4)
_GENERATE = -12345
_TREND_LINES = 3
_COVARIATE_LINES = {1: 1, 2: 1, 3: 1, 4: 2}


class Block(NamedTuple):
    first: int
    last: int
    parameter: "Parameter"


class Deviations(NamedTuple):
    link: int
    first: int
    last: int
    phase: int
    sd: "Parameter"
    rho: "Parameter"


class Covariate(NamedTuple):
    link: int
    variable: int  # negative for a state of the population
    effect: "Parameter"


@dataclass(frozen=True)
class Parameter:
    low: float
    high: float
    value: float
    prior: float
    prior_sd: float
    prior_kind: float
    phase: float
    changes: tuple[float, ...] = (0,) * 7  # the rest of a long line
    blocks: tuple[Block, ...] = ()
    has_trend: bool = False
    covariate: Covariate | None = None
    deviations: Deviations | None = None

    @property
    def estimated(self) -> bool:
        return self.phase >= 0 and self.low < self.high

    @property
    def varies(self) -> bool:
        return bool(self.blocks or self.has_trend or self.covariate or self.deviations)

    @property
    def block_form(self) -> int:
        return int(self.changes[6])

    def is_fixed_at(self, value: float) -> bool:
        return self.value == value and not self.estimated and not self.varies

    def scaled(self, factor: float) -> "Parameter":
        """For a parameter whose sign or units differ here. A prior is kept only if it is normal or a beta."""
        low, high = sorted((self.low * factor, self.high * factor))
        sd = self.prior_sd * (1 if self.prior_kind == SYMMETRIC_BETA else abs(factor))
        blocks = self.blocks
        if self.block_form != MULTIPLY:
            blocks = tuple(block._replace(parameter=block.parameter.scaled(factor)) for block in blocks)
        kind = self.prior_kind if self.prior_kind in (SYMMETRIC_BETA, BETA, NORMAL) else NO_PRIOR
        value, prior = self.value * factor, self.prior * factor
        return replace(self, low=low, high=high, value=value, prior=prior, prior_sd=sd, prior_kind=kind, blocks=blocks)


def read_parameter(file: Tokens, width: int, what: str) -> Parameter:
    low, high, value, prior, sd, kind, phase, *changes = file.matrix(1, width, what)[0].tolist()
    return Parameter(low, high, value, prior, sd, kind, phase, tuple(changes or [0] * 7))


def _generated(low: float, high: float, value: float = 0.0, sd: float | None = None, phase: int = 4) -> Parameter:
    return Parameter(low, high, value, value, (high - low) / 4 if sd is None else sd, NORMAL, phase)


class ParameterReader:
    """`generates` says, for one part of the model, whether the source makes up the short lines: 0 all, 2 if marked."""

    def __init__(self, file: Tokens, designs: list[Floats], generates: int, what: str) -> None:
        self._file, self._designs, self._generates, self._what = file, designs, generates, what

    def read(self, count: int, constant: Container[int] = ()) -> list[Parameter]:
        """The long lines, then the short lines that they call for. The source never varies those at `constant`."""
        bases = [read_parameter(self._file, 14, f"the parameters of {self._what}") for _ in range(count)]
        return [base if place in constant else self._with_changes(base) for place, base in enumerate(bases)]

    def _short(self, generated: Parameter) -> Parameter:
        if self._generates == 0:
            return generated
        written = read_parameter(self._file, 7, f"the time-varying parameters of {self._what}")
        return generated if self._generates == 2 and written.low == _GENERATE else written

    def _block_default(self, base: Parameter) -> Parameter:
        if base.block_form == REPLACE:
            return replace(base, changes=(0,) * 7)
        if base.block_form == MULTIPLY and min(base.low, base.value, base.high) > 0:
            return _generated(math.log(base.low / base.value), math.log(base.high / base.value))
        return _generated(base.low - base.value, base.high - base.value)

    def _with_changes(self, base: Parameter) -> Parameter:
        environment, link, first, last, phase, design, form = map(int, base.changes)
        if design > len(self._designs) or (design > 0 and form not in range(4)):
            raise self._file.error(
                f"a parameter of {self._what} has block pattern {design} and function {form}. Give a pattern up to "
                f"{len(self._designs)}, and a function from 0 to 3."
            )
        spans = self._designs[design - 1].astype(int).tolist() if design > 0 else []
        blocks = tuple(Block(start, end, self._short(self._block_default(base))) for start, end in spans)
        for _ in range(_TREND_LINES * (design < 0)):
            self._short(base)
        covariate = deviations = None
        kind, variable = divmod(abs(environment), 100)
        if kind in _COVARIATE_LINES:
            effects = [self._short(_generated(-10, 10, 1.0, 0.5)) for _ in range(_COVARIATE_LINES[kind])]
            covariate = Covariate(kind, variable if environment > 0 else -variable, effects[0])
        if link > 0:
            sd, rho = self._short(_generated(1e-4, 2, 0.5, 0.5, -5)), self._short(_generated(-0.99, 0.99, 0, 0.5, -6))
            deviations = Deviations(link, first, last, phase, sd, rho)
        return replace(base, blocks=blocks, has_trend=design < 0, covariate=covariate, deviations=deviations)
