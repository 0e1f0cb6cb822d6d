"""The street map, drawn from the tiles that the operator names."""

import io
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import numpy as np
import pytest
from PIL import Image
from playwright.sync_api import expect

from tests.browser.driving import load_scenario, visit
from tests.waiting import wait_until
from uavnoma import Scenario
from uavnoma.model.origin import Origin

MAGENTA = (255, 0, 255)


@pytest.fixture
def tiles():
    """A tile server on loopback: its address, and the zoom, x and y that it was asked for."""
    asked = []

    class Tiles(BaseHTTPRequestHandler):
        def do_GET(self):
            asked.append(tuple(map(int, self.path.split("/")[1:])))
            self.send_response(200)
            self.send_header("Access-Control-Allow-Origin", "*")
            self.end_headers()
            Image.new("RGB", (256, 256), MAGENTA).save(self.wfile, "PNG")

    with ThreadingHTTPServer(("127.0.0.1", 0), Tiles) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        yield f"http://127.0.0.1:{server.server_port}/{{z}}/{{x}}/{{y}}", asked
        server.shutdown()


def test_the_operators_tiles_are_drawn_with_their_credit(tiles, start_server, new_page):
    url, asked = tiles
    credit = "Tiles by <b>us</b>"
    server = start_server(env={"UAVNOMA_TILE_URL": url, "UAVNOMA_TILE_ATTRIBUTION": credit})
    page = new_page()
    visit(page, f"{server.url}/Scenario")
    load_scenario(page, Scenario.random(4, 2).replace(origin=Origin(latitude=0, longitude=90)))
    page.get_by_text("Street map", exact=True).click()
    expect(page.get_by_text(credit)).to_be_attached()

    def is_covered():
        picture = Image.open(io.BytesIO(page.locator(".maplibregl-canvas").screenshot()))
        return (np.asarray(picture.convert("RGB")) == MAGENTA).all(axis=2).mean() > 0.5

    wait_until(is_covered)
    zoom, x, y = max(asked)
    assert (x / 2**zoom, y / 2**zoom) == pytest.approx((0.75, 0.5), abs=0.001)
