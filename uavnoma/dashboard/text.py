"""Showing users' text, and errors that may quote it, as text and nothing else."""

import re
from collections.abc import Iterator
from contextlib import contextmanager

import streamlit as st

from uavnoma.dashboard.presets import is_edited_preset
from uavnoma.dashboard.wording import CHOICE_LABELS, worded
from uavnoma.errors import UavnomaError
from uavnoma.model.objective import OBJECTIVES
from uavnoma.model.plausibility import scenario_warnings
from uavnoma.model.scenario import Scenario
from uavnoma.wording import counted

_MARKUP = re.compile(
    r"""[\\`*\[\]<>#|~$&]
    | (?<![^\W_])_ | _(?![^\W_])   # An underscore inside a word is no emphasis.
    | ^[-+=:] | (?<=\d)[.)](?=\s|$)  # Lists, underlined headings and tables
    """,
    re.VERBOSE,
)
# Links, emoji, icons and arrows are found after escapes are read, so a word joiner breaks them up.
_FOUND_LATER = re.compile(r":(?=\S)|@|www(?=\.)|-(?=[->])|[<>~](?=[-=])", re.IGNORECASE)
_WORD_JOINER = "\u2060"


def plain(text: str) -> str:
    """Markdown that shows exactly this text: no link, image, tag, formula or emoji."""
    lines = _FOUND_LATER.sub(rf"\g<0>{_WORD_JOINER}", text).splitlines()
    return "  \n".join(_MARKUP.sub(r"\\\g<0>", line.strip()) for line in lines)


def inline(text: str) -> str:
    """As `plain`, on one line, so that it can go in bold or in a list."""
    return plain(" ".join(text.split()))


def show_error(error: UavnomaError | str) -> None:
    """Say what went wrong, with no traceback."""
    st.error(plain(worded(error)), icon=":material/error:")


@contextmanager
def plain_errors() -> Iterator[None]:
    """End the block with a message at an error that users are meant to read."""
    try:
        yield
    except UavnomaError as error:
        show_error(error)


def show_warnings(scenario: Scenario) -> None:
    """Point out settings that are legal, but probably not what was meant."""
    with st.container():
        for warning in scenario_warnings(scenario):
            st.warning(plain(worded(warning)), icon=":material/help:")


def scenario_caption(scenario: Scenario) -> None:
    """One line that says which scenario a page is about, and where it departs from the paper."""
    radio = scenario.radio
    environment = radio.environment if isinstance(radio.environment, str) else "custom environment"
    tied = sum(user.uav is not None for user in scenario.users)
    lossy = any(uav.amplifier_efficiency < 1 for uav in scenario.uavs)
    departures = (
        ("no macro station", scenario.mbs is None and scenario.has_positions),
        (f"objective: {OBJECTIVES[scenario.objective].title}", scenario.objective != "paper"),
        (f"rates: {CHOICE_LABELS['rate_model'][radio.rate_model]}", radio.rate_model != "shannon"),
        ("time-shared", radio.time_sharing),
        (counted(tied, "tied user"), tied),
        ("amplifier losses", lossy),
        (f"{100 * radio.sic_residual:g}% residual", radio.sic_residual),
        ("throttled backhaul", radio.backhaul == "throttle"),
        (f"{radio.fade_margin_db:g} dB fade margin", radio.fade_margin_db),
    )
    facts = (
        f"**{inline(scenario.name) or 'Unnamed'}**{', edited' * is_edited_preset(scenario)}",
        counted(len(scenario.users), "user"),
        counted(len(scenario.uavs), "UAV"),
        f"{counted(radio.subchannels, 'subchannel')} in {radio.bandwidth_mhz:g} MHz",
        environment if scenario.gain is None else "own gains",
        *(text for text, applies in departures if applies),
    )
    st.caption(" · ".join(facts))
