"""Compare the algorithms on the current scenario."""

from uavnoma.dashboard.compare.page import show_comparison
from uavnoma.dashboard.shell import page

with page("Compare", "Every algorithm on the same scenario, evaluated by the same equations."):
    show_comparison()
