"""The radio settings of a scenario. Defaults are the paper's values."""

from typing import Annotated, Literal

import numpy as np
from pydantic import AfterValidator, BeforeValidator, Discriminator, Tag

from uavnoma.model.environment import ENVIRONMENTS, Environment, normalise_environment
from uavnoma.model.rate_models import CqiTable, RateModelName, checked_cqi_table
from uavnoma.model.units import Floats, dbm_to_w, to_db
from uavnoma.schema.fields import Record, declare

MAX_SUBCHANNELS = 256
THERMAL_NOISE_DBM_PER_HZ = -174.0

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
    sic_residual: float = declare(
        0.0,
        "Cancellation residual",
        "The share of a cancelled signal's power that the stronger user still hears.",
        within=(0, 1),
        written_if_set=True,
    )
    noise_figure_db: float | None = declare(
        None,
        "Noise figure",
        "If set, it replaces the noise power: a subchannel's noise is -174 dBm/Hz over its width, "
        "plus this. Handsets have 7 to 9 dB, and the paper's noise amounts to 19.",
        unit="dB",
        within=(0, 60),
        replaces="noise_dbm",
        written_if_set=True,
    )
    backhaul: Literal["limit", "throttle"] = declare(
        "limit",
        "Backhaul rule",
        "With limit, a UAV that carries more than its capacity breaks C6. With throttle, all its "
        "rates are scaled down to fit.",
        written_if_set=True,
    )
    rate_model: RateModelName = declare(
        "shannon",
        "Rate model",
        "How an SINR becomes a rate: shannon, attenuated (0.6 of Shannon's, from -10 dB and up to "
        "4.4 bit/s/Hz) or cqi (LTE's table of modulation and coding).",
        written_if_set=True,
    )
    cqi_table: Annotated[CqiTable, AfterValidator(checked_cqi_table)] | None = declare(
        None,
        "CQI table",
        "Your own table for the rate model cqi: rows of a least SINR in dB and the bit/s/Hz.",
        written_if_set=True,
    )
    time_sharing: bool = declare(
        False,
        "Time-sharing",
        "Divide each subchannel's time into turns, so that it can serve any number of users.",
        written_if_set=True,
    )
    fade_margin_db: float = declare(
        0.0,
        "Fade margin",
        "Plan as if every UAV's signal were weaker by this much. Simulations use the true channel.",
        unit="dB",
        within=(0, 60),
        written_if_set=True,
    )

    @property
    def subchannel_mhz(self) -> float:
        """The width of one subchannel."""
        return self.bandwidth_mhz / self.subchannels

    @property
    def noise_w(self) -> Floats:
        """[subchannel], from the noise figure if there is one."""
        if self.noise_figure_db is None:
            return np.full(self.subchannels, dbm_to_w(self.noise_dbm))
        return np.full(self.subchannels, dbm_to_w(self._thermal_dbm + self.noise_figure_db))

    @property
    def implied_noise_figure_db(self) -> float:
        """How far the mean noise of a subchannel is above thermal noise."""
        return float(to_db(self.noise_w.mean() / dbm_to_w(self._thermal_dbm)))

    @property
    def _thermal_dbm(self) -> float:
        return THERMAL_NOISE_DBM_PER_HZ + float(to_db(self.subchannel_mhz * 1e6))

    @property
    def propagation(self) -> Environment:
        """The environment's four parameters, whether it was named or given."""
        environment = self.environment
        return ENVIRONMENTS[environment] if isinstance(environment, str) else environment
