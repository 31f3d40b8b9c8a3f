"""Every public name explains its arguments, and has an example that runs."""

import doctest
import inspect

import jax
import numpy as np
import pytest

import hakejax

PUBLIC = {name: getattr(hakejax, name) for name in hakejax.__all__ if name != "kernels"}
PUBLIC |= {f"kernels.{name}": getattr(hakejax.kernels, name) for name in hakejax.kernels.__all__}


@pytest.mark.parametrize("name", PUBLIC)
def test_the_docstring_has_every_argument_and_an_example(name):
    text = inspect.getdoc(PUBLIC[name])
    assert "Example" in text and ">>>" in text
    if inspect.isfunction(PUBLIC[name]):
        assert [key for key in inspect.signature(PUBLIC[name]).parameters if f"{key}:" not in text] == []


@pytest.mark.long
@pytest.mark.parametrize("name", PUBLIC)
def test_the_examples_run(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = {"hakejax": hakejax, "jax": jax, "jnp": jax.numpy, "np": np}
    names |= {key: getattr(hakejax.kernels, key) for key in hakejax.kernels.__all__}
    runner = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS)
    for example in doctest.DocTestFinder().find(PUBLIC[name], name, globs=names):
        assert runner.run(example).failed == 0
