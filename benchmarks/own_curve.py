"""The west coast fit from dictionaries with a hand-written logistic curve, once compiled, against the built-in one."""

import tomllib

import jax.numpy as jnp
import pandas as pd
from harness import in_turns, median_seconds, require_agreement
from jax import Array

import hakejax
from hakejax.inputs.project import EXAMPLES


def logistic(ages: Array, middle: Array, spread: Array) -> Array:
    return (ages > 0) / (1 + jnp.exp((middle - ages) / spread))


def run() -> dict[str, float]:
    folder = EXAMPLES / "west_coast"
    settings = tomllib.loads((folder / "model.toml").read_text())
    curve = {"form": logistic, "middle": {"start": 4}, "spread": {"start": 1}}
    settings["selectivity"] |= {"early": curve, "late": curve}
    own = hakejax.Project(model=settings, tables={file.name: pd.read_csv(file) for file in folder.glob("*.csv")})
    built_in = hakejax.Project("west_coast")
    require_agreement("-lnL", hakejax.fit(own).summary["nll"], hakejax.fit(built_in).summary["nll"], 0.01)
    ours, theirs = in_turns(
        lambda: median_seconds(lambda: hakejax.fit(own)), lambda: median_seconds(lambda: hakejax.fit(built_in))
    )
    return {"ratio": theirs / ours, "seconds": ours, "built_in_seconds": theirs}
