"""What the web server does outside any page: at its start, and before it answers a request."""

import logging
import threading
import webbrowser
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager

import streamlit as st
from starlette.middleware import Middleware
from starlette.requests import HTTPConnection
from starlette.responses import PlainTextResponse, RedirectResponse
from starlette.types import ASGIApp, Receive, Scope, Send
from starlette.websockets import WebSocketClose

from uavnoma.dashboard.access import admit, claims_behind
from uavnoma.dashboard.hosts import complete_allowed_hosts, host_refusal
from uavnoma.dashboard.login_policy import Refusal
from uavnoma.dashboard.logouts import end_login

_LOG = logging.getLogger(__name__)

_FILE_ROUTES = ("media/", "_stcore/upload_file/")
_LOGIN_ROUTES = ("auth/login", "oauth2callback")
_LOGOUT_ROUTE = "auth/logout"


@asynccontextmanager
async def lifespan(app: st.App) -> AsyncIterator[None]:
    """Prepare the server, and open a browser, which Streamlit does not do for an `st.App`."""
    complete_allowed_hosts()
    if not st.get_option("server.headless"):
        threading.Thread(target=webbrowser.open, args=[_own_url()], daemon=True).start()
    yield


def _guarded(streamlit: ASGIApp) -> ASGIApp:
    async def answer(scope: Scope, receive: Receive, send: Send) -> None:
        instead = None if scope["type"] == "lifespan" else _intercept(HTTPConnection(scope))
        await (instead or streamlit)(scope, receive, send)

    return answer


MIDDLEWARE = [Middleware(_guarded)]


def _intercept(request: HTTPConnection) -> ASGIApp | None:
    """The answer to a request that must not reach Streamlit."""
    if reason := host_refusal(request.headers.get("host", "")):
        return _forbidden(request, reason)
    route = request.scope["path"].removeprefix(_base_path())
    claims = claims_behind(request.cookies)
    if route.startswith(_FILE_ROUTES) and isinstance(refusal := admit(claims), Refusal):
        _LOG.warning("Refused a download or an upload: %s", refusal.cause)
        return _forbidden(request, refusal.message)
    if route in _LOGIN_ROUTES and isinstance(admit(claims), str):
        # Another tab has logged in meanwhile. Of two logins in a browser, Log out would end one.
        return RedirectResponse(_base_path(), status_code=302)
    if route == _LOGOUT_ROUTE and claims:
        end_login(claims)
    return None


def _forbidden(request: HTTPConnection, reason: str) -> ASGIApp:
    is_http = request.scope["type"] == "http"
    return PlainTextResponse(reason, status_code=403) if is_http else WebSocketClose()


def _base_path() -> str:
    """The sub-path, with a slash at each end."""
    sub_path = st.get_option("server.baseUrlPath").strip("/")
    return f"/{sub_path}/" if sub_path else "/"


def _own_url() -> str:
    scheme = "https" if st.get_option("server.sslCertFile") else "http"
    host = st.get_option("server.address")
    if host in (None, "", "0.0.0.0", "::") or st.get_option("browser.serverAddress") != "localhost":
        host = st.get_option("browser.serverAddress")
    host = f"[{host}]" if ":" in host else host
    return f"{scheme}://{host}:{st.get_option('browser.serverPort')}{_base_path()}"
