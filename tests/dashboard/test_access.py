"""The gate, for visitors whose login Streamlit has accepted."""

import pytest
from streamlit.testing.v1 import AppTest

from tests.dashboard.test_login_policy import ACCESS, AUTH


def gated_page():
    import streamlit as st

    from uavnoma.dashboard.access import account_controls, has_access, require_access

    st.session_state["has_access"] = has_access()
    require_access()
    account_controls()
    st.success("Inside")


def visit(access=ACCESS, **claims):
    app = AppTest.from_function(gated_page, default_timeout=60)
    app.secrets = {"auth": AUTH, "access": access}
    usual = {"is_logged_in": True, "sub": "1234", "email": "a@example.org", "email_verified": True}
    app.user = {**usual, "iat": 1, "nonce": "first", **claims}
    return app.run()


def is_inside(app):
    assert not app.exception
    assert app.session_state["has_access"] == bool(app.success)
    return bool(app.success)


def test_log_out_ends_that_login_alone(home):
    tab, second_tab = visit(), visit()
    assert is_inside(second_tab)
    tab.button[0].click().run()
    assert not is_inside(second_tab.run())
    assert second_tab.button[0].label == "Log in"
    assert is_inside(visit(nonce="second"))
    assert not (home / "store.sqlite3").exists()


def test_a_logout_that_cannot_be_written_still_holds_and_is_logged(home, caplog):
    home.write_text("not a folder")
    visit().button[0].click().run()
    assert "holds only until a restart" in caplog.text
    assert not is_inside(visit())


def test_logouts_that_cannot_be_read_let_nobody_in(home, caplog):
    home.mkdir()
    (home / "logouts").symlink_to("logouts")
    assert not is_inside(visit())
    assert "The logouts cannot be read" in caplog.text


@pytest.mark.parametrize(
    ("claims", "message", "logged"),
    [
        ({"email": None}, "sent no email address", "'1234' has no email claim"),
        ({"email_verified": False}, "has not verified", "has email_verified False"),
        ({"email": "b@example.net"}, "not on the allow-list", "'b@example.net' is not on"),
    ],
)
def test_a_refusal_is_explained_to_the_visitor_and_in_the_log(claims, message, logged, caplog):
    app = visit({**ACCESS, "trust_unverified_email": True}, **claims)
    assert not is_inside(app)
    assert message in app.error[0].value
    assert logged in caplog.text
