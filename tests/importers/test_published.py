"""Models of other people's stocks beside the published assessments. docs/importing.md has the figures."""

import functools
import json
import re

import numpy as np
import pandas as pd
import pytest
from models.projects import write_project

import hakejax

pytestmark = pytest.mark.long

SOURCES = {
    "north_sea_cod": "lowestoft/north_sea_cod",
    "coastal_cod": "lowestoft/coastal_cod",
    "pacific_hake": "ss3/Hake_2018",
    "simple": "ss3/Simple",
}


def by_age(years, ages, values):
    return {"year": years} | {str(age): column for age, column in zip(ages, np.transpose(values), strict=True)}


def namibia(outside, folder):
    """The 2026 data, with what that assessment fixes (mods/m26/nh.dat and src/nh.tpl in its repository)."""
    text = (outside / "namibia_2026" / "namhakdata26.dat").read_text()
    numbers, years = np.array(re.sub("#.*", "", text).split(), float), np.arange(1964, 2027)
    ends = len(years) * np.cumsum([10, 10, 1, 11, 7, 5, 11, 11, 1, 1])
    *blocks, rest = np.split(numbers, ends)
    start, middle, catch, caught, rates, surveys, summer, winter, *_ = (b.reshape(len(years), -1) for b in blocks)
    assert rest[-1] == 12345
    series = {
        "icseaf_13_14": (rates[:, 1], np.nan),
        "icseaf_15": (rates[:, 2], np.nan),
        "glm": (rates[:, 3], np.nan),
        "spanish_winter": (rates[:, 4], np.nan),
        "spanish_summer": (rates[:, 5], np.nan),
        "summer": (surveys[:, 1], surveys[:, 2]),
        "winter": (surveys[:, 3], surveys[:, 4]),
    }
    indices = pd.concat(
        pd.DataFrame({"series": n, "year": years, "value": v, "cv": cv}) for n, (v, cv) in series.items()
    )
    spans = zip(
        [1964, 1974, 1984, 1998, *range(2002, 2019, 4)], [1973, 1983, 1988, *range(2001, 2018, 4), 2026], strict=True
    )
    periods = [{"curve": f"from_{first}", "from": first, "until": last} for first, last in spans]
    mortality = 2 * 0.35606928 / np.arange(1, 9) ** 0.321921041
    # Its curves are set by the age at 50% and the years from there to 95%. The trawl's both have a normal penalty.
    # The survey's are never estimated, so they stay where ADMB starts them, in the middle of their bounds.
    logistic, to_width = {"form": "logistic", "first_age": 0}, 1 / np.log(19)
    trawl = logistic | {
        name: {
            "lower": 0.5 * unit,
            "upper": 10 * unit,
            "prior": {"distribution": "normal", "mean": 2 * unit, "sd": unit / 2},
        }
        for name, unit in (("midpoint", 1.0), ("width", to_width))
    }
    vessels = {"selectivity": "survey", "calibration": {"from": 2001, "log_ratio": 0.1, "se": 0.032}}
    ages = {"likelihood": "adjusted_lognormal_observed", "minus": 1, "plus": 7}
    document = {
        "ages": [0, 8],
        # Its deviations go by the year before the recruits' own, so its first, 1965, is our 1966.
        "stock": {"M": [2 * mortality[0], *mortality], "h": 0.7, "sigma_r": 0.7, "deviations": [1966, 2026]}
        | {"weight": "start.csv", "mid_year_weight": "middle.csv", "maturity": rest[:-1].tolist()}
        | {"bias_correction": False},
        "selectivity": {period["curve"]: trawl for period in periods}
        | {"survey": logistic | {"midpoint": 4.0, "width": 50 * to_width}},
        "fleets": {"trawl": {"selectivity": periods}},
        "indices": {
            "icseaf_13_14": {"fleet": "trawl", "sigma": 0.2, "weight": 0.33},
            "icseaf_15": {"fleet": "trawl", "sigma": 0.2, "weight": 0.33},
            "glm": {"fleet": "trawl", "sigma": 0.2},
            "spanish_winter": {"selectivity": "survey", "timing": "mid", "sigma": 0.4},
            "spanish_summer": {"selectivity": "survey", "timing": "begin", "sigma": 0.4},
            "summer": vessels | {"timing": "begin"},
            "winter": vessels | {"timing": "mid"},
        },
        "compositions": {"trawl": ages | {"minus": 2}, "summer": ages, "winter": ages},
    }
    tables = {"start": start, "middle": middle, "ages_trawl": caught, "ages_summer": summer, "ages_winter": winter}
    tables = {name: by_age(years, range(9), values[:, -9:]) for name, values in tables.items()}
    catch = {"year": years, "trawl": catch[:, 0]}
    return write_project(folder, document, catch=catch, indices=indices[indices.value > 0], **tables)


@pytest.fixture(scope="module")
def fit_of(outside, tmp_path_factory):
    @functools.cache
    def fit(stock):
        folder = tmp_path_factory.mktemp(stock)
        if stock == "namibia":
            return hakejax.fit(namibia(outside, folder))
        hakejax.import_project(SOURCES[stock].partition("/")[0], outside / "formats" / SOURCES[stock], folder)
        return hakejax.fit(folder)

    return fit


def spawning_biomass(result):
    return result.data["fit"]["ssb"].isel(stock=0).to_series()


