"""The six-fleet, two-species model over the data of Rademeyer and Butterworth (2008), with the thesis's surveys."""

import pandas as pd
import tomli_w
from models import projects

SURVEY_SEASONS = {"west": "summer", "south": "autumn"}
STEEPNESS = 0.95
MORTALITY = {"paradoxus": {"alpha": 0.30, "beta": 0.18}, "capensis": 0.40}  # 0.36 to age 2, and 0.33 at age 5
GROWTH = {
    stock: projects.example_document(example)["stock"]["growth"]
    for stock, example in (("paradoxus", "paradoxus"), ("capensis", "south_coast_capensis"))
}


def _surveys():
    """To 1999. The west coast's M. capensis is both species less M. paradoxus, with their variances subtracted too."""
    thesis = projects.example_table("south_africa", "indices")
    both, part = (thesis[thesis.series == name].set_index("year") for name in ("west_survey", "paradoxus_west_survey"))
    rest = pd.DataFrame({"value": both.value - part.value, "se": (both.se**2 - part.se**2) ** 0.5})
    own = thesis[thesis.series.str.fullmatch(r"(paradoxus|capensis)_\w+_survey")]
    return pd.concat([own, rest.reset_index().assign(series="capensis_west_survey")])


def _document():
    def rising(*young, **slope):
        return {"form": "by_age", "values": [*young, 1], **slope}

    free, below_peak = "estimate", {"upper": 1}
    trawl = [{"curve": "early", "until": 1984}, {"curve": "late", "from": 1993}]
    indices = {f"icseaf_{coast}": {"fleet": f"{coast}_offshore", "additional_sd": 0.25} for coast in SURVEY_SEASONS}
    compositions = {
        "west_offshore": {"table": "ages_both_west_offshore.csv", "minus": 2},
        "south_offshore": {"table": "ages_both_south_offshore.csv", "minus": 2},
        "south_inshore": {"table": "ages_capensis_south_inshore.csv", "minus": 3},
        "south_longline": {"table": "ages_capensis_south_longline.csv", "minus": 4},
    }
    for stock in GROWTH:
        for coast, timing in (("west", "begin"), ("south", "mid")):
            name = f"{stock}_{coast}"
            indices[f"{name}_cpue"] = {"fleet": f"{coast}_offshore", "stocks": stock, "additional_sd": 0.1}
            indices[f"{name}_survey"] = {"selectivity": name, "timing": timing, "stocks": stock, "additional_sd": free}
            compositions[f"{name}_survey"] = {"table": f"ages_{name}_{SURVEY_SEASONS[coast]}.csv"}
    compositions["paradoxus_south_survey"]["minus"] = 2
    return {
        "name": "South African hake to 2008",
        "mass_unit": "kt",
        "ages": [0, 10],
        "stocks": {
            stock: {
                "M": MORTALITY[stock],
                "h": STEEPNESS,
                "growth": GROWTH[stock],
                "maturity": {"age": 3},
                "sigma_r": 0.25,
                "deviations": [1976, 2006],
            }
            for stock in GROWTH
        },
        "selectivity": {
            "early": rising(0, 0, below_peak, slope={"lower": 0}, slope_after=3),
            "late": rising(0, 0, below_peak, slope={"same_as": "early.slope"}, slope_after=3),
            "inshore": {"form": "logistic", "slope": free, "slope_after": 4},
            "south": {"form": "logistic"},
            "longline": {"form": "logistic"},
            "paradoxus_west": rising(free, free, slope=free, slope_after=2),
            "capensis_west": rising(free, free, slope=free, slope_after=2),
            "paradoxus_south": rising(0, 0, free, slope=free, slope_after=3),
            "capensis_south": rising(free, free, free, free, slope=free, slope_after=4),
        },
        "fleets": {
            "west_longline": {"selectivity": "longline"},
            "south_longline": {"selectivity": "longline"},
            "west_offshore": {"selectivity": trawl},
            "south_offshore": {"selectivity": {"paradoxus": trawl, "capensis": "south"}},
            "south_inshore": {"selectivity": "inshore"},
            "south_handline": {"selectivity": "longline"},
        },
        "indices": indices,
        "compositions": compositions,
    }


