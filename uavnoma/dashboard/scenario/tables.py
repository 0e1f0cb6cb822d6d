"""Editable tables: of users, of UAVs, and of values that differ between subchannels."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
import pandas as pd
import streamlit as st

from uavnoma.dashboard import state
from uavnoma.dashboard.scenario.editing import PER_SUBCHANNEL, common, edit, setting
from uavnoma.dashboard.widgets import field_help, field_label
from uavnoma.model.nodes import Uav, User
from uavnoma.model.parameters import PARAMETERS
from uavnoma.model.scenario import Scenario
from uavnoma.schema.fields import FieldSpec

Rows = list[dict[str, Any]]

_MOST_ROWS_UNSCROLLED = 14


@dataclass
class _Sheet:
    """Streamlit reports edits against the rows that an editor began with, so those are kept."""

    key: str
    first_rows: Rows
    current_rows: Rows


def parts_table(scenario: Scenario, part: Literal["users", "uavs"]) -> None:
    """A row for each user or UAV, which can be changed, added or deleted."""
    record = User if part == "users" else Uav
    names = ["name", *(name for name in record.model_fields if name != "name")]

    def write(now: Scenario, rows: Rows) -> Scenario:
        # An emptied cell takes the default, or is reported as required.
        filled = [{k: v for k, v in row.items() if v not in (None, "")} for row in rows]
        return now.replace(**{part: filled})

    _table(
        scenario,
        part,
        [record.spec(name) for name in names],
        read=lambda now: [each.model_dump() for each in getattr(now, part)],
        write=write,
        num_rows="dynamic",
    )
    st.caption("Double-click a cell to edit it. Add rows at the bottom, or select some to delete.")


def levels_table(scenario: Scenario) -> None:
    """A row for each subchannel, with its noise and the macro station's power."""
    names = [name for name in PER_SUBCHANNEL if setting(scenario, name) is not None]

    def read(now: Scenario) -> Rows:
        columns = [np.full(now.radio.subchannels, setting(now, name)).tolist() for name in names]
        return [dict(zip(names, row, strict=True)) for row in zip(*columns, strict=True)]

    def write(now: Scenario, rows: Rows) -> Scenario:
        columns = {name: [row[name] for row in rows] for name in names}
        levels = {n: each if common(each) is None else each[0] for n, each in columns.items()}
        return now.with_parameters(**levels)

    specs = [PARAMETERS[name].spec for name in names]
    _table(scenario, "levels", specs, read=read, write=write, num_rows="fixed")


def edited_rows(rows: Rows, edits: Mapping[str, Any]) -> Rows:
    """Rows after the changes, deletions and additions that a data editor reports."""
    changed = {int(index): cells for index, cells in edits.get("edited_rows", {}).items()}
    deleted = set(edits.get("deleted_rows", ()))
    kept = [row | changed.get(index, {}) for index, row in enumerate(rows) if index not in deleted]
    return kept + list(edits.get("added_rows", ()))


def _table(
    scenario: Scenario,
    name: str,
    specs: list[FieldSpec],
    *,
    read: Callable[[Scenario], Rows],
    write: Callable[[Scenario, Rows], Scenario],
    num_rows: Literal["fixed", "dynamic"],
) -> None:
    sheet = _sheet(name, read(scenario))

    def apply() -> None:
        edit(lambda now: write(now, edited_rows(sheet.first_rows, st.session_state[sheet.key])))
        sheet.current_rows = read(state.current_scenario())

    frame = pd.DataFrame(sheet.first_rows, columns=[spec.name for spec in specs])
    st.data_editor(
        frame.astype({"name": "string"} if "name" in frame else {}),
        column_config={spec.name: _column(spec) for spec in specs},
        num_rows=num_rows,
        height="content" if len(frame) <= _MOST_ROWS_UNSCROLLED else 560,
        hide_index=False,
        placeholder="",
        key=sheet.key,
        on_change=apply,
    )


def _sheet(name: str, rows: Rows) -> _Sheet:
    """The editor's sheet; a new one if the editor was off screen or the rows changed elsewhere."""
    sheet: _Sheet | None = st.session_state.get(f"scenario.sheet.{name}")
    if (
        sheet is None
        or sheet.key not in st.session_state
        or sheet.current_rows != rows
        or len(rows) < len(sheet.first_rows)  # Deleting renumbers the rows after.
    ):
        made = st.session_state["scenario.sheets"] = st.session_state.get("scenario.sheets", 0) + 1
        sheet = _Sheet(f"scenario.table.{name}.{made}", rows, rows)
        st.session_state[f"scenario.sheet.{name}"] = sheet
    return sheet


def _column(spec: FieldSpec) -> Any:
    if spec.name == "name":
        return st.column_config.TextColumn(spec.label, help=spec.help)
    return st.column_config.NumberColumn(
        field_label(spec), help=field_help(spec), default=spec.default, required=True
    )
