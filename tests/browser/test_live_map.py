"""Dragging, adding and removing on the Scenario page's map."""

import pytest
from playwright.sync_api import expect

from tests.browser.driving import (
    SOLVING_PATIENCE_MS,
    download_scenario,
    expect_toast,
    load_scenario,
    settle,
    solved_on_the_command_line,
    visit,
)
from uavnoma import Scenario, solve

SMALL = Scenario.random(4, 2, subchannels=2, seed=3)


def centre(page, kind, index):
    node = page.locator(f".node.{kind} circle").nth(index)
    node.scroll_into_view_if_needed()
    box = node.bounding_box()
    return box["x"] + box["width"] / 2, box["y"] + box["height"] / 2


def expect_step(page, label):
    """Wait until the server has the edit, which it then offers to undo."""
    expect(page.locator(".links")).not_to_have_class("links stale")
    settle(page)
    for verb, done in ("Undo", "Undone"), ("Redo", "Redone"):
        page.get_by_role("button", name=verb).first.click()
        expect_toast(page, f"{done}: {label}")
        settle(page)


def test_a_dragged_uav_gives_the_value_of_the_command_line(server, new_page):
    page = new_page()
    visit(page, f"{server.url}/Scenario")
    load_scenario(page, SMALL)
    x, y = centre(page, "uavs", 1)
    page.mouse.move(x, y)
    page.mouse.down()
    page.mouse.move(x + 30, y - 30, steps=3)
    page.mouse.up()
    expect_step(page, "moving UAV 1")

    file = download_scenario(page)
    moved, start = Scenario.load(file), SMALL.uavs[1]
    east_m, north_m = moved.uavs[1].x_m - start.x_m, moved.uavs[1].y_m - start.y_m
    assert east_m > 10
    assert north_m == pytest.approx(east_m, abs=1.5)
    assert moved.replace(uavs=SMALL.uavs) == SMALL
    (after,) = solved_on_the_command_line(file, "--algorithm", "joint")
    values = [
        f"{each:.4g} Mbit/J" for each in (after["objective_value"], solve(SMALL).objective_value)
    ]
    expect(page.get_by_test_id("stMetricValue")).to_have_text(values, timeout=SOLVING_PATIENCE_MS)
    expect(page.locator(".links path").first).to_be_attached()

    x, y = centre(page, "users", 0)
    page.mouse.move(x, y)
    page.mouse.down()
    page.mouse.move(5, y, steps=2)
    page.mouse.up()
    expect_step(page, "moving user 0")
    expect(page.locator(".node.users path").first).to_be_in_viewport()


def test_a_finger_moves_adds_and_removes_on_a_phone(server, new_page):
    page = new_page(width=390, height=800, has_touch=True)
    visit(page, f"{server.url}/Scenario")
    load_scenario(page, SMALL)
    finger = page.context.new_cdp_session(page)
    x, y = centre(page, "users", 0)
    for kind, points in (("Start", [0]), ("Move", [15]), ("Move", [30]), ("End", [])):
        touches = [{"x": x, "y": y + down} for down in points]
        finger.send("Input.dispatchTouchEvent", {"type": f"touch{kind}", "touchPoints": touches})
    expect_step(page, "moving user 0")

    page.get_by_role("button", name="Add UAV").tap()
    page.locator(".live-map svg").tap(position={"x": 40, "y": 40})
    expect_step(page, "adding UAV 2")

    page.touchscreen.tap(*centre(page, "users", 3))
    page.get_by_role("button", name="Remove", exact=True).tap()
    expect_step(page, "removing user 3")

    edited = Scenario.load(download_scenario(page))
    assert edited.users[0].y_m < SMALL.users[0].y_m - 10
    assert (edited.users[1:], edited.uavs[:2], len(edited.uavs)) == (
        SMALL.users[1:3],
        SMALL.uavs,
        3,
    )
