"""A forecast and the closed loop draw the same futures, so under the same catches they must agree one by one."""

import shutil
from pathlib import Path

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from forecast.alike import NOW, M, R, alike, biomass_after, catch_at
from mse.pond import constant, pond

import hakejax

PROJECTS = Path(__file__).parents[1] / "mse" / "projects"
LEVELS = [0.05, 0.25, 0.5, 0.75, 0.95]


def assert_agree(project, catch, replicates=64, **study):
    loop = hakejax.run_mse(project, procedures=["same"], replicates=replicates, keep=replicates, **study)
    loop = loop.data["trajectories"].squeeze(["scenario", "procedure"], drop=True)
    result = hakejax.forecast(project, options={"same": catch}, uncertainty="process", replicates=replicates, matrix=[])
    ours = result.data["options"].sel(option="same")
    years = np.intersect1d(ours["year"], loop["year"])
    assert len(years) > 2
    for name in ("ssb", "catch"):
        theirs = loop[name].sel(year=years).transpose("replicate", "year", "stock")
        assert ours[name].sel(year=years).values == pytest.approx(
            np.quantile(theirs, LEVELS, axis=0, method="hazen"), rel=1e-6
        )
    return result


@pytest.mark.long
def test_with_replayed_autocorrelated_recruitment(tmp_path):
    project = pond(tmp_path, {"same": constant(120)}, {"random_recruitment_from": 2007}, {"stock": {"rho": 0.5}})
    course = assert_agree(project, 120).data["options"].sel(option="same", stock="stock")
    assert np.ptp(course["ssb"].values[:, 0]) > 50  # the replayed years leave the first year's biomass uncertain


@pytest.mark.slow
@pytest.mark.parametrize("name", ["stock_order", "future_selectivity"])
def test_with_several_stocks_or_a_changing_fishery(tmp_path, name):
    folder = shutil.copytree(PROJECTS / name, tmp_path / name)
    (folder / "study.toml").write_text(
        'format = 1\n[projection]\nuncertainty = "none"\nsigma_r = 0.4\nyears = 8\nuncertain_ages = [1, 3]\n'
        '[procedures]\nsame = { rule = "constant", catch = 60 }\n'
    )
    assert_agree(folder, 60)


@pytest.fixture(scope="module")
def model():
    return hakejax.Model(alike(K={"start": 1000}))


def test_a_models_projection_has_the_closed_form(model):
    catches = catch_at(biomass_after(NOW, 0.1, np.arange(3)), 0.1)
    future = model.project({"K": 1000.0}, catches[:, None] * [0.2, 0.8])
    assert future["ssb_after"][:, 0] == pytest.approx(biomass_after(NOW, 0.1, np.arange(1, 4)))
    assert future["fishing"][:, 0] == pytest.approx([0.1] * 3)
    assert future["fleet_catch"][:, 1, 0] == pytest.approx(0.8 * catches)


@pytest.mark.slow
def test_a_projection_can_be_differentiated_twice_and_mapped(model):
    def left(catch, key=None):
        return model.project({"K": 1000.0}, catch[None], key)["ssb_after"][0, 0]

    def in_closed_form(fishing):
        surviving = jnp.exp(-M - fishing)
        return jnp.stack([NOW * surviving + R, NOW * fishing * (1 - surviving) / (M + fishing)])

    catch = in_closed_form(0.1)[1]
    (b1, c1), (b2, c2) = jax.jacfwd(in_closed_form)(0.1), jax.hessian(in_closed_form)(0.1)
    assert jax.jit(jax.grad(left))(catch) == pytest.approx(b1 / c1)
    assert jax.jit(jax.hessian(left))(catch) == pytest.approx((b2 * c1 - b1 * c2) / c1**3)
    draws = jax.vmap(left, (None, 0))(catch, jax.random.split(jax.random.key(1), 4000))
    assert draws.mean() == pytest.approx(biomass_after(NOW, 0.1), rel=0.015)
    assert draws.std() > 0.5 * R


@pytest.mark.parametrize("catch", [100, [[1, 2, 3]], [-1], [], ["much"]])
def test_catches_of_the_wrong_kind_are_refused(model, catch):
    with pytest.raises(hakejax.InputError, match="catch: "):
        model.project(model.start, catch)
