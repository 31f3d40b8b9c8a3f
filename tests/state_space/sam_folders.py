"""The synthetic stock as SAM's input files, under configurations that use options which its published cases do not."""

import numpy as np
from state_space.simulated_stock import CATCH_WEIGHT, MATURITY, WEIGHT, M, simulate

NONE = "-1 -1 -1 -1 -1 -1 -1"
CONFIGURATIONS = {
    # Two fleets that share a sigma; multipliers by age; a survey's plus group and power; three kinds of index.
    "two_fleets": {
        "maxAgePlusGroup": "1 1 0 1 0 0 0",
        "keyLogFsta": "\n".join(["0 1 2 3 3 3 3", "-1 4 5 6 6 6 6", *[NONE] * 5]),
        "corFlag": "1 4",
        "keyVarObs": "0 1 1 1 1 1 1\n1 1 1 1 1 1 1\n2 2 2 2 2 2 -1\n3 3 3 3 -1 -1 -1\n"
        + "\n".join(f"{key} -1 -1 -1 -1 -1 -1" for key in (4, 4, 5)),
        "keyQpow": "\n".join([NONE, NONE, "0 -1 -1 -1 -1 -1 -1", *[NONE] * 4]),
        "stockRecruitmentModelCode": "62",
        "noScaledYears": "2",
        "keyScaledYears": "2000 2001",
        "keyParScaledYA": "0 0 1 1 1 1 1\n-1 -1 1 1 1 1 1",
        "keyBiomassTreat": "-1 -1 -1 -1 0 5 2",
        "keyXtraSd": "3 2010 2 0\n3 2011 2 0\n1 1999 4 0",
        "fbarRange": "3 6",
    },
    # Ages from 2, so recruits follow the spawners of two years before; no plus group; a link with missing values.
    "linked": {
        "maxAgePlusGroup": "0 0 0",
        "stockRecruitmentModelCode": "1",
        "obsCorStruct": '"ID" "ID" "AR"',
        "keyCorObs": "NA NA NA NA NA\nNA NA NA NA -1\n0 0 -1 -1 -1",
        "predVarObsLink": "0 0 0 0 0 0\n-1 -1 -1 -1 -1 NA\n-1 -1 -1 NA NA NA",
        "fbarRange": "3 6",
    },
}


def _rows(values):
    return "".join(" ".join(f"{value:.6g}" for value in row) + "\n" for row in np.atleast_2d(values))


def write_configuration(path, settings):
    path.write_text("".join(f"${key}\n# A comment.\n{value}\n\n" for key, value in settings.items()))


def write_folder(folder, case=None):
    """With no case, it has one fleet, two surveys and no configuration."""
    folder.mkdir(parents=True, exist_ok=True)
    stock, generator, first = simulate(seed=2), np.random.default_rng(3), 2 if case == "linked" else 1
    catch, spring, autumn = (
        stock.tables[f"{name}.csv"].set_index("year").loc[:, str(first) :]
        for name in ("catch_trawl", "survey_spring", "survey_autumn")
    )

    def quantity(name, values, last_year=2025):
        values = np.broadcast_to(values, (last_year - 1984, 8 - first))
        (folder / f"{name}.dat").write_text(f"Synthetic\n1 2\n1985 {last_year}\n{first} 7\n1\n{_rows(values)}")

    def survey(name, years, timing, ages, values):
        rows = _rows(np.column_stack([np.ones(len(values)), values]))
        return f"{name}\n{years[0]} {years[-1]}\n1 1 {timing - 0.1:g} {timing + 0.1:g}\n{ages[0]} {ages[-1]}\n{rows}"

    for name, values in (("nm", M), ("mo", MATURITY), ("sw", WEIGHT), ("pm", np.full(7, 0.2)), ("pf", M / 2)):
        quantity(name, values[first - 1 :])
    numbers, weight = catch.to_numpy().copy(), CATCH_WEIGHT[first - 1 :]
    surveys = survey("Spring", spring.index, 0.2, spring.columns, spring)
    surveys += survey("Autumn", autumn.index, 0.8, autumn.columns, autumn)
    if case == "two_fleets":
        share = np.array([0, 0.2, 0.3, 0.4, 0.4, 0.4, 0.4]) * np.exp(0.15 * generator.standard_normal(numbers.shape))
        for fleet, (part, heavier) in enumerate(((1 - share, 1.0), (share, 1.1)), 1):
            quantity(f"cn_{fleet:05}", numbers * part, 2024)
            quantity(f"cw_{fleet:05}", weight * heavier, 2024)
        ssb = stock.ssb.loc[2000:2020]
        for name in ("Eggs", "Acoustic", "Catch rates"):
            surveys += survey(name, ssb.index, 0.4, [-1], 0.01 * ssb * np.exp(0.25 * generator.standard_normal(21)))
    else:
        numbers[[3, 17, 30], [0, 5, 2]] *= case != "linked"
        quantity("cn", numbers, 2024)
        quantity("cw", weight, 2024)
    (folder / "survey.dat").write_text(f"Synthetic\n102\n{surveys}")
    if case:
        write_configuration(folder / "conf.cfg", CONFIGURATIONS[case])
    return folder
