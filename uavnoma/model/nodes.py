"""The parts of a scenario. Defaults are the paper's values."""

from typing import Annotated, Any, Self

import numpy as np
from pydantic import BeforeValidator, Discriminator, StringConstraints, Tag, model_validator

from uavnoma.errors import InputError
from uavnoma.model.environment import ENVIRONMENTS, Environment, normalise_environment
from uavnoma.schema.fields import Record, declare

MAX_USERS = 2000
MAX_UAVS = 50
MAX_SUBCHANNELS = 256
MAX_NAME_LENGTH = 200

Name = Annotated[str, StringConstraints(max_length=MAX_NAME_LENGTH)]
PerSubchannel = Annotated[
    Annotated[float, Tag("<one>")] | Annotated[tuple[float, ...], Tag("<each>")],
    Discriminator(
        lambda value: "<each>" if isinstance(value, list | tuple | np.ndarray) else "<one>"
    ),
]
NamedOrCustomEnvironment = Annotated[
    Annotated[str, Tag("<name>")] | Annotated[Environment, Tag("<custom>")],
    Discriminator(lambda value: "<name>" if isinstance(value, str) else "<custom>"),
    BeforeValidator(normalise_environment),
]


def _coordinate(default: Any, axis: str, direction: str) -> Any:
    help = f"Metres {direction} of the origin."
    return declare(default, axis, help, unit="m", within=(-2e7, 2e7))


def _antenna_gain(symbol: str) -> Any:
    help = "Gain over an antenna that is equally strong in every direction."
    return declare(0.0, "Antenna gain", help, unit="dBi", symbol=symbol, within=(-50, 60))


def _name() -> Any:
    return declare(None, "Name", "Shown in tables, maps and exports.")


class Radio(Record):
    """The spectrum, the propagation, and the rules for sharing a subchannel."""

    bandwidth_mhz: float = declare(
        40.0,
        "Bandwidth",
        "The whole band. Every UAV and the macro station reuse all of it.",
        unit="MHz",
        symbol="W",
        within=(0.001, 100_000),
    )
    subchannels: int = declare(
        4,
        "Subchannels",
        "The number of equal, non-overlapping parts of the band.",
        symbol="N_s",
        within=(1, MAX_SUBCHANNELS),
    )
    carrier_ghz: float = declare(
        2.5,
        "Carrier frequency",
        "Higher frequencies lose more over the same distance.",
        unit="GHz",
        symbol="f_c",
        within=(0.01, 300),
    )
    noise_dbm: PerSubchannel = declare(
        -85.0,
        "Noise power",
        "Receiver noise on one subchannel: one number, or one for each subchannel.",
        unit="dBm",
        symbol=r"\sigma_n^2",
        within=(-180, 0),
    )
    environment: NamedOrCustomEnvironment = declare(
        "suburban",
        "Environment",
        f"How often buildings hide a UAV: {', '.join(ENVIRONMENTS)}, or four custom parameters.",
    )
    reference_distance_m: float = declare(
        1.0,
        "Reference distance",
        "Path lengths are divided by it, as in the paper, so it rescales every gain: doubling it "
        "adds 6 dB to each UAV's links. At 1 m, their spreading loss is that of free space.",
        unit="m",
        symbol="d_0",
        within=(0.01, 1000),
    )
    users_per_subchannel: int = declare(
        2,
        "Users a subchannel",
        "How many users may share one subchannel of one UAV. The paper allows 2; 1 is orthogonal.",
        within=(1, 4),
    )
    strict_sic: bool = declare(
        False,
        "Strict cancellation",
        "Share a subchannel only where the stronger user can really decode the weaker one's "
        "signal, given the interference.",
    )
    single_uav: bool = declare(
        False,
        "One UAV a user",
        "Serve each user from one UAV only, as with ordinary handsets.",
    )

    @property
    def propagation(self) -> Environment:
        """The environment's four parameters, whether it was named or given."""
        environment = self.environment
        return ENVIRONMENTS[environment] if isinstance(environment, str) else environment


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


class Origin(Record):
    """The place on Earth (WGS 84) that positions are measured from."""

    latitude: float = declare(..., "Latitude", "North is positive.", unit="deg", within=(-90, 90))
    longitude: float = declare(
        ..., "Longitude", "East is positive.", unit="deg", within=(-180, 180)
    )
    crs: Name | None = declare(
        None,
        "Coordinate system",
        "The projected system that positions were imported in, such as EPSG:2154. Exports repeat "
        "positions in it.",
    )
