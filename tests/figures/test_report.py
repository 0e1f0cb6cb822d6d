from html.parser import HTMLParser

import pytest

from tests.crowd_plan import crowd_plan
from uavnoma import InputError, Scenario, __version__, evaluate, html_report, solve
from uavnoma.figures.report.plan_map import plan_map

NAME = "</script><img src=x onerror=alert(1)> <b>&amp; {{ 7*7 }}"
SCENARIO = Scenario.parse(
    {
        "name": NAME,
        "origin": {"latitude": 48.5, "longitude": -3.25},
        "users": [{"x_m": 0, "y_m": 0, "name": NAME}, {"x_m": 50, "y_m": 0, "min_rate_mbps": 2}],
        "uavs": [{"x_m": 300, "y_m": 0, "name": NAME}],
    }
)
RESULT = solve(SCENARIO, lambda scenario: [(0, 0, 0, 0.01), (1, 0, 1, 0.01)])


class Page(HTMLParser):
    def __init__(self, html):
        super().__init__()
        self.tags, self.addresses, self.texts, self.scripts = [], [], [], []
        self.feed(html)

    def handle_starttag(self, tag, attributes):
        self.tags.append(tag)
        self.addresses += [value for name, value in attributes if name in ("src", "href")]

    def handle_data(self, text):
        (self.scripts if self.tags[-1:] == ["script"] else self.texts).append(text.strip())


def test_it_holds_the_figures_the_parameters_and_the_version():
    texts = Page(html_report(SCENARIO, RESULT, hover_power_w=299.88, battery_wh=150)).texts
    efficiency = f"{RESULT.energy_efficiency_mbit_per_j:.4g}"
    rate = f"{RESULT.links[1].rate_mbps:.2f}"
    assert {efficiency, rate, "30.0", "48.500000", "-3.250000", "1 to 2 Mb/s"} <= set(texts)
    assert any(f"uavnoma {__version__}" in text for text in texts)


def test_names_stay_text_and_nothing_is_fetched():
    page = Page(html_report(SCENARIO, RESULT))
    assert NAME in page.texts
    assert page.tags.count("script") == 2
    assert not {"img", "b"} & set(page.tags)
    assert page.addresses == ["data:,"]
    figures = next(script for script in page.scripts if script.startswith("const figures"))
    assert r"\u003cimg" not in figures  # Plotly would read that as a tag.


def test_an_infeasible_attempt_is_not_shown_as_a_solution():
    texts = Page(html_report(SCENARIO, solve(SCENARIO, lambda scenario: [(0, 0, 0, 0.01)]))).texts
    assert "No feasible allocation was found." in texts
    assert not {"Links", "Radio efficiency"} & set(texts)


@pytest.mark.parametrize(("street", "north"), [(False, "y"), (True, "lat")])
def test_users_left_out_are_on_both_kinds_of_map(street, north):
    left_out = SCENARIO.users[0].replace(y_m=1112)  # A hundredth of a degree
    figure = plan_map(SCENARIO, evaluate(SCENARIO, RESULT.links), [left_out], street=street)
    (trace,) = figure.select_traces({"name": "Not served"})
    assert trace[north] == pytest.approx([48.51 if street else 1112], abs=1e-4)


def test_a_result_for_another_scenario_is_refused():
    with pytest.raises(InputError, match="another scenario"):
        html_report(Scenario.random(), RESULT)


def test_a_plan_leads_with_people_coverage_and_fleet_and_has_its_mission():
    plan, mission = crowd_plan()
    texts = [text for text in Page(html_report(plan.scenario, plan, mission=mission)).texts if text]
    start = texts.index("People served")
    assert texts[start : start + 9] == [
        *("People served", "12", "of 13", "Coverage", "81.2%", "target 95%"),
        *("UAVs", "1", "and 1 pinned site"),
    ]
    assert texts[texts.index("Coverage (%)") + 1 :][:8] == [
        *("2", "10", "10", "90.0", "0", "3", "2", "52.0")
    ]
    assert {"40.0", "12.5", "Pond <b>", "Headroom", "of 150 Wh"} <= set(texts)
    assert texts[texts.index("Craft") + 1] == str(mission.craft)
    assert any("only the downlink" in text for text in texts)
    assert not {"Radio efficiency", "Power limit", "None"} & set(texts)


def test_a_mission_for_another_plan_or_craft_is_refused():
    plan, mission = crowd_plan()
    with pytest.raises(InputError, match="another craft"):
        html_report(plan.scenario, plan, mission=mission, battery_wh=10)
    with pytest.raises(InputError, match="another plan"):
        html_report(plan.scenario, plan, mission=mission.replace(sites=()))
    with pytest.raises(InputError, match="pass the plan"):
        html_report(plan.scenario, plan.result, mission=mission)


def test_the_map_colours_each_user_by_its_own_coverage():
    plan, _ = crowd_plan()
    evaluation = evaluate(plan.scenario, plan.result.links)
    figure = plan_map(plan.scenario, evaluation, plan.not_served, coverage=plan.coverage)
    east_m = {trace.name: list(trace.x) for trace in figure.data}
    assert [east_m[name] for name in ("80 to 95%", "Under 80%")] == [[0], [50, 900]]
    dots, rings = (next(figure.select_traces({"name": n})) for n in ("Under 80%", "Not served"))
    assert rings.marker.size[-1] > dots.marker.size[-1] + 4  # Or the two would look alike.


def test_own_gains_another_objective_and_a_cqi_table_are_reported():
    scenario = Scenario.from_gains([[1e-9], [1e-10]], objective="min-power", min_rate_mbps=0.1)
    radio = scenario.radio.replace(rate_model="cqi", cqi_table=[(-3.25, 0.4321)])
    scenario = scenario.replace(radio=radio)
    result = solve(scenario, lambda scenario: [(0, 0, 0, 0.01), (1, 0, 1, 0.02)])
    texts = set(Page(html_report(scenario, result)).texts)
    assert {"Channel gains", "Total power", "0.13", "-3.25", "0.4321"} <= texts
    assert not {"Map", "x (m)", "Altitude", "Environment"} & texts


def test_every_macro_station_is_listed():
    stations = [{"x_m": 9e4, "name": "East"}, {"x_m": -9e4, "power_dbm": [10, 10, 20, 20]}]
    scenario = SCENARIO.replace(mbs=stations[0], other_mbs=stations[1:])
    texts = set(Page(html_report(scenario, solve(scenario, lambda _: RESULT.allocation))).texts)
    assert {"East", "30.0", "Macro station 1", "23.4", "10 to 24 dBm"} <= texts
