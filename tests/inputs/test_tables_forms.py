"""However a table is saved, it gives the same numbers or a message that names the cause."""

import io
import subprocess
import sys
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pytest

from hakejax.errors import InputError
from hakejax.inputs.tables.readers import read_at_age, read_catches, read_indices

CLEAN = "year,trawl,long line\n1990,1234.5,0\n1991,2.25,7\n1992,950,8.5\n"
ROWS = [["year", "trawl", "long line"], [1990, 1234.5, 0], [1991, 2.25, 7], [1992, 950, 8.5]]
EUROPEAN = CLEAN.replace(",", ";").replace(".", ",")
TABS = CLEAN.replace(",", "\t")


def assert_is_the_clean_table(catches):
    assert catches.years.tolist() == [1990, 1991, 1992]
    assert {key: values.tolist() for key, values in catches.columns.items()} == {
        (None, "trawl"): [1234.5, 2.25, 950],
        (None, "long_line"): [0, 7, 8.5],
    }


@pytest.fixture
def save(tmp_path):
    def save(contents, name="catch.csv"):
        (tmp_path / name).write_bytes(contents.encode() if isinstance(contents, str) else contents)
        return tmp_path / name

    return save


def workbook(**sheets):
    book = openpyxl.Workbook()
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    file = io.BytesIO()
    book.save(file)
    return file.getvalue()


FORMS = {
    "clean": CLEAN,
    **{code: TABS.encode(code) for code in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32")},
    "cp1252": ("Débarquements\n" + CLEAN).encode("cp1252"),
    "windows": CLEAN.replace("\n", "\r\n") + "\x1a",
    "old mac": CLEAN.replace("\n", "\r"),
    "decimal commas": EUROPEAN,
    "thousands points": EUROPEAN.replace("1234", "1.234"),
    "thousands spaces": EUROPEAN.replace("1234", "1\u00a0234"),
    "thousands commas": CLEAN.replace("1234.5", '"1,234.5"'),
    "sep line": "sep=;\n" + EUROPEAN,
    "aligned": 'year  trawl "long line"\n 1990 1234.5  0\n 1991   2.25  7\n 1992 950   8.5  \n',
    "case and spaces": CLEAN.upper().replace(",", " , "),
    "space after quote": CLEAN.replace("trawl", '"trawl" '),
    "titles": "Catch by year, in tonnes\nYear,2024\nSource,logbooks\n\n" + CLEAN,
    "units": CLEAN.replace("line\n", "line\n,(1000 t),t\n"),
    "totals and notes": CLEAN + ",,\nTotal,2186.75,15.5\n\nSource: logbooks, 2024\n# checked\n",
    "total column": "year,trawl,long line,Total\n1990,1234.5,0,1234.5\n1991,2.25,7,9.25\n1992,950,8.5,958.5\n",
    "remarks column": "year,trawl,long line,status\n1990,1234.5,0,\n1991,2.25,7,final\n1992,950,8.5,revised 2001\n",
    "trailing commas": CLEAN.replace("\n", ",\n"),
    "any order": "long line,trawl,year\n8.5,950,1992\n0,1.2345e3,1990.0\n7,2.25,1991\n",
    "from R": '"","year","trawl","long line"\n"1",1990,1234.5,0\n"2",1991,2.25,7\n"3",1992,950,8.5\n',
    "from numpy": "# " + CLEAN,
    "excel": workbook(catch=[[], [None, "Catches"], *([None, *row] for row in ROWS)]),
    "excel text": workbook(catch=[[str(cell) for cell in row] for row in ROWS]),
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_clean_table(save, form):
    assert_is_the_clean_table(read_catches(save(FORMS[form]), "catch.csv"))


@pytest.mark.parametrize(
    "reshape",
    [
        lambda frame: frame,
        lambda frame: frame.set_index("year"),
        lambda frame: frame.set_index("year", drop=False),
        lambda frame: frame.set_index("year").rename_axis(None),
        lambda frame: frame.iloc[::-1].convert_dtypes(),
        lambda frame: frame.astype(str),
    ],
)
def test_data_frames(reshape):
    assert_is_the_clean_table(read_catches(reshape(pd.DataFrame(ROWS[1:], columns=ROWS[0])), "catch"))


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("year,a\n1990,1.234\n1991,950\n", [1.234, 950]),
        ("year\ta\n1990\t1.234\n1991\t0\n", [1.234, 0]),
        ("year;a\n1990;1,234\n1991;0,500\n", [1.234, 0.5]),
        ("year;a\n1990;1.234\n1991;2.5\n", [1.234, 2.5]),
        ("year;a\n1990;1.234\n1991;1.000.000\n", [1234, 1e6]),
        ("year;a;b\n1990;1.234;0,5\n1991;950;1\n", [1234, 950]),
    ],
)
def test_other_cells_settle_the_decimal_mark(save, text, expected):
    assert read_catches(save(text), "catch.csv").columns[None, "a"].tolist() == expected


