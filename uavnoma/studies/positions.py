"""The positions that a saved study holds, so that it reopens whatever NumPy's streams become."""

from collections.abc import Mapping
from typing import Any, Self

from pydantic import model_validator

from uavnoma.model.drops import Drop
from uavnoma.model.nodes import Uav, User
from uavnoma.model.scenario import Scenario
from uavnoma.schema.fields import Record, declare

Ring = tuple[float, float, float, float]
Layout = tuple[str | int | float, ...]
_RING_FIELDS = ("inner_radius_m", "outer_radius_m", "min_rate_low_mbps", "min_rate_high_mbps")


def placement_of(shape: Mapping[str, Any]) -> tuple[Ring, Layout]:
    """The settings that, with the seed and the drop's index, decide where everyone is."""
    drop = Drop.parse(shape)
    inner, outer, low, high = (getattr(drop, name) for name in _RING_FIELDS)
    return (inner, outer, low, high), drop.placement_key


class DropPositions(Record):
    """One drop's users and UAVs. A point with fewer of either takes the first ones."""

    seed: int
    drop: int
    ring: Ring
    layout: Layout = declare((), "Layout", "Unless it is the paper's.", written_if_set=True)
    users: tuple[tuple[float, float, float], ...]  # x_m, y_m, min_rate_mbps
    uavs: tuple[tuple[float, float], ...]  # x_m, y_m

    @classmethod
    def of(cls, scenario: Scenario, seed: int, drop: int, ring: Ring, layout: Layout) -> Self:
        """The positions of a drop."""
        users = tuple((user.x_m, user.y_m, user.min_rate_mbps) for user in scenario.users)
        uavs = tuple((uav.x_m, uav.y_m) for uav in scenario.uavs)
        return cls(seed=seed, drop=drop, ring=ring, layout=layout, users=users, uavs=uavs)

    def applied_to(self, drawn: Scenario) -> Scenario:
        """A freshly drawn scenario, with its users and UAVs moved to where they were saved."""
        users, uavs = self._users(len(drawn.users)), self._uavs(len(drawn.uavs))
        return drawn.replace(
            users=users + drawn.users[len(users) :], uavs=uavs + drawn.uavs[len(uavs) :]
        )

    def _users(self, count: int | None = None) -> tuple[User, ...]:
        names = ("x_m", "y_m", "min_rate_mbps")
        return tuple(User.parse(dict(zip(names, row, strict=True))) for row in self.users[:count])

    def _uavs(self, count: int | None = None) -> tuple[Uav, ...]:
        return tuple(Uav.parse({"x_m": x_m, "y_m": y_m}) for x_m, y_m in self.uavs[:count])

    @model_validator(mode="after")
    def _check_ranges(self) -> Self:
        self._users()
        self._uavs()
        return self
