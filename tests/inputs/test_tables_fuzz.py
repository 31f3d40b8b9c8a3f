"""Damaged files give an InputError or a valid result, and give it promptly."""

import contextlib
import io
import random
import time
import zipfile

import numpy as np
import openpyxl
import pytest

from hakejax.errors import InputError
from hakejax.inputs.tables.readers import read_at_age, read_catches, read_compositions, read_indices, read_matrix
from hakejax.inputs.tables.text import read_toml

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")

ROUNDS = 200
SCRAPS = [
    *(bytes([byte]) for byte in b",;\t |\"'\n\r.-+#%0919eE[]{}=\\\x00\xff\xe9"),
    *(b"year", b"age", b"NA", b"inf", b"1e308", b"1e-320", b"9" * 30, b"total", b"\xff\xfe", b"1,234", b"_cv", b"\n\n"),
]


def damage(data, generator):
    for _ in range(generator.randint(1, 3)):
        start = generator.randrange(len(data) + 1)
        end = start + generator.choice([0, 0, 1, 1, 3, 12])
        data = data[:start] + generator.choice([b"", data[start:end] * 2, *generator.sample(SCRAPS, 3)]) + data[end:]
    return data


def valid_catches(result):
    columns = np.array(list(result.columns.values()))
    return (np.diff(result.years) == 1).all() and columns.shape[1] == len(result.years) and (columns >= 0).all()


def valid_indices(result):
    return all(
        (np.diff(index.years) > 0).all() and (index.values > 0).all() and not (index.cv <= 0).any()
        for index in result.values()
    )


def valid_compositions(result):
    ascending = (np.diff(result.years) > 0).all() and (np.diff(result.bins) > 0).all()
    return ascending and np.allclose(result.proportions.sum(axis=1), 1) and (result.proportions >= 0).all()


def valid_at_age(result):
    shape = (1 if result.years is None else len(result.years), len(result.ages))
    return result.values.shape == shape and (np.diff(result.ages) == 1).all() and (result.values >= 0).all()


@pytest.mark.parametrize(
    ("reader", "is_valid", "sample"),
    [
        (read_catches, valid_catches, b"year;a;b\n1990;1,5;0\n1991;2;3\n1992;4;5\n"),
        (read_catches, valid_catches, b"year,stock,fleet,catch\n1990,s,a,1.5\n1991,s,a,2\n1990,t,b,3\n1991,t,b,0\n"),
        (read_indices, valid_indices, b"series,year,value,se,cv\na,1990,1.5,,\na,1991,2,0.2,\nb,1990,3,,0.3\n"),
        (read_indices, valid_indices, b"year\ta\ta_cv\tb\n1990\t1.5\t0.2\t\n1991\t2\t\t3\n"),
        (read_compositions, valid_compositions, b"year,1,2,3+,n\n1990,0.2,0.3,0.5,50\n1992,1,0,3,20\n"),
        (read_at_age, valid_at_age, b"year 1 2\n1990 0.2 0.3\n1991 0.25 0.4\n"),
        (read_at_age, valid_at_age, b"age,weight\n0,0.1\n1,0.25\n2+,0.6\n"),
        (read_matrix, valid_at_age, b"age,1,2\n1,0.9,0.1\n2,0.2,0.8\n"),
        (lambda path, _: read_toml(path), lambda result: isinstance(result, dict), b'a = 1\n[b]\nc = [1.5, "d"]\n'),
    ],
)
def test_damaged_text(tmp_path, reader, is_valid, sample):
    generator, path, accepted = random.Random(1), tmp_path / "file", 0
    for _ in range(ROUNDS):
        path.write_bytes(data := damage(sample, generator))
        with contextlib.suppress(InputError):
            assert is_valid(reader(path, "file")), data
            accepted += 1
    assert 0 < accepted < ROUNDS


def test_damaged_workbooks(tmp_path):
    book, original = openpyxl.Workbook(), io.BytesIO()
    for row in [["year", "trawl"], [1990, 1.5], [1991, 2]]:
        book.active.append(row)
    book.save(original)
    with zipfile.ZipFile(original) as archive:
        parts = {name: archive.read(name) for name in archive.namelist() if "theme" not in name}
    generator, path, accepted = random.Random(2), tmp_path / "catch.xlsx", 0
    for _ in range(ROUNDS // 2):
        victim = generator.choice(["xl/worksheets/sheet1.xml", "xl/worksheets/sheet1.xml", "xl/workbook.xml"])
        with zipfile.ZipFile(path, "w") as archive:
            for name, part in parts.items():
                archive.writestr(name, damage(part, generator) if name == victim else part)
        with contextlib.suppress(InputError):
            assert valid_catches(read_catches(path, "catch.xlsx"))
            accepted += 1
    assert 0 < accepted < ROUNDS // 2


@pytest.mark.parametrize("filler", ["\n", ",", " ", "1", '"', '" ', "1 ", "1,", "1990,1\n"])
def test_runs_of_one_thing_are_refused_promptly(tmp_path, filler):
    (tmp_path / "catch.csv").write_text("year,a\n1990," + filler * 100_000 + "x")
    start = time.process_time()
    with pytest.raises(InputError):
        read_catches(tmp_path / "catch.csv", "catch.csv")
    assert time.process_time() - start < 5
