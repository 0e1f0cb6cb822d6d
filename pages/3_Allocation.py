"""Look into one allocation, or two."""

from uavnoma.dashboard.allocation.page import show_allocation
from uavnoma.dashboard.shell import page

with page("Allocation", "Who is served by which UAV on which subchannel, and what limits them."):
    show_allocation()
