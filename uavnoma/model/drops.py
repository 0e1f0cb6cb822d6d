"""Random placements. The defaults are the paper's: users and UAVs uniform by area in a ring."""

from typing import Any, Literal, Self

import numpy as np
from numpy.typing import NDArray
from pydantic import model_validator

from uavnoma.errors import InputError
from uavnoma.model.clustering import kmeans_sites
from uavnoma.model.geometry import positions_m
from uavnoma.model.nodes import MAX_UAVS, MAX_USERS, Uav, User
from uavnoma.model.units import Floats
from uavnoma.schema.fields import Record, declare

_USER_STREAM, _UAV_STREAM, _CENTRE_STREAM, _SCATTER_STREAM = range(4)


class Drop(Record):
    """Everything that shapes one random placement."""

    users: int = declare(
        10, "Users", "How many users to place.", symbol="N_u", within=(1, MAX_USERS)
    )
    uavs: int = declare(4, "UAVs", "How many UAVs to place.", symbol="N_d", within=(1, MAX_UAVS))
    seed: int = declare(0, "Seed", "The same seed gives the same drops.", within=(0, 2**32 - 1))
    drop: int = declare(0, "Drop", "Which of the seed's drops to take.", within=(0, 2**32 - 1))
    layout: Literal["ring", "disc", "square"] = declare(
        "ring",
        "Layout",
        "The area about the macro station: ring (the paper's), disc or square.",
    )
    uav_sites: Literal["random", "kmeans"] = declare(
        "random",
        "UAV sites",
        "Where the UAVs hover: random (uniform over the area) or kmeans (over the centres of the "
        "users' k-means clusters).",
    )
    inner_radius_m: float = declare(
        250.0,
        "Inner radius",
        "The radius of the ring's empty middle, where the macro station stands.",
        unit="m",
        symbol="R_l",
        within=(0, 1e5),
    )
    outer_radius_m: float = declare(
        500.0,
        "Outer radius",
        "The radius of the ring or the disc, or half the side of the square.",
        unit="m",
        symbol="R_u",
        within=(1, 1e5),
    )
    clusters: int = declare(
        0,
        "Clusters",
        "Users gather in equal numbers about this many centres, which are uniform over the area. "
        "With 0, the users themselves are uniform.",
        within=(0, MAX_USERS),
    )
    cluster_spread_m: float = declare(
        50.0,
        "Cluster spread",
        "The standard deviation of a user's offset from its cluster's centre, along each axis.",
        unit="m",
        within=(0, 1e5),
    )
    min_rate_low_mbps: float = declare(
        1.0,
        "Lowest minimum rate",
        "Each user's minimum rate is drawn uniformly from this value up.",
        unit="Mb/s",
        symbol=r"R_{low}^{\min}",
        within=(0, 1e6),
    )
    min_rate_high_mbps: float = declare(
        2.0,
        "Highest minimum rate",
        "Each user's minimum rate is drawn uniformly up to this value.",
        unit="Mb/s",
        symbol=r"R_{up}^{\min}",
        within=(0, 1e6),
    )

    @classmethod
    def idle_fields(cls, layout: str, clusters: float) -> dict[str, str]:
        """The fields that have no effect on such a drop, and what each needs."""
        idle = {} if layout == "ring" else {"inner_radius_m": f"the ring layout, not the {layout}"}
        return idle if clusters else idle | {"cluster_spread_m": "at least one cluster"}

    @model_validator(mode="after")
    def _check_fields(self) -> Self:
        idle = self.idle_fields(self.layout, self.clusters)
        for name, needed in idle.items():
            if getattr(self, name) != self.spec(name).default:
                raise InputError(self.ref(name), f" needs {needed}")
        for low, high in (
            ("inner_radius_m", "outer_radius_m"),
            ("min_rate_low_mbps", "min_rate_high_mbps"),
        ):
            if low not in idle and getattr(self, low) > getattr(self, high):
                raise InputError(self.ref(low), " must not exceed ", self.ref(high))
        return self

    @property
    def placement_key(self) -> tuple[Any, ...]:
        """What decides the positions besides the seed, the drop and the radii; () in the paper's.

        Of two drops that agree in all of these, the smaller is the start of the larger.
        """
        key = (self.layout, self.clusters, self.cluster_spread_m, self.uav_sites)
        if self.uav_sites == "kmeans":
            return (*key, self.users, self.uavs)
        return () if self.layout == "ring" and not self.clusters else key

    def draw_users(self) -> tuple[User, ...]:
        """The users. Asking for more keeps the first ones where they were."""
        position_m, shares = self._uniform(_USER_STREAM, self.users)
        if self.clusters:  # A Thomas process with fixed numbers of centres and users
            centres_m, _ = self._uniform(_CENTRE_STREAM, self.clusters)
            east, north = self._generator(_SCATTER_STREAM).standard_normal((self.users, 2)).T
            offset_m = self.cluster_spread_m * (east + 1j * north)
            position_m = np.resize(centres_m, self.users) + offset_m
        spread_mbps = self.min_rate_high_mbps - self.min_rate_low_mbps
        return tuple(
            User(x_m=x, y_m=y, min_rate_mbps=round(self.min_rate_low_mbps + share * spread_mbps, 6))
            for (x, y), share in zip(_to_centimetres(position_m), shares.tolist(), strict=True)
        )

    def draw_uavs(self) -> tuple[Uav, ...]:
        """The UAVs. At random sites, asking for more keeps the first ones."""
        if self.uav_sites == "kmeans":
            sites_m = kmeans_sites(positions_m(self.draw_users()), self.uavs, self.seed).tolist()
        else:
            sites_m = _to_centimetres(self._uniform(_UAV_STREAM, self.uavs)[0])
        return tuple(Uav(x_m=x, y_m=y) for x, y in sites_m)

    def _uniform(self, stream: int, count: int) -> tuple[NDArray[np.complex128], Floats]:
        """Points x + iy that are uniform over the area, and a further uniform number for each."""
        first, second, spare = self._generator(stream).random((count, 3)).T
        inner, outer = self.inner_radius_m if self.layout == "ring" else 0.0, self.outer_radius_m
        if self.layout == "square":
            return outer * (2 * first - 1 + 1j * (2 * second - 1)), spare
        radius_m = np.sqrt(inner**2 + first * (outer**2 - inner**2))
        return radius_m * np.exp(2j * np.pi * second), spare

    def _generator(self, stream: int) -> np.random.Generator:
        return np.random.default_rng([self.seed, self.drop, stream])


def _to_centimetres(position_m: NDArray[np.complex128]) -> list[tuple[float, float]]:
    x_m, y_m = position_m.real.round(2), position_m.imag.round(2)
    return list(zip(x_m.tolist(), y_m.tolist(), strict=True))
