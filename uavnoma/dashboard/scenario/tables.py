"""Editable tables: of users, of UAVs, and of values that differ between subchannels."""

from collections.abc import Callable, Mapping
from copy import deepcopy
from dataclasses import dataclass
from functools import partial
from typing import Any, Literal

import numpy as np
import pandas as pd
import streamlit as st

from uavnoma.dashboard import state
from uavnoma.dashboard.inputs import digest
from uavnoma.dashboard.scenario.editing import PER_SUBCHANNEL, common, edit, setting
from uavnoma.dashboard.widgets import field_help, field_label
from uavnoma.errors import InputError
from uavnoma.model.nodes import Uav, User
from uavnoma.model.parameters import PARAMETERS
from uavnoma.model.scenario import Scenario
from uavnoma.schema.fields import FieldSpec

Rows = list[dict[str, Any]]

_MOST_ROWS_UNSCROLLED = 14
_NO_EDITS: dict[str, Any] = {"edited_rows": {}, "added_rows": [], "deleted_rows": []}


@dataclass
class _Sheet:
    """Streamlit reports all edits against the rows that an editor began with, so those are kept."""

    first_rows: Rows
    current_rows: Rows
    edits: Mapping[str, Any]

    @property
    def name(self) -> str:
        return f"table.{digest(self.first_rows)}"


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
        "Users" if part == "users" else "UAVs",
        [record.spec(name) for name in names],
        read=lambda now: [dict(each) for each in getattr(now, part)],
        write=write,
        num_rows="dynamic",
    )
    st.caption(
        "Double-click a cell to edit it, or select rows to delete them. A row added at the bottom "
        "counts once it has x and y, and takes the next number."
    )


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
    _table(scenario, "subchannel", specs, read=read, write=write, num_rows="fixed")


def edited_rows(rows: Rows, edits: Mapping[str, Any]) -> Rows:
    """Rows after the changes, deletions and additions that a data editor reports."""
    changed = {int(index): cells for index, cells in edits.get("edited_rows", {}).items()}
    deleted = set(edits.get("deleted_rows", ()))
    kept = [row | changed.get(index, {}) for index, row in enumerate(rows) if index not in deleted]
    return kept + list(edits.get("added_rows", ()))


def _table(
    scenario: Scenario,
    title: str,
    specs: list[FieldSpec],
    *,
    read: Callable[[Scenario], Rows],
    write: Callable[[Scenario, Rows], Scenario],
    num_rows: Literal["fixed", "dynamic"],
) -> None:
    visit, rows = state.visit(), read(scenario)
    sheet: _Sheet | None = visit.memory.get(f"{title} table")
    if sheet is None or sheet.current_rows != rows or not visit.inputs.is_on_screen(sheet.name):
        sheet = visit.memory[f"{title} table"] = _Sheet(rows, rows, _NO_EDITS)

    def apply(edits: Mapping[str, Any]) -> None:
        # Without its sheet, the table is drawn afresh: a refused edit must not stay in it.
        visit.memory.pop(f"{title} table", None)
        if read(state.workspace().scenario) != sheet.current_rows:
            raise InputError("The table had changed in another tab. Make your edit again.")
        edited = edited_rows(sheet.first_rows, edits)
        edit(f"the edit in the {title} table", lambda now: write(now, edited))
        # A deletion renumbers the rows after it, which the editor would not do.
        if len(edited) >= len(sheet.current_rows) and not edits["deleted_rows"]:
            sheet.current_rows, sheet.edits = read(state.workspace().scenario), edits
            visit.memory[f"{title} table"] = sheet

    frame = pd.DataFrame(sheet.first_rows, columns=[spec.name for spec in specs])
    visit.inputs.field(
        sheet.name,
        sheet.edits,
        apply,
        partial(
            st.data_editor,
            frame.astype({"name": "string"} if "name" in frame else {}),
            column_config={spec.name: _column(spec) for spec in specs},
            num_rows=num_rows,
            height="content" if len(frame) <= _MOST_ROWS_UNSCROLLED else 560,
            hide_index=False,
            placeholder="",
        ),
        lambda report: {kind: deepcopy(report[kind]) for kind in _NO_EDITS},
    )


def _column(spec: FieldSpec) -> Any:
    if spec.name == "name":
        return st.column_config.TextColumn(spec.label, help=spec.help)
    if isinstance(spec.default, bool):
        return st.column_config.CheckboxColumn(spec.label, help=spec.help, default=spec.default)
    required = spec.default is not None or spec.name in ("x_m", "y_m")
    return st.column_config.NumberColumn(
        field_label(spec), help=field_help(spec), default=spec.default, required=required
    )
