"""Set up a scenario."""

from uavnoma.dashboard.scenario.page import show_scenario
from uavnoma.dashboard.shell import page

with page("Scenario", "Where everyone is, and what the radio allows. Changes apply at once."):
    show_scenario()
