"""The layouts of each kind of table, and what each refuses."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import hakejax
from hakejax.errors import InputError
from hakejax.inputs.tables.readers import read_at_age, read_catches, read_compositions, read_indices, read_matrix

EXAMPLES = Path(hakejax.__file__).parent / "examples"


@pytest.fixture
def read(tmp_path):
    def read(reader, rows, *arguments):
        (tmp_path / "t.csv").write_text(rows.replace("|", "\n"), encoding="utf-8")
        return reader(tmp_path / "t.csv", "t.csv", *arguments)

    return read


def test_bundled_tables_agree_with_pandas():
    folder = EXAMPLES / "south_coast_capensis"
    catches = read_catches(folder / "catch.csv", "catch.csv")
    for fleet, expected in pd.read_csv(folder / "catch.csv", index_col="year").items():
        assert_allclose(catches.columns[None, fleet], expected)
    indices = read_indices(folder / "indices.csv", "indices.csv")
    for series, expected in pd.read_csv(folder / "indices.csv").groupby("series"):
        assert_allclose(indices[series].values, expected["value"])
        assert_allclose(indices[series].cv, expected["cv"].fillna(expected["se"] / expected["value"]))
    ages = pd.read_csv(folder / "ages_autumn.csv", index_col="year")
    assert_allclose(read_compositions(folder / "ages_autumn.csv", "").proportions, ages.div(ages.sum(axis=1), axis=0))


def test_long_catches_leave_out_pairs_that_never_appear(read):
    rows = "year,stock,fleet,Catch (t)|1991,Deep,trawl,2|1990,deep,Trawl,1|1990,NA,long line,3|1991,NA,long line,4"
    columns = read(read_catches, rows).columns
    assert {key: list(values) for key, values in columns.items()} == {
        ("deep", "trawl"): [1, 2],
        ("na", "long_line"): [3, 4],
    }


def test_wide_catches_by_stock(read):
    columns = read(read_catches, "stock,year,a,b|x,1990,1,2|y,1990,3,4").columns
    assert {key: values[0] for key, values in columns.items()} == {
        ("x", "a"): 1,
        ("x", "b"): 2,
        ("y", "a"): 3,
        ("y", "b"): 4,
    }


@pytest.mark.parametrize(
    "rows",
    [
        "series,year,value,se,cv|Survey,1992,50,,20%|cpue,1991,2,,|survey,1990,200,20,0.1|survey,1991,NA,,|cpue,1990,-,,",
        "year,survey,survey_se,Survey CV,cpue|1992,50,10,,n/a|1991,\u2013,,,2|1990,200,,0.1",
    ],
)
def test_indices_long_and_wide(read, rows):
    indices = read(read_indices, rows)
    assert set(indices) == {"survey", "cpue"}
    assert_allclose(list(vars(indices["survey"]).values())[:3], [[1990, 1992], [200, 50], [0.1, 0.2]])
    assert_allclose(list(vars(indices["cpue"]).values())[:3], [[1991], [2], [np.nan]])


@pytest.mark.parametrize("ages", ["3+,1,2", "age_3,age_1,age_2", "Age 3 +,Age 1,Age 2", "a3,a1,a2", "X3.,X1,X2"])
def test_compositions(read, ages):
    result = read(read_compositions, f"year,{ages},n|1993,10,60,30,80|1990,0.5,0.25,0.25,40|1991,,,,|1992,0,0,0,0")
    assert (result.years.tolist(), result.bins.tolist()) == ([1990, 1993], [1, 2, 3])
    assert_allclose(result.proportions, [[0.25, 0.25, 0.5], [0.6, 0.3, 0.1]])
    assert (result.sample_size.tolist(), result.totals.tolist()) == ([40, 80], [1, 100])


def test_length_bins(read):
    result = read(read_compositions, "year;7,5;10-12,5;12,5 cm;total|1990;1;1;2;4")
    assert (result.bins.tolist(), result.sample_size, result.totals.tolist()) == ([7.5, 10, 12.5], None, [4])


def test_at_age_by_year(read):
    result = read(read_at_age, "year,2+,1|1991,4,3|1990,2,1")
    assert (result.years.tolist(), result.ages.tolist()) == ([1990, 1991], [1, 2])
    assert result.values.tolist() == [[1, 2], [3, 4]]


def test_at_age_from_a_column(read):
    result = read(read_at_age, "age,Mean Weight,maturity|2+,0.5,1|1,0.2,0", "mean weight")
    assert (result.years, result.ages.tolist(), result.values.tolist()) == (None, [1, 2], [[0.2, 0.5]])
    with pytest.raises(InputError, match="Did you mean 'weight'"):
        read(read_at_age, "age,weight|1,2", "wieght")


def test_matrix_rows_are_rescaled(read):
    result = read(read_matrix, "age,1,2|2,0.33,0.66|1,1,0")
    assert (result.years.tolist(), result.ages.tolist()) == ([1, 2], [1, 2])
    assert_allclose(result.values, [[1, 0], [1 / 3, 2 / 3]])


def wide(count, prefix):
    return "year," + ",".join(f"{prefix}{number}" for number in range(count)) + "|1990" + ",1" * count


@pytest.mark.parametrize(
    ("reader", "rows", "message"),
    [
        (read_catches, "year,a|1990,1|1992,1", "row 3: there is no row for year 1991"),
        (read_catches, "year,a|1990,1|1990,1", "row 3: year 1990 is also in row 2"),
        (read_catches, "year,a|1990,-1", "row 2: 'a' is -1. A catch cannot be negative"),
        (read_catches, "year,a,b|1990,1,-", "row 2: 'b' is missing.*write 0"),
        (read_catches, "year,a|1990.5,1", "row 2: 'year' is 1990.5"),
        (read_catches, "year,a|1990,1|1991,1|199,1", "row 4: .*limit of 500 years"),
        (read_catches, "year,fleet,catch|1990,a,1|1991,a,1|1990,b,1", "row 4: .*catch of 'b' in 1991"),
        (read_catches, "year,fleet,catch|1990,a,1|1991,,1", "row 3: 'fleet' is empty"),
        (read_catches, "year,a,b,total|1990,1,2,9", "row 2: 'total' is 9. That is not the sum"),
        (read_catches, wide(51, "f"), "row 1: there are 51 fleets"),
        (read_indices, "series,year,value|glm,1994,0", "row 2: 'glm' is 0 in 1994. An index must be positive; leave"),
        (read_indices, "year,glm|1994,1|1994,2", "row 3: 'glm' in 1994 is also in row 2"),
        (read_indices, "series,year,value,se,cv|a,1990,10,1,0.2", "row 2: .*implies 0.1"),
        (read_indices, "series,year,value,cv|a,1990,10,0", "row 2: 'cv' is 0"),
        (read_indices, "series,year,value,log_se|a,1990,10,0.2", "row 1: it is unclear what 'log_se' measures"),
        (read_indices, "kind,year,value|a,1990,1|b,1991,2", "row 1: there is no 'series' column"),
        (read_indices, "year,a,b_cv|1990,1,0.2", "row 1: 'b_cv' belongs to no series"),
        (read_indices, wide(201, "s"), "row 1: there are 201 series"),
        (read_compositions, "year,1,2|1990,1,", "row 2: '2' is missing.*write 0"),
        (read_compositions, "year,1,2|1990,1,-1", "row 2: '2' is -1"),
        (read_compositions, "year,1,2|1990,0,0", "row 1: every row is empty or zero"),
        (read_compositions, "year,1,older|1990,1,2", "row 1: column 'older' is not an age"),
        (read_compositions, "year,1+,2|1990,1,2", "row 1: '1\\+' is a plus group"),
        (read_compositions, "year,1,a1|1990,1,2", "row 1: .*same bin"),
        (read_compositions, "year,1,n|1990,1,5|1991,1,", "row 3: 'n' is missing"),
        (read_compositions, wide(501, ""), "row 1: there are 501 bins"),
        (read_at_age, "year,1|1990,1|1992,1", "row 3: the years jump from 1990 to 1992"),
        (read_at_age, "year,1,3|1990,1,1", "row 1: the ages jump from 1 to 3"),
        (read_at_age, "year,1,2|1990,1,NA", "row 2: '2' is missing"),
        (read_at_age, "age,a,b|1,1,1", "row 1: .*found a, b"),
        (read_at_age, "age,a|1+,1|2,1", "row 2: .*Only the oldest"),
        (read_matrix, "age,1,2|1,1,0|2,0.5,0.47", "row 3: .*sum to 0.97"),
    ],
    ids=lambda value: value[:40] if isinstance(value, str) else None,
)
def test_refusals(read, reader, rows, message):
    with pytest.raises(InputError, match=f"^t.csv, {message}"):
        read(reader, rows)
