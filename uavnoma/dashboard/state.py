"""Who is visiting, and what they are working on. It is kept in the store, to outlive a reload."""

import re
from contextlib import suppress
from typing import Any

import streamlit as st

from uavnoma.dashboard.presets import EXAMPLE
from uavnoma.errors import InputError, UavnomaError
from uavnoma.model.scenario import Scenario
from uavnoma.runtime.jobs import shared_service
from uavnoma.runtime.store import new_id

LINK_PARAMETER = "saved"

_COOKIE = "uavnoma_visitor"
_COOKIE_DAYS = 30
_TOKEN = re.compile(r"[\w-]{12,64}", re.ASCII)
_UNDO_DEPTH = 20


def begin_visit(address: str | None) -> None:
    """Recognise the visitor: by login address, or else by a random cookie.

    The token is not in the page's address, where copying a link would give a draft away.
    """
    st.session_state["state.identity"] = address
    if "state.token" not in st.session_state:
        sent = st.context.cookies.get(_COOKIE)
        known = isinstance(sent, str) and _TOKEN.fullmatch(sent)
        st.session_state["state.token"] = sent if known else new_id()
    cookie = f"{_COOKIE}={st.session_state['state.token']}; max-age={_COOKIE_DAYS * 86400}"
    st.html(
        f"<script>document.cookie = '{cookie}; path=/; samesite=lax'"
        " + (location.protocol === 'https:' ? '; secure' : '')</script>",
        unsafe_allow_javascript=True,
    )


def identity() -> str | None:
    """The visitor's login address; None with login off."""
    address: str | None = st.session_state["state.identity"]
    return address


def visitor() -> str:
    """What tells this visitor from others, for drafts and job limits."""
    address = identity()
    return f"login:{address}" if address else f"browser:{st.session_state['state.token']}"


def recall(name: str, default: Any = None) -> Any:
    """What `remember` was last given under this name, in this session or an earlier one."""
    key = f"state.remembered.{name}"
    if key not in st.session_state:
        st.session_state[key] = shared_service().store.drafts.get(f"{visitor()}/{name}")
    return default if st.session_state[key] is None else st.session_state[key]


def remember(name: str, value: Any) -> None:
    """Keep a JSON value for this visitor. If the store fails, the session still has it."""
    key = f"state.remembered.{name}"
    if key in st.session_state and st.session_state[key] == value:
        return
    st.session_state[key] = value
    try:
        shared_service().store.drafts.put(f"{visitor()}/{name}", value)
    except UavnomaError as error:
        st.session_state["state.problem"] = f"Your changes will not survive a reload: {error}"


def take_problem() -> str | None:
    """Why something could not be remembered, once."""
    problem: str | None = st.session_state.pop("state.problem", None)
    return problem


def current_scenario() -> Scenario:
    """The scenario that the visitor is working on; at first, the example."""
    if "state.scenario" not in st.session_state:
        st.session_state["state.scenario"] = _recall_scenario("scenario") or EXAMPLE
    scenario: Scenario = st.session_state["state.scenario"]
    return scenario


def set_scenario(scenario: Scenario) -> None:
    """Make a scenario the current one. `undo` brings the one before it back."""
    before = current_scenario()
    if scenario != before:
        st.session_state["state.earlier"] = [*_earlier(), before][-_UNDO_DEPTH:]
        _replace(scenario)


def can_undo() -> bool:
    """Whether there was another scenario before this one."""
    return bool(_earlier())


def undo() -> None:
    """Go back to the scenario before the last change."""
    if can_undo():
        _replace(_earlier().pop())


def _earlier() -> list[Scenario]:
    if "state.earlier" not in st.session_state:
        previous = _recall_scenario("previous_scenario")
        st.session_state["state.earlier"] = [previous] if previous else []
    scenarios: list[Scenario] = st.session_state["state.earlier"]
    return scenarios


def _replace(scenario: Scenario) -> None:
    st.session_state["state.scenario"] = scenario
    remember("scenario", scenario.model_dump(mode="json"))
    # One step of undo outlives the session, so that opening a link never costs unsaved work.
    remember("previous_scenario", _earlier()[-1].model_dump(mode="json") if _earlier() else {})
    # Left in the address, a shared link would replace these changes at the next reload.
    st.query_params.pop(LINK_PARAMETER, None)


def _recall_scenario(name: str) -> Scenario | None:
    with suppress(InputError):  # There is none, or it is from a later release.
        return Scenario.parse(recall(name))
    return None
