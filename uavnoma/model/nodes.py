"""Users, UAVs and the macro station. Defaults are the paper's values."""

from typing import Annotated, Any, Self

import numpy as np
from pydantic import StringConstraints, model_validator

from uavnoma.errors import InputError
from uavnoma.model.radio import PerSubchannel
from uavnoma.model.units import Floats, dbm_to_w
from uavnoma.schema.fields import Record, declare

MAX_USERS = 2000
MAX_UAVS = 50
MAX_NAME_LENGTH = 200

Name = Annotated[str, StringConstraints(max_length=MAX_NAME_LENGTH)]


def _coordinate(default: Any, axis: str, direction: str) -> Any:
    help = f"Metres {direction} of the origin."
    if default is ...:
        help += " It may be left out of a scenario that has its own gains."
    return declare(default, axis, help, unit="m", within=(-2e7, 2e7), written_if_set=default is ...)


def _antenna_gain(symbol: str) -> Any:
    help = "Gain over an antenna that is equally strong in every direction."
    return declare(0.0, "Antenna gain", help, unit="dBi", symbol=symbol, within=(-50, 60))


def _name() -> Any:
    return declare(None, "Name", "Shown in tables, maps and exports.")


class Mbs(Record):
    """The macro base station. It serves none of these users, and interferes with all of them."""

    x_m: float = _coordinate(0.0, "x", "east")
    y_m: float = _coordinate(0.0, "y", "north")
    power_dbm: PerSubchannel = declare(
        24.0,
        "Macro station power",
        "Its transmit power on one subchannel: one number, or one for each subchannel.",
        unit="dBm",
        symbol="p_n^M",
        within=(-200, 80),
    )
    path_loss_exponent: float = declare(
        3.0,
        "Path loss exponent",
        "How fast the macro station's signal fades with distance; 2 is free space.",
        symbol=r"\eta",
        within=(2, 6),
    )
    antenna_gain_dbi: float = _antenna_gain("g^{MTx}")
    name: Name | None = _name()
    total_power_dbm: float | None = declare(
        None,
        "Macro station total power",
        "If set, it replaces the power on one subchannel, and is spread evenly over them all.",
        unit="dBm",
        within=(-200, 100),
        replaces="power_dbm",
        written_if_set=True,
    )

    def power_w(self, subchannels: int) -> Floats:
        """[subchannel], what it transmits."""
        if self.total_power_dbm is None:
            return np.full(subchannels, dbm_to_w(self.power_dbm))
        return np.full(subchannels, dbm_to_w(self.total_power_dbm) / subchannels)


class Uav(Record):
    """A hovering base station."""

    noun = "UAV"

    x_m: float | None = _coordinate(..., "x", "east")
    y_m: float | None = _coordinate(..., "y", "north")
    altitude_m: float = declare(
        100.0,
        "Altitude",
        "Height above the users. Higher is in sight of more of them, but further away.",
        unit="m",
        symbol="H",
        within=(1, 30_000),
    )
    circuit_power_dbm: float = declare(
        20.0,
        "Circuit power",
        "What the radio draws before it transmits anything. Flight power is not included.",
        unit="dBm",
        symbol="p_j^c",
        within=(-60, 70),
    )
    max_power_dbm: float = declare(
        24.0,
        "Power limit",
        "The most that circuit and transmit power may add up to.",
        unit="dBm",
        symbol=r"p_j^{\max}",
        within=(-60, 70),
    )
    capacity_mbps: float = declare(
        100.0,
        "Backhaul capacity",
        "The most that the UAV can forward to all its users together.",
        unit="Mb/s",
        symbol=r"C_j^{\max}",
        within=(0.001, 1e12),
    )
    antenna_gain_dbi: float = _antenna_gain("g^{Tx}")
    name: Name | None = _name()
    amplifier_efficiency: float = declare(
        1.0,
        "Amplifier efficiency",
        "The UAV draws its circuit power, plus its transmit power divided by this.",
        within=(0.001, 1),
        written_if_set=True,
    )
    transmit_power_dbm: float | None = declare(
        None,
        "Transmit budget",
        "If set, it replaces the power limit: the most that the UAV may transmit, whatever its "
        "circuit power and amplifier.",
        unit="dBm",
        within=(-60, 70),
        replaces="max_power_dbm",
        written_if_set=True,
    )
    pinned: bool = declare(
        False,
        "Pinned",
        "A fixed site, such as a mast. It serves users, but planning does not move or fly it.",
        written_if_set=True,
    )

    @property
    def max_power_w(self) -> float:
        """The most that it may draw, circuit power included: the limit in C8."""
        if self.transmit_power_dbm is None:
            return float(dbm_to_w(self.max_power_dbm))
        amplifier_w = dbm_to_w(self.transmit_power_dbm) / self.amplifier_efficiency
        return float(dbm_to_w(self.circuit_power_dbm) + amplifier_w)

    @model_validator(mode="after")
    def _leave_power_to_transmit(self) -> Self:
        if self.transmit_power_dbm is None and self.circuit_power_dbm >= self.max_power_dbm:
            raise InputError(
                self.ref("circuit_power_dbm"), " must be below ", self.ref("max_power_dbm")
            )
        return self


class User(Record):
    """A handset on the ground."""

    noun = "user"

    x_m: float | None = _coordinate(..., "x", "east")
    y_m: float | None = _coordinate(..., "y", "north")
    min_rate_mbps: float = declare(
        1.0,
        "Minimum rate",
        "The least that this user must receive, over all its links; for a group, each person.",
        unit="Mb/s",
        symbol=r"R_i^{\min}",
        within=(0, 1e6),
    )
    antenna_gain_dbi: float = _antenna_gain("g^{Rx}")
    name: Name | None = _name()
    weight: float = declare(
        1.0,
        "Weight",
        "What its rate is multiplied by in the objective sum-rate.",
        within=(0, 1e6),
        written_if_set=True,
    )
    uav: int | None = declare(
        None,
        "Tied to UAV",
        "If set, the number of the only UAV that may serve it, counted from 0.",
        within=(0, MAX_UAVS - 1),
        written_if_set=True,
    )
    people: int = declare(
        1,
        "People",
        "How many people it stands for. Each needs the minimum rate, and they share its links.",
        within=(1, 1_000_000),
        written_if_set=True,
    )
    priority: int = declare(
        0,
        "Priority",
        "When not everyone can be served, a higher number is served first.",
        within=(-1000, 1000),
        written_if_set=True,
    )
