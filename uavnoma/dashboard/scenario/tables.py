"""Editable tables: of users, of UAVs, and of values that differ between subchannels."""

from collections.abc import Callable, Mapping
from copy import deepcopy
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any, Literal

import numpy as np
import pandas as pd
import streamlit as st

from uavnoma.dashboard import state, widgets
from uavnoma.dashboard.inputs import digest
from uavnoma.dashboard.scenario.editing import PER_SUBCHANNEL, common, edit, retied, setting
from uavnoma.dashboard.widgets import field_help, field_label
from uavnoma.errors import InputError
from uavnoma.model.nodes import Mbs, Uav, User
from uavnoma.model.parameters import PARAMETERS, REPLACED_BY, replaced_by_gains
from uavnoma.model.rate_models import CQI_TABLE
from uavnoma.model.scenario import Scenario
from uavnoma.schema.fields import FieldSpec

Rows = list[dict[str, Any]]

_FURTHER = {
    "users": ("weight", "uav", "people", "priority"),
    "uavs": ("amplifier_efficiency", "transmit_power_dbm", "pinned"),
}
_CQI_COLUMNS = [
    FieldSpec("from_db", "From SINR", "The least SINR of the step.", "dB", "", None, None, None),
    FieldSpec("bits", "Efficiency", "What the step carries.", "bit/s/Hz", "", None, None, None),
]
_OPTIONAL = ("uav", "transmit_power_dbm")
_TYPES = {"name": "string", "x_m": float, "y_m": float, "uav": "Int64", "transmit_power_dbm": float}
_INDEX = "index"  # Not shown: it tells which rows a deletion has renumbered.
_MOST_ROWS_UNSCROLLED = 14
_NO_EDITS: dict[str, Any] = {"edited_rows": {}, "added_rows": [], "deleted_rows": []}


@dataclass
class _Sheet:
    """Streamlit reports all edits against the rows that an editor began with, so those are kept."""

    columns: list[str]
    first_rows: Rows
    current_rows: Rows
    edits: Mapping[str, Any]

    @cached_property
    def name(self) -> str:
        return f"table.{digest([self.columns, self.first_rows])}"


def parts_table(scenario: Scenario, part: Literal["users", "uavs"]) -> None:
    """A row for each user or UAV, which can be changed, added or deleted."""
    record = User if part == "users" else Uav
    further = [record.spec(name) for name in _FURTHER[part]]
    in_use = any(getattr(e, s.name) != s.default for e in getattr(scenario, part) for s in further)
    show_further = state.visit().choices.get(f"further {part}", in_use)
    hidden = {"name", *([] if show_further else _FURTHER[part])}
    if scenario.gain is not None:
        replaced = map(PARAMETERS.__getitem__, replaced_by_gains(scenario.mbs is not None))
        hidden |= {target.field for target in replaced if target.section == part}
    if not scenario.has_positions:
        hidden |= {"x_m", "y_m"}
    # Those that were asked for come first: at the end, they would be out of sight.
    in_order = dict.fromkeys((*_FURTHER[part], *record.model_fields))
    names = ["name", *(name for name in in_order if name not in hidden)]

    def write(now: Scenario, rows: Rows) -> Scenario:
        kept = [row.get(_INDEX) for row in rows]
        users = retied(now, kept) if part == "uavs" else now.users
        return now.replace(**{"users": users, part: [_filled(row) for row in rows]})

    _table(
        scenario,
        "Users" if part == "users" else "UAVs",
        [record.spec(name) for name in names],
        read=lambda now: [dict(each) | {_INDEX: at} for at, each in enumerate(getattr(now, part))],
        write=write,
        num_rows="dynamic" if scenario.gain is None else "fixed",
    )
    st.caption(
        "Double-click a cell to edit it, or select rows to delete them. A row added at the bottom "
        "counts once it has x and y, and takes the next number."
        if scenario.gain is None
        else "Double-click a cell to edit it. The gains fix the number of rows."
    )
    label = f"Further columns: {', '.join(spec.label for spec in further)}"
    choose = partial(state.choose_for_tab, f"further {part}")
    widgets.toggle(label, show_further, choose, name=f"further.{part}")


def people_table(scenario: Scenario) -> None:
    """A row for each user, with what a plan asks about it."""
    _table(
        scenario,
        "people",
        [User.spec(name) for name in ("name", "people", "priority", "min_rate_mbps")],
        read=lambda now: [dict(user) for user in now.users],
        write=lambda now, rows: now.replace(users=list(map(_filled, rows))),
        num_rows="fixed",
    )


def further_masts_table(scenario: Scenario) -> None:
    """A row for each macro station after the first. A new one is like the first."""

    def write(now: Scenario, rows: Rows) -> Scenario:
        like_first = dict(now.mbs or Mbs()) | {"name": None}
        return now.replace(other_mbs=[like_first | row for row in rows])

    _table(
        scenario,
        "macro stations",
        [Mbs.spec(name) for name in ("name", "x_m", "y_m")],
        read=lambda now: [dict(each) for each in now.other_mbs],
        write=write,
        num_rows="dynamic",
    )


def cqi_table(scenario: Scenario) -> None:
    """A row for each step of the CQI table."""
    names = [spec.name for spec in _CQI_COLUMNS]

    def write(now: Scenario, rows: Rows) -> Scenario:
        table = tuple(sorted(tuple(row[name] for name in names) for row in rows))
        return now.replace(radio=now.radio.replace(cqi_table=None if table == CQI_TABLE else table))

    def read(now: Scenario) -> Rows:
        return [dict(zip(names, row, strict=True)) for row in now.radio.cqi_table or CQI_TABLE]

    _table(scenario, "CQI", _CQI_COLUMNS, read=read, write=write, num_rows="dynamic")


def _filled(row: dict[str, Any]) -> dict[str, Any]:
    """An emptied cell takes the default, or is reported as required."""
    return {name: cell for name, cell in row.items() if name != _INDEX and cell not in (None, "")}


def levels_table(scenario: Scenario) -> None:
    """A row for each subchannel, with its noise and the macro station's power."""
    names = [
        name
        for name in PER_SUBCHANNEL
        if setting(scenario, name) is not None and setting(scenario, REPLACED_BY[name]) is None
    ]
    if not names:
        st.caption("The noise figure and the macro station's total apply to all subchannels alike.")
        return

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
    columns = [spec.name for spec in specs]
    sheet: _Sheet | None = visit.memory.get(f"{title} table")
    if (
        sheet is None
        or (sheet.columns, sheet.current_rows) != (columns, rows)
        or not visit.inputs.is_on_screen(sheet.name)
    ):
        sheet = visit.memory[f"{title} table"] = _Sheet(columns, rows, rows, _NO_EDITS)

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

    frame = pd.DataFrame(sheet.first_rows, columns=columns)
    visit.inputs.field(
        sheet.name,
        sheet.edits,
        apply,
        partial(
            st.data_editor,
            frame.astype({name: kind for name, kind in _TYPES.items() if name in frame}),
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
    required = spec.name not in _OPTIONAL
    return st.column_config.NumberColumn(
        field_label(spec), help=field_help(spec), default=spec.default, required=required
    )
