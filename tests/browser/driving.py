"""Driving the dashboard in Chromium, as a visitor would."""

import shutil

from playwright.sync_api import expect

PATIENCE_MS = 60_000
SOLVING_PATIENCE_MS = 300_000  # Enough to compile the solvers on a slow machine.

# Idle for several checks in a row, since a click takes a moment to start a rerun.
_IDLE = """() => {
    const app = document.querySelector('[data-testid="stApp"]');
    const idle = app?.dataset.testScriptState === 'notRunning' && document.querySelector('h1')
        && !document.querySelector('[class*="st-key-busy-"], [data-testid="stSkeleton"]');
    window.idleChecks = idle ? (window.idleChecks || 0) + 1 : 0;
    return window.idleChecks >= 4;
}"""


def chromium_path():
    """The Chromium or Chrome on the PATH, if there is one."""
    names = ("chromium", "chromium-browser", "google-chrome", "chrome")
    return next(filter(None, map(shutil.which, names)), None)


def settle(page):
    """Wait until the page is drawn and none of its jobs is in progress."""
    page.evaluate("window.idleChecks = 0")
    page.wait_for_function(_IDLE, polling=100, timeout=SOLVING_PATIENCE_MS)
    expect(page.get_by_test_id("stException")).to_have_count(0)


def visit(page, url):
    """Open an address."""
    page.goto(url)
    settle(page)


def go_to(page, name):
    """Follow the menu to a page."""
    page.get_by_test_id("stTopNavLink").filter(has_text=name, visible=True).first.click()
    expect(page).to_have_title(f"{name} · uavnoma")
    settle(page)


def enter(page, label, value):
    """Type into a field."""
    field = page.locator("input").and_(page.get_by_label(label, exact=True))
    field.fill(str(value))
    field.press("Enter")
    settle(page)


def press(page, name, role="button"):
    """Click a button, a tab or the like."""
    page.get_by_role(role, name=name).first.click()
    settle(page)


def choose(page, label, option):
    """Pick from a drop-down list."""
    page.get_by_role("combobox", name=label).click()
    page.get_by_role("option", name=option, exact=True).click()
    settle(page)


def click_user(page, user):
    """Click a user on the first map, where users are drawn last."""
    point = page.locator(".scatterlayer").first.locator(".trace").last.locator(".point").nth(user)
    point.hover(force=True)
    expect(page.locator(".hovertext")).to_be_visible()
    point.click(force=True)
    settle(page)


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
