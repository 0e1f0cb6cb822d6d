"""The paper's random placements: users and UAVs uniform by area in a ring."""

from typing import Self

import numpy as np
from pydantic import model_validator

from uavnoma.errors import InputError
from uavnoma.model.nodes import MAX_UAVS, MAX_USERS, Uav, User
from uavnoma.schema.fields import Record, declare

_USER_STREAM, _UAV_STREAM = 0, 1


class Drop(Record):
    """Everything that shapes one random placement."""

    users: int = declare(
        10, "Users", "How many users to place.", symbol="N_u", within=(1, MAX_USERS)
    )
    uavs: int = declare(4, "UAVs", "How many UAVs to place.", symbol="N_d", within=(1, MAX_UAVS))
    seed: int = declare(0, "Seed", "The same seed gives the same drops.", within=(0, 2**32 - 1))
    drop: int = declare(0, "Drop", "Which of the seed's drops to take.", within=(0, 2**32 - 1))
    inner_radius_m: float = declare(
        250.0,
        "Inner radius",
        "Nobody is placed nearer than this to the macro station.",
        unit="m",
        symbol="R_l",
        within=(0, 1e5),
    )
    outer_radius_m: float = declare(
        500.0,
        "Outer radius",
        "Nobody is placed further than this from the macro station.",
        unit="m",
        symbol="R_u",
        within=(1, 1e5),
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

    @model_validator(mode="after")
    def _check_order(self) -> Self:
        for low, high in (
            ("inner_radius_m", "outer_radius_m"),
            ("min_rate_low_mbps", "min_rate_high_mbps"),
        ):
            if getattr(self, low) > getattr(self, high):
                raise InputError(self.ref(low), " must not exceed ", self.ref(high))
        return self

    def draw_users(self) -> tuple[User, ...]:
        """The users. Asking for more keeps the first ones where they were."""
        spread_mbps = self.min_rate_high_mbps - self.min_rate_low_mbps
        return tuple(
            User(x_m=x, y_m=y, min_rate_mbps=round(self.min_rate_low_mbps + share * spread_mbps, 6))
            for x, y, share in self._draw(_USER_STREAM, self.users)
        )

    def draw_uavs(self) -> tuple[Uav, ...]:
        """The UAVs, independent of the users. Asking for more keeps the first ones."""
        return tuple(Uav(x_m=x, y_m=y) for x, y, _ in self._draw(_UAV_STREAM, self.uavs))

    def _draw(self, stream: int, count: int) -> list[tuple[float, float, float]]:
        """Rows of x, y (to the centimetre) and one further uniform number."""
        area, turn, spare = (
            np.random.default_rng([self.seed, self.drop, stream]).random((count, 3)).T
        )
        inner, outer = self.inner_radius_m, self.outer_radius_m
        position_m = np.sqrt(inner**2 + area * (outer**2 - inner**2)) * np.exp(2j * np.pi * turn)
        x_m, y_m = position_m.real.round(2), position_m.imag.round(2)
        return list(zip(x_m.tolist(), y_m.tolist(), spare.tolist(), strict=True))
