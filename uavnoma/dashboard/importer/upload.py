"""One uploaded file: the options for reading it, and what was read."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any, TypeVar

import streamlit as st

from uavnoma.dashboard.text import inline, show_error
from uavnoma.dashboard.wording import OPTION_LABELS, ROLE_LABELS, UNUSED_COLUMN, worded
from uavnoma.errors import InputError
from uavnoma.formats.cells import as_text, without_controls
from uavnoma.formats.points.columns import find_column_roles, likely_tables
from uavnoma.formats.points.header_row import Heading, find_heading
from uavnoma.formats.points.options import POSITION_ROLES, Kind, ReadOptions
from uavnoma.formats.points.point_set import Points
from uavnoma.formats.points.reading import points_in
from uavnoma.formats.points.sources.opening import open_tables
from uavnoma.formats.points.sources.table import Table

_Value = TypeVar("_Value")
_AUTOMATIC = "Automatic"
_UNITS = ("deg", "m", "km", "ft", "yd", "mi")
_FIELD_WIDTH = 190
_ROWS_SHOWN, _COLUMNS_SHOWN, _LONGEST_CELL = 8, 40, 80


@dataclass(frozen=True)
class Upload:
    """A file's content. Its widgets' keys hold `identity`, so that a new file starts afresh."""

    kind: Kind
    name: str
    identity: str
    content: bytes


def lasting(key: str) -> dict[str, Any]:
    """Arguments for a field that keeps its value while the form is closed."""
    return {"key": key, "persist_state": "session"}


def ask_for_upload(kind: Kind, label: str, help: str, key: str) -> Upload | None:
    """Draw an uploader. Closing the form empties that, so the session holds the file too."""
    # Any extension: the content tells what a file is.
    file = st.file_uploader(
        label, help=help, key=f"{key}.file", on_change=partial(forget_upload, key)
    )
    if file:
        st.session_state[f"{key}.upload"] = Upload(kind, file.name, file.file_id, file.getvalue())
    upload: Upload | None = st.session_state.get(f"{key}.upload")
    if upload and not file:
        st.button(
            f"Remove {inline(upload.name)}",
            key=f"{key}.remove",
            icon=":material/close:",
            on_click=partial(forget_upload, key),
        )
    return upload


def read_upload(upload: Upload, key: str) -> Points | None:
    """Draw the options for reading a file, and give its points, or show why there are none."""
    with st.expander(f"How {inline(upload.name)} is read", icon=":material/tune:"):
        try:
            return _read(upload, key)
        except InputError as error:
            failure = f"{upload.name}: {worded(error)}"
    show_error(failure)
    return None


def forget_upload(key: str) -> None:
    """Free the memory of a file that is done with."""
    for step in ("upload", "tables", "heading", "points"):
        st.session_state.pop(f"{key}.{step}", None)


def _read(upload: Upload, key: str) -> Points:
    widgets = f"{key}.{upload.identity}"
    row = st.container(horizontal=True, vertical_alignment="bottom")
    with row:
        given = _ask_for_notation(widgets)
    opened = (upload.identity, given["encoding"])
    tables = _kept(f"{key}.tables", opened, lambda: open_tables(upload.content, given["encoding"]))
    with row:
        sheet = _ask_for_sheet(tables, widgets)
    heading = _kept(
        f"{key}.heading", (opened, sheet), lambda: _heading(tables, ReadOptions(upload.kind, sheet))
    )
    columns = _ask_for_columns(heading, upload.kind, f"{widgets}.{sheet}")
    _show_first_rows(heading)
    options = ReadOptions(upload.kind, sheet, columns, **given)
    return _kept(
        f"{key}.points", (opened, options), lambda: points_in(tables, upload.name, options)
    )


def _kept(key: str, inputs: object, compute: Callable[[], _Value]) -> _Value:
    """A step's last answer or refusal, so that a redraw does not read a large file again."""
    if st.session_state.get(key, (None,))[0] != inputs:
        try:
            with st.spinner("Reading the file"):
                st.session_state[key] = (inputs, compute(), None)
        except InputError as error:
            st.session_state[key] = (inputs, None, error.message)
    answer: _Value
    _, answer, refusal = st.session_state[key]
    if refusal is not None:
        raise InputError(refusal)
    return answer


def _ask_for_notation(key: str) -> dict[str, Any]:
    def common(option: str) -> dict[str, Any]:
        return {**lasting(f"{key}.{option}"), "width": _FIELD_WIDTH, "placeholder": _AUTOMATIC}

    crs_help = "An EPSG code, such as EPSG:2154, for projected coordinates."
    encoding_help = "Of a text file, such as cp1252 or shift_jis. Set it if names look wrong."
    return {
        "units": st.selectbox(OPTION_LABELS["units"], _UNITS, None, **common("units")),
        "crs": st.text_input(OPTION_LABELS["crs"], help=crs_help, **common("crs")).strip() or None,
        "decimal": st.selectbox(
            OPTION_LABELS["decimal"], ("point", "comma"), None, **common("decimal")
        ),
        "encoding": st.text_input(
            OPTION_LABELS["encoding"], help=encoding_help, **common("encoding")
        )
        or None,
        "swap": st.checkbox(OPTION_LABELS["swap"], **lasting(f"{key}.swap")),
    }


def _ask_for_sheet(tables: list[Table], key: str) -> str | None:
    names = [table.sheet for table in tables if table.sheet is not None]
    if len(names) < 2:
        return None
    return st.selectbox(
        OPTION_LABELS["sheet"],
        names,
        None,
        placeholder=_AUTOMATIC,
        width=_FIELD_WIDTH,
        **lasting(f"{key}.sheet"),
    )


def _heading(tables: list[Table], options: ReadOptions) -> Heading:
    try:
        return find_column_roles(tables, options).heading
    except InputError:  # Just when the columns are most needed, to choose among.
        return find_heading(likely_tables(tables, options)[0], options)


def _ask_for_columns(heading: Heading, kind: Kind, key: str) -> dict[str, int | None]:
    names = {
        f"{at + 1}: {_short(header.text)}" if header.text else f"Column {at + 1}": at + 1
        for at, header in enumerate(heading.headers)
    }
    st.caption(OPTION_LABELS["column"])
    columns = {}
    with st.container(horizontal=True):
        for role in ReadOptions(kind).roles:
            optional = role not in POSITION_ROLES
            choice = st.selectbox(
                ROLE_LABELS[role],
                [*([UNUSED_COLUMN] if optional else []), *names],
                None,
                placeholder=_AUTOMATIC,
                width=_FIELD_WIDTH,
                **lasting(f"{key}.column.{role}"),
            )
            if choice is not None:
                columns[role] = names.get(choice)
    return columns


def _show_first_rows(heading: Heading) -> None:
    rows = heading.sample[:_ROWS_SHOWN]
    table = {
        f"{at + 1}: {_short(header.text)}": [_short(as_text(row.at(at))) for row in rows]
        for at, header in enumerate(heading.headers[:_COLUMNS_SHOWN])
    }
    st.dataframe(table, hide_index=True)


def _short(text: str) -> str:
    return without_controls(text[:_LONGEST_CELL])
