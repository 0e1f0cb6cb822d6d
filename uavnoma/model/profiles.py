"""Radio profiles: the settings of a small cell that ordinary handsets can use."""

import re
from dataclasses import dataclass
from typing import Any

from uavnoma.arguments import require_type
from uavnoma.errors import InputError
from uavnoma.model.nodes import Mbs, Uav
from uavnoma.model.radio import Radio
from uavnoma.model.scenario import Scenario
from uavnoma.model.units import w_to_dbm

_SUBCARRIERS_IN_A_BLOCK = 12
_HANDSET_RULES = {
    "subchannels": 4,  # Parts of the band with their own power, as in fractional frequency reuse
    "noise_figure_db": 9.0,
    "users_per_subchannel": 1,
    "single_uav": True,
    "time_sharing": True,
    "rate_model": "attenuated",
    "backhaul": "throttle",
}
_SMALL_CELL = {"transmit_power_dbm": 30.0, "circuit_power_dbm": 40.0, "amplifier_efficiency": 0.25}


@dataclass(frozen=True)
class RadioProfile:
    """One channel width of one standard."""

    standard: str
    channel_mhz: int
    resource_blocks: int
    subcarrier_khz: int

    @property
    def name(self) -> str:
        """Such as `lte-20`."""
        return f"{self.standard.lower()}-{self.channel_mhz}"

    @property
    def label(self) -> str:
        """Such as "LTE, 20 MHz"."""
        return f"{self.standard}, {self.channel_mhz} MHz"

    @property
    def radio(self) -> dict[str, Any]:
        """The fields of `Radio` that it sets. The bandwidth leaves the guard bands out."""
        used_khz = self.resource_blocks * _SUBCARRIERS_IN_A_BLOCK * self.subcarrier_khz
        return {"bandwidth_mhz": used_khz / 1000, **_HANDSET_RULES}


PROFILES = {
    profile.name: profile
    for standard, subcarrier_khz, blocks in (
        ("LTE", 15, {5: 25, 10: 50, 15: 75, 20: 100}),
        ("NR", 30, {10: 24, 20: 51, 40: 106, 100: 273}),
    )
    for profile in (RadioProfile(standard, *each, subcarrier_khz) for each in blocks.items())
}


def with_profile(scenario: Scenario, name: str) -> Scenario:
    """A copy of a scenario with the radio of a small cell that ordinary handsets can use.

    A profile sets the band, a noise figure of 9 dB, one UAV a user and one user a turn,
    time-sharing, `attenuated` rates, throttled backhaul and the objective `headroom`. Each UAV
    transmits up to 1 W, unless it already has a power limit other than the paper's.

    Parameters
    ----------
    scenario : Scenario
        Its positions, minimum rates, environment, carrier and backhaul capacities are kept.
    name : str
        "lte-5", "lte-10", "lte-15", "lte-20", "nr-10", "nr-20", "nr-40" or "nr-100".

    Returns
    -------
    Scenario

    Examples
    --------
    >>> from uavnoma import Scenario, with_profile
    >>> scenario = with_profile(Scenario.random(), "lte-20")
    >>> scenario.radio.bandwidth_mhz, scenario.radio.time_sharing, scenario.objective
    (18.0, True, 'headroom')
    """
    require_type("scenario", scenario, Scenario)
    require_type("name", name, str)
    fields = profile_named(name).radio
    if not any(user.min_rate_mbps for user in scenario.users):
        raise InputError(
            "a radio profile plans for the users' minimum rates, and all are 0; set ",
            scenario.users[0].spec("min_rate_mbps").ref(),
        )
    unused = {field: Radio.spec(field).default for field in ("noise_dbm", "cqi_table")}
    stations = [_spread_evenly(mbs, scenario.radio) for mbs in scenario.macro_stations]
    return scenario.replace(
        objective="headroom",
        radio=scenario.radio.replace(**unused, **fields),
        mbs=stations[0] if stations else None,
        other_mbs=stations[1:],
        uavs=[_small_cell(uav) for uav in scenario.uavs],
    )


def profile_named(name: str) -> RadioProfile:
    """Look a profile up, in any case or spacing."""
    key = re.sub(r"^([a-z]+)[\s_-]*", r"\1-", name.strip().lower())
    if key not in PROFILES:
        names = ", ".join(PROFILES)
        raise InputError(f"unknown radio profile {name[:80]!r}; choose from {names}")
    return PROFILES[key]


def profile_of(scenario: Scenario) -> str | None:
    """The name of the profile whose band and rules the scenario has, if any."""
    radio = dict(scenario.radio).items()
    matching = (name for name, each in PROFILES.items() if each.radio.items() <= radio)
    return next(matching, None) if scenario.objective == "headroom" else None


def _small_cell(uav: Uav) -> Uav:
    """Only what is still at the paper's value changes. A limit of its own keeps its meaning."""
    unset = [f for f in ("max_power_dbm", *_SMALL_CELL) if getattr(uav, f) == Uav.spec(f).default]
    if "max_power_dbm" not in unset and uav.transmit_power_dbm is None:
        return uav
    return uav.replace(**{f: value for f, value in _SMALL_CELL.items() if f in unset})


def _spread_evenly(mbs: Mbs, radio: Radio) -> Mbs:
    """A power by subchannel cannot be kept when their number changes, but its total can."""
    if radio.subchannels == _HANDSET_RULES["subchannels"]:
        return mbs
    total_dbm = float(w_to_dbm(mbs.power_w(radio.subchannels).sum()))
    return mbs.replace(power_dbm=Mbs.spec("power_dbm").default, total_power_dbm=total_dbm)
