"""The login gate that pages, callbacks, downloads and uploads all pass."""

import logging
import os
import re
from collections.abc import Mapping
from typing import Any, NoReturn

import streamlit as st
from streamlit.errors import StreamlitSecretNotFoundError

from uavnoma.dashboard.login_policy import AllowList, Claims, Refusal, allow_list
from uavnoma.dashboard.logouts import end_login, has_ended
from uavnoma.errors import InputError

_LOG = logging.getLogger(__name__)

# st.login comes back to the home page without the query string, so the tab remembers the link.
_REMEMBER_LINK = "<script>sessionStorage.setItem('uavnoma-link', location.href)</script>"
_RETURN_TO_LINK = """<script>{
const link = sessionStorage.getItem('uavnoma-link');
sessionStorage.removeItem('uavnoma-link');
if (link && link !== location.href) location.replace(link);
}</script>"""

_LOG_IN = "This dashboard is private. Log in to continue."
_NO_LOGIN = Refusal(_LOG_IN, "the visitor is not logged in", login_would_help=True)

# A long login cookie is split into numbered ones.
_LOGIN_COOKIE = re.compile(r"_streamlit_user(_\d+)?")
# Streamlit checks the cookie for pages only. Its verdicts are kept here for the other routes.
_claims_of_cookie: dict[frozenset[tuple[str, str]], Claims] = {}


def require_access() -> str | None:
    """Stop the page unless the visitor may see it. Gives their address; None with login off."""
    claims = _session_claims()
    _remember(st.context.cookies, claims)
    verdict = admit(claims)
    if isinstance(verdict, Refusal):
        _refuse(verdict)
    return verdict


def has_access() -> bool:
    """Whether `require_access` would let the visitor in. It draws nothing.

    A fragment runs without the page's gate, so one that shows a visitor's work must ask this.
    """
    return not isinstance(admit(_session_claims()), Refusal)


def account_controls() -> None:
    """Once past the gate: who is logged in, and a way out."""
    if not _session_claims():
        return
    with st.container(horizontal=True, horizontal_alignment="right", vertical_alignment="center"):
        st.html(_RETURN_TO_LINK, unsafe_allow_javascript=True, width="content")
        st.text(str(st.user.get("email")))
        st.button("Log out", on_click=_log_out, icon=":material/logout:", type="tertiary")


def admit(claims: Claims) -> str | Refusal | None:
    """The visitor's address, or why they may not enter; None with login off."""
    try:
        allowed = _configured_allow_list()
    except InputError as error:
        return Refusal(
            "Login is not set up correctly, so nobody can enter. The server's log says why.",
            f"Login is misconfigured, so nobody is let in. In secrets.toml: {error}",
        )
    if allowed is None:
        return None
    if not claims:
        return _NO_LOGIN
    if has_ended(claims):
        cause = f"this login of {claims.get('email')!r} was ended with Log out"
        return Refusal(_LOG_IN, cause, login_would_help=True)
    return allowed.admit(claims)


def claims_behind(cookies: Mapping[str, str]) -> Claims:
    """The claims of the login in a request's cookies. Empty unless it has opened a page here."""
    return _claims_of_cookie.get(_login_cookie(cookies), {})


def _remember(cookies: Mapping[str, str], claims: Claims) -> None:
    cookie = _login_cookie(cookies)
    if cookie and claims:
        _claims_of_cookie[cookie] = claims
    else:
        _claims_of_cookie.pop(cookie, None)  # It may have expired since.


def _login_cookie(cookies: Mapping[str, str]) -> frozenset[tuple[str, str]]:
    return frozenset(each for each in cookies.items() if _LOGIN_COOKIE.fullmatch(each[0]))


def _session_claims() -> Claims:
    """Empty unless the visitor is logged in."""
    claims = st.user.to_dict()
    return claims if claims.get("is_logged_in") is True else {}


def _log_out() -> None:
    if claims := _session_claims():
        end_login(claims)
    st.logout()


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


def _refuse(refusal: Refusal) -> NoReturn:
    if refusal is not _NO_LOGIN:
        _LOG.warning("Refused a visitor: %s", refusal.cause)
    st.title("uavnoma")
    if refusal.login_would_help:
        st.write(refusal.message)
        st.button("Log in", on_click=st.login, type="primary", icon=":material/login:")
        st.html(_REMEMBER_LINK, unsafe_allow_javascript=True)
    else:
        st.error(refusal.message)
        if _session_claims():
            st.button("Log out", on_click=_log_out, icon=":material/logout:")
    st.stop()
