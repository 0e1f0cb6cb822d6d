"""Small files that unpack to more than can be read are refused for that, and before parsing."""

import io
import json
import zipfile

import pytest

from tests.formats.gis_files import ods, ods_cell, write_layer, zipped
from tests.formats.site import refusal, site_rows, xlsx
from uavnoma import InputError, Scenario
from uavnoma.formats.points.sources import archives, table

SHEET = "xl/worksheets/sheet1.xml"


def padded(part, before, padding, encoding="utf-8"):
    with zipfile.ZipFile(io.BytesIO(xlsx({"Site": site_rows()}))) as book:
        parts = {name: book.read(name) for name in book.namelist()}
    assert before in parts[part].decode()
    parts[part] = parts[part].decode().replace(before, padding + before, 1).encode(encoding)
    return zipped(parts)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
@pytest.mark.parametrize(
    ("part", "before", "padding", "cause"),
    [
        (SHEET, "</row>", "<c/>" * 20_000, "10,000 cells, values and rows"),
        (SHEET, "</row>", "<c/>" * 2000, "in one row"),
        (SHEET, "</worksheet>", "<unknown/>" * 2000, "in one row"),
        (SHEET, "</sheetData>", "<row/>" * 4000, "3,000 rows or texts"),
        ("xl/styles.xml", "</cellXfs>", "<xf/><row/>" * 1000, "1,000 styles"),
    ],
    ids=["cells", "a wide row", "other entries", "rows", "styles"],
)
def test_empty_entries_count(part, before, padding, cause, encoding, monkeypatch):
    monkeypatch.setattr(archives, "MAX_ELEMENTS", 10_000)
    monkeypatch.setattr(archives, "MAX_ELEMENTS_AT_ONCE", 1000)
    monkeypatch.setattr(archives, "MAX_RECORDS", 3000)
    assert cause in refusal(padded(part, before, padding, encoding))


def test_a_row_of_empty_cells_is_not_called_damage():
    assert "in one row" in refusal(padded(SHEET, "</row>", "<c/>" * 600_000))
    assert "in one row" in refusal(ods({"Site": [["<table:table-cell/>" * 600_000]]}))


@pytest.mark.slow
@pytest.mark.parametrize(("rows", "columns"), [(1, 20_000_000), (20_000_000, 1), (9000, 9000)])
def test_an_ods_cell_that_is_repeated_past_the_limits(rows, columns):
    cell = ods_cell(1.5).replace(" ", f' table:number-columns-repeated="{columns}" ', 1)
    row = f'<table:table-row table:number-rows-repeated="{rows}">{cell}</table:table-row>'
    assert "more than the limit" in refusal(ods({"Site": [*site_rows(), row]}))


@pytest.mark.slow
def test_a_layer_over_the_limit(monkeypatch, tmp_path):
    monkeypatch.setattr(table, "MAX_ROWS", 2)
    assert "limit of 2 rows" in refusal(write_layer(tmp_path / "site.gpkg"))


def test_too_many_sheets_or_members(monkeypatch):
    monkeypatch.setattr(table, "MAX_LAYERS", 1)
    assert "1 sheets or layers" in refusal(xlsx({"A": site_rows(), "B": site_rows()}))
    monkeypatch.setattr(archives, "MAX_MEMBERS", 1)
    assert "limit of 1 files" in refusal(zipped({"a.csv": "", "b.csv": ""}))


def test_a_scenarios_countless_faults_are_counted_and_not_all_worded():
    fields = {"uavs": [{"x_m": 0, "y_m": 0}], "users": [{"x_m": 1, "y_m": 1}]}
    with pytest.raises(InputError, match=r"and 19,?992 more") as caught:
        Scenario.parse(fields | {f"key{n}": 0 for n in range(20_000)})
    assert str(caught.value).startswith("key0: unknown field")
    assert repr(caught.value.message.parts).count("unknown field") == 5000


def test_a_file_of_countless_field_names_is_no_scenario():
    with pytest.raises(InputError, match="over 1,000 different field names, such as 'key1000'"):
        Scenario.from_json(json.dumps({f"key{n}": 0 for n in range(1001)}))
