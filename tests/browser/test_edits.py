"""Every edit is applied, and nothing else is: what only a real browser can show."""

import json
import re

import pytest
from playwright.sync_api import expect

from tests.browser.driving import (
    SOLVING_PATIENCE_MS,
    choose,
    download,
    download_scenario,
    enter,
    expect_toast,
    field,
    go_to,
    load_scenario,
    press,
    settle,
    visit,
    visitor_of,
    wait_for_reconnection,
)
from tests.browser.slow_link import slow_link
from tests.support import SAMPLES
from tests.waiting import wait_until
from uavnoma import Scenario, solve
from uavnoma.dashboard.workspace.draft import Draft
from uavnoma.runtime.store import Store

CROWDED = Scenario.random(5, 1, seed=77, subchannels=2)
SMALL = Scenario.random(4, 2, subchannels=2, seed=3)


def scenario_of(page):
    return Scenario.load(download_scenario(page))


def open_with(new_page, url, scenario):
    page = new_page()
    visit(page, f"{url}/Scenario")
    load_scenario(page, scenario)
    return page


def test_options_that_open_late_show_their_values_and_are_not_stored_as_edits(server, new_page):
    page = open_with(new_page, server.url, SMALL.with_parameters(altitude_m=110))
    go_to(page, "Compare")
    press(page, "Options")
    for label, value in (("Iteration limit", "1000"), ("Tolerance", "0.0001"), ("Effort", "1")):
        expect(field(page, label)).to_have_value(value)
    page.keyboard.press("Escape")
    page.get_by_test_id("stButtonGroup").get_by_text("ASOO", exact=True).click()
    settle(page)
    iaspo = json.loads(download(page, "Download the results").read_text().splitlines()[0])
    assert iaspo["options"] == {"seed": 0, "max_iterations": 1000, "tolerance": 1e-4}


def test_compare_keeps_its_choices_when_their_widgets_load_late(server, new_page):
    page, held = new_page(), []
    page.route(re.compile(r"/(ButtonGroup|Checkbox)\.[^/]*\.js"), lambda route: held.append(route))
    page.goto(f"{server.url}/Saved")  # No page settles while its widgets' code is held.
    page.wait_for_function("document.cookie.includes('uavnoma_visitor')")
    with Store(server.home) as store:
        unsolved = SMALL.with_parameters(altitude_m=123)
        Draft(store, visitor_of(page)).change("an edit", {"scenario": unsolved})
    page.get_by_test_id("stTopNavLink").filter(has_text="Compare").first.click()
    # As on a slow link, the page has run several times before their code arrives.
    expect(page.get_by_text("No allocation can exceed")).to_be_visible(timeout=SOLVING_PATIENCE_MS)
    assert held
    for route in held:
        route.continue_()
    settle(page)
    expect(page.get_by_role("switch", name="Prove the ceiling")).to_be_checked()
    page.get_by_test_id("stButtonGroup").get_by_text("ASOO", exact=True).click()
    settle(page)
    results = download(page, "Download the results").read_text().splitlines()
    assert [json.loads(each)["algorithm"] for each in results] == ["iaspo", "iaspo-fdma", "joint"]


def test_on_a_slow_link_quick_edits_and_then_a_change_of_page_all_arrive(server, new_page):
    with slow_link(server.url, 400) as url:
        page = new_page()
        visit(page, f"{url}/Scenario")
        for label, value in (("Bandwidth (MHz)", 33), ("Subchannels", 3), ("Altitude (m)", 70)):
            field(page, label).fill(str(value))
        go_to(page, "Saved")
        go_to(page, "Scenario")
        wanted = Scenario.random(bandwidth_mhz=33, subchannels=3, altitude_m=70)
        assert scenario_of(page).digest == wanted.digest


def test_an_emptied_number_goes_back_to_its_value(server, new_page):
    page = new_page()
    visit(page, f"{server.url}/Plan")
    enter(page, "Minimum rate (Mb/s)", 2)
    enter(page, "Minimum rate (Mb/s)", "")
    expect(field(page, "Minimum rate (Mb/s)")).to_have_value("2")


