"""Opening the dashboard's pages in Streamlit's AppTest."""

import time

from streamlit.testing.v1 import AppTest

from tests.support import ROOT
from uavnoma.dashboard.navigation import page_file

PATIENCE_S = 300  # Enough to compile the solvers on a slow machine.


def open_page(name, *, query=None, scenario=None, cookie=None):
    """A new visitor's first view of a page, on a server that has not run `app.py` yet."""
    app = AppTest.from_file(ROOT / "app.py", default_timeout=PATIENCE_S)
    app.query_params.update(query or {})
    if cookie is not None:
        app.session_state["state.token"] = cookie
    if scenario is not None:
        app.session_state["state.scenario"] = scenario
    return switch(app, name)


def switch(app, name):
    """Go to another page."""
    app.switch_page(f"pages/{page_file(name).name}").run()
    assert not app.exception, app.exception
    return app


def settle(app):
    """Rerun, as a browser's timer would, until no job is in progress."""
    deadline = time.monotonic() + PATIENCE_S
    while any(button.label == "Cancel" for button in app.button):
        assert time.monotonic() < deadline, "a job did not end"
        time.sleep(0.2)
        app.run()
    assert not app.exception, app.exception
    return app


def save(app, name):
    """Save what the page shows, and return the query of its link."""
    labelled(app.text_input, "Name").set_value(name)
    labelled(app.button, "Save").click().run()
    return {"saved": app.code[0].value.partition("?saved=")[2]}


def scenario_of(app):
    """The visitor's current scenario."""
    return app.session_state["state.scenario"]


def labelled(widgets, label):
    """The one widget whose label starts so."""
    (widget,) = [each for each in widgets if each.label.startswith(label)]
    return widget


def words(app):
    """All the prose on the page, with Markdown's escapes undone."""
    kinds = (app.markdown, app.caption, app.text, app.info, app.warning, app.error, app.success)
    text = "\n".join(element.value for kind in kinds for element in kind)
    return text.replace("\\", "").replace("\u2060", "")
