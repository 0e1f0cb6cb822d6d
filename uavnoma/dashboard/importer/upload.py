"""One uploaded file: the options for reading it, and what was read."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, TypeVar

import streamlit as st
from streamlit.delta_generator import DeltaGenerator

from uavnoma.dashboard.importer.inspection import Inspection, inspect_file
from uavnoma.dashboard.text import inline, show_error
from uavnoma.dashboard.uploads import forget_parsed, parsed
from uavnoma.dashboard.wording import OPTION_LABELS, ROLE_LABELS, UNUSED_COLUMN, worded
from uavnoma.errors import InputError, UavnomaError
from uavnoma.formats.points.options import POSITION_ROLES, Kind, ReadOptions
from uavnoma.formats.points.point_set import Points

_Value = TypeVar("_Value")
_AUTOMATIC = "Automatic"
_UNITS = ("deg", "m", "km", "ft", "yd", "mi")
_FIELD_WIDTH = 190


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
    panel = st.expander(f"How {inline(upload.name)} is read", icon=":material/tune:")
    below = st.container()  # In every run, or what follows would be drawn anew and lose a click.
    # Once Apply is drawn, nothing above it may change in height, so progress goes in the panel.
    seen = st.session_state.get(f"{key}.sheets", (None,))[0]
    waiting = panel if seen and seen[0] == upload.identity else below
    try:
        return _read(upload, key, panel, waiting)
    except UavnomaError as error:
        show_error(f"{upload.name}: {worded(error)}")
        return None


def forget_upload(key: str) -> None:
    """Free the memory of a file that is done with."""
    for step in ("upload", "sheets", "heading"):
        st.session_state.pop(f"{key}.{step}", None)
    forget_parsed(key)


def _read(upload: Upload, key: str, panel: DeltaGenerator, waiting: DeltaGenerator) -> Points:
    widgets = f"{key}.{upload.identity}"
    row, chooser = panel.container(horizontal=True, vertical_alignment="bottom"), panel.container()
    with row:
        options: dict[str, Any] = {**_ask_for_notation(widgets), "sheet": None, "columns": {}}

    def inspected() -> Inspection:
        chosen = dict(options)
        read = partial(inspect_file, upload.content, upload.name, upload.kind, chosen)
        with waiting:
            return parsed(key, (upload.identity, chosen), read)

    opened = (upload.identity, options["encoding"])
    sheets = _kept(f"{key}.sheets", opened, lambda: inspected().sheets)
    with row:
        options["sheet"] = sheet = _ask_for_sheets(sheets, widgets)
    top = _kept(f"{key}.heading", (opened, sheet), lambda: replace(inspected(), points=None))
    if top.headers:
        with chooser:
            options["columns"] = _ask_for_columns(top.headers, upload.kind, f"{widgets}.{sheet}")
            st.dataframe(top.first_rows, hide_index=True)
    found = inspected()
    if found.points is None:
        raise InputError(found.refusal)
    return found.points


def _kept(key: str, inputs: object, compute: Callable[[], _Value]) -> _Value:
    """What a field offers, kept so that a later choice needs only one reading of the file."""
    if st.session_state.get(key, (None,))[0] != inputs:
        st.session_state[key] = (inputs, compute())
    answer: _Value = st.session_state[key][1]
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


def _ask_for_sheets(names: list[str], key: str) -> tuple[str, ...] | None:
    if len(names) < 2:
        return None
    chosen = st.multiselect(
        OPTION_LABELS["sheet"],
        names,
        placeholder=_AUTOMATIC,
        help="Several sheets or layers are read as one list.",
        width=2 * _FIELD_WIDTH,
        **lasting(f"{key}.sheet"),
    )
    return tuple(chosen) or None


def _ask_for_columns(headers: list[str], kind: Kind, key: str) -> dict[str, int | None]:
    names = {
        f"{at}: {header}" if header else f"Column {at}": at
        for at, header in enumerate(headers, start=1)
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
