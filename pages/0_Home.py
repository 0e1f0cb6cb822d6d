"""The first screen."""

from uavnoma.dashboard.home import SUMMARY, show_home
from uavnoma.dashboard.shell import page

with page("Home", SUMMARY, title="uavnoma"):
    show_home()
