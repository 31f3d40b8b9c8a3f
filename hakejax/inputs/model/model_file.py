"""The schema of model.toml as a whole, and its variants. docs/model-file.md describes every key."""

from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from hakejax.inputs.model.fleet_file import AnyCurve, Fleet
from hakejax.inputs.model.observation_file import Composition, Index, Measurement
from hakejax.inputs.model.option_file import Lengths, ReferencePoints
from hakejax.inputs.model.source import Source
from hakejax.inputs.model.stock_file import Production, Stock
from hakejax.inputs.model.value_file import OwnLikelihood, Timing
from hakejax.inputs.schema import Section, Span, Whole


class Tables(Section):
    catch: str = "catch.csv"
    indices: str = "indices.csv"


class ModelFile(Section):
    format: int
    name: str = ""
    description: str = ""
    mass_unit: str = ""
    number_unit: str = ""
    tables: Tables = Tables.model_construct()
    ages: Span | None = None
    lengths: Lengths | None = None
    catch_equation: Literal["pope", "baranov"] = "pope"
    spawning_time: Timing = 0.0
    spawning_potential_ratio: Annotated[float, Field(gt=0, lt=1)] = 0.4
    unfished_year: Whole | None = None
    fbar_ages: Span | None = None
    stock: Stock | None = None
    stocks: dict[str, Stock] = Field(default_factory=dict)
    production: Production | None = None
    selectivity: dict[str, AnyCurve] = Field(default_factory=dict)
    fleets: dict[str, Fleet] = Field(default_factory=dict)
    indices: dict[str, Index] = Field(default_factory=dict)
    compositions: dict[str, Composition] = Field(default_factory=dict)
    measurements: dict[str, Measurement] = Field(default_factory=dict)
    reference_points: ReferencePoints = ReferencePoints.model_construct()
    likelihoods: dict[str, OwnLikelihood] = Field(default_factory=dict)
    source: Source | None = None
    variants: dict[str, dict[str, Any]] = Field(default_factory=dict)

    @model_validator(mode="after")
    def _one_kind_of_model(self) -> Self:
        if (self.stock is not None) + bool(self.stocks) + (self.production is not None) != 1:
            raise ValueError("give exactly one of [stock], [stocks.NAME], [production] or [state_space].")
        if self.production is None and (self.ages is None or not 0 <= self.ages[0] < self.ages[1]):
            raise ValueError("an age-structured model needs `ages = [first, plus group]`, such as [0, 8].")
        age_keys = {"ages", "lengths", "catch_equation", "spawning_time", "spawning_potential_ratio"}
        age_keys |= {
            "unfished_year",
            "fbar_ages",
            "selectivity",
            "fleets",
            "compositions",
            "measurements",
            "reference_points",
        }
        for key in sorted(age_keys & self.model_fields_set) if self.production else ():
            raise ValueError(f"a production model has no use for `{key}`. Remove it, or describe a [stock].")
        return self

    @property
    def named_stocks(self) -> dict[str, Stock]:
        return {"stock": self.stock} if self.stock else self.stocks


_NAMED_ENTRIES = ("stocks", "selectivity", "fleets", "indices", "compositions", "measurements", "likelihoods")
_SINGLE_ENTRIES = ("stock", "production", "state_space", "tables", "lengths", "reference_points", "source")


def with_changes(document: dict[str, Any], changes: dict[str, Any]) -> dict[str, Any]:
    """A variant's document: each key that it names replaces that key whole, and the rest stay."""

    def merge(old: Any, new: Any, depth: int) -> Any:
        if depth == 0 or not (isinstance(old, dict) and isinstance(new, dict)):
            return new
        if "form" in new:  # another form takes other keys
            return new
        return old | {key: merge(old.get(key), value, depth - 1) for key, value in new.items()}

    depths = dict.fromkeys(_NAMED_ENTRIES, 2) | dict.fromkeys(_SINGLE_ENTRIES, 1)
    return document | {key: merge(document.get(key), value, depths.get(key, 0)) for key, value in changes.items()}
