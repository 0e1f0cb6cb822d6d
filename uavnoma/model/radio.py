"""The radio settings of a scenario. Defaults are the paper's values."""

from typing import Annotated

import numpy as np
from pydantic import BeforeValidator, Discriminator, Tag

from uavnoma.model.environment import ENVIRONMENTS, Environment, normalise_environment
from uavnoma.schema.fields import Record, declare

MAX_SUBCHANNELS = 256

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
