"""Reading and writing the versioned JSON files that users keep."""

import json
import math
import os
from pathlib import Path
from typing import Any

from uavnoma.errors import InputError

MAX_FILE_BYTES = 5_000_000


def read_bounded(path: Path, max_bytes: int = MAX_FILE_BYTES) -> bytes:
    """A file's content, refusing one over the limit without reading the rest."""
    try:
        with path.open("rb") as file:
            content = file.read(max_bytes + 1)
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None
    if len(content) > max_bytes:
        raise InputError(
            f"{path} is over the limit of {max_bytes / 1e6:g} MB; check that it is the right "
            "file, or split it into smaller ones"
        )
    return content


def write_whole(path: Path, content: str | bytes) -> None:
    """Write bytes, or text as UTF-8, so that a failure leaves an earlier file as it was."""
    data = content.encode() if isinstance(content, str) else content
    try:
        if path.exists() and not path.is_file():  # A pipe or a device cannot be replaced.
            path.write_bytes(data)
            return
        target = path.resolve()
        draft = target.with_name(f".{target.name}.{os.getpid()}.tmp")
        try:
            draft.write_bytes(data)
            if target.exists():
                draft.chmod(target.stat().st_mode)
            draft.replace(target)
        finally:
            draft.unlink(missing_ok=True)
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror}") from None


def parse_versioned(
    content: str | bytes, kind: str, newest_format: int, *, most_names: float = math.inf
) -> dict[str, Any]:
    """The top-level object of a `kind` file, once its format is known to be readable.

    A file with over `most_names` different field names is refused without a word on each.
    """
    names = set[str]()

    def as_object(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        data = _refuse_repeats(pairs)
        names.update(data)
        if len(names) > most_names:
            raise InputError(
                f"not a {kind} file: it has over {most_names:,} different field names, such as "
                f"{next(reversed(data))[:80]!r}"
            )
        return data

    if not content.strip():
        raise InputError(f"the {kind} file is empty")
    if isinstance(content, str):
        content = content.removeprefix("\ufeff")
    try:
        data = json.loads(content, object_pairs_hook=as_object)
    except json.JSONDecodeError as error:
        raise InputError(
            f"not valid JSON at line {error.lineno}, column {error.colno}: {error.msg}"
        ) from None
    except UnicodeDecodeError as error:
        raise InputError(f"byte {error.start} is not UTF-8 text; save the file as UTF-8") from None
    except RecursionError:
        raise InputError(f"not a {kind} file: its JSON is nested too deeply") from None
    except InputError:
        raise
    except ValueError:
        raise InputError(f"not a {kind} file: it has a number thousands of digits long") from None
    if not isinstance(data, dict):
        raise InputError(f"a {kind} file must hold one JSON object, in curly brackets")
    found = data.get("format", newest_format)
    if isinstance(found, bool) or not isinstance(found, int | float):
        raise InputError(
            f"format: must be a number such as {newest_format}, not {repr(found)[:60]}"
        )
    if found > newest_format:
        raise InputError(
            f"format: this {kind} is in format {found}, and this version reads up to format "
            f"{newest_format}; upgrade uavnoma"
        )
    return data


def dumps_by_rows(data: dict[str, Any]) -> str:
    """JSON with a line for each top-level value or list item, which reads and diffs well."""

    def compact(value: Any) -> str:
        return json.dumps(value, ensure_ascii=False, allow_nan=False)

    def rows(value: Any) -> str:
        if not isinstance(value, list) or not value:
            return compact(value)
        return "[\n" + ",\n".join(f"    {compact(item)}" for item in value) + "\n  ]"

    return "{\n" + ",\n".join(f"  {compact(k)}: {rows(v)}" for k, v in data.items()) + "\n}\n"


def _refuse_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    data: dict[str, Any] = {}
    for key, value in pairs:
        if key in data:
            raise InputError(f"field {key[:80]!r} is given twice in one object; keep one")
        data[key] = value
    return data
