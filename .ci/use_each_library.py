"""Reach the libraries that a fit and an MSE do not. It runs after them, in the folder of their results."""

import warnings
from pathlib import Path

import arviz
import jax
import optax
import pandas as pd
from numpyro.infer import Predictive

import hakejax

warnings.filterwarnings("error", category=RuntimeWarning, module="hakejax")

for kind in ("fit", "mse"):
    result = hakejax.load(kind)
    assert result.ok and "could not be drawn" not in Path(kind, "report.html").read_text(encoding="utf-8")
    result.plot().savefig(f"{kind}.png")

folder = hakejax.init("west_coast_2002", "project")
pd.read_csv(folder / "catch.csv").to_excel("catch.xlsx", index=False)
project = hakejax.Project(folder, tables={"catch": "catch.xlsx"})
assert hakejax.advise(project).summary["tac"] == 108  # as published

hakejax.save(hakejax.sample(project, draws=50, warmup=50, chains=2), "sample")
arviz.loo(hakejax.load("sample").to_arviz())
assert Predictive(hakejax.numpyro_model(project), num_samples=2)(jax.random.key(0))

optax.adam(optax.cosine_decay_schedule(0.1, 10, 0.1)).init(optax.projections.projection_box(2.0, 0.0, 1.0))

tows = pd.DataFrame({"year": [2011, 2011, 2012, 2012], "catch": [90, 110, 45, 55], "month": 1, "hour": 4, "effort": 10})
assert hakejax.standardise_cpue(tows, delta=0)["value"].round(2).tolist() == [1.41, 0.71]
