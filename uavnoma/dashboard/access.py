"""The login gate that every page passes before it shows anything."""

import logging
import os
from typing import Any, NoReturn

import streamlit as st
from streamlit.errors import StreamlitSecretNotFoundError

from uavnoma.dashboard.login_policy import AllowList, allow_list
from uavnoma.errors import InputError

_LOG = logging.getLogger(__name__)

# st.login comes back to the home page without the query string, so the tab remembers the link.
_REMEMBER_LINK = "<script>sessionStorage.setItem('uavnoma-link', location.href)</script>"
_RETURN_TO_LINK = """<script>{
const link = sessionStorage.getItem('uavnoma-link');
sessionStorage.removeItem('uavnoma-link');
if (link && link !== location.href) location.replace(link);
}</script>"""


def require_access() -> str | None:
    """Stop the page unless the visitor may see it. Gives their address; None with login off."""
    try:
        allowed = _configured_allow_list()
    except InputError as error:
        _LOG.error("Login is misconfigured, so nobody is let in. In secrets.toml: %s", error)
        _refuse("Login is not set up correctly, so nobody can enter. The server's log says why.")
    if allowed is None:
        return None
    if st.user.get("is_logged_in") is not True:
        _ask_to_log_in()
    address = allowed.admitted(st.user.to_dict())
    if address is None:
        _refuse("This account is not on the allow-list, or its address is not verified.")
    return address


def has_access() -> bool:
    """Whether `require_access` would let the visitor in. It draws nothing.

    Callbacks run before a page's gate and fragments without it, so both must ask this.
    """
    try:
        allowed = _configured_allow_list()
    except InputError:
        return False
    return allowed is None or (
        st.user.get("is_logged_in") is True and allowed.admitted(st.user.to_dict()) is not None
    )


def account_controls() -> None:
    """Once past the gate: who is logged in, and a way out."""
    if st.user.get("is_logged_in") is not True:
        return
    with st.container(horizontal=True, horizontal_alignment="right", vertical_alignment="center"):
        st.html(_RETURN_TO_LINK, unsafe_allow_javascript=True, width="content")
        st.text(str(st.user.get("email")))
        st.button("Log out", on_click=st.logout, icon=":material/logout:", type="tertiary")


def _configured_allow_list() -> AllowList | None:
    required = os.environ.get("UAVNOMA_REQUIRE_LOGIN", "").lower() not in ("", "0", "false", "no")
    return allow_list(_secrets(), required)


def _secrets() -> dict[str, Any]:
    # Streamlit treats a file that it cannot parse as no file, which would switch login off.
    try:
        return st.secrets.to_dict()
    except StreamlitSecretNotFoundError as error:
        if error.error_id == "no-secrets-found":
            return {}
        raise InputError(str(error)) from None
    except (OSError, UnicodeError) as error:
        raise InputError(f"it cannot be read: {error}") from None


def _ask_to_log_in() -> NoReturn:
    st.title("uavnoma")
    st.write("This dashboard is private. Log in to continue.")
    st.button("Log in", on_click=st.login, type="primary", icon=":material/login:")
    st.html(_REMEMBER_LINK, unsafe_allow_javascript=True)
    st.stop()


def _refuse(reason: str) -> NoReturn:
    st.title("uavnoma")
    st.error(reason)
    if st.user.get("is_logged_in") is True:
        st.button("Log out", on_click=st.logout, icon=":material/logout:")
    st.stop()
