"""The two-species loop against a transcription of the paper, from the first catch to the last projected year."""

import tomllib
from types import SimpleNamespace
from zlib import crc32

import jax
import numpy as np
import pytest
from models.projects import example_document, example_table
from mse import methodology as paper

import hakejax
from hakejax.inputs.project import EXAMPLES
from hakejax.mse.noise import draw_noise

STOCKS, FIRST, START, END, SIGMA_R = ["paradoxus", "capensis"], 1917, 2000, 2020, 0.25
STUDY = tomllib.loads((EXAMPLES / "south_africa" / "study.toml").read_text())
SERIES, REPLICATES, SEED = list(STUDY["observations"]), 6, 3


def weights(time):
    stocks, ages = example_document("south_africa")["stocks"], np.arange(11) + time
    curves = [[SimpleNamespace(**stocks[name][sex]["growth"]) for sex in ("female", "male")] for name in STOCKS]
    return np.array(
        [[g.a * (g.l_inf * (1 - np.exp(-g.kappa * (ages - g.t0)))) ** g.b for g in sexes] for sexes in curves]
    )


def trend_candidate(year, previous, catches, indices):
    """CMPa1a: equation I.2 of Rademeyer and Butterworth (2010b)."""
    shares, tac = catches[year - 2] / catches[year - 2].sum(), 0
    for share, stock in zip(shares, STOCKS, strict=True):
        slopes, weight = [], STUDY["procedures"]["cmp_a1a"]["stocks"][stock]["series"]
        for name in weight:
            last = year - (2 if "cpue" in name else 1)
            years = [past for past in range(last - 5, last + 1) if past in indices[name]]
            slopes.append(np.polyfit(np.subtract(years, last), np.log([indices[name][y] for y in years]), 1)[0])
        slope = np.average(slopes, weights=list(weight.values()))
        target = np.interp(year, [2009, 2012], [0.0174, 0]) if stock == "paradoxus" else 0
        tac += previous * share * (1 + (1.25 if slope >= 0 else 1.5) * (slope - target))
    return np.clip(tac, 0.9 * previous, 1.1 * previous)


