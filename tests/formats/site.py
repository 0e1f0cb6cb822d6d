"""A small invented site, and ways to save it."""

import io

import numpy as np
import openpyxl
import pytest

from uavnoma import InputError, read_points

NAMES = ("Clinic", "Café", "Gate", "Stage")
# Each is a whole number of tenths of an arcsecond.
DEGREES = np.array([(52.101, 5.2015), (52.1025, 5.20325), (52.10025, 5.205), (52.10375, 5.20075)])
METRES = np.array([(120.5, -300.25), (1200.0, 40.0), (-15.0, 2500.0), (0.0, 0.0)])


def lines(header, row, points=DEGREES):
    """A text file: `row` is formatted with each point's name `n` and coordinates `a` and `b`."""
    rows = [row.format(n=n, a=a, b=b) for n, (a, b) in zip(NAMES, points.tolist(), strict=False)]
    return "\n".join(filter(None, [header, *rows])) + "\n"


def read(content, kind="users", **options):
    return read_points(content.encode() if isinstance(content, str) else content, kind, **options)


def refusal(content, kind="users", **options):
    with pytest.raises(InputError) as caught:
        read(content, kind, **options)
    return str(caught.value)


def doubts(points):
    return "\n".join(points.warnings)


def assert_is_site(points, positions=DEGREES):
    assert points.geographic == (positions is DEGREES)
    np.testing.assert_allclose(points.positions, positions, rtol=0, atol=1e-7)


def site_rows():
    return [
        ["Name", "Lat", "Lon"],
        *([n, *p] for n, p in zip(NAMES, DEGREES.tolist(), strict=True)),
    ]


def xlsx(sheets, hidden=()):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        sheet.sheet_state = "hidden" if name in hidden else "visible"
        for row in rows:
            sheet.append(row)
    content = io.BytesIO()
    book.save(content)
    return content.getvalue()
