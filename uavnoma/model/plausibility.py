"""Warnings about settings that are legal, but probably not what was meant."""

import math
from collections.abc import Sequence

import numpy as np

from uavnoma.errors import FieldRef, Message
from uavnoma.model.parameters import parameter
from uavnoma.model.radio import Radio
from uavnoma.model.scenario import Scenario

_PLAUSIBLE_NOISE_FIGURE_DB = (0, 30)
_PHYSICAL_GAIN = 1e-3  # Above it, users have normalised their gains, and the noise with them.
_PAPER = Radio()


def scenario_warnings(scenario: Scenario) -> tuple[Message, ...]:
    """What may mislead in one scenario."""
    radio, warnings = scenario.radio, _noise_warnings(scenario)
    if radio.cqi_table is not None and radio.rate_model != "cqi":
        warnings.append(
            Message("The CQI table has no effect unless ", _ref("rate_model"), " is cqi.")
        )
    if scenario.objective != "sum-rate" and any(user.weight != 1 for user in scenario.users):
        warnings.append(
            Message("Weights have no effect unless ", _ref("objective"), " is sum-rate.")
        )
    return tuple(warnings)


def sweep_warnings(scenarios: Sequence[Scenario]) -> tuple[Message, ...]:
    """What may mislead in a comparison of scenarios that differ in their settings."""
    warnings = []
    widths = {round(math.log(each.radio.subchannel_mhz), 9) for each in scenarios}
    fixed = [each.radio for each in scenarios if each.radio.noise_figure_db is None]
    figures_db = [radio.implied_noise_figure_db for radio in fixed]
    if len(widths) > 1 and len({radio.noise_dbm for radio in fixed}) == 1 and np.ptp(figures_db):
        warnings.append(
            Message(
                "The width of a subchannel changes while its noise stays the same, so the noise "
                f"figure drifts from {min(figures_db):.1f} to {max(figures_db):.1f} dB. Set ",
                _ref("noise_figure_db"),
                f" to make the noise follow; the paper's is {_PAPER.implied_noise_figure_db:.0f}.",
            )
        )
    else:
        warnings += [each for scenario in scenarios for each in _noise_warnings(scenario)][:1]
    macros = [
        (each.radio.subchannels, each.mbs.power_dbm)
        for each in scenarios
        if each.mbs and each.mbs.total_power_dbm is None
    ]
    if len({count for count, _ in macros}) > 1 and len({power for _, power in macros}) == 1:
        warnings.append(
            Message(
                "The macro station's power is given for each subchannel, so its total grows with "
                "their number. Set ",
                _ref("mbs_total_power_dbm"),
                " to hold the total; the paper's is 30.",
            )
        )
    return tuple(warnings)


def _noise_warnings(scenario: Scenario) -> list[Message]:
    radio = scenario.radio
    normalised = scenario.gain is not None and np.max(scenario.gain) > _PHYSICAL_GAIN
    if radio.noise_figure_db is not None or normalised:
        return []
    figure_db, (low, high) = radio.implied_noise_figure_db, _PLAUSIBLE_NOISE_FIGURE_DB
    width = f"{radio.subchannel_mhz:.4g} MHz"
    if not low <= figure_db <= high:
        cause = f"On subchannels of {width}, this noise power"
        remark = "which no receiver has"
    elif radio.noise_dbm == _PAPER.noise_dbm and not math.isclose(
        radio.subchannel_mhz, _PAPER.subchannel_mhz
    ):
        cause = (
            f"The noise power is still the paper's for 10 MHz, but subchannels are {width}. That"
        )
        remark = f"where the paper's is {_PAPER.implied_noise_figure_db:.0f} dB"
    else:
        return []
    return [
        Message(
            f"{cause} implies a noise figure of {figure_db:.1f} dB, {remark}. Set ",
            _ref("noise_figure_db"),
            " to make the noise follow the width.",
        )
    ]


def _ref(name: str) -> FieldRef:
    return parameter(name).spec.ref()
