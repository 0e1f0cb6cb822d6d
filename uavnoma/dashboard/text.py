"""Showing users' text, and errors that may quote it, as text and nothing else."""

import re
from collections.abc import Iterator
from contextlib import contextmanager

import streamlit as st

from uavnoma.dashboard.wording import worded
from uavnoma.errors import UavnomaError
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


def scenario_caption(scenario: Scenario) -> None:
    """One line that says which scenario a page is about."""
    radio = scenario.radio
    environment = radio.environment if isinstance(radio.environment, str) else "custom environment"
    facts = (
        f"**{inline(scenario.name) or 'Unnamed'}**",
        counted(len(scenario.users), "user"),
        counted(len(scenario.uavs), "UAV"),
        f"{counted(radio.subchannels, 'subchannel')} in {radio.bandwidth_mhz:g} MHz",
        environment if scenario.gain is None else "own gains",
        *(
            text
            for text, applies in (
                (f"objective: {scenario.objective}", scenario.objective != "paper"),
                (f"{radio.rate_model} rates", radio.rate_model != "shannon"),
                ("time-shared", radio.time_sharing),
                (f"{100 * radio.sic_residual:g}% residual", radio.sic_residual),
                ("throttled backhaul", radio.backhaul == "throttle"),
                (f"{radio.fade_margin_db:g} dB fade margin", radio.fade_margin_db),
            )
            if applies
        ),
    )
    st.caption(" · ".join(facts))
