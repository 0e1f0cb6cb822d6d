"""Excel workbooks. Formulas are never run: the value that was saved with one is read."""

import io
import warnings
import zipfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from functools import cache, partial
from typing import IO, Any

from uavnoma.errors import InputError
from uavnoma.formats.cells import Row, as_cell
from uavnoma.formats.points.sources.archives import Archive, refuse_bloated_sheet
from uavnoma.formats.points.sources.table import TOO_LARGE, Table, refuse_oversize


class _CountedParts(zipfile.ZipFile):
    """Checks each part of a workbook before openpyxl parses it: whole, or else row by row."""

    def __init__(self, content: bytes) -> None:
        super().__init__(io.BytesIO(content))
        self._part = cache(Archive(content).read)
        self._checked: set[str] = set()

    def read(self, name: Any, pwd: bytes | None = None) -> bytes:
        refuse_bloated_sheet(self._part(name), parsed_whole=True)
        return self._part(name)

    def open(self, name: Any, *_: Any, **__: Any) -> IO[bytes]:
        if name not in self._checked:
            refuse_bloated_sheet(self._part(name))
            self._checked.add(name)
        return io.BytesIO(self._part(name))


def open_xlsx(content: bytes) -> list[Table]:
    """A table for each worksheet."""
    from openpyxl.reader.excel import ExcelReader

    with _damage_explained(), warnings.catch_warnings():
        warnings.simplefilter("ignore")  # They concern styles and other parts that are not read.
        reader = ExcelReader(io.BytesIO(content), read_only=True, data_only=True, keep_links=False)
        reader.archive = _CountedParts(content)
        reader.read_manifest()
        reader.read_workbook()
        refuse_oversize(0, layers=len(reader.parser.sheets))
        reader.read()
    return [
        Table(
            "Excel workbook",
            partial(_xlsx_rows, sheet),
            sheet=sheet.title,
            hidden=sheet.sheet_state != "visible",
        )
        for sheet in reader.wb.worksheets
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
    except MemoryError:
        raise InputError(f"there is not enough memory to read it; {TOO_LARGE}") from None
    except Exception as error:  # Both libraries raise nearly anything on a damaged file.
        if isinstance(error.__cause__, InputError):  # openpyxl wraps each ValueError in its own.
            raise error.__cause__ from None
        raise InputError(
            "the workbook is damaged or protected by a password; open it in a spreadsheet, and "
            "save it again as .xlsx or CSV"
        ) from error
