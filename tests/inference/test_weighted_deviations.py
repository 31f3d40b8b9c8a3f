"""The NumPyro model has the penalty that the fit and `sample` give the deviations."""

import jax
import numpy as np
import pytest
from mse.pond import constant, pond
from numpyro.infer.util import log_density

import hakejax


@pytest.mark.long
def test_the_numpyro_model_weights_the_deviations(tmp_path):
    """No datum sees the last year's recruits, so their deviation has its penalty alone."""
    stock = {"K": "estimate", "sigma_r": 0.5, "deviations": [2009, 2009], "deviation_weight": 3}
    model = hakejax.numpyro_model(pond(tmp_path, {"none": constant(0)}, model={"stock": stock}))
    density = jax.jit(lambda sites: log_density(model, (), {}, sites)[0])
    usual, strong = (density({"K": 1000.0, "deviations": np.full(1, value)}) for value in (0.0, 1.0))
    assert usual - strong == pytest.approx(3 / 0.5**2 / 2)
