"""Remake the screenshots in docs/images, with Chromium: `python -m docs.screenshots`."""

import io
import sys
import tempfile
from pathlib import Path

from PIL import Image
from playwright.sync_api import sync_playwright

from tests.browser.driving import choose, chromium_path, go_to, settle, visit, watch_activity
from tests.browser.serving import Server

IMAGES = Path(__file__).parent / "images"
WIDTH = 1280


def capture(page, name, height):
    """Save the top of the page, with a palette to keep the file small."""
    page.set_viewport_size({"width": WIDTH, "height": height})
    page.mouse.move(0, 0)
    page.wait_for_timeout(2000)  # Plotly redraws after a resize, and gives no sign when it is done.
    image = Image.open(io.BytesIO(page.screenshot())).convert("RGB")
    small = image.quantize(256, Image.Quantize.MAXCOVERAGE, dither=Image.Dither.NONE)
    small.save(IMAGES / f"{name}.png", optimize=True)
    print(IMAGES / f"{name}.png")


def drag_uav(page, uav, *, right, down):
    box = page.locator(".node.uavs circle").nth(uav).bounding_box()
    x, y = box["x"] + box["width"] / 2, box["y"] + box["height"] / 2
    page.mouse.move(x, y)
    page.mouse.down()
    page.mouse.move(x + right, y + down, steps=3)
    page.mouse.up()
    page.get_by_text("Before", exact=True).wait_for()
    settle(page)


def tour(page, url):
    visit(page, f"{url}/Compare")
    capture(page, "compare", 930)
    go_to(page, "Home")
    capture(page, "dashboard", 872)
    go_to(page, "Allocation")
    choose(page, "Explain a user", "user 0")
    capture(page, "allocation", 978)
    go_to(page, "Scenario")
    drag_uav(page, 2, right=-70, down=150)
    capture(page, "scenario", 900)


def main():
    chromium = chromium_path() or sys.exit("no Chromium or Chrome on the PATH")
    IMAGES.mkdir(exist_ok=True)
    with tempfile.TemporaryDirectory() as folder, sync_playwright() as playwright:
        server = Server(Path(folder) / "home")
        try:
            browser = playwright.chromium.launch(executable_path=chromium)
            context = browser.new_context(viewport={"width": WIDTH, "height": 900})
            watch_activity(context)
            tour(context.new_page(), server.url)
        finally:
            server.stop()


if __name__ == "__main__":
    main()
