"""Excel workbooks. Formulas are never run: the value that was saved with one is read."""

import io
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from functools import partial
from typing import Any

from uavnoma.errors import InputError
from uavnoma.formats.cells import Row, as_cell
from uavnoma.formats.points.sources.table import Table, refuse_oversize


def open_xlsx(content: bytes) -> list[Table]:
    """A table for each worksheet."""
    import openpyxl

    with _damage_explained(), warnings.catch_warnings():
        warnings.simplefilter("ignore")  # They concern styles and other parts that are not read.
        book = openpyxl.load_workbook(
            io.BytesIO(content), read_only=True, data_only=True, keep_links=False
        )
    return [
        Table(
            "Excel workbook",
            partial(_xlsx_rows, sheet),
            sheet=sheet.title,
            hidden=sheet.sheet_state != "visible",
        )
        for sheet in book.worksheets
    ]


def open_xls(content: bytes) -> list[Table]:
    """A table for each worksheet of an Excel 97-2003 file."""
    import xlrd

    with _damage_explained():
        book = xlrd.open_workbook(file_contents=content, logfile=io.StringIO(), ragged_rows=True)
    return [
        Table(
            "Excel 97-2003 workbook",
            partial(_xls_rows, sheet),
            sheet=sheet.name,
            hidden=bool(sheet.visibility),
        )
        for sheet in book.sheets()
    ]


def _xlsx_rows(sheet: Any) -> Iterator[Row]:
    sheet.reset_dimensions()  # Some programs state a size that would cut rows off.
    with _damage_explained():
        yield from _filled(sheet.iter_rows(values_only=True))


def _xls_rows(sheet: Any) -> Iterator[Row]:
    import xlrd

    # xlrd gives these as numbers, which would pass for coordinates.
    words = {xlrd.XL_CELL_ERROR: "#ERROR", xlrd.XL_CELL_DATE: "a date"}
    words[xlrd.XL_CELL_BOOLEAN] = "true or false"
    return _filled([words.get(cell.ctype, cell.value) for cell in row] for row in sheet.get_rows())


def _filled(rows: Iterable[Iterable[object]]) -> Iterator[Row]:
    walked = 0
    for number, values in enumerate(rows, start=1):
        cells = [as_cell(value) for value in values]
        walked += len(cells) or 1  # Empty cells take time too.
        refuse_oversize(0, walked)
        if cells.count("") < len(cells):
            yield Row(number, cells)


@contextmanager
def _damage_explained() -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except Exception as error:  # Both libraries raise nearly anything on a damaged file.
        raise InputError(
            "the workbook is damaged or protected by a password; open it in a spreadsheet, and "
            "save it again as .xlsx or CSV"
        ) from error
