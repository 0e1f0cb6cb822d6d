"""Scenarios to start from."""

from functools import cache, partial

from uavnoma.model.scenario import Scenario


def _drop(name: str, users: int, uavs: int, **parameters: float | str) -> Scenario:
    return Scenario.random(users, uavs, drop=0, seed=0, **parameters).replace(name=name)


EXAMPLE = _drop("The paper's setting", 10, 4)

PRESETS = {
    name: cache(partial(_drop, name, users, uavs, **parameters))
    for name, users, uavs, parameters in (
        (EXAMPLE.name, 10, 4, {}),
        ("Small enough to check by hand", 3, 2, {"subchannels": 2, "bandwidth_mhz": 20}),
        ("More users than slots", 20, 4, {}),
        (
            "A city centre",
            10,
            4,
            {"environment": "urban", "inner_radius_m": 100, "outer_radius_m": 300},
        ),
        ("A tight backhaul", 10, 4, {"capacity_mbps": 25}),
        ("Three users a subchannel", 20, 4, {"users_per_subchannel": 3}),
        (
            "A crowd of 100",
            100,
            10,
            {"subchannels": 16, "bandwidth_mhz": 160, "capacity_mbps": 250},
        ),
    )
}


def is_edited_preset(scenario: Scenario) -> bool:
    """Whether a scenario has a preset's name, but no longer its content."""
    return scenario.name in PRESETS and scenario != PRESETS[scenario.name]()
