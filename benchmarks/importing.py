"""How long 100,000 points take to read in each format, and bloated files to refuse."""

import io
import json
import time
import zipfile

import numpy as np
import openpyxl

from uavnoma import InputError, Scenario, read_points

COUNT = 100_000
Rows = list[tuple[str, float, float]]


def as_csv(rows: Rows) -> bytes:
    return ("name,lat,lon\n" + "".join(f"{name},{a},{b}\n" for name, a, b in rows)).encode()


def as_european_csv(rows: Rows) -> bytes:
    return as_csv(rows).replace(b",", b";").replace(b".", b",")


def as_xlsx(rows: Rows) -> bytes:
    book = openpyxl.Workbook(write_only=True)
    sheet = book.create_sheet()
    for row in [("name", "lat", "lon"), *rows]:
        sheet.append(row)
    content = io.BytesIO()
    book.save(content)
    return content.getvalue()


def as_geojson(rows: Rows) -> bytes:
    features = [
        {"geometry": {"type": "Point", "coordinates": [b, a]}, "properties": {"name": name}}
        for name, a, b in rows
    ]
    return json.dumps({"type": "FeatureCollection", "features": features}).encode()


def as_kml(rows: Rows) -> bytes:
    placemarks = "".join(
        f"<Placemark><name>{name}</name><Point><coordinates>{b},{a}</coordinates></Point></Placemark>"
        for name, a, b in rows
    )
    return f"<kml><Document>{placemarks}</Document></kml>".encode()


def wide_workbook() -> bytes:
    with zipfile.ZipFile(io.BytesIO(as_xlsx([("a", 52.1, 5.2)]))) as book:
        parts = {name: book.read(name) for name in book.namelist()}
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w", zipfile.ZIP_DEFLATED) as book:
        for name, part in parts.items():
            book.writestr(name, part.replace(b"</row>", b"<c/>" * 20_000_000 + b"</row>", 1))
    return content.getvalue()


def unknown_keys() -> bytes:
    return json.dumps({f"k{number}": 0 for number in range(300_000)}).encode()


def time_refusals() -> None:
    print("\n| Refused | Size (MB) | Time (s) | Message |\n|---|--:|--:|---|")
    for label, make, read in (
        ("A row of 20 million empty cells", wide_workbook, read_points),
        ("A scenario of 300,000 unknown keys", unknown_keys, Scenario.from_json),
    ):
        content, start = make(), time.process_time()
        try:
            read(content)
        except InputError as error:
            seconds, cause = time.process_time() - start, str(error).splitlines()[0]
            print(f"| {label} | {len(content) / 1e6:.2f} | {seconds:.1f} | {cause} |")


def main() -> None:
    degrees = np.random.default_rng(0).uniform((52.1, 5.2), (52.12, 5.23), (COUNT, 2)).round(7)
    rows = [(f"point {at}", a, b) for at, (a, b) in enumerate(degrees.tolist())]
    print("| Format | Size (MB) | Points read | Time (s) |\n|---|--:|--:|--:|")
    for label, save in {
        "CSV": as_csv,
        "CSV, decimal commas": as_european_csv,
        "Excel (.xlsx)": as_xlsx,
        "GeoJSON": as_geojson,
        "KML": as_kml,
    }.items():
        content = save(rows)
        start = time.process_time()
        points = read_points(content)
        points.summary()
        seconds = time.process_time() - start
        print(f"| {label} | {len(content) / 1e6:.1f} | {len(points):,} | {seconds:.1f} |")
    time_refusals()


if __name__ == "__main__":
    main()