@pytest.mark.parametrize(
    ("contents", "message"),
    [
        ("year;a\n1990;5\n1991;1,234\n", "row 3: 'a' is '1,234', which is ambiguous.*1,2340"),
        ("year;a\n1990;1.234\n", "row 2.*ambiguous"),
        ('year,a\n1990,"1,234"\n1991,1500\n', "row 2.*ambiguous"),
        ("year\ta\n1990\t1.234\n1991\t950\n", "row 2.*ambiguous"),
        ("year;a\n1990;2,5\n1991;1.234\n", "row 3.*ambiguous"),
        ("year;a\n1990;2,5\n1991;1.25\n", "row 3.*different decimal marks"),
        ("year,a,b\n1990,1,2\n1991,1,234.5,\n", "row 3: there are 4 cells under 3"),
        ("year a b\n1990 1\n", "row 2: there are 2 cells under 3"),
        ("year;a\n1990;1;2\n", "row 2.*column 3, which has no name"),
        ("year,a,A\n1990,1,2\n", "two columns are named 'a'"),
        ("Title\n\nyear,a\n\n1990,about 3\n1991,2\n", "row 5: 'a' is 'about 3', which is not a number"),
        ("year,a\n1990,1_000\n", "not a number"),
        ("year,a\n1990,12\u00b2\n", "not a number"),
        ("year,a\n1990,1e999\n", "not a number"),
        ("year,a\n199O,5 t\n1991,2\n", "row 2: 'year' is '199O'"),
        ("1990,1\nyear,a\n1991,2\n", "row 1.*above the column names"),
        ('year,a,notes\n1990,1,"x\n1991,2,\n', "row 2: a quotation mark"),
        ('year,a,notes\n1990,1,"\n1991,2,"\n', "row 2: a quotation mark"),
        ("1990,1\n1991,2\n", "no header with a column named 'year'"),
        ("year,a\n", "no data"),
        ("", "is empty"),
        (workbook(a=[[], *ROWS, [1993, "#DIV/0!", 1]]), "row 6: 'trawl' is '#DIV/0!'"),
        (workbook(a=[*ROWS, [1993, "=B2*2", 1]]), "row 5: 'trawl' is '=B2"),
        (workbook(a=[*ROWS, [1993, True, 1]]), "row 5: 'trawl' is 'True'"),
        (workbook(a=ROWS)[:900], "damaged"),
    ],
    ids=lambda value: "workbook" if isinstance(value, bytes) else None,
)
def test_refusals_name_the_place_and_cause(save, contents, message):
    with pytest.raises(InputError, match=f"^catch.csv.*{message}"):
        read_catches(save(contents), "catch.csv")


def test_years_as_a_unit_is_not_a_header(save):
    assert read_at_age(save("age,weight\nyears,kg\n1,0.2\n2,0.5\n"), "w", "weight").values.tolist() == [[0.2, 0.5]]


@pytest.mark.parametrize(
    ("name", "encoding"), [("été", "cp1252"), ("донная_траловая_съемка", "cp1251"), ("トロール調査", "cp932")]
)
def test_names_survive_legacy_code_pages(save, name, encoding):
    assert list(read_indices(save(f"series,year,value\n{name},1990,1\n".encode(encoding)), "indices.csv")) == [name]


def test_one_of_several_sheets_must_be_named(save):
    path = save(workbook(Notes=[["Read me"]], Catch=ROWS), "data.xlsx")
    assert_is_the_clean_table(read_catches(path.with_name("data.xlsx#catch"), "data.xlsx"))
    with pytest.raises(InputError, match=r"several sheets \(Notes, Catch\).*data.xlsx#"):
        read_catches(path, "data.xlsx")
    with pytest.raises(InputError, match="Did you mean 'Catch'"):
        read_catches(path.with_name("data.xlsx#catches"), "data.xlsx")


def test_a_sheet_with_a_distant_cell_is_refused_before_it_is_allocated(tmp_path):
    book = openpyxl.Workbook()
    book.active["A1"] = book.active["XFD1048576"] = 1
    book.save(tmp_path / "far.xlsx")
    with pytest.raises(InputError, match="1048576 rows by 16384 columns"):
        read_catches(tmp_path / "far.xlsx", "far.xlsx")


def test_a_huge_sheet_without_cell_references_is_refused(tmp_path):
    cell = "<c><v>1</v></c>"
    sheet = f'<worksheet><sheetData><row>{cell * 10}</row><row r="1000000">{cell}</row></sheetData></worksheet>'
    with zipfile.ZipFile(tmp_path / "far.xlsx", "w") as archive:
        archive.writestr("xl/workbook.xml", "<workbook/>")
        archive.writestr("xl/worksheets/sheet1.xml", sheet)
    with pytest.raises(InputError, match="1000000 rows by 10 columns"):
        read_catches(tmp_path / "far.xlsx", "far.xlsx")


def test_a_zip_bomb_is_refused(save):
    path = save(workbook(a=ROWS), "bomb.xlsx")
    with zipfile.ZipFile(path, "a", zipfile.ZIP_DEFLATED, compresslevel=1) as archive, archive.open("pad", "w") as part:
        for _ in range(201):
            part.write(bytes(1_000_000))
    with pytest.raises(InputError, match="unpacks to too much"):
        read_catches(path, "bomb.xlsx")


def test_missing_values_in_a_data_frame_are_no_observation():
    frame = pd.DataFrame({"year": [1990, 1991, 1992], "a": [np.nan, 2, 3], "b": pd.array([1, None, 3], dtype="Int64")})
    indices = read_indices(frame, "indices")
    assert (indices["a"].years.tolist(), indices["b"].years.tolist()) == ([1991, 1992], [1990, 1992])


def test_a_clean_file_loads_no_heavy_library(save):
    script = (
        "import sys; from pathlib import Path;"
        "import hakejax.inputs.tables.standardise, hakejax.inputs.tables.readers as readers;"
        "readers.read_catches(Path(sys.argv[1]), 'catch.csv');"
        "print({'jax', 'pandas', 'statsmodels', 'python_calamine', 'charset_normalizer'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", script, save(CLEAN)], text=True).strip() == "set()"
