"""What a drag or a click on the map does to a scenario."""

from typing import Any, Literal

from uavnoma.dashboard.scenario.editing import common, retied
from uavnoma.errors import InputError
from uavnoma.model.nodes import Mbs, Uav, User
from uavnoma.model.scenario import Scenario
from uavnoma.schema.fields import Record

Kind = Literal["users", "uavs", "masts"]
Point = tuple[float, float]

_ITS_OWN = {"name", "x_m", "y_m", "uav", "pinned"}  # A new user or UAV takes the rest from others.


class Edit(Record):
    """One edit, as the browser reports it. `at` is where it saw the point that it names."""

    number: int
    action: Literal["move", "add", "remove"]
    kind: Kind
    index: int = 0
    at: Point | None = None
    to: Point | None = None


def edited(scenario: Scenario, edit: Edit) -> tuple[str, Scenario]:
    """What Undo calls an edit, and the scenario after it."""
    nodes: list[Any] = list(nodes_of(scenario, edit.kind))
    place = dict(zip(("x_m", "y_m"), edit.to or (), strict=False))
    if edit.action == "add" and edit.kind != "masts":
        after = scenario.replace(**{edit.kind: [*nodes, _shared_fields(nodes) | place]})
        return f"adding {label_of(after, edit.kind, len(nodes))}", after
    if not 0 <= edit.index < len(nodes) or edit.at != (
        nodes[edit.index].x_m,
        nodes[edit.index].y_m,
    ):
        raise InputError("The map had changed since it was drawn. Make your edit again.")
    label = label_of(scenario, edit.kind, edit.index)
    if edit.action == "move":
        nodes[edit.index] = dict(nodes[edit.index]) | place
        if edit.kind == "masts":
            return f"moving {label}", scenario.replace(mbs=nodes[0], other_mbs=nodes[1:])
        return f"moving {label}", scenario.replace(**{edit.kind: nodes})
    if len(nodes) == 1 or edit.kind == "masts":
        raise InputError(f"{label} cannot be removed: a scenario needs a user and a UAV.")
    kept = [index for index in range(len(nodes)) if index != edit.index]
    users = retied(scenario, kept) if edit.kind == "uavs" else scenario.users
    changes = {"users": users, edit.kind: [nodes[index] for index in kept]}
    return f"removing {label}", scenario.replace(**changes)


def nodes_of(scenario: Scenario, kind: Kind) -> tuple[User | Uav | Mbs, ...]:
    """The points of one kind."""
    if kind == "masts":
        return scenario.macro_stations
    return scenario.users if kind == "users" else scenario.uavs


def label_of(scenario: Scenario, kind: Kind, index: int) -> str:
    """What to call a point."""
    if kind == "masts":
        return scenario.macro_stations[index].name or "the macro station"
    return scenario.user_label(index) if kind == "users" else scenario.uav_label(index)


def _shared_fields(nodes: list[User | Uav]) -> dict[str, Any]:
    """A UAV's settings belong together, so a new one is like the last that flies."""
    if isinstance(nodes[-1], Uav):
        flying = [uav for uav in nodes if isinstance(uav, Uav) and not uav.pinned]
        return {name: value for name, value in (flying or nodes)[-1] if name not in _ITS_OWN}
    shared = {name: common(getattr(user, name) for user in nodes) for name in User.model_fields}
    shared["min_rate_mbps"] = nodes[-1].min_rate_mbps
    return {
        name: value for name, value in shared.items() if name not in _ITS_OWN and value is not None
    }
