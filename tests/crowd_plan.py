"""A time-shared plan with invented coverage, for what shows or exports one. It needs no solver."""

from uavnoma import Plan, Scenario, plan_mission, solve, with_profile

POND = {
    "name": "Pond <b>",
    "outline_m": [[-200, -60], [-100, -60], [-100, 60], [-200, 60]],
    "holes_m": [[[-160, -10], [-140, -10], [-140, 10], [-160, 10]]],
}


def crowd_plan(longitude=-3.25):
    """Thirteen people in three groups, one left out; a UAV, a mast, a zone and a mission."""
    users = [
        {"x_m": 0, "y_m": 0, "name": "Medics", "people": 10, "priority": 2, "weight": 3},
        {"x_m": 50, "y_m": 0, "name": "Gate", "people": 2, "uav": 1},
    ]
    uavs = [{"x_m": 0, "y_m": 20}, {"x_m": 60, "y_m": 0, "altitude_m": 25, "pinned": True}]
    origin = {"latitude": 48.5, "longitude": longitude}
    scenario = Scenario.parse({"origin": origin, "users": users, "uavs": uavs})
    scenario = with_profile(scenario.with_parameters(min_rate_mbps=0.1), "lte-20")
    coverage = {
        "share": 0.8123,
        "interval": (0.8, 0.83),
        "draws": 200,
        "target": 0.95,
        "by_priority": [
            {"priority": 2, "people": 10, "share": 0.9},
            {"priority": 0, "people": 3, "share": 0.52},
        ],
        "by_user": (0.9, 0.75, 0.06),
        "without_uav": (0.125, 0.4),
    }
    plan = Plan(
        scenario=scenario,
        result=solve(scenario, lambda _: [(0, 0, 0, 0.1, 0, 1.0), (1, 1, 1, 0.1, 0, 1.0)]),
        unserved=[{"x_m": 900, "y_m": 0, "name": "Farm"}],
        coverage=coverage,
        uavs_lower_bound=1,
        options={"no_fly": [POND]},
        seconds=0,
    )
    return plan, plan_mission(plan, launch_m=(-300, 0), battery_wh=150)
