"""Two made-up stocks of two sexes and two fleets, both for the kernels and for the NumPy simulator."""

import jax.numpy as jnp
import numpy as np
from models.simulator import Stock, logistic

from hakejax.kernels.dynamics import Rules, Year, spawning_biomass
from hakejax.kernels.equilibrium import per_recruit
from hakejax.kernels.recruitment import StockRecruit

RULES = {
    "pope": Rules(baranov=False, spawning_time=0.0, recruitment_lag=0),
    "baranov": Rules(baranov=True, spawning_time=0.0, recruitment_lag=0),
    "pope_late_spawning_from_age_2": Rules(baranov=False, spawning_time=0.3, recruitment_lag=2),
    "baranov_late_spawning_from_age_1": Rules(baranov=True, spawning_time=0.25, recruitment_lag=1),
}
AGES = np.arange(9.0)
K, STEEPNESS, SHAPE = np.array([1000.0, 300.0]), np.array([0.6, 0.55]), np.array([1.0, 0.8])
MORTALITY = np.array([[0.25, 0.3], [0.3, 0.35]])[..., None] + 0.3 / (AGES + 1)
WEIGHT = np.array([[1.0, 0.8], [1.5, 1.1]])[..., None] * (1 - np.exp(-0.3 * (AGES + 1))) ** 3
FECUNDITY = WEIGHT * np.array([1.0, 0.0])[:, None] * (AGES > 0) * logistic(AGES, 3.0, 0.5)
_CURVES = np.array([logistic(AGES, 2.0, 0.5) * np.exp(-0.05 * AGES), logistic(AGES, 4.0, 0.7)])
SELECTIVITY = _CURVES[:, None, None] * np.array([[1.0, 0.9], [0.7, 1.0]])[..., None]  # fleet, stock, sex, age


def kernel_inputs(rules, K=K, steepness=STEEPNESS, mortality=MORTALITY, selectivity=SELECTIVITY):
    """The year, the curves (Beverton-Holt for the first stock, Ricker for the second) and the unfished numbers."""
    mortality, selectivity = jnp.asarray(mortality), jnp.asarray(selectivity)
    year = Year(mortality, jnp.exp(-mortality / 2), jnp.asarray(FECUNDITY), selectivity, selectivity * WEIGHT[None])
    each = per_recruit(rules, year, 0 * mortality)
    recruits = K / spawning_biomass(rules, year, each, 0 * mortality)
    curve = StockRecruit(jnp.asarray(K), recruits, jnp.asarray(steepness), jnp.asarray(SHAPE), (False, True))
    return year, curve, each * recruits[:, None, None]


def simulated_stocks(rules):
    timing = rules.baranov, rules.spawning_time, rules.recruitment_lag
    return [
        Stock(K[number], STEEPNESS[number], MORTALITY[number], FECUNDITY[number], WEIGHT[number], gamma, *timing)
        for number, gamma in enumerate([None, SHAPE[1]])
    ]
