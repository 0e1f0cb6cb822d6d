"""Users, UAVs and the macro station. Defaults are the paper's values."""

from typing import Annotated, Any, Self

from pydantic import StringConstraints, model_validator

from uavnoma.errors import InputError
from uavnoma.model.radio import PerSubchannel
from uavnoma.schema.fields import Record, declare

MAX_USERS = 2000
MAX_UAVS = 50
MAX_NAME_LENGTH = 200

Name = Annotated[str, StringConstraints(max_length=MAX_NAME_LENGTH)]


def _coordinate(default: Any, axis: str, direction: str) -> Any:
    help = f"Metres {direction} of the origin."
    return declare(default, axis, help, unit="m", within=(-2e7, 2e7))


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


class Uav(Record):
    """A hovering base station."""

    noun = "UAV"

    x_m: float = _coordinate(..., "x", "east")
    y_m: float = _coordinate(..., "y", "north")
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

    @model_validator(mode="after")
    def _leave_power_to_transmit(self) -> Self:
        if self.circuit_power_dbm >= self.max_power_dbm:
            raise InputError(
                self.ref("circuit_power_dbm"), " must be below ", self.ref("max_power_dbm")
            )
        return self


class User(Record):
    """A handset on the ground."""

    noun = "user"

    x_m: float = _coordinate(..., "x", "east")
    y_m: float = _coordinate(..., "y", "north")
    min_rate_mbps: float = declare(
        1.0,
        "Minimum rate",
        "The least that this user must receive, over all its links.",
        unit="Mb/s",
        symbol=r"R_i^{\min}",
        within=(0, 1e6),
    )
    antenna_gain_dbi: float = _antenna_gain("g^{Rx}")
    name: Name | None = _name()
