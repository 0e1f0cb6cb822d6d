"""The Scenario page's map, on which users and UAVs can be dragged, added and removed."""
