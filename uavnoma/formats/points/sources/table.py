"""What every kind of file is turned into, and how large it may be."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import islice

from uavnoma.errors import InputError
from uavnoma.formats.cells import Cell, Row

MAX_FILE_BYTES = 50_000_000
MAX_ROWS = 500_000
MAX_CELLS = 10_000_000
MAX_LAYERS = 1000
GEOMETRY = "geometry"
ELEVATION = "elevation"  # The column for a height that is not known to be above the ground
_HEAD_ROWS = 200
TOO_LARGE = "keep only the area and the columns that you need, and save it again"


@dataclass(frozen=True)
class Table:
    """One sheet or layer. Rows are read on demand, since most sheets are only glanced at."""

    description: str
    read: Callable[[], Iterator[Row]]
    row_word: str = "row"
    sheet: str | None = None
    hidden: bool = False
    separator: str | None = None
    has_geometry: bool = False  # Then the first row is the header, and `GEOMETRY` comes first.
    crs: str | None = None
    units: str | None = None
    warnings: tuple[str, ...] = ()

    @cached_property
    def head(self) -> list[Row]:
        """The first rows, among which the header must be."""
        return list(islice(self.read(), _HEAD_ROWS))

    def rows(self) -> list[Row]:
        """Every row that is not empty."""
        rows: list[Row] = []
        cells = 0
        for row in self.read():
            rows.append(row)
            cells += len(row.cells)
            refuse_oversize(len(rows) - 1, cells)
        return rows


def refuse_oversize(rows: int, cells: int = 0, layers: int = 0) -> None:
    """Stop at a file that is over the limits."""
    if layers > MAX_LAYERS:
        raise InputError(
            f"it has more than the limit of {MAX_LAYERS:,} sheets or layers; {TOO_LARGE}"
        )
    if rows > MAX_ROWS:
        raise InputError(f"it has more than the limit of {MAX_ROWS:,} rows; {TOO_LARGE}")
    if cells > MAX_CELLS:
        raise InputError(f"it has more than the limit of {MAX_CELLS:,} cells; {TOO_LARGE}")


def rows_of_records(records: Iterable[tuple[int, dict[str, Cell]]]) -> list[Row]:
    """A header of every key, and a row for each numbered record."""
    numbered = []
    keys: dict[str, None] = {}
    for number, record in records:
        numbered.append((number, record))
        keys.update(dict.fromkeys(record))
        # As they come, since each point of a multi-point brings a copy of all its properties.
        refuse_oversize(len(numbered), len(numbered) * len(keys))
    rows = (Row(number, [record.get(key, "") for key in keys]) for number, record in numbered)
    return [Row(0, list(keys)), *rows]
