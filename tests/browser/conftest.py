import os
import re

import pytest
from playwright.sync_api import expect, sync_playwright

from tests.browser.driving import PATIENCE_MS, chromium_path, watch_activity
from tests.browser.serving import Server

OUTSIDE = re.compile(r"^(?!(https?|wss?)://(127\.0\.0\.1|localhost)[:/])(https?|wss?)://")

expect.set_options(timeout=PATIENCE_MS)


@pytest.fixture(scope="session")
def chromium():
    path = chromium_path()
    if path is None:
        reason = "no Chromium or Chrome on the PATH"
        if os.environ.get("UAVNOMA_REQUIRE_BROWSER") == "1":
            pytest.fail(f"{reason}, and UAVNOMA_REQUIRE_BROWSER=1")
        pytest.skip(f"{reason}; install one to run the browser tests")
    return path


# Playwright runs an event loop in this thread, which must be gone before other tests start theirs.
@pytest.fixture(scope="module")
def browser(chromium):
    with sync_playwright() as playwright:
        # A test's page is gone before optimising its JavaScript would pay. With lazy source
        # positions, each stack trace that Playwright is sent has whole bundles parsed again.
        arguments = ["--js-flags=--no-opt --no-maglev --no-enable-lazy-source-positions"]
        yield playwright.chromium.launch(executable_path=chromium, args=arguments)


@pytest.fixture(scope="session")
def server(chromium, tmp_path_factory):
    """A server that tests share, so that its workers start once."""
    shared = Server(tmp_path_factory.mktemp("server") / "home")
    yield shared
    shared.stop()


@pytest.fixture
def start_server(chromium, tmp_path):
    """Starts servers of the test's own, with `Server`'s arguments."""
    started = []

    def start(*, home=None, **arguments):
        started.append(Server(home or tmp_path / f"home-{len(started)}", **arguments))
        return started[-1]

    yield start
    for each in started:
        each.stop()


@pytest.fixture
def new_page(browser):
    """Opens a separate browser profile. A request past loopback is blocked, and fails the test."""
    contexts, outside = [], []

    def block(route):
        outside.append(route.request.url)
        route.abort()

    def open_page(width=1280, height=900, dark=False, **options):
        context = browser.new_context(
            viewport={"width": width, "height": height},
            color_scheme="dark" if dark else "light",
            reduced_motion="reduce",  # Without a GPU, animations take more time than the page.
            **options,
        )
        contexts.append(context)
        context.set_default_timeout(PATIENCE_MS)
        watch_activity(context)
        context.route(OUTSIDE, block)
        return context.new_page()

    yield open_page
    for context in contexts:
        context.close()
    assert outside == []
