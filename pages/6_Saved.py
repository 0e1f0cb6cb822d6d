"""Find, open, share and delete saved items."""

from uavnoma.dashboard.saved import show_saved
from uavnoma.dashboard.shell import page

with page("Saved", "Scenarios, runs, studies and plans that were saved on this server."):
    show_saved()
