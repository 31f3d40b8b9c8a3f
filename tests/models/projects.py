"""Write small projects, and evaluate or fit them."""

import functools
import shutil
import tomllib

import jax
import numpy as np
import pandas as pd
import tomli_w

from hakejax.inference.fit import fit_model
from hakejax.inputs.model.read import read_model
from hakejax.inputs.project import EXAMPLES
from hakejax.kernels.history import run_history
from hakejax.models.build import build_model


def write_project(folder, document, **tables):
    folder.mkdir(parents=True, exist_ok=True)
    (folder / "model.toml").write_text(tomli_w.dumps({"format": 1} | document))
    for name, table in tables.items():
        pd.DataFrame(table).to_csv(folder / f"{name}.csv", index=False, float_format="%.17g")
    return folder


def example_document(example):
    return tomllib.loads((EXAMPLES / example / "model.toml").read_text())


def example_table(example, name):
    return pd.read_csv(EXAMPLES / example / f"{name}.csv")


def changed_example(example, folder, document=None, **tables):
    shutil.copytree(EXAMPLES / example, folder, dirs_exist_ok=True)
    return write_project(folder, document or example_document(example), **tables)


def by_year(years, bins, values):
    """A table with a column for each age or length."""
    return pd.DataFrame(values, pd.Index(years, name="year"), [f"{edge:g}" for edge in bins]).reset_index()


@functools.cache
def fitted(example, variant=None):
    return fit_model(read_model(example, variant))


def values_of(fit):
    return {name: value for name, (value, _) in fit.estimates.items()}


@jax.jit
def _evaluate(model, vector):
    values = model.unpack(vector)
    return run_history(model.population(values, model.schedules(values)), model.fleets.catch), model.compare(values)


def evaluate(inputs, values=None):
    """An age-structured model's history and its comparison with the data, at the starts or the values named."""
    assert set(values or {}) <= set(inputs.parameters.table)
    return jax.tree.map(np.asarray, _evaluate(build_model(inputs), inputs.parameters.vector(values)))