def test_undo_can_be_clicked_again_without_moving_the_mouse(server, new_page):
    page = new_page()
    visit(page, f"{server.url}/Scenario")
    for altitude_m in (60, 70):
        enter(page, "Altitude (m)", altitude_m)
    page.get_by_role("button", name="Undo").filter(visible=True).hover()
    for altitude_m in ("60", "100"):
        page.mouse.down()
        page.mouse.up()
        expect_toast(page, "Undone: Altitude")
        expect(field(page, "Altitude (m)")).to_have_value(altitude_m)
        settle(page)


@pytest.fixture
def planner(server, new_page):
    page = open_with(new_page, server.url, CROWDED)
    go_to(page, "Plan")
    page.get_by_text("More options").click()
    enter(page, "Effort", 0.1)
    return page


def test_a_fleet_size_that_is_typed_counts_for_the_click_that_follows(planner):
    planner.get_by_text("I have a fleet").click()
    settle(planner)
    field(planner, "UAVs").fill("3")
    press(planner, "Make the plan")
    expect(planner.get_by_text("5 of 5 users served by 3 UAVs")).to_be_visible()


def test_a_battery_that_is_typed_is_in_the_report_that_is_clicked_next(planner):
    press(planner, "Make the plan")
    for battery_wh, held_ms in ((55, 0), (66, 150)):
        field(planner, "Battery (Wh)").fill(str(battery_wh))
        report = download(planner, "Report", delay=held_ms).read_text()
        assert re.search(r"min on (\d+) Wh", report)[1] == str(battery_wh)


def test_after_a_restart_the_first_edit_counts(start_server, new_page):
    server, page = start_server(), new_page()
    visit(page, f"{server.url}/Scenario")
    enter(page, "Altitude (m)", 110)
    wait_for_reconnection(page, server.restart)
    enter(page, "Altitude (m)", 90)  # While the new server is still loading its code
    assert scenario_of(page).uavs[0].altitude_m == 90


def test_after_a_restart_the_first_download_works(start_server, new_page):
    server = start_server()
    page = open_with(new_page, server.url, SMALL)
    wait_for_reconnection(page, server.restart)
    assert Scenario.load(download(page, "Download this scenario")) == SMALL


class UsersTable:
    """The table is drawn on a canvas, so its cells are found by position."""

    def __init__(self, page):
        self.page = page
        press(page, "Users", "tab")

    def click(self, row, x):
        self.page.get_by_test_id("stDataFrame").click(position={"x": x, "y": 52 + 35 * row})
        settle(self.page)

    def type(self, row, column, text):
        self.click(row, 110)
        for _ in range(column):
            self.page.keyboard.press("ArrowRight")
            settle(self.page)  # The grid moves its selection on the next frame.
        self.page.keyboard.press("Enter")
        self.page.locator("#portal").locator("textarea, input").fill(str(text))
        self.page.keyboard.press("Enter")
        settle(self.page)

    def column(self, at):
        """The cells that the grid writes out for screen readers."""
        return self.page.get_by_test_id("stDataFrame").locator(f"tbody td:nth-child({at + 1})")


def test_the_users_table_keeps_the_maps_numbers(server, new_page):
    page = open_with(new_page, server.url, SMALL)
    table = UsersTable(page)
    table.click(4, 110)
    page.locator("#portal textarea").press("Escape")  # A new row opens its first cell.
    table.click(0, 110)
    table.type(4, 1, 12)
    table.type(4, 2, 34)
    table.click(0, 15)
    page.keyboard.press("Delete")
    settle(page)
    expect(table.column(0)).to_contain_text(["0", "1", "2", "3"])
    table.type(3, 0, "Ada")
    expected = [*SMALL.users[1:], SMALL.users[0].parse({"x_m": 12, "y_m": 34, "name": "Ada"})]
    assert list(scenario_of(page).users) == expected