class Transcription:
    """It takes the fit's parameters, and the standard normal draws, and works out all else."""

    def __init__(self, fit):
        value, fleets = fit["estimate"].to_series(), fit["fleet"].to_numpy().tolist()
        self.fit, self.fleets, self.mortality = fit, fleets, fit["mortality"].to_numpy()
        self.begin, self.mid, self.maturity = weights(0), weights(0.5), np.arange(11) >= 4
        K, h = (np.array([value[f"{stock}.{name}"] for stock in STOCKS]) for name in "Kh")
        gamma = np.array([value.get(f"{stock}.gamma", 1.0) for stock in STOCKS]) if fit.attrs["ricker"] else None
        per_recruit = paper.unfished(self.mortality)
        R0 = K / paper.spawning(per_recruit, self.maturity, self.begin)
        self.curve, self.catches, seen, fishing = (K, R0, h, gamma), {}, [], []
        numbers = per_recruit * R0[:, None, None]
        for year in range(FIRST, START):
            now = fit.sel(year=year)
            self.recruit(numbers, np.nan_to_num(now["deviation"].to_numpy() - SIGMA_R**2 / 2))
            selectivity, mid_year = now["selectivity"].to_numpy(), numbers * np.exp(-self.mortality / 2)
            fishing.append(now["catch"].to_numpy() / np.maximum(paper.biomass(self.mid, selectivity, mid_year), 1e-99))
            caught = (mid_year * fishing[-1][:, :, None, None] * selectivity).sum(axis=0)
            seen.append(self.seen(numbers, caught, selectivity))
            self.catches[year] = now["catch"].to_numpy().sum(axis=0)
            numbers = paper.next_year(mid_year - caught, self.mortality)
        self.numbers, self.selectivity, self.last_seen = numbers, selectivity, seen[-1]
        recent = np.array(fishing[-5:])
        self.ratios = recent[..., 0] / recent[..., 1]
        landed = fit["catch"].sel(year=slice(START - 5, START - 1)).sum("stock").to_numpy()
        self.chances = np.cumsum(landed, axis=0) / landed.sum(axis=0)
        table, self.real, self.errors = example_table("south_africa", "indices"), {}, []
        for column, name in enumerate(SERIES):
            rows = table[table["series"] == name].dropna(subset="value")
            self.real[name] = dict(zip(rows["year"], rows["value"], strict=True))
            if "cpue" in name:
                log_q, sigma = paper.cpue_fit(rows["value"], np.array(seen)[rows["year"] - FIRST, column])
                self.errors.append((log_q, np.hypot(sigma, 0.1)))  # with the model file's lower bound
            else:
                shared = name.replace("paradoxus_west", "west")
                sd = paper.survey_sd(rows["se"], rows["value"], value[f"{shared}.additional_sd"])
                self.errors.append((np.log(value[f"{name}.q"]), sd))

    def recruit(self, numbers, deviation):
        ssb = paper.spawning(numbers, self.maturity, self.begin)
        numbers[..., 0] = (paper.recruits(ssb, *self.curve) * np.exp(deviation) / 2)[:, None]
        return ssb

    def seen(self, numbers, caught, selectivity):
        """Equations 25, 30 and 31."""
        mid_year, found = numbers * np.exp(-self.mortality / 2) - caught / 2, []
        for name in SERIES:
            stock, coast, kind = name.split("_")
            survey = np.nan_to_num(self.fit["index_selectivity"].sel(series=name).to_numpy())
            gear = selectivity[self.fleets.index(f"{coast}_offshore")] if kind == "cpue" else survey
            weight, fish = (self.begin, numbers) if (coast, kind) == ("west", "survey") else (self.mid, mid_year)
            found.append(paper.biomass(weight, gear, fish)[STOCKS.index(stock)])
        return np.array(found)

    def project(self, rule, replicate):
        codes = np.array([crc32(name.encode()) for name in SERIES], np.uint32)
        stocks = np.array([1, 0], np.uint32)  # by the alphabet
        draws = draw_noise(np.array(SEED), np.array(replicate), range(-1, END - START), 11, stocks, codes, float)
        noise, start = jax.tree.map(np.asarray, draws)
        log_q, sd = np.array(self.errors).T
        indices, catches = {name: dict(real) for name, real in self.real.items()}, dict(self.catches)
        for name, late in zip(SERIES, self.last_seen * np.exp(log_q + sd * noise.index[0]), strict=True):
            indices[name].setdefault(START - 1, late)
        numbers = self.numbers * np.exp(SIGMA_R * start * (np.arange(11) <= 3))[:, None]  # equation 1
        shares = STUDY["projection"]["fleet_shares"]
        tac, rows = catches[START - 1].sum(), []
        for step, year in enumerate(range(START, END), start=1):
            ssb = self.recruit(numbers, SIGMA_R * noise.recruitment[step] - SIGMA_R**2 / 2)
            tac, mid_year = rule(year, tac, catches, indices), numbers * np.exp(-self.mortality / 2)
            quotas = tac * np.array([shares[fleet] for fleet in self.fleets])
            drawn_years = (self.chances <= (noise.ratio[step] + 1) / 2).sum(axis=0)
            ratios = self.ratios[drawn_years, np.arange(len(self.fleets))]
            caught = paper.catch_at_age(mid_year, self.mid, self.selectivity, quotas, ratios).sum(0)
            catches[year] = (caught * self.mid).sum(axis=(1, 2))
            observed = self.seen(numbers, caught, self.selectivity) * np.exp(log_q + sd * noise.index[step])
            for name, value in zip(SERIES, observed, strict=True):
                indices[name][year] = value
            rows.append([tac, *catches[year], *ssb, *observed])
            numbers = paper.next_year(mid_year - caught, self.mortality)
        return np.array(rows)


@pytest.mark.long
@pytest.mark.parametrize(
    ("variant", "procedure", "rule"), [(None, "cmp_a1a", trend_candidate), ("ricker", "cmp_a1a", trend_candidate)]
)
def test_the_loop_is_the_papers(variant, procedure, rule):
    project = "south_africa"
    fit = hakejax.fit(project, variant=variant)
    result = hakejax.run_mse(
        project, procedures=procedure, scenarios=variant or "reference", replicates=REPLICATES, seed=SEED, saved=fit
    )
    ours = result.data["trajectories"].squeeze(drop=True).sel(year=slice(START, None))
    ours = np.concatenate([ours["tac"].to_numpy()[..., None], ours["catch"], ours["ssb"], ours["index"]], axis=2)
    transcription = Transcription(fit.data["fit"].assign_attrs(ricker=variant == "ricker"))
    expected = [transcription.project(rule, replicate) for replicate in range(REPLICATES)]
    np.testing.assert_allclose(ours, expected, rtol=1e-9)
