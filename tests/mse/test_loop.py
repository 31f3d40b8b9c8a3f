"""Properties of the closed loop that follow from its definition."""

import jax.numpy as jnp
import numpy as np
import pytest
from jax.extend.random import threefry_2x32
from mse.pond import TREND, K, constant, futures, pond, statistics
from scipy import stats

import hakejax
from hakejax.mse.noise import draw_noise, threefry

EQUATIONS = [{"catch_equation": "pope"}, {"catch_equation": "baranov", "spawning_time": 0.25}]


@pytest.mark.parametrize("model", EQUATIONS)
def test_left_alone_the_stock_returns_to_k_and_at_msy_to_its_biomass(tmp_path, model):
    estimates = hakejax.fit(pond(tmp_path, {"x": constant(0)}, model=model)).summary["estimates"]
    procedures = {"none": constant(0), "near_msy": constant(0.99999 * estimates["msy"]["value"])}
    found = futures(tmp_path, procedures, model=model, projection={"years": 200, "sigma_r": 0, "replicates": 1})
    none, near_msy = found["ssb"][:, -1].to_numpy()
    assert none == pytest.approx(K, rel=1e-9)
    assert 1 < near_msy / estimates["ssb_msy"]["value"] < 1.15  # at MSY the approach is slow, and from above


@pytest.mark.parametrize("model", EQUATIONS)
def test_the_catch_is_the_tac_until_the_stock_cannot_supply_it(tmp_path, model):
    result = hakejax.run_mse(pond(tmp_path, {"modest": constant(60), "absurd": constant(1e5)}, model=model))
    found = result.data["trajectories"].squeeze(drop=True)
    np.testing.assert_allclose(found["catch"].sel(procedure="modest"), 60, rtol=1e-10)
    assert (found["catch"].sel(procedure="absurd") < 2 * K).all() and (found["ssb"] > 0).all()
    assert result.tables["runs"]["with_shortfall"].tolist() == [0, 64]
    assert result.summary["failed"] == 0


@pytest.mark.parametrize("seed", range(6))
def test_any_stock_and_catch_keep_numbers_finite_and_not_negative(tmp_path, seed):
    draw = np.random.default_rng(seed).uniform
    stock = {"h": draw(0.21, 1), "M": draw(0.05, 1.5)}
    procedures = {"wild": TREND | {"gain": draw(-30, 30)}}
    found = futures(tmp_path, procedures, model={"stock": stock}, projection={"sigma_r": draw(0, 2)}, past_catch=10)
    found["index"] = found["index"].where((found["catch"] > 0) | (found["series"] == "survey"), 0)
    for name in ("tac", "catch", "ssb", "index"):
        assert np.isfinite(found[name]).all() and (found[name] >= 0).all()
    assert (found["catch"] <= found["tac"] * (1 + 1e-12)).all()


class LatestYear(hakejax.Procedure):
    """Its TAC gives away the age of the newest datum that it could find, however it looks."""

    def step(self, state, observations):
        def age(values):
            return observations.year - jnp.where(jnp.isnan(values), 0, observations.years).max()

        seen = [observations.index("survey"), observations.index("cpue"), observations.catch]
        ages = [age(values) for values in (*seen, observations.catch_by_stock[:, 0])]
        return state, hakejax.Advice(sum(10.0**-place * one for place, one in enumerate(ages)))


def test_a_procedure_cannot_see_inside_a_lag(tmp_path):
    result = hakejax.run_mse(pond(tmp_path, {"x": constant(0)}), procedures={"peek": LatestYear()})
    np.testing.assert_allclose(result.data["trajectories"]["tac"], 1.212)


def test_a_seed_repeats_exactly_and_procedures_face_the_same_futures(tmp_path):
    project = pond(tmp_path, {"trend": TREND, "no_gain": TREND | {"gain": 0}, "steady": constant(50)})
    first, again, other = (hakejax.run_mse(project, seed=seed) for seed in (1, 1, 2))
    assert first.summary == again.summary != other.summary
    ssb = first.data["trajectories"]["ssb"]
    np.testing.assert_allclose(ssb.sel(procedure="no_gain"), ssb.sel(procedure="steady"), rtol=1e-12)


def test_the_hash_is_threefry():
    words = np.random.default_rng(0).integers(2**32, size=(2, 50), dtype=np.uint32)
    key = jnp.uint32(2**32 - 5), jnp.uint32(12345)
    np.testing.assert_array_equal(threefry(key, *jnp.array(words)), threefry_2x32(key, words)[0])


def test_the_draws_have_their_distributions_and_are_independent():
    def draws(seed, replicate):
        codes = np.array([7, 8], np.uint32)
        noise, _ = draw_noise(np.array(seed), np.array(replicate), range(20000), 1, codes - 7, codes, float)
        return np.column_stack([noise.recruitment, noise.index, noise.ratio, noise.tac])

    columns, laws = draws(0, 0), [stats.norm()] * 4 + [stats.uniform(-1, 2)] * 2
    assert all(stats.kstest(column, law.cdf).pvalue > 0.001 for column, law in zip(columns.T, laws, strict=True))
    together = np.hstack([columns, np.roll(columns, 1, axis=0), draws(0, 1), draws(1, 0)])
    assert np.abs(np.corrcoef(together.T) - np.eye(24)).max() < 4.5 / np.sqrt(20000)


def test_recruitment_has_its_mean_spread_and_autocorrelation(tmp_path):
    (tmp_path / "own.py").write_text(
        "import jax.numpy as jnp\n"
        "def last(projection): return projection['recruits'][-1, 0]\n"
        "def before(projection): return projection['recruits'][-2, 0]\n"
    )
    stock = {"recruitment": "mean", "h": None, "rho": 0.6, "sigma_r": 0.4, "deviations": [2000, 2001]}
    own = {name: {"code": f"own.py:{name}"} for name in ("last", "before")}
    project = pond(tmp_path, {"none": constant(0)}, {"replicates": 20000}, {"stock": stock}, statistics=own)
    unfished = hakejax.fit(project).data["fit"]["recruits"].sel(year=2005).item()
    last, before = hakejax.run_mse(project).data["statistics"]["value"].squeeze().sel(statistic=list(own)).T.to_numpy()
    assert last.mean() == pytest.approx(unfished, rel=0.01)
    assert np.log(last).std() == pytest.approx(0.4, rel=0.02)
    assert np.corrcoef(np.log(last), np.log(before))[0, 1] == pytest.approx(0.6, abs=0.02)


def test_a_rule_that_gives_no_number_is_counted_and_fails_the_run(tmp_path):
    (tmp_path / "own.py").write_text(
        "import jax.numpy as jnp\ndef rule(seen): return 50 + 0 * jnp.log(seen.recent('survey', 1)[0] - 800)\n"
    )
    result = hakejax.run_mse(pond(tmp_path, {"fragile": {"rule": "python", "code": "own.py:rule"}}))
    broken = np.isnan(result.data["trajectories"]["tac"]).any("year").sum().item()
    assert 0 < broken == result.summary["failed"] < 64 and not result.ok
    assert statistics(result).loc[("reference", "fragile", "mean_catch"), "mean"] == pytest.approx(50)
