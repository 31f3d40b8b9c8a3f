"""Each year's biomass and fishing against their levels at MSY."""

import numpy as np
import xarray as xr


def kobe_track(fit: xr.Dataset) -> xr.Dataset:
    """By year and stock, to the last catch year. Biomass goes by depletion, so that B(MSY) follows any shift in K."""
    estimates = dict(zip(fit["quantity"].to_numpy(), fit["estimate"].to_numpy(), strict=True))
    stocks, fished = fit["stock"].to_numpy(), fit["year"].to_numpy() <= fit.attrs["last_catch_year"]
    prefixes = [f"{stock}." for stock in stocks] if len(stocks) > 1 else [""]

    def over_msy(series: str, reference: str) -> tuple[tuple[str, str], np.ndarray]:
        at_msy = np.array([estimates[prefix + reference] for prefix in prefixes])
        return ("year", "stock"), fit[series].to_numpy()[fished] / np.where(at_msy > 0, at_msy, np.nan)

    ratios = {"ssb_over_ssb_msy": over_msy("depletion", "depletion_msy"), "f_over_f_msy": over_msy("fishing", "f_msy")}
    return xr.Dataset(ratios, {"year": fit["year"].to_numpy()[fished], "stock": stocks})
