"""The form for a visitor's own channel gains. Nothing changes until they press a button."""

from functools import partial
from pathlib import PurePath
from typing import Any

import streamlit as st

from uavnoma.dashboard import state, widgets
from uavnoma.dashboard.scenario.editing import edit, set_positions, shared_settings
from uavnoma.dashboard.text import plain, show_error
from uavnoma.dashboard.uploads import parsed
from uavnoma.dashboard.wording import GAIN_UNITS, OPTION_LABELS
from uavnoma.errors import InputError, Message
from uavnoma.formats.gains.reading import MAX_FILE_BYTES, gains_in
from uavnoma.model.gains import describe_gains
from uavnoma.model.nodes import MAX_NAME_LENGTH
from uavnoma.model.parameters import replaced_by_gains
from uavnoma.model.scenario import Scenario
from uavnoma.model.units import Floats

_UNITS = {"": "Linear, unless the header says dB"} | GAIN_UNITS
_KEY = "scenario.gains"


def show_own_gains(scenario: Scenario) -> None:
    """Upload gains, see what was read, and take them."""
    if scenario.gain is not None:
        st.markdown(f"This scenario has its own gains: {describe_gains(scenario.gain)}.")
        if scenario.has_positions:
            remove = partial(edit, "removing the gains", lambda now: now.replace(gain=None))
            widgets.button("Use the channel model again", remove, key=f"{_KEY}.remove")
    file = st.file_uploader(
        "Gains file",
        key=f"{_KEY}.file",
        max_upload_size=MAX_FILE_BYTES // 1_000_000,
        help="A .npy, .npz or .mat array of power gains, users by UAVs or users by UAVs by "
        "subchannels. A CSV file has a row for each user, or the columns user, uav, subchannel and "
        "gain.",
    )
    st.caption("Gains from your own channel model or measurements replace the paper's model.")
    if file is None:
        return
    options = _reading_options(file.file_id)
    try:
        read = parsed(
            "gains", (file.file_id, options), partial(gains_in, file.getvalue(), **options)
        )
    except InputError as error:
        show_error(Message(f"{file.name}: ", error))
        return
    st.markdown(plain(f"{read.summary}."))
    name = PurePath(file.name).stem[:MAX_NAME_LENGTH]
    widgets.button(
        "Use these gains", partial(_take, read.gain, name), key=f"{_KEY}.apply", type="primary"
    )
    st.caption(
        "This replaces the users and UAVs, and removes positions and macro stations. Your other "
        "parameters stay."
    )


def _reading_options(file_id: str) -> dict[str, Any]:
    def chosen(option: str) -> tuple[str, str, widgets.Apply]:
        name = f"{_KEY}.{file_id}.{option}"
        value: str = state.visit().choices.get(name, "")
        return OPTION_LABELS[f"gains_{option}"], value, partial(state.choose_for_tab, name)

    label, unit, apply = chosen("unit")
    widgets.choice(label, _UNITS, unit, apply, name=f"{_KEY}.unit")
    with st.grid(2, min_column_width=165):
        for option, placeholder in (("variable", "The only one"), ("axes", "user,uav,subchannel")):
            widgets.text(*chosen(option), name=f"{_KEY}.{option}", placeholder=placeholder)
    return {option: chosen(option)[1].strip() or None for option in ("unit", "variable", "axes")}


def _take(gain: Floats, name: str) -> None:
    now = state.workspace().scenario
    kept = shared_settings(now, "top", "radio", "uavs", "users")
    for replaced in replaced_by_gains(has_mbs=False):
        kept.pop(replaced, None)
    if gain.ndim == 3 and kept.pop("subchannels") != gain.shape[2]:
        kept = {name: value for name, value in kept.items() if not isinstance(value, tuple)}
    taken = Scenario.from_gains(gain, unit="linear", name=name, **kept)
    radio = taken.radio.replace(cqi_table=now.radio.cqi_table)
    set_positions("taking the gains", taken.replace(radio=radio))
