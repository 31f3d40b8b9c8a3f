"""The checks of sense reach a state-space model. The data are made up."""

import re

import numpy as np
import pandas as pd
import pytest
from inputs.test_sense import cell

import hakejax

YEARS, AGES = np.arange(2000, 2015), np.arange(1, 5)
NUMBERS = 50_000 * np.exp(-0.5 * AGES + np.random.default_rng(0).normal(0, 0.3, (len(YEARS), len(AGES))))
AT_AGE = pd.DataFrame(NUMBERS.round(), columns=AGES.astype(str)).assign(year=YEARS)


def check(survey=AT_AGE, M=0.2):
    model = {
        "ages": [1, 4],
        "state_space": {"M": [M] * 4, "weight": [0.2, 0.5, 0.9, 1.3], "maturity": [0, 0.5, 1, 1]},
        "fleets": {"trawl": {}},
        "indices": {"spring": {"units": "numbers_at_age", "timing": 0.25}},
    }
    return hakejax.check(hakejax.Project(model=model, tables={"catch_trawl": AT_AGE, "survey_spring": survey}))


def test_sound_data_raise_no_alarm_in_either_layout():
    assert check()["warnings"] == []
    assert check(AT_AGE.melt("year", var_name="age")) == check()


ODD = {
    "at age 2 is 999 in 2005": cell(AT_AGE, 5, "2", 999),
    "summed over age, is .* in 2006": AT_AGE.div(np.where(YEARS == 2006, 1000, 1), axis=0).assign(year=YEARS),
    "Check the year 2104": cell(AT_AGE, 14, "year", 2104),
}


@pytest.mark.parametrize("message", ODD)
def test_what_is_odd_gets_one_warning(message):
    [warning] = check(ODD[message])["warnings"]
    assert re.search(message, warning)


def test_mortality_in_per_cent_is_refused():
    with pytest.raises(hakejax.InputError, match="M reaches 20"):
        check(M=20)
