"""The Allocation page's panel on fading, with real workers."""

import json

import pytest

from tests.dashboard.pages import (
    change_elsewhere,
    downloaded,
    draft_of,
    labelled,
    open_page,
    settle,
    words,
)
from uavnoma import Scenario, network_of, simulate, solve
from uavnoma.dashboard.workspace.content import KeptRun
from uavnoma.model.simulation import SimulationOptions
from uavnoma.runtime.jobs import shared_service
from uavnoma.runtime.tasks import simulate_task

SMALL = Scenario.random(2, 1, seed=1)
LINKS = [(0, 0, 0, 0.05), (1, 0, 1, 0.05)]


def mine(scenario):
    return LINKS


def sections(scenario):
    return {"scenario": scenario, "kept_run": KeptRun(results=[solve(scenario, mine)])}


def unfolded(app):
    app.session_state["allocation.fading"] = True
    return settle(app.run())


def test_the_panel_draws_once_opened_keeps_its_settings_and_offers_the_values():
    app = open_page("Allocation", **sections(SMALL))
    assert "Anyone in outage" not in [each.label for each in app.metric]
    labelled(unfolded(app).selectbox, "Fading").set_value("rician").run()
    labelled(app.number_input, "Rician K-factor").set_value(2).run()
    labelled(app.number_input, "Draws").set_value(500).run()
    options = SimulationOptions(fading="rician", rician_k_db=2, draws=500)
    assert draft_of(settle(app)).workspace.view.simulation == options

    expected = simulate(SMALL, LINKS, **dict(options))
    assert labelled(app.metric, "Anyone in outage").value == f"{100 * expected.any_outage:.3g}%"
    name, content = downloaded(app, "outage-mine.json")
    assert (name, json.loads(content)["outage"]) == ("outage-mine.json", list(expected.outage))
    assert downloaded(app, "outage-mine.csv")[1].startswith("user,name,min_rate_mbps,outage,")
    renamed = simulate_task(SMALL.replace(name="mine"), LINKS, options)
    assert shared_service().store.results.answer(renamed) == expected.replace(scenario="mine")

    labelled(app.selectbox, "Fading").set_value("rayleigh").run()
    assert "500 draws of Rayleigh fading" in words(settle(app))

    labelled(app.toggle, "Draw line of sight").set_value(True).run()
    change_elsewhere(app, **sections(Scenario.from_gains(network_of(SMALL).gain))).run()
    assert "Draw line of sight needs gains that follow from positions" in words(app)
    assert "Position error (m)" not in [field.label for field in app.number_input]


@pytest.mark.parametrize(
    ("scenario", "links", "options"),
    [
        (SMALL.with_parameters(altitude_m=90), LINKS, {}),
        (SMALL, LINKS[:1], {}),
        (SMALL, LINKS, {"seed": 1}),
    ],
)
def test_a_stored_simulation_answers_only_its_own_question(scenario, links, options):
    asked = simulate_task(scenario, links, SimulationOptions(**options))
    assert asked.key != simulate_task(SMALL, LINKS, SimulationOptions()).key
