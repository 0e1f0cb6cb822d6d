"""Opening the dashboard's pages in Streamlit's AppTest."""

import base64
import gzip
import json
import threading
import time

from streamlit.testing.v1 import AppTest

from tests.support import ROOT
from uavnoma.dashboard.navigation import page_file
from uavnoma.dashboard.workspace.draft import Draft
from uavnoma.runtime.jobs import service, shared_service
from uavnoma.runtime.store import new_id

PATIENCE_S = 300  # Enough to compile the solvers on a slow machine.


def open_page(name, *, query=None, cookie=None, **sections):
    """A new tab's first view of a page. `sections` are put in the visitor's workspace first."""
    app = AppTest.from_file(ROOT / "app.py", default_timeout=PATIENCE_S)
    app.query_params.update(query or {})
    app.session_state["state.token"] = cookie or new_id()
    change_elsewhere(app, **sections)
    return switch(app, name)


def change_elsewhere(app, **sections):
    """Change the visitor's workspace as another of their tabs would."""
    if sections:
        draft_of(app).change(None, sections)
    return app


def draft_of(app):
    """The visitor's workspace and history, as the store has them."""
    return Draft(shared_service().store, f"browser:{app.session_state['state.token']}")


def open_tab(app, name, label):
    """AppTest cannot click a tab."""
    app.session_state["state.visit"].choices[name] = label
    return app.run()


def press(app, label):
    """Click the one button whose label starts so."""
    labelled(app.button, label).click().run()
    assert not app.exception, app.exception
    return app


def downloaded(app, label):
    """Click a download button, and give the file's name and text."""
    scripts = [each.proto.body for each in press(app, label).get("html")]
    script = [each for each in scripts if "savedFiles" in each][-1]
    _, name, _, packed = json.loads(script[script.rindex("...[") + 3 : script.rindex("]") + 1])
    return name, gzip.decompress(base64.b64decode(packed)).decode()


def switch(app, name):
    """Go to another page."""
    app.switch_page(f"pages/{page_file(name).name}").run()
    assert not app.exception, app.exception
    return app


def settle(app):
    """Rerun, as a browser's timer would, until no job is in progress."""
    deadline = time.monotonic() + PATIENCE_S
    while _is_busy(app):
        assert time.monotonic() < deadline, "a job did not end"
        _wait_for_jobs(limit_s=2)
        app.run()
    assert not app.exception, app.exception
    return app


def _wait_for_jobs(limit_s):
    """The limit is for jobs that the page does not wait for, such as another visitor's."""
    deadline = time.monotonic() + limit_s
    for thread in threading.enumerate():
        if thread.name == "uavnoma-job" and thread.is_alive():
            thread.join(max(deadline - time.monotonic(), 0))


def stop_service():
    """End the server's jobs and forget them, as a restart would."""
    if service._shared is not None:
        service._shared.close()
        service._shared = None


def _is_busy(app):
    reading = any(bar.proto.text.startswith("Reading") for bar in app.get("progress"))
    return reading or any(button.label == "Cancel" for button in app.button)


def save(app, name):
    """Save what the page shows, and return the query of its link."""
    labelled(app.text_input, "Name").set_value(name)
    labelled(app.button, "Save").click().run()
    return {"saved": app.code[0].value.partition("?saved=")[2]}


def scenario_of(app):
    """The visitor's current scenario."""
    return draft_of(app).workspace.scenario


def labelled(widgets, label):
    """The one widget whose label starts so."""
    (widget,) = [each for each in widgets if each.label.startswith(label)]
    return widget


def words(app):
    """All the prose on the page, with Markdown's escapes undone."""
    kinds = (app.markdown, app.caption, app.text, app.info, app.warning, app.error, app.success)
    text = "\n".join(element.value for kind in kinds for element in kind)
    return text.replace("\\", "").replace("\u2060", "")
