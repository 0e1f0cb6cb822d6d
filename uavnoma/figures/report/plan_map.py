"""The map of a plan."""

from collections.abc import Sequence

import plotly.graph_objects as go

from uavnoma.figures.ground import Plane, Streets
from uavnoma.figures.maps import allocation_map, scenario_map
from uavnoma.figures.style import ALERT, label
from uavnoma.model.evaluation import Evaluation
from uavnoma.model.geometry import positions_m
from uavnoma.model.nodes import User
from uavnoma.model.scenario import Scenario


def plan_map(
    scenario: Scenario, evaluation: Evaluation, unserved: Sequence[User], *, street: bool = False
) -> go.Figure:
    """The allocation if it is feasible, and else the positions.

    `unserved` are ringed: pass `Plan.not_served`, which has those with no link and those left out.
    """
    if evaluation.feasible:
        figure = allocation_map(scenario, evaluation, street=street)
    else:
        figure = scenario_map(scenario, street=street)
    if not unserved:
        return figure
    everyone = scenario.model_copy(update={"users": (*scenario.users, *unserved)})
    ground = Streets(everyone) if street else Plane(everyone)
    left_out = ground.trace(
        positions_m(unserved),
        name="Not served",
        mode="markers",
        marker={"color": ALERT, "size": 9, "symbol": "circle-open", "line": {"width": 2}},
        hovertext=[f"<b>{label(user.name or 'User')}</b><br>Not served" for user in unserved],
        hoverinfo="text",
    )
    return ground.figure([*figure.data, left_out])