def summary_of(outside, stock):
    text = (outside / "formats" / SOURCES[stock] / "ss_summary.sso").read_text()
    return {
        name: (float(value), float(sd))
        for name, value, sd in re.findall(r"(?m)^((?:SSB|Bratio)_\w+) (\S+) (\S+)", text)
    }


def published(outside, stock):
    """Spawning biomass by year."""
    if stock == "north_sea_cod":
        table = pd.read_csv(outside / "formats" / SOURCES[stock] / "published_sam_estimates.csv", index_col="year")
        return table.ssb
    if stock == "namibia":
        table = pd.read_csv(outside / "namibia_2026" / "nh_out.csv", skipinitialspace=True)
        return table[table.Variable == "SSB"].astype({"Year": int}).set_index("Year").value
    summary = summary_of(outside, stock)
    return pd.Series({int(name[4:]): value for name, (value, _) in summary.items() if re.fullmatch(r"SSB_\d+", name)})


@pytest.mark.parametrize("stock", [*SOURCES, "namibia"])
def test_the_first_model_converges(fit_of, stock):
    assert fit_of(stock).summary["converged"], fit_of(stock).warnings


@pytest.mark.parametrize("stock", ["north_sea_cod", "pacific_hake", "simple", "namibia"])
def test_spawning_biomass_follows_the_published_series(outside, fit_of, stock):
    both = pd.concat([spawning_biomass(fit_of(stock))[:-1], published(outside, stock)], axis=1).dropna()
    correlation = np.log(both).corr().iloc[0, 1]
    print(stock, f"correlation {correlation:.3f}", both.iloc[[0, -1]], sep="\n")
    assert len(both) > 30
    assert correlation > 0.9


def final_depletion(outside, result, stock):
    """Ours, and the published 95% interval."""
    ours = result.summary["estimates"]["depletion"]["value"]
    if stock == "namibia":
        table = pd.read_csv(outside / "namibia_2026" / "nh_out.csv", skipinitialspace=True, index_col="Variable")
        return ours, table.ymin["Cur_B0"], table.ymax["Cur_B0"]
    value, sd = summary_of(outside, stock)["Bratio_2017"]
    return ours, value - 1.96 * sd, value + 1.96 * sd


@pytest.mark.parametrize("stock", ["pacific_hake", "namibia"])
def test_final_depletion_is_in_the_published_interval(outside, fit_of, stock):
    ours, low, high = final_depletion(outside, fit_of(stock), stock)
    print(stock, f"depletion {ours:.3f}, published {low:.3f} to {high:.3f}")
    assert low < ours < high


@pytest.fixture(scope="module")
def simulated(outside, tmp_path_factory):
    """The project that an assessor would write, knowing M, steepness and sigma_R; and the truth."""
    case = json.loads((outside / "simulated_truth" / "case_1.json").read_text())
    truth, seen = case["om_input"], case["em_input"]
    years, ages = np.arange(1, 31), range(1, 13)
    spawning_weight = [weight / 2 for weight in truth["W.mt"]]  # of females only
    document = {
        "ages": [1, 12],
        "catch_equation": "baranov",
        "stock": {"M": 0.2, "h": 0.75, "sigma_r": 0.4, "bias_correction": False, "deviations": [1, 30]}
        | {"weight": truth["W.mt"], "spawning_weight": spawning_weight, "maturity": truth["mat.age"]}
        | {"initial_F": "estimate"},
        "selectivity": {name: {"form": "logistic"} for name in ("fleet", "survey")},
        "fleets": {"trawl": {"selectivity": "fleet"}},
        "indices": {"survey": {"selectivity": "survey", "timing": "begin", "units": "numbers", "cv": "lognormal"}},
        "compositions": {name: {"likelihood": "multinomial", "sample_size": 200} for name in ("trawl", "survey")},
    }
    folder = write_project(
        tmp_path_factory.mktemp("simulated"),
        document,
        catch={"year": years, "trawl": seen["L.obs"]["fleet1"]},
        indices={"year": years, "survey": seen["survey.obs"]["survey1"], "cv": seen["cv.survey"]["survey1"]},
        ages_trawl=by_age(years, ages, seen["L.age.obs"]["fleet1"]),
        ages_survey=by_age(years, ages, seen["survey.age.obs"]["survey1"]),
    )
    return folder, case


def test_reference_points_at_the_true_parameters(simulated):
    folder, case = simulated
    true = {"K": case["om_input"]["R0"] * case["om_input"]["Phi.0"], "fleet.midpoint": 2.0, "fleet.width": 1.0}
    estimates = hakejax.fit(folder, fix=true).summary["estimates"]
    for ours, theirs in (("msy", "msy"), ("f_msy", "Fmsy"), ("ssb_msy", "SSBmsy")):
        print(ours, estimates[ours]["value"], case["om_output"]["msy"][theirs])
        assert estimates[ours]["value"] == pytest.approx(case["om_output"]["msy"][theirs], rel=0.005)


def test_the_fit_recovers_the_simulated_spawning_biomass(simulated):
    result = hakejax.fit(simulated[0])
    errors = np.abs(spawning_biomass(result).to_numpy()[:-1] / simulated[1]["om_output"]["SSB"] - 1)
    print(f"median error {np.median(errors):.4f}, largest {errors.max():.4f}")
    assert result.summary["converged"]
    assert np.median(errors) < 0.1
