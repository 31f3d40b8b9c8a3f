"""Read one sheet of an Excel workbook as rows of cells."""

import io
import re
import zipfile
from typing import Any

from hakejax.errors import InputError, suggest
from hakejax.inputs.tables.cells import MAX_CELLS, Cell, Row, clean

_ZIP_SIGNATURE = b"PK\x03\x04"
_XLS_SIGNATURE = b"\xd0\xcf\x11\xe0"
_MAX_UNPACKED_BYTES = 200_000_000
_MAX_PARTS = 2000

_FILLED_CELL = re.compile(rb"""<(?:\w+:)?c\s[^<>]*?\br\s*=\s*["']([A-Za-z]+)(\d+)["'][^<>]*+(?<!/)>""")
_UNPLACED_CELL = re.compile(rb"<(?:\w+:)?c(?=[\s>])(?![^<>]*\sr\s*=)")
_ROW_NUMBER = re.compile(rb"""<(?:\w+:)?row\s[^<>]*?\br\s*=\s*["'](\d+)""")
_ERROR_TYPE = re.compile(rb'(<(?:\w+:)?c\s[^<>]*?\bt=)"e"')
_UNCALCULATED_FORMULA = re.compile(rb'<c (r="\w+")(?![^<>]*t="str")[^<>]*+><f>([^<]*+)</f>(?:<v ?/>|<v></v>)?</c>')


def is_workbook(data: bytes) -> bool:
    return data.startswith((_ZIP_SIGNATURE, _XLS_SIGNATURE))


def sheet_rows(data: bytes, sheet: str | None, name: str) -> list[Row]:
    """The rows that hold anything in the named sheet, or in the only sheet that is not empty."""
    from python_calamine import CalamineWorkbook

    try:
        if data.startswith(_ZIP_SIGNATURE):
            data = _checked_archive(data, name)
        chosen = _choose_sheet(CalamineWorkbook.from_filelike(io.BytesIO(data)), sheet, name)
        _check_extent(chosen.height, chosen.width, name)
        first_row = chosen.start[0] + 1 if chosen.start else 1
        grid = chosen.to_python()
    except (InputError, KeyboardInterrupt, SystemExit):
        raise
    except BaseException:  # a panic in calamine's Rust code is not an Exception
        raise InputError(
            f"{name} is not a workbook that can be read: it may be damaged or have a password. "
            "Save it again as .xlsx or CSV."
        ) from None
    rows = (Row(number, [_cell(value) for value in values]) for number, values in enumerate(grid, first_row))
    return [row for row in rows if any(cell != "" for cell in row.cells)]


def _cell(value: object) -> Cell:
    return float(value) if isinstance(value, int | float) and not isinstance(value, bool) else clean(str(value))


def _choose_sheet(workbook: Any, sheet: str | None, name: str) -> Any:
    from python_calamine import SheetTypeEnum

    names = [entry.name for entry in workbook.sheets_metadata if entry.typ == SheetTypeEnum.WorkSheet]
    if sheet is not None:
        for candidate in names:
            if clean(candidate).lower() == clean(sheet).lower():
                return workbook.get_sheet_by_name(candidate)
        raise InputError(f"{name}: there is no sheet '{sheet}'. {suggest(sheet, names)}")
    filled = [candidate for candidate in names if workbook.get_sheet_by_name(candidate).height]
    if len(filled) > 1:
        raise InputError(
            f"{name} has several sheets ({', '.join(filled[:20])}). Say which to read, as in '{name}#{filled[0]}'."
        )
    return workbook.get_sheet_by_name((filled or names)[0])


def _checked_archive(data: bytes, name: str) -> bytes:
    """The workbook repacked, once it is known to fit in memory, with its faulty cells turned into text.

    Calamine reads #DIV/0! and uncalculated formulas as empty cells, which would pass for missing data.
    """
    repacked = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(data)) as archive, zipfile.ZipFile(repacked, "w") as output:
        parts = {part.filename: part for part in archive.infolist()}
        if len(parts) > _MAX_PARTS or sum(part.file_size for part in parts.values()) > _MAX_UNPACKED_BYTES:
            raise InputError(f"{name} unpacks to too much data. Copy the table to a workbook of its own, or to CSV.")
        if "xl/workbook.xml" not in parts:
            raise InputError(f"{name} is an archive or document, but not an .xlsx workbook. Save it as .xlsx or CSV.")
        for filename, part in parts.items():
            with archive.open(part) as file:
                xml = file.read(part.file_size)  # never more than was declared
            _check_extent(*_extent(xml), name)
            if b't="e"' in xml:
                xml = _ERROR_TYPE.sub(rb'\1"str"', xml)
            output.writestr(filename, _UNCALCULATED_FORMULA.sub(rb'<c \1 t="str"><v>=\2</v></c>', xml))
    return repacked.getvalue()


def _extent(xml: bytes) -> tuple[int, int]:
    """The rows and columns out to the furthest filled cell, all of which calamine would allocate."""
    references = _FILLED_CELL.findall(xml)
    last_letters = max({letters.upper() for letters, _ in references}, key=lambda text: (len(text), text), default=b"")
    columns = sum((letter - 64) * 26**place for place, letter in enumerate(reversed(last_letters[:8])))
    rows = max((int(digits) for _, digits in references), default=0)
    if _UNPLACED_CELL.search(xml):  # cells may omit their reference, and then follow one another
        columns += max(len(re.findall(rb"<(?:\w+:)?c[\s/>]", row)) for row in xml.split(b"row>"))
        rows = max(rows, xml.count(b"row>"), *map(int, _ROW_NUMBER.findall(xml)))
    return rows, columns


def _check_extent(rows: int, columns: int, name: str) -> None:
    if rows * columns > MAX_CELLS:
        raise InputError(
            f"{name} has a sheet of {rows} rows by {columns} columns, over the limit of {MAX_CELLS:,} cells. "
            "Delete stray cells far from the table, or copy the table to a workbook of its own."
        )
