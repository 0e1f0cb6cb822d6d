"""The kinds of field that the Plan page's steps share."""

from dataclasses import replace

import streamlit as st

from uavnoma.dashboard import state, widgets
from uavnoma.model.scenario import Scenario
from uavnoma.schema.fields import FieldSpec, Record

FIELD_WIDTH = 170  # Pixels: two fit side by side on a phone.
POSITION_WIDTH = 356


def setting_fields(record: type[Record], *names: str) -> None:
    """A number field for each of these settings of the plan, as `record` declares it."""
    for name in names:
        setting_field(record.spec(name), getattr(state.workspace().plan_settings, name))


def setting_field(spec: FieldSpec, value: float) -> None:
    """The number field for one of the plan's settings."""
    apply = state.setter(spec.label, "plan_settings", spec.name)
    with st.container(width=FIELD_WIDTH):
        widgets.number(spec, value, apply, name=f"plan.{spec.name}")


def percent_field(spec: FieldSpec) -> None:
    """The same for a share, which is typed in percent."""
    shown = replace(
        spec,
        help=spec.help.replace(", from 0 to 1", ""),
        unit="%",
        default=100.0 * spec.default,
        high=100 * (spec.high or 1),
    )
    share = getattr(state.workspace().plan_settings, spec.name)
    apply = state.setter(spec.label, "plan_settings", spec.name)
    with st.container(width=FIELD_WIDTH):
        widgets.percent(shown, share, apply, name=f"plan.{spec.name}")


def position_form(scenario: Scenario) -> str:
    """How a position is typed for this scenario."""
    return "latitude, longitude" if scenario.origin else "x, y in metres"
