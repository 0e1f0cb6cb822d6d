"""The solver options: their fields, and the notice that they are not the defaults."""

from collections.abc import Mapping
from functools import partial
from typing import Any

import streamlit as st

from uavnoma.dashboard import state, widgets
from uavnoma.dashboard.inputs import Action
from uavnoma.dashboard.workspace.content import OPTION_SPECS, changed_options


def option_fields() -> None:
    """A field for each option of any algorithm."""
    options = state.workspace().options
    with st.grid(2, min_column_width=150):
        for name, spec in OPTION_SPECS.items():
            value = options.get(name, spec.default)
            widgets.number(spec, value, partial(_set_option, name), name=f"option.{name}")
    st.caption(
        "The iteration limit and tolerance are for the paper's algorithms. Effort is for Joint "
        "and the proof. The decay factor is for Random, Nearest UAV and Matching."
    )


def reset_options() -> None:
    """Go back to the defaults."""
    state.change("the reset of the options", options={}, kept_run=None)


def options_notice(options: Mapping[str, Any], reset: Action | None = reset_options) -> None:
    """Name the options that are not the defaults, since they change the results on the page."""
    changed = [
        f"{OPTION_SPECS[name].label} {value:.12g} (default {OPTION_SPECS[name].default:g})"
        for name, value in changed_options(options).items()
    ]
    with st.container():
        if not changed:
            return
        with st.container(horizontal=True, vertical_alignment="center"):
            text = f"These options are not the defaults: {', '.join(changed)}."
            st.warning(text, icon=":material/settings:")
            if reset is not None:
                icon = ":material/restart_alt:"
                widgets.button("Reset options", reset, key="reset-options", icon=icon)


def _set_option(name: str, value: float) -> None:
    options = {**state.workspace().options, name: value}
    state.change(OPTION_SPECS[name].label, options=options, kept_run=None)
