"""Fields that show and change the visitor's choices."""

from functools import partial

import streamlit as st

from uavnoma.dashboard.planning.request import choices, choose
from uavnoma.dashboard.widgets import bound_number
from uavnoma.schema.fields import Record

FIELD_WIDTH = 170  # Pixels: two fit side by side on a phone.


def choice_fields(record: type[Record], *names: str) -> None:
    """A number field for each of these fields of a record."""
    for name in names:
        spec = record.spec(name)
        with st.container(width=FIELD_WIDTH):
            value = choices().get(name, spec.default)
            bound_number(spec, value, partial(choose, name), key=f"plan.{name}")
