"""The host names that the server answers to.

Another site can point its own name at 127.0.0.1 (DNS rebinding), and its pages could then use a
loopback server that answered to any name.
"""

import logging
from contextlib import suppress
from fnmatch import fnmatchcase
from functools import lru_cache
from ipaddress import ip_address
from urllib.parse import urlsplit

import streamlit as st
from streamlit import config

_LOG = logging.getLogger(__name__)

_OPTION = "server.allowedHosts"
_LOOPBACK = ["localhost", "127.0.0.1", "::1"]  # As in .streamlit/config.toml


def complete_allowed_hosts() -> None:
    """Add the names that the operator's other settings imply to `server.allowedHosts`."""
    hosts = list(st.get_option(_OPTION))
    address = st.get_option("server.address") or "0.0.0.0"
    is_default = hosts == _LOOPBACK and config.get_where_defined(_OPTION).endswith("config.toml")
    if not hosts or (is_default and not _is_loopback(address)):
        _LOG.warning(
            "The server listens on %s and answers to any host name. To refuse all but your own, "
            "start it with --%s NAME, once for each name.",
            address,
            _OPTION,
        )
        hosts = ["*"]
    implied = [*_LOOPBACK, address, st.get_option("browser.serverAddress"), _login_host()]
    config.set_option(_OPTION, list(dict.fromkeys(filter(None, hosts + implied))))


def host_refusal(header: str) -> str | None:
    """Why a request with this Host header is refused, or None if it is not."""
    name = _name_in(f"//{header}")
    patterns = (each.strip().lower().rstrip(".") for each in st.get_option(_OPTION))
    if any(fnmatchcase(name, pattern) for pattern in patterns):
        return None
    _log_once(name)
    return "This server does not answer to that host name. Its log says how to allow it."


@lru_cache(maxsize=100)
def _log_once(name: str) -> None:
    _LOG.warning(
        "Refused the host name %r. If it is this server's own, start the server with --%s %r.",
        name,
        _OPTION,
        name,
    )


def _login_host() -> str:
    """The host of `redirect_uri`. Faults in the secrets are the login gate's to report."""
    with suppress(OSError, UnicodeError, KeyError, TypeError):
        return _name_in(str(st.secrets["auth"]["redirect_uri"]))
    return ""


def _name_in(url: str) -> str:
    with suppress(ValueError):
        return (urlsplit(url).hostname or "").rstrip(".")
    return ""


def _is_loopback(address: str) -> bool:
    with suppress(ValueError):
        return ip_address(address).is_loopback
    return address.lower() == "localhost"
