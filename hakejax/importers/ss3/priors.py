"""Stock Synthesis's six kinds of prior, as the model file writes them."""

import numpy as np

from hakejax.importers.draft import Settings

NO_PRIOR, SYMMETRIC_BETA, BETA, LOGNORMAL, UNBIASED_LOGNORMAL, GAMMA, NORMAL = range(7)


def prior_setting(kind: int, mean: float, sd: float, low: float, high: float, is_log: bool = False) -> Settings:
    """From a parameter line's prior and bounds. With `is_log`, the source's parameter is the log of ours.

    Without a prior the source's posterior is flat between the bounds, and so is this.
    """
    prior: Settings = {"distribution": "uniform"}
    if kind == SYMMETRIC_BETA and sd > 0:
        prior = {"distribution": "symmetric_beta", "power": sd, "lower": low, "upper": high}
    elif kind == BETA and sd > 0:
        prior = {"distribution": "padded_beta", "mean": mean, "sd": sd, "lower": low, "upper": high}
    elif kind in (LOGNORMAL, UNBIASED_LOGNORMAL) and sd > 0 and low > 0:  # the source ignores it otherwise
        mode = float(np.exp(mean - (kind == UNBIASED_LOGNORMAL) * sd**2 / 2))
        prior = {"distribution": "log_penalty", "mode": mode, "sd": sd}
    elif (kind == NORMAL or (kind == GAMMA and low >= 0)) and sd > 0:
        prior = {"distribution": "normal" if kind == NORMAL else "gamma", "mean": mean, "sd": sd}
    return prior | ({"scale": "log"} if is_log else {})
