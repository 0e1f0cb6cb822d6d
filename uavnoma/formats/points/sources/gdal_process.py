"""The program that lets GDAL read some files, with one driver and no other.

pyogrio cannot restrict a call to named drivers: whatever a file is called, it tries them all, and
some open any path or address that the file names. Drivers can be removed only from a whole
process, which must not be the user's. Hence this script, which imports nothing of uavnoma.
"""

import json
import re
import sqlite3
import sys
import warnings
from collections.abc import Iterator
from contextlib import closing
from typing import Any

NAMES_A_FILE = "its coordinate system refers to another file"
_PLAIN_SCHEMA = ("CREATE TABLE %", "CREATE INDEX %", "CREATE UNIQUE INDEX %")


class OversizeError(Exception):
    """Its arguments are the rows and cells that were found."""


def main() -> None:
    """Take a request from standard input, and write the answer to standard output, as JSON."""
    request = json.load(sys.stdin)
    _keep_only(request["driver"])
    if sys.platform == "linux":
        import resource

        resource.setrlimit(resource.RLIMIT_DATA, (request["max_bytes"],) * 2)
        resource.setrlimit(resource.RLIMIT_CPU, (2 * request["max_s"],) * 2)  # If the asker dies.
    answer: dict[str, Any]
    try:
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("ignore")
            warnings.simplefilter("default", RuntimeWarning)  # As which GDAL's own arrive
            answer = {"layers": list(_layers(request))}
        answer["doubts"] = list(dict.fromkeys(str(each.message) for each in caught))
    except OversizeError as error:
        answer = {"oversize": error.args}
    except (RuntimeError, ValueError, LookupError, sqlite3.Error) as error:
        answer = {"error": str(error)}
    sys.stdout.write(json.dumps(answer, default=str))


def names_a_file(system: str) -> bool:
    """Whether a coordinate system's definition could make PROJ load a file, such as a grid."""
    return bool(
        re.search(r"(?i)(init|file|grids|model)\W*=(?!@null[ \"])|file\s*[\[(]|_grids", system)
    )


def _keep_only(driver: str) -> None:
    # pyogrio loads these if it finds them, which takes longer than reading most files.
    unwanted: dict[str, Any] = dict.fromkeys(("geopandas", "pandas", "pyarrow", "pyproj"))
    sys.modules.update(unwanted)
    import pyogrio

    others = pyogrio.list_drivers().keys() - {driver}
    pyogrio.set_gdal_config_options({"GDAL_SKIP": ",".join(others)})
    pyogrio.core._register_drivers()
    if list(pyogrio.list_drivers()) != [driver]:
        sys.exit(f"GDAL could not be restricted to its {driver} driver")


def _layers(request: dict[str, Any]) -> Iterator[dict[str, Any]]:
    import pyogrio
    import shapely

    cells = 0
    for file, encoding in request["encodings"].items():
        if request["driver"] == "GPKG":
            _keep_plain_tables(file)
        for name, _ in pyogrio.list_layers(file):
            info = pyogrio.read_info(file, name, encoding, force_feature_count=True)
            cells += info["features"] * len(info["fields"])
            if info["features"] > request["max_rows"] or cells > request["max_cells"]:
                raise OversizeError(info["features"], cells)
            meta, numbers, wkb, columns = pyogrio.raw.read(
                file, name, encoding, return_fids=True, datetime_as_string=True
            )
            if len(numbers) < info["features"]:
                warnings.warn(
                    f"only {len(numbers)} of the {info['features']} features of {name} are there",
                    RuntimeWarning,
                    stacklevel=1,
                )
            shapes = None if wkb is None else shapely.from_wkb(wkb, on_invalid="ignore")
            yield {
                "file": file,
                "name": name,
                "crs": meta["crs"],
                "numbers": numbers.tolist(),
                "geometries": None if shapes is None else list(map(_geometry, shapes)),
                "columns": dict(zip(meta["fields"], map(_values, columns), strict=True)),
            }


def _keep_plain_tables(file: str) -> None:
    """Views and virtual tables are programs, and some can read other files."""
    with closing(sqlite3.connect(file, isolation_level=None)) as database:
        database.execute("PRAGMA writable_schema = ON")
        database.execute(
            "DELETE FROM sqlite_master WHERE NOT (sql LIKE ? OR sql LIKE ? OR sql LIKE ?)",
            _PLAIN_SCHEMA,
        )
    with closing(sqlite3.connect(file)) as database:
        database.text_factory = bytes
        for system in database.execute("SELECT * FROM gpkg_spatial_ref_sys"):
            if any(names_a_file(v.decode("latin-1")) for v in system if isinstance(v, bytes)):
                raise ValueError(NAMES_A_FILE)


def _values(column: Any) -> list[Any]:
    if column.dtype == "float32":  # Widened as it is, 0.1 would gain eight false digits.
        column = column.astype(str).astype(float)
    return [None if value != value else value for value in column.tolist()]


def _geometry(shape: Any) -> Any:
    """As in GeoJSON, without the corners of lines and polygons."""
    if shape is None or shape.is_empty:
        return None
    if shape.geom_type in ("Point", "MultiPoint"):
        return shape.__geo_interface__
    if shape.geom_type == "GeometryCollection":
        return {"geometries": list(map(_geometry, shape.geoms))}
    return {"type": shape.geom_type}


if __name__ == "__main__":
    main()
