"""An F, a biomass or a catch that may be written as a multiple of a reference point; and the rule made of them."""

import re
from typing import Any, ClassVar, Literal, Self

from pydantic import model_validator

from hakejax.errors import suggest
from hakejax.inputs.schema import NonNegative, Section

_WRITTEN = re.compile(r"\s*(?:([-+]?[\d.]+(?:[eE][-+]?\d+)?)\s*(%?))?\s*\*?\s*([A-Za-z_]\w*)?\s*", re.ASCII)
LONG_TERM = ("f_msy_variable", "f_risk", "f_msy_capped")


class Amount(Section):
    """A number, a name such as "f_msy", or both: "0.8 f_msy", which is short for { times = 0.8, of = "f_msy" }."""

    bases: ClassVar[tuple[str, ...]] = ()

    times: NonNegative = 1.0
    of: str | None = None

    @classmethod
    def _expand(cls, given: Any) -> Any:
        if not isinstance(given, str):
            return given if isinstance(given, dict) else {"times": given}
        number, per_cent, base = found.groups() if (found := _WRITTEN.fullmatch(given)) else (None,) * 3
        if not (base or (number and not per_cent)) or (number or "").count(".") > 1 or number == ".":
            raise ValueError(f'{given!r} will not do. Write a number, or a multiple such as "0.8 {cls.bases[0]}".')
        return {"times": float(number or 1) / (100 if per_cent else 1), "of": base}

    @model_validator(mode="after")
    def _known(self) -> Self:
        if self.of is not None and self.of not in self.bases:
            raise ValueError(f"'{self.of}' is no reference point for this. {suggest(self.of, self.bases)}")
        if not self.model_fields_set:
            raise ValueError("give `times`, `of` or both.")
        return self

    def __str__(self) -> str:
        return self.of if self.of and self.times == 1 else f"{self.times:.10g} {self.of or ''}".strip()


class Fishing(Amount):
    bases: ClassVar[tuple[str, ...]] = ("f_msy", "recent", "f_0_1", "f_spr", *LONG_TERM)


class Limit(Amount):
    bases: ClassVar[tuple[str, ...]] = ("K", "ssb_msy", "lowest")


class Biomass(Amount):
    bases: ClassVar[tuple[str, ...]] = (*Limit.bases, "limit", "current")


class Catch(Amount):
    bases: ClassVar[tuple[str, ...]] = ("last_catch", "msy")


class HockeyStick(Section):
    """F is `fishing` at or above the `trigger` biomass, and falls to zero at the `cutoff`."""

    fishing: Fishing = Fishing.model_construct(times=1.0, of="f_msy")
    trigger: Biomass
    cutoff: Biomass = Biomass.model_construct(times=0.0, of=None)
    ramp: Literal["fishing", "catch"] = "fishing"

    @classmethod
    def _expand(cls, given: Any) -> Any:
        if given == "40-10":
            return {"trigger": "0.4 K", "cutoff": "0.1 K", "ramp": "catch"}
        if isinstance(given, str):
            raise ValueError(f'{given!r} is no rule. Write "40-10", or give a `trigger` and perhaps `fishing`.')
        return given

    @model_validator(mode="after")
    def _rising(self) -> Self:
        if "current" in (self.trigger.of, self.cutoff.of):
            raise ValueError("a rule's biomass cannot be relative to the current one. Choose a reference point.")
        if self.trigger.times == 0 or (self.cutoff.of == self.trigger.of and self.cutoff.times >= self.trigger.times):
            raise ValueError(f"the `cutoff`, {self.cutoff}, is not below the `trigger`, {self.trigger}. Lower it.")
        return self
