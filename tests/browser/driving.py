"""Driving the dashboard in Chromium, as a visitor would."""

import json
import shutil
import subprocess
import sys
from pathlib import Path

from playwright.sync_api import expect
from streamlit.proto.BackMsg_pb2 import BackMsg
from streamlit.proto.ClientState_pb2 import ClientState
from streamlit.proto.ForwardMsg_pb2 import ForwardMsg
from streamlit.proto.SessionStatus_pb2 import SessionStatus

from tests.waiting import wait_until

PATIENCE_MS = 60_000
SOLVING_PATIENCE_MS = 300_000  # Enough to compile the solvers on a slow machine.

_PROTOCOL = {
    **{
        field.name: field.number
        for message in (BackMsg, ClientState, ForwardMsg, SessionStatus)
        for field in message.DESCRIPTOR.fields
    },
    "cut_short": ForwardMsg.FINISHED_EARLY_FOR_RERUN,
    "marker": [list(BackMsg(set_run_on_save=on).SerializeToString()) for on in (True, False)],
}
_ACTIVITY = Path(__file__).with_name("activity.js").read_text()


def chromium_path():
    """The Chromium or Chrome on the PATH, if there is one. The headless shell is the quickest."""
    names = ("chromium-headless-shell", "chromium", "chromium-browser", "google-chrome", "chrome")
    return next(filter(None, map(shutil.which, names)), None)


def watch_activity(context):
    """Prepare a browser profile's pages for `settle`."""
    context.add_init_script(f"({_ACTIVITY})({json.dumps(_PROTOCOL)})")


def settle(page):
    """Wait until every action so far is answered and drawn, and no job is in progress."""
    settled = "limit => whenSettled(limit).then(() => true)"
    page.wait_for_function(settled, arg=SOLVING_PATIENCE_MS, timeout=2 * SOLVING_PATIENCE_MS)
    expect(page.get_by_test_id("stException")).to_have_count(0)


def expect_toast(page, text):
    """Wait until the page has shown a toast with this text, even if that has gone again."""
    page.wait_for_function("text => toasts.some(each => each.includes(text))", arg=text)


def visit(page, url):
    """Open an address."""
    page.goto(url)
    settle(page)


def go_to(page, name):
    """Follow the menu to a page."""
    page.get_by_test_id("stTopNavLink").filter(has_text=name, visible=True).first.click()
    expect(page).to_have_title(f"{name} · uavnoma")
    settle(page)


def visitor_of(page):
    """The name under which the server keeps this browser's workspace."""
    cookies = {each["name"]: each["value"] for each in page.context.cookies()}
    return f"browser:{cookies['uavnoma_visitor']}"


def field(page, label):
    """The input with exactly this label."""
    return (
        page.locator("input").and_(page.get_by_label(label, exact=True)).filter(visible=True).first
    )


def enter(page, label, value):
    """Type into a field."""
    field(page, label).fill(str(value))
    field(page, label).press("Enter")
    settle(page)


def download(page, button, **click):
    """Click a download button, and give the file's path."""
    with page.expect_download() as started:
        page.get_by_role("button", name=button).first.click(**click)
    return started.value.path()


def load_scenario(page, scenario):
    """On the Scenario page, upload a scenario file."""
    press(page, "Scenario file", "tab")
    file = {"name": "s.json", "mimeType": "application/json", "buffer": scenario.to_json().encode()}
    page.locator("input[type=file]").set_input_files(file)
    expect(field(page, "Scenario name")).to_have_value(scenario.name)
    settle(page)


def download_scenario(page):
    """From the Scenario page."""
    press(page, "Scenario file", "tab")
    return download(page, "Download this scenario")


def solved_on_the_command_line(scenario_file, *flags):
    """The results that `uavnoma solve` prints."""
    command = [sys.executable, "-m", "uavnoma", "solve", scenario_file, "--json", *flags]
    printed = subprocess.run(command, capture_output=True, text=True, check=True).stdout
    return [json.loads(line) for line in printed.splitlines()]


def wait_for_reconnection(page, restart):
    """Call `restart`, and return as soon as the page takes input again."""
    app = page.get_by_test_id("stApp")
    page.evaluate(
        """() => new MutationObserver(() => (window.wasCutOff = true)).observe(
            document.querySelector('[data-testid="stApp"]'),
            {attributeFilter: ["data-test-connection-state"]})"""
    )
    restart()
    page.wait_for_function("window.wasCutOff")
    expect(app).to_have_attribute("data-test-connection-state", "CONNECTED")
    page.evaluate("window.wasCutOff = false")


def press(page, name, role="button"):
    """Click a button, a tab or the like."""
    page.get_by_role(role, name=name).first.click()
    settle(page)


def choose(page, label, option):
    """Pick from a drop-down list."""
    page.get_by_role("combobox", name=label).click()
    page.get_by_role("option", name=option, exact=True).click()
    settle(page)


def click_point(page, point):
    """Click a point of a chart. Plotly takes the click for whatever it last showed a label for."""

    def is_labelled():
        point.hover(force=True)  # A chart that is drawn again forgets where the pointer is.
        settle(page)
        return page.locator(".hovertext").first.is_visible()

    wait_until(is_labelled)
    point.click(force=True)
    settle(page)


def click_user(page, user):
    """Click a user on the first map, where users are drawn last."""
    users = page.locator(".scatterlayer").first.locator(".trace").last
    click_point(page, users.locator(".point").nth(user))


def save_and_share(page, name):
    """Save what is on the page, and give the link."""
    press(page, "Save and share")
    popover = page.get_by_test_id("stPopoverBody")
    popover.get_by_label("Name", exact=True).fill(name)
    popover.get_by_role("button", name="Save").click()
    link = popover.locator("code").inner_text()
    page.keyboard.press("Escape")
    settle(page)
    return link.strip()
