"""Which host names the shipped configuration allows. No server is started."""

import pytest
import streamlit as st
from streamlit import config
from streamlit.web.server.starlette.starlette_websocket import is_host_allowed

from tests.support import ROOT
from uavnoma.dashboard.hosts import complete_allowed_hosts, host_refusal

LOOPBACK = {"localhost:8501", "LOCALHOST.", "127.0.0.1:8501", "[::1]:8501"}
PUBLIC, FOREIGN = "planning.example.org", "localhost.example.net:8501"
HEADERS = {*LOOPBACK, "127.0.0.2", PUBLIC, FOREIGN}
EVERYWHERE = {"server.address": "0.0.0.0"}


@pytest.mark.parametrize(
    ("flags", "secrets", "also_allowed"),
    [
        ({}, {}, set()),
        ({}, {"auth": "broken"}, set()),
        ({}, {"auth": {"redirect_uri": f"https://{PUBLIC}:8443/x/oauth2callback"}}, {PUBLIC}),
        ({"server.address": "127.0.0.2"}, {}, {"127.0.0.2"}),
        ({"browser.serverAddress": PUBLIC}, {}, {PUBLIC}),
        ({"server.allowedHosts": ["*.example.org"]}, {}, {PUBLIC}),
        (EVERYWHERE, {}, HEADERS),
        ({**EVERYWHERE, "server.allowedHosts": [PUBLIC]}, {}, {PUBLIC}),
        ({**EVERYWHERE, "server.allowedHosts": ["localhost", "127.0.0.1", "::1"]}, {}, set()),
    ],
)
def test_allowed_hosts(flags, secrets, also_allowed, monkeypatch, caplog):
    monkeypatch.setattr(config, "_main_script_path", str(ROOT / "app.py"))
    monkeypatch.setattr(config, "_config_options", None)
    monkeypatch.setattr(st, "secrets", secrets)
    config.get_config_options(options_from_flags=flags)
    complete_allowed_hosts()
    allowed = {header for header in HEADERS if host_refusal(header) is None}
    assert allowed == set(filter(is_host_allowed, HEADERS)) == LOOPBACK | also_allowed
    assert ("answers to any host name" in caplog.text) == (FOREIGN in allowed)
