import json

import numpy as np
from playwright.sync_api import expect
from pyproj import Geod
from shapely.geometry import box, mapping, shape

from tests.browser.driving import choose, enter, press, settle, visit

EARTH = Geod(ellps="WGS84")
ZONE = mapping(box(18.499, -33.901, 18.501, -33.899))
ODD_NAME = "</script><b>Gate</b> **7**"


def invented_crowd(path):
    """Writes 150 people within 350 m of one spot, and 50 in the next town; gives their places."""
    rng = np.random.default_rng(8)
    distance_m = np.concatenate([350 * np.sqrt(rng.random(150)), rng.uniform(3000, 3300, 50)])
    longitude, latitude, _ = EARTH.fwd(
        [18.5] * 200, [-33.9] * 200, rng.uniform(0, 360, 200), distance_m
    )
    names = (f"{ODD_NAME} {index}" for index in range(200))
    places = dict(zip(names, zip(longitude, latitude, strict=True), strict=True))
    rows = (
        f"{name};{lat:.7f};{lon:.7f};2;{'high' * (at % 4 == 0)}".replace(".", ",")
        for at, (name, (lon, lat)) in enumerate(places.items())
    )
    path.write_text("\n".join(["Name;Lat;Long;People;Priority", *rows]), encoding="utf-8-sig")
    return places


def download(page, label, path):
    with page.expect_download() as started:
        page.get_by_role("button", name=label).click()
    started.value.save_as(path)
    return path


def test_a_planner_goes_from_a_spreadsheet_to_a_geojson_and_a_report(server, new_page, tmp_path):
    places = invented_crowd(tmp_path / "crowd.csv")
    page = new_page()
    visit(page, f"{server.url}/Plan")
    page.locator("input[type=file]").first.set_input_files(tmp_path / "crowd.csv")
    enter(page, "Centre", "-33.9, 18.5")
    enter(page, "Radius (m)", 400)
    enter(page, "Random sample", 60)
    press(page, "Apply")

    choose(page, "Environment", "Urban")
    enter(page, "Minimum rate (Mb/s)", 0.1)
    page.get_by_text("No-fly zones, pinned sites").click()
    settle(page)
    zone = {"name": "pad.json", "mimeType": "text/plain", "buffer": json.dumps(ZONE).encode()}
    page.locator("input[type=file]").last.set_input_files(zone)
    expect(page.get_by_text("The plan allows for 1 no-fly zone.")).to_be_visible()
    page.get_by_text("More options").click()
    enter(page, "Effort", 0.1)
    press(page, "Make the plan")
    expect(page.get_by_text("120 of 120 people served by 1 UAV. Coverage")).to_be_visible()
    enter(page, "Battery (Wh)", 50)
    expect(page.get_by_text("of 50 Wh")).to_be_visible()

    page.reload()
    settle(page)
    geojson = json.loads(download(page, "GeoJSON", tmp_path / "plan.geojson").read_text())
    users = [each for each in geojson["features"] if each["properties"]["kind"] == "user"]
    assert len({user["properties"]["name"] for user in users}) == 60
    for user in users:
        written = user["geometry"]["coordinates"][:2]
        assert EARTH.inv(*written, *places[user["properties"]["name"]])[2] < 1
        assert user["properties"]["rate_mbps"] >= 0.2 - 1e-6
    (uav,) = (each for each in geojson["features"] if each["properties"]["kind"] == "uav")
    assert not shape(ZONE).intersects(shape(uav["geometry"]))

    report, errors = new_page(offline=True), []
    report.on("pageerror", lambda error: errors.append(error))
    report.goto(download(page, "Report", tmp_path / "report.html").as_uri())
    expect(report.locator(".chart").first.locator(".point")).not_to_have_count(0)
    expect(report.locator(".js-plotly-plot")).to_have_count(4)
    expect(report.get_by_text(users[0]["properties"]["name"], exact=True).first).to_be_visible()
    expect(report.get_by_text("min on 50 Wh")).to_be_visible()
    expect(report.get_by_text("Filling 1 site for 6 h")).to_be_visible()
    assert errors == []
