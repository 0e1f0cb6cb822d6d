"""The student's and the researcher's ways through the dashboard."""

import json
import re

import pytest
from playwright.sync_api import expect

from tests.browser.driving import choose, click_user, download, enter, go_to, press, settle, visit
from tests.waiting import wait_until
from uavnoma import Scenario, evaluate


def metric(page, label):
    return page.get_by_test_id("stMetric").filter(has_text=label).get_by_test_id("stMetricValue")


def test_a_student_meets_the_paper(server, new_page):
    page = new_page()
    visit(page, server.url)
    solved = metric(page, "Energy efficiency").inner_text()
    assert re.fullmatch(r"[\d.]+ Mbit/J", solved)

    press(page, "Explore this example")
    click_user(page, 3)
    expect(page.get_by_text(re.compile(r"user 3 gets [\d.]+ Mb/s over"))).to_be_visible()
    expect(page.get_by_text("Bottleneck UAV")).to_be_visible()
    page.get_by_role("slider", name="Iteration").press("Home")
    expect(metric(page, "Energy efficiency")).not_to_have_text(solved)

    go_to(page, "Scenario")
    enter(page, "Power limit (dBm)", 15)
    refusal = page.get_by_role("alert").filter(has_text="must be below Power limit (15 dBm)")
    expect(refusal).to_be_visible()
    enter(page, "Bandwidth (MHz)", 20)
    visit(page, f"{server.url}/Allocation")
    expect(page.get_by_text("4 subchannels in 20 MHz")).to_be_visible()
    assert float(metric(page, "Energy efficiency").inner_text().split()[0]) < float(
        solved.split()[0]
    )

    stranger = new_page()
    visit(stranger, f"{server.url}/Allocation")
    expect(metric(stranger, "Energy efficiency")).to_have_text(solved)


def test_a_researcher_compares_algorithms_and_runs_a_study(server, new_page):
    page = new_page()
    visit(page, f"{server.url}/Scenario")
    press(page, "Random drop", "tab")
    page.get_by_label("Users", exact=True).and_(page.locator("input")).fill("5")
    enter(page, "UAVs", 2)
    press(page, "Scenario file", "tab")
    scenario = Scenario.from_json(download(page, "Download this scenario").read_text())
    assert scenario == Scenario.random(5, 2)

    go_to(page, "Compare")
    results = [
        json.loads(line) for line in download(page, "Download the results").read_text().splitlines()
    ]
    assert [result["algorithm"] for result in results] == ["iaspo", "iaspo-fdma", "asoo", "joint"]
    best = max(evaluate(scenario, r["links"]).energy_efficiency_mbit_per_j for r in results)
    expect(page.get_by_text(f"reaches {best:.4g} Mbit/J")).to_be_visible()
    expect(page.get_by_text("No allocation can exceed")).to_be_visible()

    go_to(page, "Allocation")
    choose(page, "Side by side with", "Joint (ours)")
    expect(page.locator(".js-plotly-plot")).to_have_count(2)

    go_to(page, "Studies")
    page.get_by_text("Your study", exact=True).click()
    enter(page, "Values: Users", "3, 4")
    enter(page, "UAVs", 2)
    enter(page, "Drops", 2)
    press(page, "Run the study")
    expect(page.get_by_text("The drops behind a point")).to_be_visible()
    press(page, "Show on the map")
    expect(page.get_by_text(re.compile("[34] users · 2 UAVs"))).to_be_visible()
    expect(metric(page, "Energy efficiency").first).to_contain_text("Mbit/J")


def test_a_zoomed_map_stays_so_when_a_user_is_clicked_and_until_it_is_reset(server, new_page):
    page = new_page()
    visit(page, f"{server.url}/Allocation")

    def width_m():
        west, east = page.locator(".js-plotly-plot").evaluate("plot => plot.layout.xaxis.range")
        return east - west

    expect(page.locator(".scatterlayer .point").first).to_be_visible()
    settle(page)
    whole_m = width_m()
    press(page, "Zoom out")
    click_user(page, 3)
    expect(page.get_by_role("combobox", name="Explain a user")).to_have_value("user 3")
    wait_until(lambda: width_m() == pytest.approx(2 * whole_m, rel=0.2))

    press(page, "Reset axes")
    choose(page, "Explain a user", "none")
    wait_until(lambda: width_m() == pytest.approx(whole_m, rel=0.2))


def test_table_edits_reach_the_scenario_and_outlast_the_table(server, new_page):
    page = new_page()
    visit(page, f"{server.url}/Scenario")
    for row, name in enumerate(("Ada", "Grace")):
        press(page, "Users", "tab")
        page.get_by_test_id("stDataFrame").click(position={"x": 110, "y": 52 + 35 * row})
        settle(page)
        page.keyboard.press("Enter")
        page.locator("#portal textarea").fill(name)
        page.keyboard.press("Enter")
        expect(page.locator(".live-map text", has_text=name)).to_be_visible()
        settle(page)
        press(page, "Scenario file", "tab")
    users = Scenario.from_json(download(page, "Download this scenario").read_text()).users
    assert [user.name for user in users[:3]] == ["Ada", "Grace", None]
