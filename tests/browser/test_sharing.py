"""Links between colleagues, and text that tries to be more than text."""

import re

from playwright.sync_api import expect

from tests.browser.driving import (
    choose,
    click_user,
    enter,
    go_to,
    load_scenario,
    save_and_share,
    visit,
)
from uavnoma import Scenario
from uavnoma.model.origin import Origin

# The addresses are on loopback, at a path that nothing else asks for.
MARKUP = (
    "**b** _i_ ![p](/planted.png) <img src=/planted.png> [l](/planted) http://localhost/planted "
    ":red[r] :smile: :material/home: $x$ `c` a -> b &amp; # 1."
)


def shown(page):
    return page.get_by_test_id("stMain").inner_text().replace("\u2060", "")


def test_a_link_opens_the_same_view_for_a_colleague_after_a_restart(start_server, new_page):
    server = start_server(options={"server.baseUrlPath": "team/uav"})
    page = new_page()
    visit(page, f"{server.url}/Scenario")
    enter(page, "Subchannels", 3)
    go_to(page, "Allocation")
    choose(page, "Algorithm", "IASPO-FDMA")
    choose(page, "Explain a user", "user 4")
    explained = page.get_by_text(re.compile("user 4 gets")).inner_text()
    link = save_and_share(page, "For Tuesday")
    assert link.startswith(f"{server.url}/Allocation?saved=")
    go_to(page, "Scenario")
    enter(page, "Subchannels", 5)
    page.goto("about:blank")

    server.restart()
    colleague = new_page()
    visit(colleague, link)
    expect(colleague.get_by_text(explained)).to_be_visible()
    expect(colleague.get_by_text("3 subchannels in 40 MHz")).to_be_visible()
    visit(page, f"{server.url}/Scenario")
    expect(page.locator("input[aria-label=Subchannels]")).to_have_value("5")


def test_a_name_full_of_markdown_and_html_stays_text(server, new_page):
    drop = Scenario.random(4, 2, subchannels=2, seed=3)
    scenario = drop.replace(
        name=MARKUP,
        users=[user.replace(name=MARKUP) for user in drop.users],
        uavs=[uav.replace(name="<a href='/planted'>u</a>") for uav in drop.uavs],
    )
    page, requested = new_page(), []
    page.on("request", lambda request: requested.append(request.url))

    def expect_text_only(text):
        assert text in shown(page)
        planted = "[href*=planted], [*|href*=planted], [src*=planted]"
        assert page.evaluate("query => document.querySelectorAll(query).length", planted) == 0

    visit(page, f"{server.url}/Scenario")
    load_scenario(page, scenario)
    go_to(page, "Allocation")
    expect_text_only(f"{MARKUP} · 4 users")
    click_user(page, 1)
    expect_text_only(f"{MARKUP} gets")
    save_and_share(page, MARKUP)
    go_to(page, "Saved")
    expect_text_only(MARKUP)
    assert [url for url in requested if "planted" in url] == []


def test_tiles_are_asked_for_only_once_the_street_map_is_on(server, new_page):
    page, tiles = new_page(), []
    # The browser answers these itself, so nothing leaves the machine.
    page.route(re.compile("openstreetmap"), lambda route: (tiles.append(route), route.abort()))
    visit(page, f"{server.url}/Scenario")
    load_scenario(page, Scenario.random(4, 2).replace(origin=Origin(latitude=51.5, longitude=0)))
    expect(page.locator(".live-map .node").first).to_be_visible()
    assert tiles == []
    with page.expect_request(re.compile("openstreetmap")):
        page.get_by_text("Street map", exact=True).click()
