"""A seeded walk through the dashboard, against a model of what the workspace must then hold.

`UAVNOMA_WALK_SEED` and `UAVNOMA_WALK_MOVES` give other and longer walks.
"""

import json
import os
import random
from contextlib import nullcontext

import pytest
from playwright.sync_api import expect

from tests.browser import driving
from tests.browser.driving import download, enter, go_to, press, settle, visit
from tests.browser.slow_link import slow_link
from tests.support import SAMPLES
from uavnoma import Scenario
from uavnoma.dashboard.navigation import ICONS
from uavnoma.dashboard.workspace.content import Workspace
from uavnoma.dashboard.workspace.draft import Draft
from uavnoma.runtime.store import Store

SEED = int(os.environ.get("UAVNOMA_WALK_SEED", "0"))
EXTRA_MOVES = int(os.environ.get("UAVNOMA_WALK_MOVES", "0"))
START = Scenario.random(5, 2, seed=4, subchannels=2)
KINDS = ("scenario", "run", "plan", "study")


def without_moves(workspace):
    """Which tab is open is part of the workspace, and opening one is no edit."""
    return workspace.replace(
        view=workspace.view.replace(tab=""), study_view=workspace.study_view.replace(part="paper")
    )


class Walk:
    def __init__(self, page, server, url, store, rng):
        self.page, self.server, self.url, self.store, self.rng = page, server, url, store, rng
        self.expected = Workspace(scenario=START)
        visit(page, f"{url}/Scenario")
        driving.load_scenario(page, START)

    def stored(self):
        return without_moves(Draft(self.store, driving.visitor_of(self.page)).workspace)

    def look_around(self, name):
        """Open and close every panel of a page."""
        page = self.page
        go_to(page, name)
        if name == "Studies":
            page.get_by_text("Your study", exact=True).click()
            settle(page)
        self.open_panels()
        tabs = page.get_by_role("tab").all_inner_texts()
        for label in [*tabs[1:], *tabs[:1]]:
            page.get_by_role("tab", name=label, exact=True).click()
            settle(page)
            if label == "Random drop":
                self.open_panels()

    def open_panels(self):
        page = self.page
        for button in page.get_by_test_id("stPopoverButton").filter(visible=True).all()[:3]:
            button.click()
            expect(page.get_by_test_id("stPopoverBody")).to_be_visible()
            settle(page)
            page.keyboard.press("Escape")
            expect(page.get_by_test_id("stPopoverBody")).to_have_count(0)
        folds = page.get_by_test_id("stExpander").locator("summary").filter(visible=True).all()
        for _ in ("open", "close"):
            for fold in folds:
                fold.click()
            settle(page)

    def reload(self):
        self.page.reload()
        settle(self.page)

    def restart(self):
        driving.wait_for_reconnection(self.page, self.server.restart)
        settle(self.page)

    def follow_a_link_and_undo(self):
        kind = self.rng.choice(KINDS)
        saved = json.loads((SAMPLES / f"saved-{kind}-format-1.json").read_text())
        item = self.store.saved.add(kind, "Theirs", "", saved)
        visit(self.page, f"{self.url}/{saved['page']}?saved={item.id}")
        assert self.stored() != self.expected
        if self.rng.random() < 0.5:
            self.reload()
        press(self.page, "Undo")

    def edit_the_scenario(self):
        go_to(self.page, "Scenario")
        press(self.page, "Parameters", "tab")
        altitude_m = self.rng.randrange(60, 200)
        enter(self.page, "Altitude (m)", altitude_m)
        self.expect(scenario=self.expected.scenario.with_parameters(altitude_m=altitude_m))

    def edit_an_option(self):
        go_to(self.page, "Compare")
        press(self.page, "Options")
        seed = self.rng.randrange(1, 100)
        enter(self.page, "Solver seed", seed)
        self.page.keyboard.press("Escape")
        self.expect(options={"seed": seed})

    def edit_the_plan(self):
        go_to(self.page, "Plan")
        separation_m = self.rng.randrange(20, 90)
        enter(self.page, "Separation (m)", separation_m)
        self.expect(
            plan_settings=self.expected.plan_settings.replace(min_separation_m=separation_m)
        )

    def expect(self, **sections):
        self.expected = self.expected.replace(**sections)

    def compare_with_the_command_line(self):
        go_to(self.page, "Scenario")
        file = driving.download_scenario(self.page)
        assert Scenario.load(file) == self.expected.scenario
        seed = str(self.expected.options.get("seed", 0))
        printed = driving.solved_on_the_command_line(file, "--certify", "--seed", seed)
        go_to(self.page, "Compare")
        lines = download(self.page, "Download the results").read_text().splitlines()
        rows = self.page.get_by_test_id("stDataFrame").locator("tbody tr")
        expect(rows).to_have_count(4)
        assert len(printed) == 4
        for line, result, row in zip(lines, printed, rows.all(), strict=True):
            assert json.loads(line) | {"seconds": 0} == result | {"seconds": 0}
            if result["feasible"]:
                shown = float(row.locator("td").nth(2).text_content())
                assert shown == pytest.approx(result["energy_efficiency_mbit_per_j"], abs=0.05)


@pytest.mark.parametrize("round_trip_ms", [0, 400])
def test_the_workspace_changes_only_where_it_is_edited(round_trip_ms, start_server, new_page):
    rng, server, page = random.Random(SEED + round_trip_ms), start_server(), new_page()
    moves = [("look_around", name) for name in ICONS]
    moves += [(name,) for name in ("reload", "restart", "follow_a_link_and_undo")]
    moves += [(f"edit_{what}",) for what in ("the_scenario", "an_option", "the_plan")]
    moves += rng.choices(moves, k=EXTRA_MOVES)
    rng.shuffle(moves)

    link = slow_link(server.url, round_trip_ms) if round_trip_ms else nullcontext(server.url)
    with link as url, Store(server.home) as store:
        walk = Walk(page, server, url, store, rng)
        for made, (name, *arguments) in enumerate(moves, 1):
            getattr(walk, name)(*arguments)
            assert walk.stored() == walk.expected, moves[:made]
        walk.compare_with_the_command_line()
        assert walk.stored() == walk.expected
    assert "Traceback" not in server.log.read_text()
