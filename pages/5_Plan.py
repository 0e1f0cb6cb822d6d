from uavnoma.dashboard.planning.page import show_planner
from uavnoma.dashboard.shell import page

with page("Plan", "From a list of where people are to how many UAVs, where, and who gets what."):
    show_planner()