def _fleet_shares(catch):
    """The sectors' shares of the 2010 paper, each split between the coasts as in 2004-2008."""
    recent = catch[catch.year >= 2004].groupby("fleet").catch.sum()[list(_document()["fleets"])]
    sector = recent.index.str.split("_").str[1]
    shares = sector.map({"offshore": 0.84, "inshore": 0.06, "longline": 0.07, "handline": 0.03})
    return (recent / recent.groupby(sector).transform("sum") * shares.values).to_dict()


def _candidate(target_trend, target_catch=None):
    """Table 1b of Rademeyer and Butterworth (2010b), two years earlier: the first TAC is for 2009, not 2011."""
    stocks = {
        stock: {
            "series": {
                f"{stock}_{series}": weight
                for series, weight in {
                    "west_cpue": 1,
                    "south_cpue": 0.75,
                    "west_survey": 0.5,
                    "south_survey": last,
                }.items()
            },
            "level": {f"{stock}_west_cpue + {stock}_south_cpue": {"base": [2004, 2006]}},
        }
        for stock, last in (("paradoxus", 0.25), ("capensis", 1))
    }
    stocks["paradoxus"]["target_trend"] = {"2018": target_trend, "2021": 0}
    rule = {"rule": "trend", "years": 6, "gain": 1.25, "gain_down": 1.5, "max_increase": 0.1, "max_decrease": 0.1}
    if target_catch:
        rule["trend_weight"] = 0.5
        stocks["paradoxus"] |= {"target_level": 1.67, "target_catch": target_catch, "target_gain": 95}
        stocks["capensis"] |= {"target_level": 1.5, "target_catch": 40, "target_gain": 30}
    return rule | {"stocks": stocks}


def _study(catch):
    tunings = {"c": (0.0333, 106.9), "a": (0.0174, 118.2), "b": (0.0018, 129.4)}
    procedures = {"no_catch": {"rule": "constant", "catch": 0}}
    procedures |= {f"CMPa1{name}": _candidate(trend) for name, (trend, _) in tunings.items()}
    procedures |= {f"CMPb1{name}": _candidate(*settings) for name, settings in tunings.items()}
    statistics = {"catch_10": {"of": "catch", "years": [2009, 2018]}}
    for stock in GROWTH:
        ssb = {"of": "ssb", "stock": stock}
        statistics[f"low_{stock}"] = ssb | {"summary": "lowest", "relative_to": 2008}
        statistics[f"{stock}_over_msy"] = ssb | {"summary": "last", "years": 2018, "relative_to": "ssb_msy"}
    monitoring = {"cpue": {"lag": 2}, "survey": {"lag": 1, "cv_is_lognormal": True}}
    projection = {
        "years": 20,
        "replicates": 1000,
        "uncertainty": "none",
        "uncertain_ages": [0, 3],
        "quantiles": [0.025],
    }
    return {
        "format": 1,
        "projection": projection | {"fleet_shares": _fleet_shares(catch)},
        "observations": {
            name: monitoring[name.split("_")[-1]] for name in _document()["indices"] if not name.startswith("icseaf")
        },
        "procedures": procedures,
        "scenarios": {"creep": {"creep": 0.02}},
        "statistics": statistics,
    }


def write_project(outside, folder):
    """Write the model and a study into `folder`. Keep it out of the repository: the data are not ours."""
    source = outside / "south_africa_2008"
    tables = {file.stem: pd.read_csv(file) for file in (source / "catch.csv", *source.glob("ages_*.csv"))}
    tables["indices"] = pd.concat([pd.read_csv(source / "indices.csv"), _surveys()])
    projects.write_project(folder, _document(), **tables)
    (folder / "study.toml").write_text(tomli_w.dumps(_study(tables["catch"])))
    return folder