def test_a_refused_edit_leaves_the_table_and_spares_later_ones(server, new_page):
    page = open_with(new_page, server.url, SMALL)
    table = UsersTable(page)
    table.type(0, 3, -5)
    expect(page.get_by_role("alert").filter(has_text="Not applied")).to_be_visible()
    expect(table.column(4).first).to_have_text(str(SMALL.users[0].min_rate_mbps))
    table.type(1, 0, "Ada")
    assert scenario_of(page).users[:2] == (SMALL.users[0], SMALL.users[1].replace(name="Ada"))


def test_edits_after_a_link_outlive_a_reload_and_a_step_back(server, new_page):
    with Store(server.home) as store:
        saved = json.loads((SAMPLES / "saved-run-format-1.json").read_text())
        item, page = store.saved.add("run", "Theirs", "", saved), new_page()
    visit(page, f"{server.url}/Allocation?saved={item.id}")
    choose(page, "Explain a user", "user 0")
    go_to(page, "Saved")
    for move in (page.go_back, page.reload):
        move()
        settle(page)
        expect(page.get_by_role("combobox", name="Explain a user")).to_have_value("user 0")


def test_a_tab_follows_an_edit_in_another_without_a_click(server, new_page):
    idle = new_page()
    visit(idle, f"{server.url}/Plan")
    with Store(server.home) as store:
        Draft(store, visitor_of(idle)).change(
            "an edit", {"plan_settings": {"min_separation_m": 77}}
        )
    expect(field(idle, "Separation (m)")).to_have_value("77")


def test_a_double_click_saves_once(server, new_page):
    page = new_page()
    visit(page, f"{server.url}/Scenario")
    press(page, "Save and share")
    popover = page.get_by_test_id("stPopoverBody")
    popover.get_by_label("Name", exact=True).fill("Clicked twice")
    popover.get_by_role("button", name="Save").dblclick(delay=150)
    expect(popover.locator("code")).to_be_visible()
    settle(page)
    visit(page, f"{server.url}/Saved")
    expect(page.get_by_text("Clicked twice")).to_have_count(1)


def test_the_scenario_uploader_states_its_true_limit(server, new_page):
    page = new_page()
    visit(page, f"{server.url}/Scenario")
    press(page, "Scenario file", "tab")
    expect(page.get_by_text(re.compile(r"\b5MB"))).to_be_visible()


def test_home_answers_at_its_name(server, new_page):
    page = new_page()
    page.goto(f"{server.url}/Home")
    expect(page.get_by_text("A solved example")).to_be_visible()
    expect(page.get_by_text("Page not found")).to_have_count(0)


def test_all_of_a_users_links_are_in_sight_on_a_laptop(server, new_page):
    scenario, page = Scenario.random(1, 3, capacity_mbps=1e4, min_rate_mbps=0), new_page()
    links = [(0, uav, subchannel, 0.01) for uav in range(3) for subchannel in range(4)]
    result = solve(scenario, lambda _: links).replace(algorithm="iaspo")
    saved = json.loads((SAMPLES / "saved-run-format-1.json").read_text())
    saved["content"] = {"scenario": json.loads(scenario.to_json())}
    saved["content"]["results"] = [json.loads(result.to_json())]
    with Store(server.home) as store:
        item = store.saved.add("run", "On every slot", "", saved)
    visit(page, f"{server.url}/Allocation?saved={item.id}")
    choose(page, "Explain a user", "user 0")
    expect(page.get_by_text("user 0 gets")).to_contain_text("over 12 links")
    in_sight = page.get_by_role("columnheader", name=re.compile(r"^Link \d+$"), include_hidden=True)
    expect(in_sight).to_have_count(12)
    fit = "all => all.length > 0 && all.every(each => each.scrollWidth <= each.clientWidth + 1)"
    wait_until(lambda: page.locator(".dvn-scroller").evaluate_all(fit))
